"""What is kept beside each event record: when it was taken, under which settings, and where it ends."""

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...settings import protocol
from ...settings.protocol import (
    ANNEX_REGISTERS,
    ENTRY_NOW,
    ENTRY_REGISTERS,
    ENTRY_RING,
    ENTRY_TRIGGER,
    ENTRY_WORDS,
    UPTIME_BITS,
    WORD_BITS,
)
from ..parts.scratch_memory import scratch_memory
from .link import PAGE_PORT
from .recorder import SLOTS

LAP_CLOCKS = 2 * ENTRY_WORDS
_PAGE_BITS = (protocol.PAGE_WORDS - 1).bit_length()

# While `read`, a register may come a clock later, and `valid` says if it has.
REGISTER_PORT = wiring.Signature(
    {"read": Out(1), "address": Out(range(ANNEX_REGISTERS.stop)), "data": In(WORD_BITS), "valid": In(1)}
)


class Directory(wiring.Component):
    """Rewrites the open slot's entry in every lap of `phase`, a word each two clocks, and counts the uptime.

    Registers are copied whenever the core and the link leave them free, so this holds up nothing. The
    trigger's time is that of the lap in which it came. `tick` comes with phase 0, so no time is torn.

    `page` has the entries from the oldest. While it is not being read, `end`, `wrapped` and `outdated`
    are of the oldest record. With `annex`, every other lap copies the ANNEX_REGISTERS instead, to a second
    page. Cost: one block RAM.
    """

    phase: In(range(LAP_CLOCKS))
    tick: In(1)
    skipped_ticks: In(WORD_BITS)  # added in each lap, by a simulation that is slower than real time
    settings_change: In(1)
    slots: In(SLOTS)
    registers: Out(REGISTER_PORT)
    page: In(PAGE_PORT)
    end: Out(protocol.RING["end"])
    wrapped: Out(1)
    outdated: Out(1)

    def __init__(self, slots: int, annex: bool = False) -> None:
        self._slots, self._has_annex = slots, annex
        super().__init__()

    def _note_changes(self, m: Module) -> None:
        slots = self.slots
        outdated = Array(Signal(name=f"slot{slot}_outdated") for slot in range(self._slots))
        with m.If(self.settings_change):
            m.d.sync += Cat(outdated).eq(-1)
        with m.If(slots.is_open & ~slots.triggered):
            m.d.sync += outdated[slots.newest].eq(0)
        m.d.comb += self.outdated.eq(outdated[slots.oldest])

    def _row(self, position: Value, slot: Value, in_annex: Value | int = 0) -> Value:
        return Cat(position, slot[: self._slots.bit_length() - 1], in_annex)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = scratch_memory(WORD_BITS, self._slots * ENTRY_WORDS << self._has_annex)
        writer, reader = memory.write_port(), memory.read_port()
        slots, second_clock, position = self.slots, self.phase[0], self.phase[1:]
        self._note_changes(m)

        uptime = Signal(UPTIME_BITS)
        with m.If(self.phase == 0):
            m.d.sync += uptime.eq(uptime + self.tick + self.skipped_ticks)
        stamped = Signal()
        being_read = Signal()
        m.d.comb += slots.lap.eq(self.phase.all())
        with m.If(slots.lap):
            m.d.sync += [stamped.eq(slots.triggered), being_read.eq(self.page.reading)]

        in_annex = Signal()
        with m.If(slots.lap):
            m.d.sync += in_annex.eq(~in_annex & self._has_annex)
        first_register = Mux(in_annex & self._has_annex, ANNEX_REGISTERS.start, ENTRY_REGISTERS.start)
        m.d.comb += self.registers.read.eq(~second_clock)
        m.d.comb += self.registers.address.eq(first_register + position)
        times = (uptime[low : low + WORD_BITS] for low in range(0, UPTIME_BITS, WORD_BITS))
        own_word = Array([*times, Cat(slots.end, slots.wrapped)])[position[:2]]
        m.d.comb += [writer.addr.eq(self._row(position, slots.newest)), writer.data.eq(own_word)]
        with m.Switch(position):
            with m.Case(*range(ENTRY_TRIGGER, ENTRY_NOW)):
                m.d.comb += writer.en.eq(slots.is_open & ~stamped)
            with m.Case(*range(ENTRY_NOW, ENTRY_RING)):
                m.d.comb += [writer.en.eq(~being_read), writer.addr.eq(self._row(position, slots.oldest))]
            with m.Case(ENTRY_RING):
                m.d.comb += writer.en.eq(slots.is_open)
            with m.Default():
                m.d.comb += writer.en.eq(slots.is_open & second_clock & self.registers.valid)
                m.d.comb += writer.data.eq(self.registers.data)
                m.d.comb += writer.addr.eq(self._row(position, slots.newest, in_annex))

        asked = Mux(self.page.reading, self.page.address, ENTRY_RING)
        entry = asked[len(position) :] + slots.oldest
        m.d.comb += reader.addr.eq(self._row(asked[: len(position)], entry, asked[_PAGE_BITS]))
        m.d.comb += [self.page.ready.eq(1), self.page.data.eq(reader.data)]
        m.d.comb += Cat(self.end, self.wrapped).eq(reader.data)
        return m
