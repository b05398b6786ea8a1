"""The notation in which a scheme's equations are written.

Values are 24-bit integers, and every result saturates. An operation costs one clock for each sample, and
`dot` one for each product. A repeated or unused expression costs nothing, nor does `~`, nor as a rule
a constant or an `&` with a comparison that is used once.
"""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from ...settings.config import Config, scheme_group
from ...settings.formats import PERIOD, WORD
from ...settings.registers import address
from ...settings.spec import SchemeSpec
from ...settings.words import THIRD_DIFFERENCE, Word, word_slots
from .graph import Node
from .instruction import CONSTANT_BITS, DELAY_BITS, MAX_PRODUCTS, SHIFTS, Gate, Op


@dataclass(frozen=True, eq=False)
class Condition:
    """True or false. Combine with `&`, `|` and `~`."""

    program: "Program"
    node: Node
    inverted: bool = False

    def __bool__(self) -> bool:
        raise TypeError("a condition has no value until the gateware runs: use &, | and ~")

    def __invert__(self) -> "Condition":
        return Condition(self.program, self.node, not self.inverted)

    def __and__(self, other: "Condition") -> "Condition":
        program = self.program
        if self.inverted and other.inverted:
            return Condition(program, program.emit(Op.MAXIMUM, self.node, other.node), inverted=True)
        if self.inverted or other.inverted:
            plain, gate = (other, self) if self.inverted else (self, other)
            return Condition(program, program.emit(Op.MAXIMUM, plain.node, plain.node, when=gate))
        return Condition(program, program.emit(Op.MINIMUM, self.node, other.node, only_truth=True))

    def __or__(self, other: "Condition") -> "Condition":
        return ~(~self & ~other)


@dataclass(frozen=True, eq=False)
class Value:
    """An integer, with `+`, `-`, `abs` and the four inequalities."""

    program: "Program"
    node: Node

    def __add__(self, other: "Operand") -> "Value":
        return self.program.compute(Op.ADD, self, other)

    __radd__ = __add__

    def __sub__(self, other: "Operand") -> "Value":
        return self.program.compute(Op.SUBTRACT, self, other)

    def __rsub__(self, other: int) -> "Value":
        return self.program.compute(Op.SUBTRACT, other, self)

    def __neg__(self) -> "Value":
        return 0 - self

    def __abs__(self) -> "Value":
        if self.node.op is Op.SUBTRACT:
            return Value(self.program, self.program.emit(Op.DISTANCE, *self.node.operands))
        return self.program.compute(Op.DISTANCE, self, 0)

    def __gt__(self, other: "Operand") -> Condition:
        against_zero = isinstance(other, int) and other == 0
        return Condition(self.program, (self if against_zero else self - other).node)

    def __lt__(self, other: "Operand") -> Condition:
        return self.program.value(other) > self

    def __ge__(self, other: "Operand") -> Condition:
        return ~(self < other)

    def __le__(self, other: "Operand") -> Condition:
        return ~(self > other)


Operand = Value | int


def any_of(conditions: Iterable[Condition]) -> Condition:
    return reduce(operator.or_, conditions)


def all_of(conditions: Iterable[Condition]) -> Condition:
    return reduce(operator.and_, conditions)


