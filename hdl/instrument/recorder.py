"""The event recorder: a queue of rings of samples and verdicts, each of which stops after a trigger."""

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...settings import protocol
from ...settings.config import Config
from ...settings.protocol import MOST_RECORDS, PAGE_WORDS, WORD_BITS
from ..parts.bulk_memory import BulkMemory
from ..parts.ports import SAMPLE, VERDICT, broadcast, stage
from .link import PAGE_PORT
from .record_plan import RecordPlan, full_record_words

__all__ = ["SLOTS", "Recorder", "full_record_words"]

_ONE_BANK_WORDS = 1 << 15

ROW_END = data.StructLayout(protocol.ROW_END)

# What the recorder tells the directory. A slot opens and closes only at the end of a `lap`.
SLOTS = wiring.Signature(
    {
        "lap": In(1),
        "oldest": Out(range(MOST_RECORDS)),
        "newest": Out(range(MOST_RECORDS)),  # the rest is of this one
        "is_open": Out(1),  # it holds no finished record
        "triggered": Out(1),
        "end": Out(protocol.RING["end"]),  # the address after the last word
        "wrapped": Out(1),
    }
)


class Recorder(wiring.Component):
    """A row is the words that the core takes on `i` and then, once it is no longer busy, its verdict.

    The core must take nothing while `closing`, which lasts three clocks after a verdict. Rows go round a
    ring in the newest slot. A trip or a pulse on `trigger` stops it some cycles later, and the next slot
    takes over within two laps. `records` are kept until `release` drops the oldest; trips while every
    slot is full are counted in `missed`. `cut` says that what follows does not continue what came
    before: it ends a triggered record early, and otherwise forgets the past.

    `page` reads the record that is `selected` places after the oldest, in clocks that have no write.
    `words` is the size of a slot, in whole pages. Cost: `slots` times that much memory.
    """

    i: In(broadcast(SAMPLE))
    core_busy: In(1)
    verdict: In(VERDICT)
    scheme: In(ROW_END["scheme"].shape)
    test_mode: In(1)
    cut: In(1)
    trigger: In(1)
    release: In(1)
    selected: In(range(MOST_RECORDS))
    page: In(PAGE_PORT)
    slots: Out(SLOTS)
    closing: Out(1)
    recording: Out(1)  # from a trigger until its record is among `records`
    records: Out(protocol.STATE["records"])
    missed: Out(protocol.STATE["missed_events"])

    def __init__(self, config: Config, words: int, slots: int = 1) -> None:
        assert words % PAGE_WORDS == 0 and words <= PAGE_WORDS << protocol.ARGUMENTS["parameter"]
        assert slots.bit_count() == 1 and slots <= MOST_RECORDS
        self._words, self._channels, self._row = words, config.channels, protocol.row_words(config)
        self._slot_bits, self._after = slots.bit_length() - 1, RecordPlan(config, slots, words).rows_after
        assert self._after > 0
        super().__init__()
        self._in_row = Signal(name="in_row")
        self._column = Signal(range(self._row), name="column")
        self._keeping = Signal(name="keeping")  # rows are being written; changes only between them
        self._manual = Signal(name="manual")

    def _make_rows(self, m: Module, word: Signal) -> tuple[Value, Value]:
        """Whether or not they are kept. One that the core abandons is padded to its length.

        Returns a pulse with each `word`, and one with the last of a row.
        """
        column, in_row = self._column, self._in_row
        row_end = Signal(ROW_END)
        m.d.comb += [row_end.flags.eq(self.verdict.flags), row_end.armed.eq(self.verdict.armed)]
        m.d.comb += [row_end.operated.eq(self.verdict.trip), row_end.triggered.eq(self.slots.triggered)]
        m.d.comb += [row_end.test_mode.eq(self.test_mode), row_end.scheme.eq(self.scheme)]
        m.d.comb += [row_end.manual.eq(self._manual), self.closing.eq(in_row & ~self.core_busy)]
        making, last = self.i.valid | self.closing, column == self._row - 1
        with m.If(making):
            m.d.sync += [column.eq(column + 1), in_row.eq(~last)]
            with m.If(last):
                m.d.sync += column.eq(0)
        m.d.sync += word.eq(self.i.payload)
        for at, low in enumerate(range(0, ROW_END.size, WORD_BITS), self._channels):
            with m.If(column == at):
                m.d.sync += word.eq(row_end.as_value()[low : low + WORD_BITS])
        word_made = stage(m, making)
        row_made = stage(m, making & last)
        return word_made, row_made

    def _take_triggers(self, m: Module, full: Value) -> None:
        """A trigger waits for a row that is kept, so that every record has its trigger's row."""
        triggered, manual = self.slots.triggered, self._manual
        due = Signal()
        was_tripped = stage(m, self.verdict.trip, reset=True)
        with m.If(due & full):
            m.d.sync += [due.eq(0), self.missed.eq(self.missed + ~(manual | self.missed.all()))]
        with m.If(due & self._keeping & self.closing & (self._column == self._channels)):
            m.d.sync += [due.eq(0), triggered.eq(1), self.missed.eq(0)]
        with m.If(self.verdict.trip & ~was_tripped):
            m.d.sync += [due.eq(1), manual.eq(0)]
        with m.Elif(self.trigger & ~self.recording):
            m.d.sync += [due.eq(1), manual.eq(1)]
        m.d.comb += self.recording.eq(due | triggered)

    def _fill_ring(self, m: Module, pointer: Signal, write: Value, row_made: Value) -> Signal:
        """Returns whether the newest slot's record is complete."""
        slots, keeping, between_rows = self.slots, self._keeping, ~self._in_row
        after = Signal(range(self._after + 1))
        stopped = Signal()
        cutting = Signal()
        with m.If(write):
            following = pointer + 1
            m.d.sync += pointer.eq(following)
            with m.If(following[-1] if self._words.bit_count() == 1 else pointer == self._words - 1):
                m.d.sync += [pointer.eq(0), slots.wrapped.eq(1)]
        with m.If(~slots.triggered):
            m.d.sync += after.eq(0)
        with m.Elif(row_made):
            m.d.sync += after.eq(after + 1)
        with m.If(between_rows):
            m.d.sync += [cutting.eq(0), keeping.eq(slots.is_open & ~stopped)]
            with m.If(slots.triggered & (cutting | (row_made & (after == self._after)))):
                m.d.sync += [stopped.eq(1), keeping.eq(0)]
        with m.If(~slots.is_open | (cutting & between_rows & ~slots.triggered)):
            m.d.sync += [pointer.eq(0), slots.wrapped.eq(0)]
        with m.If(self.cut):
            m.d.sync += cutting.eq(1)
        return stopped

    def _store(self, m: Module, address: Value, write: Value, write_data: Value) -> Value:
        """Returns the word at `address` two clocks later.

        A large memory spans the chip, so each slot is then a bank, with a register close to its RAMs.
        """
        depth = self._words << self._slot_bits
        bank_bits = self._slot_bits if depth > _ONE_BANK_WORDS else 0
        bank, read_words = address[:bank_bits], []
        for number in range(1 << bank_bits):
            m.submodules[f"bank{number}"] = memory = BulkMemory(WORD_BITS, depth >> bank_bits)
            m.d.comb += [memory.address.eq(address[bank_bits:]), memory.write_data.eq(write_data)]
            m.d.comb += memory.write.eq(write & (bank == number) if bank_bits else write)
            read_words.append(stage(m, memory.read_data, name=f"read_word{number}"))
        return Array(read_words)[stage(m, bank, 2, name="read_bank")] if bank_bits else read_words[0]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        slots, bits = self.slots, self._slot_bits
        write, write_data = Signal(), Signal(WORD_BITS)
        pointer = Signal(range(self._words))
        word_made, row_made = self._make_rows(m, write_data)
        m.d.comb += [write.eq(word_made & self._keeping), slots.end.eq(pointer)]
        stopped = self._fill_ring(m, pointer, write, row_made)

        finished = Signal(bits + 1)
        released = Signal(bits + 1)
        m.d.comb += [slots.newest.eq(finished[:bits]), slots.oldest.eq(released[:bits])]
        m.d.comb += self.records.eq((finished - released)[: bits + 1])
        full = self.records[bits]
        self._take_triggers(m, full)
        with m.If(slots.lap):
            m.d.sync += slots.is_open.eq(~full & ~stopped)
            with m.If(stopped):
                m.d.sync += [finished.eq(finished + 1), stopped.eq(0), slots.triggered.eq(0)]
        with m.If(self.release & self.records.any()):
            m.d.sync += released.eq(released + 1)

        # The slots are interleaved, so that their size need not be a power of two.
        read_slot = stage(m, (released + self.selected)[:bits])
        writing_at, reading_at = Cat(finished[:bits], pointer), Cat(read_slot, self.page.address)
        read_word = self._store(m, Mux(write, writing_at, reading_at), write, write_data)
        m.d.comb += [self.page.ready.eq(~write), self.page.data.eq(read_word)]
        return m
