"""The streams from block to block, and the bus that carries a copy of every word to the sequencer."""

from typing import Any

from amaranth import Const, Module, Signal, Value
from amaranth.lib import wiring

from ..settings.config import Config
from ..settings.words import block_words, slot_bits, word_slots
from .comparator import Comparator
from .compensator import Compensator
from .dft import Dft
from .magnitude import Magnitude
from .parts.ports import broadcast, slot_word
from .saturation_detector import SaturationDetector

Links = dict[str, tuple[Any, Any]]  # for each block, its words and the block that takes them, if any


def chain(
    m: Module,
    compensator: Compensator,
    dft: Dft,
    magnitude: Magnitude,
    comparator: Comparator,
    detector: SaturationDetector | None,
) -> Links:
    """Make the connections that do not use the bus, and return those that do."""
    wiring.connect(m, compensator.o, dft.i)
    links: Links = {
        "compensator": (compensator.words, None),
        "dft": (dft.o, magnitude.i),
        "magnitude": (magnitude.o, comparator.i),
        "comparator": (comparator.o, None),
    }
    if detector:
        # It is always ready: the DFT takes far longer over a phase.
        m.d.comb += detector.i.valid.eq(dft.i.valid & dft.i.ready & dft.i.payload.harmonics)
        m.d.comb += detector.i.payload.eq(dft.i.payload.value)
        links["third_difference"] = (detector.o, None)
    return links


def share_bus(m: Module, config: Config, rewind: Value, links: Links) -> Any:
    """Join each source to its sink, and copy what passes to the bus that is returned, one word a clock.

    Earlier links have priority.
    """
    bus = broadcast(slot_word(slot_bits(config))).create()
    words, slots = block_words(config), word_slots(config)
    taken: Value = Const(0)
    m.d.sync += bus.valid.eq(0)
    for name, (source, sink) in links.items():
        if sink is not None:
            m.d.comb += [sink.payload.eq(source.payload), sink.valid.eq(source.valid & ~taken)]
        if not source.signature.always_ready:
            m.d.comb += source.ready.eq(~taken & (1 if sink is None else sink.ready))
        first, last = slots[words[name][0]], slots[words[name][-1]]
        slot = Signal(range(last + 1), init=first, name=f"{name}_slot")
        passing = source.valid & source.ready
        with m.If(passing):
            m.d.sync += [bus.valid.eq(1), bus.payload.slot.eq(slot), bus.payload.value.eq(source.payload)]
            m.d.sync += slot.eq(slot + 1)
        with m.If(rewind):
            m.d.sync += slot.eq(first)
        taken = taken | passing
    return bus
