"""The pipeline that runs a scheme's instructions."""

from itertools import accumulate
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...settings.config import SCHEME_BITS, scheme_code
from ...settings.formats import WORD
from ...settings.spec import FLAG_BITS
from ..parts.bulk_memory import BulkMemory
from ..parts.ports import SEQUENCER_WORD, SETTINGS_PORT, SLOT_WORD, broadcast, saturate, slot_word, stage
from ..parts.scratch_memory import scratch_memory
from ..parts.table import look_up
from .instruction import (
    CONSTANT_BITS,
    DELAY_BITS,
    END,
    LATE,
    NO_RESULT,
    TO_COMPENSATOR,
    USES_GATE,
    Gate,
    Op,
    instruction_layout,
)
from .multiplier import Multiplier
from .schedule import Microcode


def _is(op: Any, *choices: Op) -> Value:
    return Value.cast(op).matches(*(choice.value for choice in choices))


def _hand_on(m: Module, to: str, op: Any, target: Value, a: Value, is_open: Value) -> tuple[Any, ...]:
    """An instruction and its first operand, as the next stage holds them."""
    held = {"op": op, "target": target, "a": a, "is_open": is_open}
    return tuple(stage(m, value, reset=value is op, name=f"{to}_{name}") for name, value in held.items())


class Sequencer(wiring.Component):
    """Runs a scheme's program on a sample's words, an instruction a clock.

    The stages are fetch, read, operands, execute, finish and write; a product or a recall takes
    two more. Cost: four multipliers, and block RAM for the program, its words and its delay lines.

    i         the pipeline's words with their slots, at the clocks that the microcode was assembled for
    start     a pulse, a clock after its cue: run the program of the scheme whose code is `scheme`
    o         its flags, the program's length and 4 clocks later
    monitors  the words that it reports meanwhile
    offsets   and the inputs' offsets, each with its input's slot
    settings  reads its registers
    ready     low after a reset, while the memory is zeroed
    """

    def __init__(self, microcode: Microcode) -> None:
        self._microcode = microcode
        words = broadcast(slot_word(microcode.slot_bits))
        ports = {
            "i": In(words),
            "o": Out(broadcast(FLAG_BITS)),
            "monitors": Out(words),
            "offsets": Out(broadcast(SLOT_WORD)),
            "settings": Out(SETTINGS_PORT),
            "scheme": In(SCHEME_BITS),
            "start": In(1),
            "ready": Out(1),
        }
        super().__init__(ports)

    def _fetch(self, m: Module) -> tuple[Any, Value]:
        """The instruction at the read stage, and whether it is a real one."""
        programs = self._microcode.programs
        code = [instruction for program in programs.values() for instruction in program]
        layout = instruction_layout(self._microcode.address_bits)
        m.submodules.code = rom = Memory(shape=layout, depth=len(code), init=code)
        fetched = rom.read_port()
        counter = Signal(range(len(code) + 2))
        running = Signal()
        ending = running & (fetched.data.op == Op.NOP) & (fetched.data.shift == END)
        m.d.comb += fetched.addr.eq(counter)
        with m.If(self.start | running):
            m.d.sync += [counter.eq(counter + 1), running.eq(~ending)]
        with m.Else():
            m.d.sync += counter.eq(0)
            for name, entry in zip(
                programs, accumulate(map(len, programs.values()), initial=0), strict=False
            ):
                with m.If(self.scheme == scheme_code(name)):
                    m.d.sync += counter.eq(entry)
        m.d.comb += self.o.valid.eq(stage(m, ending, 4, reset=True, name="finished"))
        return fetched.data, running

    def _delay_lines(self, m: Module, op: Any, line: Value, delay: Value, word: Value) -> Value:
        """Execute REMEMBER and RECALL. `word` comes a clock later, and what is recalled three."""
        if not self._microcode.delay_lines:
            return Const(0, SEQUENCER_WORD)
        m.submodules.lines = lines = BulkMemory(WORD.bits, self._microcode.delay_lines << DELAY_BITS)
        now = Signal(DELAY_BITS)
        wrapped = Signal()
        with m.If(self.o.valid):
            m.d.sync += [now.eq(now + 1), wrapped.eq(wrapped | now.all())]
        then = now - Mux(op == Op.REMEMBER, 0, delay[:DELAY_BITS])
        line_address = stage(m, Cat(then[:DELAY_BITS], line)[: len(lines.address)])
        remembering = stage(m, op == Op.REMEMBER)
        m.d.comb += [lines.write.eq(remembering), lines.write_data.eq(word), lines.address.eq(line_address)]
        was_remembered = stage(m, wrapped | (then >= 0), 2)
        return stage(m, Mux(was_remembered, lines.read_data, 0), name="recalled")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = 1 << self._microcode.address_bits
        m.submodules.working = words = scratch_memory(SEQUENCER_WORD, depth)
        m.submodules.truths = truths = scratch_memory(1, depth)
        m.submodules.multiplier = multiplier = Multiplier()

        # Read
        instruction, running = self._fetch(m)
        read_a, read_b, read_c = words.read_port(), words.read_port(), truths.read_port()
        m.d.comb += [
            read_a.addr.eq(instruction.a),
            read_b.addr.eq(instruction.b),
            read_c.addr.eq(instruction.c),
        ]
        op = Signal(Op, name="operands_op", decoder=Op)
        m.d.sync += op.eq(Mux(running, instruction.op, Op.NOP.value))
        target = stage(m, instruction.target, name="operands_target")
        gate = stage(m, instruction.gate)
        shift = stage(m, instruction.shift)
        literal = stage(m, Cat(instruction.b, instruction.c)[:CONSTANT_BITS].as_signed())
        is_literal = stage(m, instruction.gate == Gate.LITERAL)
        index = stage(m, instruction.a)

        # Operands
        second = Mux(is_literal, literal, read_b.data)
        m.d.comb += [multiplier.a.eq(read_a.data), multiplier.b.eq(second), multiplier.shift.eq(shift)]
        m.d.comb += [
            multiplier.valid.eq(_is(op, Op.ACCUMULATE, Op.MULTIPLY)),
            multiplier.last.eq(op == Op.MULTIPLY),
        ]
        with m.If(op == Op.REGISTER):
            m.d.comb += self.settings.address.eq(Cat(index, literal))
        is_open = (gate == Gate.OPEN) | is_literal | (read_c.data ^ (gate == Gate.UNLESS))
        op, target, a, is_open = _hand_on(m, "execute", op, target, read_a.data, is_open)
        b = stage(m, second, name="execute_b")
        line = stage(m, index)

        # Execute: one adder serves every operation but the products.
        finish_b = stage(m, Mux(op == Op.REGISTER, self.settings.data, b))
        recalled = self._delay_lines(m, op, line, b, finish_b)
        subtracts = _is(op, Op.SUBTRACT, Op.MINIMUM, Op.MAXIMUM, Op.DISTANCE)
        addend = Mux(op == Op.HOLD, -1, Mux(subtracts, ~b, b))
        total = Signal(signed(WORD.bits + 1), reset_less=True)
        m.d.sync += total.eq((Cat(1, a).as_signed() + Cat(subtracts, addend).as_signed()) >> 1)
        with m.If(op == Op.FLAG):
            m.d.sync += self.o.payload.bit_select(target[: (FLAG_BITS - 1).bit_length()], 1).eq(is_open)
        is_offset = stage(m, shift == TO_COMPENSATOR)
        for port, is_meant in ((self.monitors, ~is_offset), (self.offsets, is_offset)):
            m.d.comb += port.valid.eq((op == Op.MONITOR) & is_meant)
            m.d.comb += [port.payload.slot.eq(target), port.payload.value.eq(a)]
        op, target, a, is_open = _hand_on(m, "finish", op, target, a, is_open)

        # Finish
        negative = total[-1]
        negate = (op == Op.DISTANCE) & negative
        takes_b = (
            _is(op, Op.CONSTANT, Op.REGISTER)
            | (_is(op, Op.SELECT, Op.HOLD) & is_open)
            | Mux(negative, op == Op.MAXIMUM, op == Op.MINIMUM)
        )
        # -x is ~(x - 1), which needs no logic in front of the carry chain.
        ones = negate.as_signed()
        summed = saturate((total + ones) ^ ones, WORD.bits)
        passed = Mux(takes_b, finish_b, Mux(_is(op, Op.SELECT, Op.MINIMUM, Op.MAXIMUM), a, summed))
        is_late = stage(m, _is(op, *LATE), 2, reset=True)
        late_result = Mux(stage(m, op == Op.RECALL, 2, name="is_recall"), recalled, multiplier.result)
        late_target = stage(m, target, 2)
        late_is_open = stage(m, is_open, 2)
        is_plain = Signal()
        m.d.comb += is_plain.eq(~_is(op, *LATE, *NO_RESULT))
        result = Signal(SEQUENCER_WORD)
        address = Signal(range(depth))
        writing = Signal(init=1)
        wanted = [slot in self._microcode.input_slots for slot in range(1 << len(self.i.payload.slot))]
        is_wanted = look_up(m, 1, wanted, self.i.payload.slot)
        m.d.sync += writing.eq(is_late | is_plain | (self.i.valid & is_wanted))
        with m.If(~self.ready):
            m.d.sync += [address.eq(address + 1), writing.eq(~address.all()), self.ready.eq(address.all())]
        with m.Elif(is_late):
            m.d.sync += [result.eq(late_result), address.eq(late_target)]
        with m.Elif(is_plain):
            m.d.sync += [result.eq(passed), address.eq(target)]
        with m.Else():
            m.d.sync += [result.eq(self.i.payload.value), address.eq(self.i.payload.slot)]
        closed = Mux(is_late, ~late_is_open, is_plain & ~is_open & ~_is(op, *USES_GATE))
        with m.If(closed | ~self.ready):
            m.d.sync += result.eq(0)

        # Write
        for memory, value in ((words, result), (truths, result > 0)):
            writer = memory.write_port()
            m.d.comb += [writer.addr.eq(address), writer.data.eq(value), writer.en.eq(writing)]
        return m
