"""Ratio, vector-group and zero-sequence compensation, on one multiplier."""

import enum
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..settings.addresses import ADDRESS_BITS
from ..settings.bay_registers import bias_register, gain_registers, matrix_register
from ..settings.config import Config
from ..settings.formats import GAIN, REGISTER_BITS, SAMPLE_BITS
from ..settings.registers import address
from ..settings.words import Word, compensator_words, dft_inputs, numbered
from .parts.mac import MultiplyAccumulate
from .parts.ports import CHANNEL, SAMPLE, SETTINGS_PORT, SLOT_WORD, broadcast, saturate, stage
from .parts.scratch_memory import scratch_memory
from .parts.table import look_up


class Term(enum.Enum):
    WEIGHTED = 0  # word times register
    BIAS = 1  # the register alone
    PLUS = 2  # the word alone
    MINUS_HALF = 3
    OFFSET = 4  # minus the offset of the word's input
    COUNT = 5  # the count of the word's input, times register


# The memory has a bank of slots for each. A count outlives its word, since a line current can need all three.
_WORDS, _OFFSETS, _COUNTS = range(3)
_BANKS = {Term.OFFSET: _OFFSETS, Term.COUNT: _COUNTS}


def _terms(word: Word, config: Config) -> list[tuple[Term, Word, int]]:
    """The sum that makes `word`: each term's kind, word and register address."""
    quantity, phase = word
    number = quantity[-1]
    if quantity == "id":
        return [(Term.PLUS, Word(name, phase), 0) for name in numbered("i", config.ct_sets)]
    if quantity.startswith("through"):
        return [(Term.PLUS, Word(f"i{number}", phase), 0), (Term.MINUS_HALF, Word("id", phase), 0)]
    if quantity.startswith("i"):
        return [
            (Term.WEIGHTED, Word(f"ct{number}", (phase + step) % 3), address(matrix_register(quantity, step)))
            for step in range(3)
        ]
    counts = [
        (Term.COUNT, Word(quantity, channel), address(name)) for channel, name in gain_registers(word).items()
    ]
    return [*counts, (Term.BIAS, word, address(bias_register(word))), (Term.OFFSET, word, 0)]


