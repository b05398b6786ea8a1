"""A program as a graph of operations, and the passes that prepare it for scheduling."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeGuard

from ...settings.words import Word
from .instruction import COMMUTES, USES_GATE, Gate, Op

_serials = itertools.count()


@dataclass(eq=False)
class Node:
    """An operation, or with `op` None a word already in memory: a pipeline `word`, or else a state.

    `operands` are a and b, None where unused; a MULTIPLY has a pair for each product. `prepare` may put a
    constant's value in place of b.
    """

    op: Op | None
    operands: tuple["Node | int | None", ...] = ()
    literal: int = 0  # a constant, register address, delay line, flag bit, slot, ~input or shift
    gate: Gate = Gate.OPEN
    condition: "Node | None" = None
    word: Word | None = None
    only_truth: bool = False  # an AND, of which only the sign is used
    updates: "Node | None" = None  # the state that the result replaces
    after: list["Node"] = field(default_factory=list)  # readers of that state's old value
    serial: int = field(default_factory=lambda: next(_serials))

    @property
    def inputs(self) -> list["Node"]:
        return [node for node in (*self.operands, self.condition) if isinstance(node, Node)]


def ancestry(roots: Iterable[Node]) -> list[Node]:
    """`roots` and all that must come before them, in order of creation."""
    seen, pending = set(), list(roots)
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            pending += node.inputs + node.after
    return sorted(seen, key=lambda node: node.serial)


def _fuse_gates(nodes: list[Node], uses: Counter[Node]) -> None:
    """Fold an AND into the instruction that makes one of its sides, where nothing else reads that."""

    def absorb(node: Node, source: Node | int | None, own_uses: int) -> bool:
        if not isinstance(source, Node) or source.op in (None, Op.CONSTANT, *USES_GATE):
            return False
        if source.gate is not Gate.OPEN or uses[source] != own_uses:
            return False
        node.op, node.operands, node.literal = source.op, source.operands, source.literal
        node.only_truth = False
        return True

    for node in nodes:
        if node.op is Op.MINIMUM and node.only_truth and node.gate is Gate.OPEN:
            for source, condition in itertools.permutations(node.operands):
                if isinstance(condition, Node) and absorb(node, source, 1):
                    node.gate, node.condition = Gate.IF, condition
                    break
        elif node.op is Op.MAXIMUM and node.gate is not Gate.OPEN and node.operands[0] is node.operands[1]:
            absorb(node, node.operands[0], 2)


def _embed_constants(node: Node) -> None:
    """An instruction with no gate has room for a constant b, which then costs neither a clock nor a word."""

    def is_constant(operand: Node | int | None) -> TypeGuard[Node]:
        return isinstance(operand, Node) and operand.op is Op.CONSTANT

    operands = list(node.operands)
    # Of a sum of products, only the last instruction needs the gate.
    for b in range(1, len(operands) - 2 * (node.gate is not Gate.OPEN), 2):
        if node.op in COMMUTES and is_constant(operands[b - 1]) and not isinstance(operands[b], int):
            operands[b - 1], operands[b] = operands[b], operands[b - 1]
        if is_constant(constant := operands[b]):
            operands[b] = constant.literal
    node.operands = tuple(operands)


def prepare(outputs: list[Node], updates: dict[Node, Node]) -> list[Node]:
    """The nodes that `outputs` depend on, through any states, with each state's update placed safely."""
    live: dict[Node, Node] = {}
    while found := [n for n in ancestry([*outputs, *live.values()]) if n in updates and n not in live]:
        live |= {state: updates[state] for state in found}
    nodes = ancestry([*outputs, *live.values()])
    _fuse_gates(nodes, Counter([*live.values(), *(source for node in nodes for source in node.inputs)]))

    def copy(source: Node) -> Node:
        return Node(Op.MAXIMUM, (source, source))

    live = {state: copy(value) if value.op is None else value for state, value in live.items()}
    nodes = ancestry([*outputs, *live.values()])
    writers = []
    for state, value in live.items():
        readers = [node for node in nodes if state in node.inputs and node is not value]
        # A result may overwrite the state directly unless a reader of the old value needs it first.
        if value.updates is not None or value in ancestry(readers):
            readers, value = [*readers, value], copy(value)
        value.updates, value.after = state, readers
        writers.append(value)
    for node in nodes:
        _embed_constants(node)
    return ancestry([*outputs, *writers])