class Program:
    """The equations of one scheme, evaluated once for each sample. A restart zeroes all that it keeps."""

    def __init__(self, config: Config, spec: SchemeSpec) -> None:
        self.config, self.spec = config, spec
        self.outputs: list[Node] = []
        self.updates: dict[Node, Node] = {}
        self.delay_lines = 0
        self._made: dict[Any, Node] = {}

    # Inputs

    def words(self, quantity: str) -> list[Value]:
        """Phases A, B and C of one of the pipeline's quantities."""
        words = [Word(quantity, phase) for phase in range(3)]
        assert words[0] in word_slots(self.config), quantity
        assert self.spec.uses_third_difference or quantity not in THIRD_DIFFERENCE
        return [Value(self, self._made.setdefault(word, Node(None, word=word))) for word in words]

    def _single(self, quantity: str) -> Value:
        word = Word(quantity, 0)
        assert word in word_slots(self.config), quantity
        return Value(self, self._made.setdefault(word, Node(None, word=word)))

    @property
    def period(self) -> Operand:
        """The system's period over the nominal one, which is also a sample's length in input samples."""
        return self._single("period") if self.config.tracks_frequency else PERIOD.one

    @property
    def locked(self) -> Condition:
        """A steady signal has confirmed the period of late. Only a build that tracks frequency has it."""
        return self._single("locked") > 0

    def conditions(self, quantity: str) -> list[Condition]:
        return [word > 0 for word in self.words(quantity)]

    def register(self, name: str) -> Value:
        """One of this scheme's registers, or any other by its full name."""
        full_name = name if "." in name else f"{scheme_group(self.spec.name)}.{name}"
        return Value(self, self.emit(Op.REGISTER, literal=address(full_name)))

    def value(self, operand: Operand) -> Value:
        if isinstance(operand, Value):
            return operand
        assert WORD.lowest <= operand <= WORD.highest
        if -(1 << CONSTANT_BITS - 1) <= operand < 1 << CONSTANT_BITS - 1:
            return Value(self, self.emit(Op.CONSTANT, literal=operand))
        high, low = divmod(operand, WORD.one)
        return self.dot([(high, WORD.one), (low, 1)] if low else [(high, WORD.one)], 0)

    # Arithmetic

    def minimum(self, *operands: Operand) -> Value:
        return self.value(reduce(lambda a, b: self.compute(Op.MINIMUM, a, b), operands))

    def maximum(self, *operands: Operand) -> Value:
        return self.value(reduce(lambda a, b: self.compute(Op.MAXIMUM, a, b), operands))

    def dot(self, pairs: Iterable[tuple[Operand, Operand]], shift: int = WORD.fraction) -> Value:
        """A sum of exact products over 2**shift, rounded once, with halves upwards."""
        factors = [self.value(factor).node for pair in pairs for factor in pair]
        assert 0 < len(factors) <= 2 * MAX_PRODUCTS
        return Value(self, self.emit(Op.MULTIPLY, *factors, literal=SHIFTS.index(shift)))

    def multiply(self, a: Operand, b: Operand, shift: int = WORD.fraction) -> Value:
        return self.dot([(a, b)], shift)

    def select(self, condition: Condition, if_true: Operand, if_false: Operand) -> Value:
        if isinstance(if_false, int) and if_false == 0:
            return self.compute(Op.MAXIMUM, if_true, if_true, when=condition)
        if isinstance(if_true, int) and if_true == 0:
            return self.compute(Op.MAXIMUM, if_false, if_false, when=~condition)
        return self.compute(Op.SELECT, if_false, if_true, when=condition)

    def choose(self, condition: Condition, if_true: Condition, if_false: Condition) -> Condition:
        return self.select(condition, self._truth(if_true), self._truth(if_false)) > 0

    # Memory

    def state(self) -> Value:
        """What `update` gave it in the sample before. Test it with `> 0` if that was a condition."""
        return Value(self, Node(None))

    def update(self, state: Value, new: Operand | Condition) -> None:
        assert state.node.op is None and state.node.word is None and state.node not in self.updates
        self.updates[state.node] = (self._truth(new) if isinstance(new, Condition) else self.value(new)).node

    def previous(self, value: Operand | Condition) -> Value:
        state = self.state()
        self.update(state, value)
        return state

    def count_while(self, condition: Condition) -> Value:
        """For how many samples in a row `condition` has held, this one included."""
        count = self.state()
        self.update(count, result := self.compute(Op.ADD, count, 1, when=condition))
        return result

    def hold(self, condition: Condition, samples: Operand) -> Condition:
        """True with `condition` and until `samples` have passed, that one included."""
        left = self.state()
        self.update(left, result := self.compute(Op.HOLD, left, samples, when=condition))
        return result > 0

    def delay_line(self) -> int:
        self.delay_lines += 1
        return self.delay_lines - 1

    def remember(self, line: int, value: Value) -> None:
        self.outputs.append(self.emit(Op.REMEMBER, None, value.node, literal=line))

    def recall(self, line: int, samples: Operand) -> Value:
        """What `line` was given from 1 to 255 samples ago."""
        assert isinstance(samples, Value) or 0 < samples < 1 << DELAY_BITS
        return Value(self, self.emit(Op.RECALL, None, self.value(samples).node, literal=line))

    def delayed(self, value: Value, samples: Operand) -> Value:
        """`value` as it was `samples` ago. All delays of one value share a line."""
        key = ("line", value.node)
        if key not in self._made:
            self.remember(self.delay_line(), value)
            self._made[key] = self.outputs[-1]
        return self.recall(self._made[key].literal, samples)

    # Outputs

    def flag(self, name: str, condition: Condition) -> None:
        self.outputs.append(self.emit(Op.FLAG, literal=self.spec.flag_bits[name], when=condition))

    def monitor(self, name: str, value: Value) -> None:
        position = [monitor.name for monitor in self.spec.monitors].index(name)
        self.outputs.append(
            self.emit(Op.MONITOR, value.node, literal=len(word_slots(self.config)) + position)
        )

    def remove_offset(self, channel: int, offset: Value) -> None:
        """Have the compensator take `offset` off that input's next sample."""
        self.outputs.append(self.emit(Op.MONITOR, offset.node, literal=~channel))

    # The graph

    def compute(self, op: Op, a: Operand, b: Operand, when: Condition | None = None) -> Value:
        return Value(self, self.emit(op, self.value(a).node, self.value(b).node, when=when))

    def emit(
        self,
        op: Op,
        *operands: Node | int | None,
        literal: int = 0,
        when: Condition | None = None,
        only_truth: bool = False,
    ) -> Node:
        gate = Gate.OPEN if when is None else Gate.UNLESS if when.inverted else Gate.IF
        key = (op, operands, literal, gate, None if when is None else when.node)
        return self._made.setdefault((*key, only_truth), Node(*key, only_truth=only_truth))

    def _truth(self, condition: Condition) -> Value:
        """A word that is positive when `condition` holds."""
        return self.select(condition, 1, 0) if condition.inverted else Value(self, condition.node)