class Compensator(wiring.Component):
    """ct = G counts + bias - offset; i = M ct; id = sum of i; through = i - id/2.

    G is 3 x 3, so that it can undo CTs in delta or make up a phase that has none; a voltage or a neutral has
    one gain. Each result is rounded and saturated. One term a clock. Cost: one multiplier and one block RAM.

    i         a sample's counts
    words     each result as it is made, in order of slot
    o         then the DFT's channels; `harmonics` marks id, and `last` ends the sample
    offsets   each input's, by its slot, between samples; until the first they are zero
    settings  reads the gains, the biases and the matrix
    """

    i: In(stream.Signature(SAMPLE))
    o: Out(stream.Signature(CHANNEL))
    words: Out(broadcast(SAMPLE))
    offsets: In(broadcast(SLOT_WORD))
    settings: Out(SETTINGS_PORT)

    _WRITE_BACK = MultiplyAccumulate.LATENCY + 3  # clocks from a sum's last term until it can be read

    def __init__(self, config: Config) -> None:
        self._config = config
        self._slots = {word: slot for slot, word in enumerate(compensator_words(config))}
        self._steps = self._schedule()
        super().__init__()

    def _schedule(self) -> list[dict[str, Any]]:
        steps: list[dict[str, Any]] = []
        readable: dict[Word, int] = {}
        for word in self._slots:
            terms = _terms(word, self._config)
            for position, (term, source, register) in enumerate(terms):
                bank = _BANKS.get(term, _WORDS)
                is_written = bank != _WORDS or readable.get(source, 0) <= len(steps)
                assert is_written, "a word is read before it is written"
                first, last = position == 0, position == len(terms) - 1
                slot = self._slots[source]
                steps.append(dict(term=term, bank=bank, slot=slot, register=register, first=first, last=last))
            readable[word] = len(steps) - 1 + self._WRITE_BACK
        return steps

    def elaborate(self, platform: object) -> Module:
        m = Module()
        slots = range(len(self._slots))
        slot_bits = slots[-1].bit_length()
        m.submodules.memory = memory = scratch_memory(SAMPLE, (_COUNTS << slot_bits) + self._config.channels)
        writer, reader = memory.write_port(), memory.read_port()
        # 33 bits would do, but Yosys then packs the adder into an iCE40 DSP block and loses the top bit.
        m.submodules.mac = mac = MultiplyAccumulate(SAMPLE_BITS, REGISTER_BITS, 34, start=GAIN.one // 2)

        step_index = Signal(range(len(self._steps)))
        layout = data.StructLayout(
            {"term": Term, "bank": 2, "slot": slots, "register": ADDRESS_BITS, "first": 1, "last": 1}
        )
        step = look_up(m, layout, self._steps, step_index)
        order = dft_inputs(self._config)
        play_index = Signal(range(len(order)))
        plays = [{"slot": self._slots[word], "harmonics": word.quantity == "id"} for word in order]
        play = look_up(m, data.StructLayout({"slot": slots, "harmonics": 1}), plays, play_index)

        issuing = Signal()
        has_offsets = Signal()
        term = stage(m, step.term)
        m.d.comb += mac.a.eq(Mux(term == Term.BIAS, GAIN.one, reader.data))
        m.d.comb += mac.first.eq(stage(m, step.first, name="first_term"))
        with m.Switch(term):
            with m.Case(Term.PLUS):
                m.d.comb += mac.b.eq(GAIN.one)
            with m.Case(Term.MINUS_HALF):
                m.d.comb += mac.b.eq(-GAIN.one // 2)
            with m.Case(Term.OFFSET):
                m.d.comb += mac.b.eq(Mux(has_offsets, -GAIN.one, 0))
            with m.Default():
                m.d.comb += mac.b.eq(self.settings.data)
        result = stage(m, saturate(mac.total >> GAIN.fraction, SAMPLE_BITS))
        result_valid = stage(m, issuing & step.last, mac.LATENCY + 2, reset=True)
        m.d.comb += [self.words.valid.eq(result_valid), self.words.payload.eq(result)]

        # Counts and results both arrive in order of slot.
        filled = Signal(slots)
        with m.If(self.offsets.valid):
            offset = self.offsets.payload
            m.d.comb += [
                writer.addr.eq(Cat(offset.slot[:slot_bits], Const(_OFFSETS))),
                writer.data.eq(offset.value),
            ]
            m.d.sync += has_offsets.eq(1)
        with m.Else():
            m.d.comb += writer.addr.eq(Cat(filled, Mux(self.words.valid, _WORDS, _COUNTS)))
            m.d.comb += writer.data.eq(Mux(self.words.valid, self.words.payload, self.i.payload))
        fills = self.words.valid | (self.i.valid & self.i.ready)
        m.d.comb += writer.en.eq(fills | self.offsets.valid)
        with m.If(fills):
            m.d.sync += filled.eq(filled + 1)

        m.d.comb += reader.addr.eq(Mux(issuing, Cat(step.slot, step.bank), play.slot))
        m.d.comb += self.o.payload.value.eq(reader.data)
        m.d.comb += self.o.payload.harmonics.eq(play.harmonics)
        m.d.comb += self.o.payload.last.eq(play_index == len(order) - 1)

        with m.FSM():
            with m.State("LOAD"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid & (filled == self._config.channels - 1)):
                    m.d.sync += filled.eq(0)
                    m.next = "MULTIPLY"
            with m.State("MULTIPLY"):
                m.d.comb += [issuing.eq(1), self.settings.address.eq(step.register)]
                m.d.sync += step_index.eq(step_index + 1)
                with m.If(step_index == len(self._steps) - 1):
                    m.d.sync += step_index.eq(0)
                    m.next = "DRAIN"
            with m.State("DRAIN"):
                with m.If(self.words.valid & (filled == slots[-1])):
                    m.d.sync += filled.eq(0)
                    m.next = "FETCH"
            with m.State("FETCH"):
                m.next = "PLAY"
            with m.State("PLAY"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & self.o.payload.last):
                    m.d.sync += play_index.eq(0)
                    m.next = "LOAD"
                with m.Elif(self.o.ready):
                    m.d.sync += play_index.eq(play_index + 1)
                    m.next = "FETCH"
        return m
