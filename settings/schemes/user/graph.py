"""A user's equations as a list of operations, which the gateware compiles and the model evaluates.

Numbers are the sequencer's words, with 12 bits below the binary point, and every result saturates.
"""

import enum
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

LONGEST_DELAY = 255  # samples, in one of the sequencer's delay lines
_RESULT_CLOCKS = 5  # the least time from an instruction to one that uses its result


class Op(enum.Enum):
    WORD = "one of the pipeline's words, as it comes"
    REGISTER = "a register, by its full name"
    CONSTANT = "a number"
    STATE = "the update of the sample before, or zero"
    ADD = "a + b"
    SUBTRACT = "a - b"
    MINIMUM = "the smaller"
    MAXIMUM = "the larger"
    ABSOLUTE = "|a|"
    MULTIPLY = "a b / 2**parameter, with halves rounded up"
    SELECT = "b if a, else c"
    DELAY = "a, `parameter` samples ago, or zero"
    COUNT = "for how many samples in a row a has held"
    GREATER = "a > b"
    AND = "a and b"
    NOT = "not a"
    HOLD = "a, and for b samples from the last time that it held"


_MAY_BE_FREE = (Op.WORD, Op.CONSTANT, Op.STATE, Op.ABSOLUTE, Op.GREATER, Op.AND, Op.NOT)


class Step(NamedTuple):
    """`inputs` are the positions of earlier steps."""

    op: Op
    inputs: tuple[int, ...] = ()
    parameter: Any = None


@dataclass(frozen=True, eq=False)
class Graph:
    steps: list[Step]
    updates: dict[int, int]  # for each state, the step that gives its next value
    flags: dict[str, int]
    monitors: dict[str, int]

    def needed_by(self, positions: Iterable[int]) -> set[int]:
        """Those steps, and all that they depend on, through any states."""
        found, pending = set(), list(positions)
        while pending:
            if (position := pending.pop()) not in found:
                found.add(position)
                pending += self.steps[position].inputs
                pending += [self.updates[position]] if position in self.updates else []
        return found

    @cached_property
    def live(self) -> dict[int, Step]:
        """The steps that some output depends on, in order."""
        needed = self.needed_by([*self.flags.values(), *self.monitors.values()])
        return {position: self.steps[position] for position in sorted(needed)}

    @cached_property
    def fewest_clocks(self) -> int:
        """No schedule is shorter: an instruction a clock, and each after those that it needs."""
        ready: dict[int, int] = {}
        instructions = 0
        for position, step in self.live.items():
            cost = step.op not in _MAY_BE_FREE
            instructions += cost
            ready[position] = (
                max((ready[source] for source in step.inputs), default=0) + cost * _RESULT_CLOCKS
            )
        return max(instructions, *ready.values())

    @cached_property
    def digest(self) -> str:
        import hashlib  # it loads OpenSSL, which the built-in schemes do not need

        parts = self.live, self.updates, self.flags, self.monitors
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
