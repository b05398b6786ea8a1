"""Whether an internal fault is one that a differential relay can be asked to see, and when it begins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .circuit import Phasors
from .draft import Draft
from .events import (
    BlownFuse,
    Close,
    Event,
    Fault,
    OpenCt,
    TurnFault,
    TurnGroundFault,
    VoltageChange,
    is_internal,
    phase_index,
)
from .primary import differential, solve, source_angle, steady_state_by_set, winding_currents
from .system import NEUTRAL, System

ShortCircuit = Fault | TurnFault | TurnGroundFault


@dataclass(frozen=True)
class InternalFault:
    event: ShortCircuit
    time_s: float  # when it first has voltage across it
    size_pu: float  # steady differential current, in the largest phase
    through_pu: float  # the largest current of the second busiest winding, or that crosses two breakers
    earth_pu: float  # the lesser of the current to earth and that in the winding's neutral CT, if it has one


class Means(NamedTuple):
    """What the settings give the relay."""

    voltages: bool
    earth_fault_windings: set[int]  # those on which a neutral CT gives 87N
    turn_fault_element: bool


def short_circuits(events: Sequence[Event]) -> list[ShortCircuit]:
    return [event for event in events if isinstance(event, ShortCircuit)]


def internal_fault(draft: Draft) -> InternalFault:
    event = next(event for event in short_circuits(draft.events) if is_internal(event))
    time_s = max([event.time_s, *(close.time_s for close in draft.events if isinstance(close, Close))])
    system, by_set = draft.system, _final_currents(draft)
    places = [each[:2] for each in system.ct_sets]
    size = np.abs(differential(system, winding_currents(system, by_set))).max()
    for lost in draft.events:
        if isinstance(lost, OpenCt):
            by_set[
                places.index((lost.winding, lost.breaker)), [phase_index(phase) for phase in lost.phases]
            ] = 0
    for currents, (_, _, ct) in zip(by_set, system.ct_sets, strict=True):
        if ct and len(ct.phases) == 2:
            currents[[phase not in ct.phases for phase in "ABC"]] -= currents.sum()
    seen = winding_currents(system, by_set)
    size = min(size, np.abs(differential(system, seen)).max())
    crossing = (winding_currents(system, np.abs(by_set)) - np.abs(seen)).max() / 2
    through, earth = max(crossing, np.sort(np.abs(seen).max(axis=1))[-2]), 0.0
    if (event.winding, NEUTRAL) in places:
        neutral = by_set[places.index((event.winding, NEUTRAL)), 0]
        earth = min(abs(neutral), abs(neutral + seen[event.winding - 1].sum()))
    return InternalFault(event, time_s, float(size), float(through), float(earth))


def _final_currents(draft: Draft) -> Phasors:
    """With an arc or a limited source the circuit is not linear, so its last cycle is measured."""
    system, events = draft.system, draft.events
    has_arc = any(isinstance(event, Fault) and event.arc_pu for event in events)
    if not (has_arc or any(side.source and side.source.limit_pu for side in system.sides)):
        return steady_state_by_set(system, events, draft.end_s)[0]
    primary = solve(system, events, draft.end_s)
    cycle = slice(-round(1 / (system.running_hz * primary.step_s)), None)
    turning = np.exp(-1j * source_angle(system, events, primary.time_s[cycle]))
    return 2j * (primary.ct_currents[..., cycle] * turning).mean(axis=-1)


def is_visible(draft: Draft, fault: InternalFault, means: Means) -> bool:
    """The sensitive elements count only in quiet service. Otherwise the differential current must do."""
    envelope, hindered = draft.envelope, _hindrances(draft, fault)
    turns = fault.event.fraction if isinstance(fault.event, TurnFault) else None
    has_voltages = means.voltages and not any(isinstance(event, BlownFuse) for event in draft.events)
    if not hindered:
        has_element = fault.event.winding in means.earth_fault_windings
        if has_element and fault.earth_pu > envelope.smallest_earth_fault_pu:
            return True
        is_counted = means.turn_fault_element and (envelope.bays or draft.counts_smallest_turns)
        if turns and is_counted and fault.size_pu >= envelope.smallest_turn_fault_pu:
            return True
    smallest = [envelope.smallest_fault_pu, *hindered]
    if not has_voltages:
        smallest.append(envelope.smallest_fault_without_voltages_pu)
        if turns and turns < envelope.smallest_turn_fraction_without_voltages:
            return False
    mismatch = max(abs(draft.flaws.tap_mismatch), *(abs(side.turns - 1) for side in draft.system.sides))
    return fault.size_pu - mismatch * fault.through_pu >= max(smallest)


def _hindrances(draft: Draft, fault: InternalFault) -> list[float]:
    """The smallest fault that counts amid each of the other events."""
    envelope, smallest = draft.envelope, []
    for event in draft.events:
        if isinstance(event, Close | VoltageChange):
            smallest.append(envelope.smallest_fault_in_inrush_pu)
        elif isinstance(event, OpenCt) and event.breaker != NEUTRAL:
            smallest.append(envelope.smallest_heavy_fault_pu)
        elif isinstance(event, Fault) and not event.internal:
            if event.clear_s is None:
                smallest.append(envelope.smallest_fault_in_inrush_pu)
                smallest.append(envelope.smallest_evolving_share * fault.through_pu)
            else:
                smallest.append(envelope.smallest_fault_after_external_pu)
    return smallest


def fault_type(fault: ShortCircuit) -> str:
    if not isinstance(fault, Fault):
        return "turn-turn" if isinstance(fault, TurnFault) else "turn-ground"
    lines = len(fault.phases.removesuffix("G"))
    return "L" * lines + "G" * (lines < 3 and fault.phases.endswith("G"))


def inception_deg(system: System, events: Sequence[Event], fault: ShortCircuit, time_s: float) -> float:
    """The angle, on no load, of the voltage across the fault: 0 and 180 are its zeros."""
    connection = system.connections[fault.winding - 1]
    if isinstance(fault, Fault):
        phase, between_lines = fault.phases[0], fault_type(fault) in ("LL", "LLG")
    else:
        phase, between_lines = fault.phase, connection.connection == "d"
    angle = math.degrees(source_angle(system, events, np.array([time_s]))[0])
    lag = system.lag_deg(fault.winding) + 120 * phase_index(phase) - 30 * between_lines
    return (angle - system.sequence * lag) % 360
