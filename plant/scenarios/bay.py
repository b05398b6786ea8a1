"""Scenarios that need more than the plainest bay: a neutral CT, a second breaker, or frequency tracking."""

from dataclasses import replace

from .. import bays
from ..draft import Draft
from ..events import CorruptSamples, Fault, OpenCt, TurnGroundFault
from ..system import NEUTRAL
from .disturbances import corrupt_values
from .external import earth_through, external_fault
from .faults import FAULT_CYCLES, shorted_turns

_FASTEST_LOW_SPEED = 0.85


def low_speed(draft: Draft) -> None:
    low, high = draft.envelope.running_hz
    fastest_hz = max(low, min(high, _FASTEST_LOW_SPEED * draft.system.frequency_hz))
    bays.run_at(draft, draft.dice, (low, fastest_hz))


def run_up(draft: Draft) -> None:
    bays.run_at(draft, draft.dice, draft.envelope.running_hz)
    bays.ramp(draft, draft.dice)
    draft.now_s += draft.cycles(0, 12)


def any_external(draft: Draft) -> None:
    external_fault(draft, draft.dice.pick((1, draft.lower_winding(), draft.lower_winding())))


def second_breaker(draft: Draft) -> int:
    """Returns its winding: one that is fed, if possible, so that faults drive current across."""
    sides = list(enumerate(draft.system.sides, 1))
    fitted = [(n, side) for n, side in sides if side.breakers or not draft.plate]
    winding = draft.dice.pick([n for n, side in fitted if side.source] or [n for n, _ in fitted])
    if not draft.plate:
        bays.add_breaker(draft, draft.dice, winding)
    return winding


def beyond_second_breaker(draft: Draft) -> None:
    external_fault(draft, second_breaker(draft))


def tiny_turn_fault(draft: Draft) -> None:
    draft.counts_smallest_turns = True
    shorted_turns(draft, draft.envelope.tiny_turn_fraction)


def near_neutral(draft: Draft) -> None:
    dice, winding = draft.dice, _neutral_ct(draft, "y")
    neutral, position = dice.log_between(0.5, 3), dice.between(*draft.envelope.near_neutral_position)
    earth_through(draft, winding, neutral)
    fault = TurnGroundFault(draft.now_s, winding, draft.any_phase(), position, dice.log_between(0.0002, 0.05))
    note = (
        f"earth at {position:.0%} of winding {winding}, phase {fault.phase}, earthed through {neutral:.2f} pu"
    )
    draft.add(fault, note, FAULT_CYCLES)


def earth_fault_outside(draft: Draft) -> None:
    _earth_fault(draft, _neutral_ct(draft))


def open_neutral_ct(draft: Draft) -> int:
    winding = _neutral_ct(draft)
    draft.add(OpenCt(draft.now_s, winding, "A", draft.dice.chance(0.5), NEUTRAL), f"CT N{winding} opens")
    return winding


def open_neutral_ct_in_earth_fault(draft: Draft) -> None:
    """An open neutral CT shows only in an earth fault, and may give way under its current."""
    winding = open_neutral_ct(draft)
    draft.now_s += draft.cycles(-2, 3)
    _earth_fault(draft, winding)


def corrupt_neutral(draft: Draft) -> None:
    channel, values = f"IN{_neutral_ct(draft)}", corrupt_values(draft.dice)
    draft.add(CorruptSamples(draft.now_s, channel, values), f"{len(values)} corrupt in {channel}", 6)


def _earth_fault(draft: Draft, winding: int) -> None:
    external_fault(draft, winding, types=("LG", "LG", "LLG"))
    fault = draft.events[-1]
    assert isinstance(fault, Fault)
    if draft.dice.chance(0.3):
        draft.events[-1] = replace(fault, resistance_pu=draft.dice.log_between(0.03, 10))


def _neutral_ct(draft: Draft, connections: str = "yzd") -> int:
    """Fit one, or choose among the user's. Returns its winding."""
    windings = enumerate(zip(draft.system.sides, draft.system.connections, strict=True), 1)
    winding = draft.dice.pick(
        [
            n
            for n, (side, each) in windings
            if (side.neutral_ct if draft.plate else each.earthed)
            and each.connection in connections
            and (each.earthed or "d" in connections)
        ]
    )
    bays.add_neutral_ct(draft, draft.dice, winding)
    return winding
