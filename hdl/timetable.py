"""When each word reaches the sequencer, so that its program can run while they are still being made.

No block's timing depends on a value. So one sample of zeros through the blocks themselves gives the clocks
of every sample, and a change to a block needs none here.
"""

from functools import cache
from itertools import count
from typing import Any

from amaranth import Const, Module
from amaranth.sim import Simulator

from ..settings.config import SAMPLES_PER_CYCLE, Config, scheme_code
from ..settings.schemes import scheme_spec
from ..settings.words import block_words
from .comparator import Comparator
from .compensator import Compensator
from .dft import Dft
from .magnitude import Magnitude
from .saturation_detector import SaturationDetector
from .sequencer.schedule import Timetable
from .word_bus import chain, share_bus

_SCHEME = "harmonic"  # none of its registers is at address 0, which a block shows when it reads nothing


def has_detector(config: Config) -> bool:
    return any(scheme_spec(name).uses_third_difference for name in config.schemes)


def timetable(config: Config) -> Timetable:
    """In clocks after a sample's last word. A tracker's words come before any of these, and are left out."""
    bay = Config(
        SAMPLES_PER_CYCLE[0], config.windings, (_SCHEME,), ct_sets=config.ct_sets, neutrals=config.neutrals
    )
    return _simulate(bay, has_detector(config))


@cache
def _simulate(config: Config, with_detector: bool) -> Timetable:
    m = Module()
    m.submodules.compensator = compensator = Compensator(config)
    m.submodules.dft = dft = Dft(config)
    m.submodules.magnitude = magnitude = Magnitude()
    m.submodules.comparator = comparator = Comparator(config)
    detector = None
    if with_detector:
        m.submodules.detector = detector = SaturationDetector(config)
    links = chain(m, compensator, dft, magnitude, comparator, detector)
    bus = share_bus(m, config, Const(0), links)
    m.d.comb += comparator.scheme.eq(scheme_code(_SCHEME))
    words = sum(len(block_words(config)[name]) for name in links)
    arrivals: dict[int, int] = {}
    reads: set[int] = set()

    async def watch(context: Any) -> None:
        context.set(compensator.i.valid, 1)
        await context.tick().repeat(config.channels)
        context.set(compensator.i.valid, 0)
        for clock in count(1):
            if context.get(bus.valid):
                arrivals[context.get(bus.payload.slot)] = clock
            if context.get(compensator.settings.address) or context.get(comparator.settings.address):
                reads.add(clock)
            if len(arrivals) == words:
                return
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(watch)
    simulator.run()
    return Timetable(arrivals, frozenset(reads))
