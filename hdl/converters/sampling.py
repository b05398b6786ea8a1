"""Which converter input carries which channel, how fast they convert, and the delay that follows."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ...settings.config import Config
from ...settings.errors import InputError
from ...settings.words import NEUTRAL, Word, input_words, numbered
from .ad7606 import Ad7606, WholeAd7606
from .driver import Driver
from .pmod_ad1 import PmodAd1

DRIVERS: dict[str, type[Ad7606 | PmodAd1]] = {"ad7606": Ad7606, "pmod-ad1": PmodAd1}
DEFAULT_CONVERTER = "ad7606"
_RATIOS = (32, 16, 8)


@dataclass(frozen=True)
class Converter:
    """Whole modules of one kind, which carry the first `inputs` of `wiring_order`."""

    name: str
    inputs: int
    reads_eight: bool = False  # of each AD7606's inputs, and not six

    @property
    def kind(self) -> type[Ad7606 | PmodAd1]:
        return WholeAd7606 if self.reads_eight else DRIVERS[self.name]

    @property
    def modules(self) -> int:
        return self.inputs // self.kind.INPUTS_PER_MODULE

    def driver(self, clock_hz: int) -> Driver:
        return self.kind(self.inputs, clock_hz)


def _reads_eight(config: Config, name: str) -> bool:
    return config.neutrals and name == "ad7606"


def wiring_order(config: Config, name: str = DEFAULT_CONVERTER) -> list[Word | None]:
    """What each input carries, module after module; None where one is spare.

    Currents come first, so they need the fewest modules, and what a bay adds leaves the rest as it is.
    On an AD7606, a neutral shares the module of its winding's currents.
    """
    cts, voltages = numbered("ct", config.ct_sets), numbered("v", config.windings)
    quantities = [*cts[:2], *voltages[:2], *cts[2:3], *voltages[2:], *cts[3:]]
    order: list[Word | None] = [Word(quantity, phase) for quantity in quantities for phase in range(3)]
    neutrals = [Word(NEUTRAL, winding) for winding in range(config.windings * config.neutrals)]
    size = DRIVERS[name].INPUTS_PER_MODULE
    if not _reads_eight(config, name):
        order += neutrals
        return order + [None] * (-len(order) % size)
    beside = {0: neutrals[:2], 2 * size: neutrals[2:]}
    widened: list[Word | None] = []
    for first in range(0, len(order), size):
        widened += [*order[first : first + size], *beside.get(first, [])]
        widened += [None] * (-len(widened) % WholeAd7606.INPUTS_PER_MODULE)
    return widened


def converter_for(config: Config, name: str = DEFAULT_CONVERTER) -> Converter:
    """With every input of the build wired."""
    return Converter(name, len(wiring_order(config, name)), _reads_eight(config, name))


def core_channel(config: Config, converter_input: int, name: str = DEFAULT_CONVERTER) -> int:
    """The place of an input in the core's sample. That of a spare one is just beyond its end."""
    word = wiring_order(config, name)[converter_input]
    return input_words(config).index(word) if word else config.channels


def as_wired(counts: NDArray[np.int16], config: Config, converter: Converter) -> NDArray[np.int16]:
    """The core's samples, [sample, channel], as the converters' inputs carry them."""
    places = [core_channel(config, index, converter.name) for index in range(converter.inputs)]
    return np.pad(counts, ((0, 0), (0, 1)))[:, places]


def oversampling(config: Config, converter: Converter, clock_hz: int) -> int:
    """Conversions for each sample: as many as there is time for at 60 Hz."""
    needed = converter.kind.conversion_clocks(converter.inputs, clock_hz)
    for ratio in _RATIOS:
        if needed <= clock_hz // (60 * config.samples_per_cycle * ratio):
            return ratio
    raise InputError(
        f"a {clock_hz / 1e6:g} MHz clock is too slow to read the {converter.name} "
        f"{_RATIOS[-1]} times for each of {config.samples_per_cycle} samples a cycle; "
        f"lower [relay] samples_per_cycle{', or leave out neutral' * converter.reads_eight}"
    )


def group_delay_s(config: Config, converter: Converter, clock_hz: int, frequency_hz: int) -> float:
    """How long before its last conversion a sample is centred. The same at every signal frequency."""
    ratio = oversampling(config, converter, clock_hz)
    return (ratio - 1) / (ratio * config.samples_per_cycle * frequency_hz)


class ConversionTimer(wiring.Component):
    """`per_cycle` ticks in each cycle of 50 or 60 Hz: exact in the long run, and each within a clock."""

    sixty_hz: In(1)
    tick: Out(1)

    def __init__(self, per_cycle: int, clock_hz: int) -> None:
        self._ticks_per_clock_at_10_hz = Fraction(10 * per_cycle, clock_hz)
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step, modulus = self._ticks_per_clock_at_10_hz.as_integer_ratio()
        phase = Signal(range(-modulus, modulus), init=-1)
        due = ~phase[-1]
        fifty, sixty = (Mux(due, tens * step - modulus, tens * step) for tens in (5, 6))
        m.d.sync += [phase.eq(phase + Mux(self.sixty_hz, sixty, fifty)), self.tick.eq(due)]
        return m
