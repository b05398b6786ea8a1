"""The instruction set. A word counts as true when it is positive."""

import enum

from amaranth.lib import data

SHIFTS = (0, 6, 12, 18)
MAX_PRODUCTS = 16
DELAY_BITS = 8
CONSTANT_BITS = 16
END = len(SHIFTS) - 1  # a NOP with this in its `shift` field ends the program
TO_COMPENSATOR = 1  # in the `shift` field of a MONITOR


class Op(enum.Enum):
    NOP = 0
    ADD = 1
    SUBTRACT = 2
    MINIMUM = 3
    MAXIMUM = 4
    DISTANCE = 5  # |a - b|
    SELECT = 6  # b if the gate is open, else a
    HOLD = 7  # b if the gate is open, else a - 1
    CONSTANT = 8  # b
    REGISTER = 9  # the register whose address is in the a and b fields
    RECALL = 10  # what the delay line in the a field was given b samples ago
    REMEMBER = 11  # give b to the delay line in the a field
    FLAG = 12  # verdict bit `target` is whether the gate is open
    MONITOR = 13  # report a on slot `target`; with TO_COMPENSATOR, a is the offset of input `target`
    ACCUMULATE = 14  # add a b to the sum in hand
    MULTIPLY = 15  # add a b, then round, shift and saturate the sum


class Gate(enum.Enum):
    """A closed gate makes an instruction's result zero. SELECT, HOLD and FLAG use it as they say."""

    OPEN = 0
    IF = 1  # word c is true
    UNLESS = 2
    LITERAL = 3  # open, and b is no address: it is the number in the b and c fields


USES_GATE = (Op.SELECT, Op.HOLD, Op.FLAG)
COMMUTES = (Op.ADD, Op.MINIMUM, Op.MAXIMUM, Op.DISTANCE, Op.MULTIPLY)
NO_RESULT = (Op.NOP, Op.REMEMBER, Op.FLAG, Op.MONITOR, Op.ACCUMULATE)

# Clocks from an instruction until another can read its result.
LATENCY = 5
LATE, LATE_LATENCY = (Op.MULTIPLY, Op.RECALL), 7


def instruction_layout(address_bits: int) -> data.StructLayout:
    addresses = dict.fromkeys(("target", "a", "b", "c"), address_bits)
    return data.StructLayout({"op": Op, "gate": Gate, "shift": range(len(SHIFTS))} | addresses)
