"""The circuit of a substation: buses, breakers, windings on their limbs, and the switches of its events."""

import cmath
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

from ..settings.nameplate import Triple
from .circuit import EARTH, Branch, Circuit
from .events import (
    CapacitorClose,
    Close,
    Event,
    Fault,
    LoadStep,
    NeighbourClose,
    Open,
    TapChange,
    TurnFault,
    TurnGroundFault,
    phase_index,
)
from .solver import CLOSE, OPEN, RESIST, RETAP
from .system import Load, System

CONTACT_PU = 1e-5  # a closed breaker or a bolted fault
_BUS_DAMPING = 0.3  # of the ringing between a bus's capacitance and the leakage reactance
_ARC_STRIKES_PU = 0.02  # the current at which an arc reaches its full voltage
_LIMITER_PU = 30.0  # an inverter's resistance to current beyond its limit
_GROWTH_STEPS = 128
_EARTHING_TRANSFORMER_PU = 0.02 + 0.2j  # a third of its zero-sequence impedance


class Network:
    """All are keyed by winding. `terminals` are nodes, by phase, and `neutrals` the branches from earth.

    `buses` (nodes) and `breakers` (branches) go by breaker and then by phase.
    """

    def __init__(self, system: System, events: Sequence[Event]) -> None:
        self.system = system
        self.circuit = Circuit(system.core)
        self.buses: dict[int, list[list[int]]] = {}
        self.terminals: dict[int, list[int]] = {}
        self.breakers: dict[int, list[list[int]]] = {}
        self.neutrals: dict[int, int] = {}
        self._coils: dict[int, list[int]] = {}
        self._taps: dict[tuple[int, int, float], int] = {}
        limbs = self._core(system.core.remanence, system.core.zero_sequence_pu)
        for winding in range(1, len(system.sides) + 1):
            self._bay(winding)
            turns = system.side(winding).turns
            self._coils[winding] = self._winding(winding, turns, self.terminals[winding], limbs, events)
        for event in events:
            self._switch(event)

    def _three_nodes(self) -> list[int]:
        return [self.circuit.node() for _ in range(3)]

    def _star_point(self, earthed: bool) -> int:
        return EARTH if earthed else self.circuit.node()

    def _core(self, remanence: Triple, zero_sequence_pu: float | None) -> list[int]:
        limbs = [self.circuit.limb(flux) for flux in remanence]
        if zero_sequence_pu is not None:
            impedance = 3 * zero_sequence_pu * (self.system.copper_loss_pu / self.system.leakage_pu + 1j)
            self.circuit.add(Branch([(limb, 1.0) for limb in limbs], impedance))
        return limbs

    def _bay(self, winding: int) -> None:
        circuit, side = self.circuit, self.system.side(winding)
        buses = self.buses[winding] = [self._three_nodes() for _ in side.shares]
        terminals = self.terminals[winding] = self._three_nodes()
        self.breakers[winding] = [
            [circuit.join(*ends, CONTACT_PU, side.closed) for ends in zip(bus, terminals, strict=True)]
            for bus in buses
        ]
        if source := side.source:
            neutral = self._star_point(source.earthed)
            for bus, share in zip(buses, side.shares, strict=True):
                impedance = cmath.rect(source.impedance_pu / share, math.radians(source.angle_deg))
                circuit.driven += [circuit.join(neutral, node, impedance + CONTACT_PU) for node in bus]
                if source.limit_pu:
                    for branch in circuit.driven[-3:]:
                        circuit.kink(branch, source.limit_pu * share, 0.0, _LIMITER_PU / share)
        if side.neutral_ct and not self.system.connections[winding - 1].earthed:
            earthing = Branch(
                [(node, -1 / 3) for node in terminals], _EARTHING_TRANSFORMER_PU + side.neutral_pu
            )
            self.neutrals[winding] = circuit.add(earthing)
        if cable := side.cable:
            for node in terminals:
                circuit.add(Branch([(node, 1.0)], cable.resistance_pu, elastance=1 / cable.charging_pu))
        if side.load:
            self._load(winding, side.load, closed=True)
        if side.capacitance_pu:
            damping = 2 * _BUS_DAMPING * math.sqrt(self.system.leakage_pu / side.capacitance_pu)
            for node in buses[0]:
                circuit.add(Branch([(node, 1.0)], damping, elastance=1 / side.capacitance_pu))

    def _load(self, winding: int, load: Load, closed: bool) -> list[int]:
        if not load.power_pu:
            return []
        neutral = self._star_point(load.earthed and self.system.connections[winding - 1].earthed)
        impedance = cmath.rect(1 / load.power_pu, math.acos(load.power_factor))
        buses = zip(self.buses[winding], self.system.side(winding).shares, strict=True)
        return [
            self.circuit.join(node, neutral, impedance / share, closed)
            for bus, share in buses
            for node in bus
        ]

    def _leakage(self, winding: int) -> complex:
        system = self.system
        share = (system.first_share, 1 - system.first_share, system.tertiary_pu / system.leakage_pu)
        return share[winding - 1] * complex(system.copper_loss_pu, system.leakage_pu)

    def _winding(
        self, winding: int, turns: float, terminals: list[int], limbs: list[int], events: Sequence[Event]
    ) -> list[int]:
        """Three coils, each cut into sections where a fault needs a tap. Leakage is shared by turns."""
        circuit, side = self.circuit, self.system.side(winding)
        connection = self.system.connections[winding - 1]
        delta = connection.connection == "d"
        if delta:
            ends = terminals[1:] + terminals[:1]
        elif connection.earthed and side.neutral_ct:
            ends = [circuit.node()] * 3
            # A neighbour is built as winding 1 too, but later.
            self.neutrals.setdefault(winding, circuit.join(EARTH, ends[0], side.neutral_pu + CONTACT_PU))
        else:
            ends = [self._star_point(connection.earthed and not side.neutral_pu)] * 3
            if connection.earthed and side.neutral_pu:
                circuit.join(ends[0], EARTH, side.neutral_pu)
        turns *= math.sqrt(3) if delta else 1
        impedance = self._leakage(winding) * (3 if delta else 1)
        limb_lead = 0 if self.system.connections[0].connection == "y" else 1
        sections = []
        for phase in range(3):
            linked = _limb_shares(connection.clock + 4 * phase - delta + limb_lead, side.shift_deg)
            taps = {0.0: ends[phase], 1.0: terminals[phase]}
            for position in _tap_positions(events, winding, phase):
                if position not in taps:
                    taps[position] = circuit.node()
                self._taps[winding, phase, position] = taps[position]
            for low, high in pairwise(sorted(taps)):
                terms = [(limbs[limb], -share * turns * (high - low)) for limb, share in linked]
                section = Branch([(taps[high], 1.0), (taps[low], -1.0), *terms], impedance * (high - low))
                sections.append(circuit.add(section))
        return sections

    def _switch(self, event: Event) -> None:
        match event:
            case Close():
                for poles in self.breakers[event.winding]:
                    self._close_poles(event, poles)
            case Open():
                for poles in self.breakers[event.winding]:
                    self._schedule(event.time_s, (poles[phase_index(phase)] for phase in event.phases), OPEN)
            case CapacitorClose():
                self._capacitor(event)
            case LoadStep():
                branches = self._load(event.winding, event.load, closed=event.off)
                self._schedule(event.time_s, branches, OPEN if event.off else CLOSE)
            case TapChange():
                self._schedule(event.time_s, self._coils[event.winding], RETAP, 1 + event.step)
            case NeighbourClose():
                self._neighbour(event)
            case Fault():
                self._fault(event)
            case TurnFault() | TurnGroundFault():
                self._coil_fault(event)

    def _schedule(self, time_s: float, branches: Iterable[int], action: int, value: float = 0.0) -> None:
        for branch in branches:
            self.circuit.at(time_s, branch, action, value)

    def _close_poles(self, event: Close | NeighbourClose | CapacitorClose, poles: list[int]) -> None:
        for pole, delay in zip(poles, event.pole_delay_s, strict=True):
            self.circuit.at(event.time_s + delay, pole, CLOSE)

    def _fault(self, fault: Fault) -> None:
        place = self.terminals[fault.winding] if fault.internal else self.buses[fault.winding][fault.breaker]
        nodes = [place[phase_index(phase)] for phase in fault.phases.removesuffix("G")]
        earthed = fault.phases.endswith("G")
        common = nodes.pop() if len(nodes) == 2 and not earthed else self._star_point(earthed)
        impedance = complex(fault.resistance_pu + CONTACT_PU, fault.reactance_pu)
        branches = [self.circuit.join(node, common, impedance, False) for node in nodes]
        if fault.arc_pu:
            for branch in branches:
                self.circuit.kink(branch, _ARC_STRIKES_PU, fault.arc_pu / _ARC_STRIKES_PU, 0.0)
        self._schedule(fault.time_s, branches, CLOSE)
        if fault.clear_s is not None:
            self._schedule(fault.clear_s, branches, OPEN)

    def _coil_fault(self, fault: TurnFault | TurnGroundFault) -> None:
        taps = [self._taps[fault.winding, phase_index(fault.phase), place] for place in _positions(fault)]
        reactance = fault.reactance_pu if isinstance(fault, TurnFault) else 0.0
        last = fault.resistance_pu + CONTACT_PU
        start, end, *_ = *taps, EARTH
        branch = self.circuit.join(start, end, complex(last, reactance), False)
        self.circuit.at(fault.time_s, branch, CLOSE)
        if isinstance(fault, TurnFault) and fault.growth_s:
            first = fault.first_resistance_pu + CONTACT_PU
            for share in (step / _GROWTH_STEPS for step in range(_GROWTH_STEPS + 1)):
                resistance = first * (last / first) ** share
                self.circuit.at(fault.time_s + share * fault.growth_s, branch, RESIST, resistance)

    def _capacitor(self, event: CapacitorClose) -> None:
        star = self.circuit.node()
        phases = [
            Branch([(node, 1.0), (star, -1.0)], event.resistance_pu, 1 / event.power_pu, closed=False)
            for node in self.buses[event.winding][0]
        ]
        self._close_poles(event, [self.circuit.add(phase) for phase in phases])

    def _neighbour(self, event: NeighbourClose) -> None:
        """Of an unloaded transformer's other windings only a delta matters, as a zero-sequence path."""
        others = enumerate(self.system.connections[1:], 2)
        deltas = [self._leakage(winding).imag for winding, other in others if other.connection == "d"]
        limbs = self._core(event.remanence, min(deltas, default=self.system.core.zero_sequence_pu))
        terminals = self._three_nodes()
        self._winding(1, self.system.side(event.winding).turns, terminals, limbs, ())
        ends = zip(self.buses[event.winding][0], terminals, strict=True)
        self._close_poles(event, [self.circuit.join(bus, inner, CONTACT_PU, False) for bus, inner in ends])


