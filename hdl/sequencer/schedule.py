"""Giving each operation its clock and its address."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ...settings.words import slot_bits, word_slots
from .graph import Node, prepare
from .instruction import CONSTANT_BITS, END, LATE, LATE_LATENCY, LATENCY, NO_RESULT, TO_COMPENSATOR, Gate, Op
from .program import Program

Instruction = dict[str, Any]


@dataclass(frozen=True)
class Microcode:
    """Every scheme's instructions, and what the datapath must provide for them."""

    programs: dict[str, list[Instruction]]
    address_bits: int
    input_slots: frozenset[int]  # pipeline words that some program reads, each at its slot's address
    delay_lines: int
    slot_bits: int = 8


class _OutOfMemoryError(Exception):
    pass


def _clocks(node: Node) -> int:
    return len(node.operands) // 2 if node.op is Op.MULTIPLY else 1


def _duration(node: Node) -> int:
    """Clocks from a node's first instruction until its result can be read."""
    return _clocks(node) - 1 + (LATE_LATENCY if node.op in LATE else LATENCY)


def _waits(nodes: list[Node]) -> dict[Node, dict[Node, int]]:
    """For each operation, those that follow it, and by at least how many clocks."""
    waits: dict[Node, dict[Node, int]] = {node: {} for node in nodes if node.op}
    for node in waits:
        for reader in node.after:
            waits[reader][node] = _clocks(reader)
        for source in node.inputs:
            if source.op:
                waits[source][node] = _duration(source)
    return waits


def _heights(waits: dict[Node, dict[Node, int]]) -> dict[Node, int]:
    """The longest chain of waits from each operation to the end."""
    heights = dict.fromkeys(waits, 0)
    changed = True
    while changed:
        changed = False
        for node in reversed(waits):
            height = max((wait + heights[later] for later, wait in waits[node].items()), default=0)
            changed |= height != heights[node]
            heights[node] = height
    return heights


def _order(waits: dict[Node, dict[Node, int]], priority: dict[Node, float]) -> dict[Node, int]:
    """Each operation's first clock, by list scheduling. Only one result can be written in a clock."""
    unmet: dict[Node, int] = defaultdict(int)
    for followers in waits.values():
        for later in followers:
            unmet[later] += 1
    earliest = dict.fromkeys(waits, 0)
    free = [node for node in waits if not unmet[node]]
    starts: dict[Node, int] = {}
    writes: set[int] = set()
    clock = 0
    while free:
        due = [node for node in free if earliest[node] <= clock and clock + _duration(node) not in writes]
        if not due:
            clock += 1
            continue
        node = max(due, key=lambda node: (priority[node], -node.serial))
        free.remove(node)
        starts[node] = clock
        writes.add(clock + _duration(node))
        for later, wait in waits[node].items():
            earliest[later] = max(earliest[later], clock + wait)
            unmet[later] -= 1
            if not unmet[later]:
                free.append(later)
        clock += _clocks(node)
    assert len(starts) == len(waits), "the updates of some states wait for each other"
    return starts


def _allocate(
    nodes: list[Node], starts: dict[Node, int], inputs: dict[Node, int], free: list[int], unread: list[int]
) -> dict[Node, int]:
    """States keep their addresses. Any other address is reused once its last reader has started.

    The `unread` addresses take other schemes' words before each run, so they suit anything but a state.
    """

    def take() -> int:
        if not free:
            raise _OutOfMemoryError
        return free.pop()

    addresses = inputs | {node: take() for node in nodes if node.op is None and node.word is None}
    free += unread
    last_reader = {source: node for node in starts for source in node.inputs}
    for node in starts:
        for source in dict.fromkeys(node.inputs):
            if last_reader[source] is node and (source.word or (source.op and not source.updates)):
                free.append(addresses[source])
        if node.op not in NO_RESULT:
            addresses[node] = addresses[node.updates] if node.updates else take()
    return addresses


def _encode(starts: dict[Node, int], addresses: dict[Node, int], address_bits: int) -> list[Instruction]:
    # The last result must be in memory before the pipeline can be restarted.
    end = max(start + _duration(node) - LATENCY + 1 for node, start in starts.items())
    code: list[Instruction] = [{"op": Op.NOP} for _ in range(end)]
    for node, start in starts.items():
        fields = {"op": node.op, "gate": node.gate, "target": addresses.get(node, node.literal)}
        if node.condition:
            fields["c"] = addresses[node.condition]
        if node.op is Op.MULTIPLY:
            fields["shift"] = node.literal
        if node.op is Op.MONITOR and node.literal < 0:
            fields |= {"target": ~node.literal, "shift": TO_COMPENSATOR}
        if node.op is Op.REGISTER:
            fields["b"], fields["a"] = divmod(node.literal, 1 << address_bits)
        operands = (None, node.literal) if node.op is Op.CONSTANT else node.operands
        for index in range(_clocks(node)):
            instruction = code[start + index] = dict(fields)
            for name, operand in zip("ab", operands[2 * index :], strict=False):
                if isinstance(operand, int):
                    high, low = divmod(operand % (1 << CONSTANT_BITS), 1 << address_bits)
                    instruction.update(gate=Gate.LITERAL, b=low, c=high)
                else:
                    instruction[name] = addresses[operand] if operand else node.literal
            if index < _clocks(node) - 1:
                instruction["op"] = Op.ACCUMULATE
    return [*code, {"op": Op.NOP, "shift": END}]


def _compile(
    nodes: list[Node], inputs: dict[Node, int], input_slots: frozenset[int], address_bits: int
) -> list[Instruction]:
    spare = [address for address in range(1 << address_bits) if address not in input_slots]
    unread = sorted(input_slots.difference(inputs.values()))
    waits = _waits(nodes)
    heights = _heights(waits)
    # The longest chain first is fastest, and the written order keeps fewest words alive: lean no further
    # towards it than memory demands.
    for weight in (0, 0.25, 0.375, 0.5, 0.75, 1, 2, 4, len(nodes)):
        starts = _order(waits, {node: heights[node] - weight * rank for rank, node in enumerate(waits)})
        try:
            return _encode(starts, _allocate(nodes, starts, inputs, list(spare), unread), address_bits)
        except _OutOfMemoryError:
            continue
    raise _OutOfMemoryError


def assemble(programs: list[Program]) -> Microcode:
    slots = word_slots(programs[0].config)
    graphs = {program.spec.name: prepare(program.outputs, program.updates) for program in programs}
    inputs = {name: {node: slots[node.word] for node in nodes if node.word} for name, nodes in graphs.items()}
    input_slots = frozenset(slot for used in inputs.values() for slot in used.values())
    monitored = (node.literal for program in programs for node in program.outputs if node.op is Op.MONITOR)
    address_bits = max([255, *input_slots, *monitored]).bit_length()  # a slot goes in an address's field
    while True:
        try:
            code = {
                name: _compile(nodes, inputs[name], input_slots, address_bits)
                for name, nodes in graphs.items()
            }
        except _OutOfMemoryError:
            address_bits += 1
        else:
            delay_lines = max(program.delay_lines for program in programs)
            return Microcode(code, address_bits, input_slots, delay_lines, slot_bits(programs[0].config))
