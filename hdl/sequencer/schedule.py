"""Giving each operation its clock and its address."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...settings.words import slot_bits, word_slots
from .graph import Node, prepare
from .instruction import CONSTANT_BITS, END, LATE, LATE_LATENCY, LATENCY, NO_RESULT, TO_COMPENSATOR, Gate, Op
from .program import Program

Instruction = dict[str, Any]
Waits = dict[Node, dict[Node, int]]


class _Leaning(NamedTuple):
    """The longest chain first is fastest. Each of these keeps fewer words alive instead."""

    thrift: float = 0  # what it is worth, in clocks of that chain, to free an address
    order: float = 0  # the weight on the written order
    fetches_late: bool = False  # a recall, register or constant waits until a reader lacks nothing else


# Lean no further than memory demands.
_LEANINGS = (
    *map(_Leaning, (0, 20, 40, 60, 80, 120)),
    _Leaning(60, 0.25),
    *(_Leaning(order=order) for order in (0.5, 1, 4)),
    *(_Leaning(thrift, fetches_late=True) for thrift in (60, 80)),
)

# A program's clock 0 is that of its cue on the bus. A word that comes n clocks later can be read by
# instruction n, and that instruction's turn at the settings comes this much later again.
_SETTINGS_DELAY = 3


class Timetable(NamedTuple):
    """What the other blocks do during a sample. A word that is not listed comes before all of it."""

    arrivals: dict[int, int]  # the clock of each slot's word
    settings_reads: frozenset[int]

    @property
    def end(self) -> int:
        return max(self.arrivals.values(), default=0)

    def after(self, start: int, slots: frozenset[int]) -> "_Traffic":
        arrivals = {slot: self.arrivals.get(slot, 0) - start for slot in sorted(slots)}
        reads = frozenset(clock - start - _SETTINGS_DELAY for clock in self.settings_reads)
        return _Traffic(arrivals, reads, self.end - start)


class _Traffic(NamedTuple):
    """The same, counted in a program's instructions."""

    arrivals: dict[int, int]  # of the words that are written to the sequencer's memory
    settings_reads: frozenset[int]
    end: int


@dataclass(frozen=True)
class Microcode:
    """Every scheme's instructions, and what the datapath must provide for them."""

    programs: dict[str, list[Instruction]]
    address_bits: int
    input_slots: frozenset[int]  # pipeline words that some program reads, each at its slot's address
    delay_lines: int
    slot_bits: int = 8
    cues: dict[str, int] = field(default_factory=dict)  # the slot of the word that starts each program


class _OutOfMemoryError(Exception):
    pass


def _clocks(node: Node) -> int:
    return len(node.operands) // 2 if node.op is Op.MULTIPLY else 1


def _duration(node: Node) -> int:
    """Clocks from a node's first instruction until its result can be read."""
    return _clocks(node) - 1 + (LATE_LATENCY if node.op in LATE else LATENCY)


def _is_passing(node: Node) -> bool:
    """Whether its address is free again after its last reader."""
    return bool(node.word or (node.op and not node.updates))


def _states(nodes: Iterable[Node]) -> list[Node]:
    used = dict.fromkeys(each for node in nodes for each in (*node.inputs, node.updates))
    return [each for each in used if each and each.op is None and each.word is None]


def _waits(nodes: list[Node]) -> Waits:
    """For each operation, those that follow it, and by at least how many clocks."""
    waits: Waits = {node: {} for node in nodes if node.op}
    for node in waits:
        for reader in node.after:
            waits[reader][node] = _clocks(reader)
        for source in node.inputs:
            if source.op:
                waits[source][node] = _duration(source)
    return waits


def _heights(waits: Waits) -> dict[Node, int]:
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


