"""Runs the gateware's equations without building any Verilog, for benches that try many programs.

It is given the model's words, so it tests the equations alone. The sequencer has a bench of its own.
"""

import numba
import numpy as np

from relay87.golden_model.schemes import combined
from relay87.hdl.sequencer.graph import ancestry
from relay87.hdl.sequencer.instruction import SHIFTS, Gate, Op
from relay87.hdl.sequencer.program import Program
from relay87.settings.elements import built_spec
from relay87.settings.formats import WORD
from relay87.settings.registers import address
from relay87.settings.words import word_slots
from testbench.support.agreement import assert_same

_LOWEST, _HIGHEST = WORD.lowest, WORD.highest


@numba.njit(cache=True)
def _run(steps, operands, values):
    """Fill in `values[sample, node]`. A recall's first operand is the node that it recalls."""
    for now in range(len(values)):
        row = values[now]
        for step in range(len(steps)):
            node, op, first, end, literal, gate, condition = steps[step]
            a, b = np.int64(row[operands[first]]), np.int64(row[operands[end - 1]])
            is_open = gate == Gate.OPEN.value or (row[condition] > 0) == (gate == Gate.IF.value)
            if op == Op.SELECT.value:
                result = b if is_open else a
            elif op == Op.HOLD.value:
                result = b if is_open else a - 1
            elif not is_open:
                result = 0
            elif op == Op.ADD.value:
                result = a + b
            elif op == Op.SUBTRACT.value:
                result = a - b
            elif op == Op.MINIMUM.value:
                result = min(a, b)
            elif op == Op.MAXIMUM.value:
                result = max(a, b)
            elif op == Op.DISTANCE.value:
                result = abs(a - b)
            elif op == Op.MULTIPLY.value:
                result = (1 << literal) >> 1
                for at in range(first, end, 2):
                    result += np.int64(row[operands[at]]) * row[operands[at + 1]]
                result >>= literal
            elif op == Op.RECALL.value:
                then = now - (literal or b)
                result = values[then, operands[first]] if then >= 0 else 0
            else:
                result = 1 if op == Op.FLAG.value else a
            row[node] = min(max(result, _LOWEST), _HIGHEST)


class Equations:
    """What `write(program)` puts into the program of `combined`, in a build of `config`."""

    def __init__(self, write, config):
        self.program = p = Program(config, built_spec("combined", config))
        write(p)
        self.places = {node: at for at, node in enumerate(ancestry([*p.outputs, *p.updates.values()]))}
        lines = {node.literal: node.operands[1] for node in p.outputs if node.op is Op.REMEMBER}
        steps, operands = [], []
        for node, place in self.places.items():
            op, sources, literal = node.op, [each for each in node.operands if each], 0
            if node in p.updates:
                op, sources, literal = Op.RECALL, [p.updates[node]], 1
            elif op in (None, Op.CONSTANT, Op.REGISTER, Op.REMEMBER):
                continue
            elif op is Op.RECALL:
                sources.insert(0, lines[node.literal])
            elif op is Op.MULTIPLY:
                literal = SHIFTS[node.literal]
            first, condition = len(operands), self.places.get(node.condition, 0)
            operands += [self.places[source] for source in sources or [node]]
            steps.append((place, op.value, first, len(operands), literal, node.gate.value, condition))
        self.steps, self.operands = np.array(steps), np.array(operands)

    def run(self, words):
        """Each flag and monitor by name, and each input's offset as "offset N"."""
        values = np.zeros((len(words.counts), len(self.places)), np.int32)
        registers = {address(name): value for name, value in words.registers.items()}
        for node, place in self.places.items():
            if node.word:
                values[:, place] = words.narrow(node.word.quantity)[node.word.phase]
            elif node.op is Op.CONSTANT:
                values[:, place] = node.literal
            elif node.op is Op.REGISTER:
                values[:, place] = registers[node.literal]
        _run(self.steps, self.operands, values)
        shown = (node for node in self.program.outputs if node.op is not Op.REMEMBER)
        return {self._name(node): values[:, self.places[node]] for node in shown}

    def _name(self, node):
        spec = self.program.spec
        if node.op is Op.FLAG:
            return next(name for name, bit in spec.flag_bits.items() if bit == node.literal)
        if node.literal < 0:
            return f"offset {~node.literal}"
        return spec.monitors[node.literal - len(word_slots(self.program.config))].name


def modelled_combined(words):
    return {name: shown() if callable(shown) else shown for name, shown in combined.run(words).items()}


def modelled_offsets(words):
    """The gateware has each offset a sample before it is taken off."""
    samples = len(words.counts)
    offsets = words.offsets.of(slice(None), samples + 1)[:, 1:]
    named = {f"offset {channel}": values for channel, values in enumerate(offsets)}
    return named | {"offset_alarm": words.offsets.alarm(samples)}


def assert_equations_agree(write, cases):
    """`cases` are pairs of a front end and what the model makes of it. A flag that it omits stays low."""
    programs = {}
    for words, expected in cases:
        if words.config not in programs:
            programs[words.config] = Equations(write, words.config)
        found = programs[words.config].run(words)
        for name in {**found, **expected}:
            assert_same(name, found[name], expected.get(name, np.zeros_like(found[name])))