@lru_cache(maxsize=256)
def _limb_shares(hours: int, shift_deg: float) -> list[tuple[int, float]]:
    """The limbs, with signed shares of turns, of a coil that lags limb 0 by `hours` x 30 degrees and a shift.

    An even hour is one limb, either way round. Any other angle lies between two: a zigzag.
    """
    if shift_deg:
        sixth, beyond_deg = divmod(30 * hours + shift_deg, 60)
        return [
            (limb, sign * math.sin(math.radians(angle_deg)) / math.sin(math.pi / 3))
            for even_hour, angle_deg in ((2 * int(sixth), 60 - beyond_deg), (2 * int(sixth) + 2, beyond_deg))
            for limb, sign in _limb_shares(even_hour, 0.0)
        ]
    cosines = [math.cos(math.radians(30 * hours - 120 * limb)) for limb in range(3)]
    scale = 2 / 3 if hours % 2 else 1.0
    return [(limb, scale * cosine) for limb, cosine in enumerate(cosines) if abs(cosine) > 0.8]


def _positions(fault: TurnFault | TurnGroundFault) -> tuple[float, ...]:
    if isinstance(fault, TurnFault):
        return fault.position, min(1.0, fault.position + fault.fraction)
    return (fault.position,)


def _tap_positions(events: Sequence[Event], winding: int, phase: int) -> list[float]:
    faults = [event for event in events if isinstance(event, TurnFault | TurnGroundFault)]
    here = [fault for fault in faults if (fault.winding, phase_index(fault.phase)) == (winding, phase)]
    return [position for fault in here for position in _positions(fault)]