def _order(waits: Waits, inputs: dict[Node, int], traffic: _Traffic, leaning: _Leaning) -> dict[Node, int]:
    """Each operation's first clock, by list scheduling. Only one word can be written in a clock."""
    heights = _heights(waits)
    priority = {node: heights[node] - leaning.order * rank for rank, node in enumerate(waits)}
    unmet: dict[Node, int] = defaultdict(int)
    for followers in waits.values():
        for later in followers:
            unmet[later] += 1
    earliest = {
        node: max([0, *(traffic.arrivals[inputs[source]] for source in node.inputs if source.word)])
        for node in waits
    }
    # A monitor leaves by the port that shows the bus, and an offset must not reach a compensator at work.
    earliest |= {node: traffic.end for node in waits if node.op is Op.MONITOR}
    free = [node for node in waits if not unmet[node]]
    starts: dict[Node, int] = {}
    writes = set(traffic.arrivals.values())
    clock = 0
    fetches = {node for node in waits if leaning.fetches_late and not node.inputs and waits[node]}

    def is_awaited(fetch: Node) -> bool:
        return any(
            earliest[reader] <= clock + LATE_LATENCY
            and all(source in starts or source in fetches for source in reader.inputs if source.op)
            for reader in waits[fetch]
        )

    def is_due(node: Node) -> bool:
        if node in fetches and not is_awaited(node):
            return False
        if earliest[node] > clock or (node.op is Op.REGISTER and clock in traffic.settings_reads):
            return False
        return node.op in NO_RESULT or clock + _duration(node) not in writes

    held = {node: list(filter(_is_passing, dict.fromkeys(node.inputs))) for node in waits}
    readers = Counter(source for sources in held.values() for source in sources)

    def worth(node: Node) -> tuple[float, int]:
        # Each reader that is still to come takes a share of the credit for a word's address.
        freed = sum(1 / readers[source] for source in held[node]) - (node in readers)
        return priority[node] + leaning.thrift * freed, -node.serial

    while free:
        due = list(filter(is_due, free))
        if not due:
            clock += 1
            continue
        node = max(due, key=worth)
        readers.subtract(held[node])
        free.remove(node)
        starts[node] = clock
        if node.op not in NO_RESULT:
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
    starts: dict[Node, int], inputs: dict[Node, int], traffic: _Traffic, size: int
) -> dict[Node, int]:
    """States keep their addresses. Any other address is reused once its last reader has started.

    A pipeline word's address also serves until that word comes, be it only for another scheme.
    """
    last_reader = {source: node for node in starts for source in node.inputs}
    released = traffic.arrivals | {slot: starts[last_reader[node]] for node, slot in inputs.items()}
    free = [address for address in range(size) if address not in traffic.arrivals]
    addresses = inputs | {state: free.pop() for state in _states(starts)}
    free += traffic.arrivals

    def take(node: Node) -> int:
        # The word is written in the clock before it can be read.
        needed_until = starts[last_reader[node]] + _clocks(last_reader[node])
        vacant = [address for address in free if traffic.arrivals.get(address, 0) > needed_until]
        vacant = vacant or [address for address in free if released.get(address, 0) <= starts[node]]
        if not vacant:
            raise _OutOfMemoryError
        free.remove(address := min(vacant, key=lambda address: traffic.arrivals.get(address, 0)))
        return address

    for node in starts:
        for source in dict.fromkeys(node.inputs):
            if last_reader[source] is node and source.op and not source.updates:
                free.append(addresses[source])
        if node.op not in NO_RESULT:
            addresses[node] = addresses[node.updates] if node.updates else take(node)
    return addresses


def _encode(
    starts: dict[Node, int], addresses: dict[Node, int], address_bits: int, traffic: _Traffic
) -> list[Instruction]:
    # The last result must be in memory before the pipeline can be restarted.
    end = max(start + _duration(node) - LATENCY + 1 for node, start in starts.items())
    code: list[Instruction] = [{"op": Op.NOP} for _ in range(max(end, traffic.end))]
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


def _start(waits: Waits, inputs: dict[Node, int], input_slots: frozenset[int], times: Timetable) -> int:
    """The clock of the first word, or of a later one if the program would only fill its ROM with waiting."""
    first = min(times.arrivals.values(), default=0)
    traffic = times.after(first, input_slots)
    starts = _order(waits, inputs, traffic, _Leaning())
    busy = sum(_clocks(node) for node, start in starts.items() if start < traffic.end)
    latest = times.end - busy - len(input_slots)  # each word takes a turn at the write port
    return max((clock for clock in times.arrivals.values() if clock <= latest), default=first)


def _compile(
    waits: Waits, inputs: dict[Node, int], traffic: _Traffic, address_bits: int
) -> list[Instruction]:
    for leaning in _LEANINGS:
        starts = _order(waits, inputs, traffic, leaning)
        try:
            return _encode(
                starts, _allocate(starts, inputs, traffic, 1 << address_bits), address_bits, traffic
            )
        except _OutOfMemoryError:
            continue
    raise _OutOfMemoryError


def assemble(programs: list[Program], times: Timetable | None = None) -> Microcode:
    """Without `times`, every word must come before a program starts."""
    times = times or Timetable({}, frozenset())
    slots = word_slots(programs[0].config)
    graphs = {program.spec.name: prepare(program.outputs, program.updates) for program in programs}
    inputs = {name: {node: slots[node.word] for node in nodes if node.word} for name, nodes in graphs.items()}
    input_slots = frozenset(slot for used in inputs.values() for slot in used.values())
    monitored = (node.literal for program in programs for node in program.outputs if node.op is Op.MONITOR)
    address_bits = max([255, *input_slots, *monitored]).bit_length()  # a slot goes in an address's field
    waits = {name: _waits(nodes) for name, nodes in graphs.items()}
    starts = {name: _start(waits[name], inputs[name], input_slots, times) for name in graphs}
    slot_at = {clock: slot for slot, clock in times.arrivals.items()}
    cues = {name: slot_at[start] for name, start in starts.items() if slot_at}
    most_states = max(len(_states(nodes)) for nodes in graphs.values())
    address_bits = max(address_bits, (len(input_slots) + most_states - 1).bit_length())
    while True:
        try:
            code = {
                name: _compile(waits[name], inputs[name], times.after(start, input_slots), address_bits)
                for name, start in starts.items()
            }
        except _OutOfMemoryError:
            address_bits += 1
        else:
            delay_lines = max(program.delay_lines for program in programs)
            return Microcode(
                code, address_bits, input_slots, delay_lines, slot_bits(programs[0].config), cues
            )
