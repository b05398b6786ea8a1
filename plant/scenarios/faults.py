"""Scenarios of faults inside the zone."""

from dataclasses import replace

from ..draft import Draft
from ..envelope import Range
from ..events import Fault, TurnFault, TurnGroundFault
from .energising import any_inrush
from .external import arc, external_fault

FAULT_CYCLES = 10


def terminal(draft: Draft, winding: int, resistance_pu: float | None = None) -> None:
    if resistance_pu is None:
        resistance_pu = draft.dice.log_between(0.0002, 0.03)
    fault = Fault(draft.now_s, winding, draft.fault_phases(), True, resistance_pu)
    draft.add(fault, f"{fault.phases} inside on side {winding} through {resistance_pu:.2g} pu", FAULT_CYCLES)


def terminal_hv(draft: Draft) -> None:
    terminal(draft, 1)


def terminal_lv(draft: Draft) -> None:
    terminal(draft, draft.lower_winding())


def terminal_resistive(draft: Draft) -> None:
    terminal(draft, draft.any_winding(), draft.dice.log_between(0.1, 2.5))


def shorted_turns(draft: Draft, fractions: Range) -> None:
    dice, winding = draft.dice, draft.any_winding()
    fraction = dice.log_between(*fractions)
    own_leakage = fraction * draft.system.leakage_pu / 2
    fault = TurnFault(
        draft.now_s,
        winding,
        draft.any_phase(),
        fraction,
        position=dice.between(0, 1 - fraction),
        resistance_pu=own_leakage * dice.log_between(0.02, 1.0),
        reactance_pu=own_leakage * dice.between(0, 0.5),
    )
    draft.add(fault, f"{fraction:.1%} of winding {winding}, phase {fault.phase}", FAULT_CYCLES)


def turn_turn(draft: Draft) -> None:
    shorted_turns(draft, draft.envelope.turn_fraction)


def turn_turn_small(draft: Draft) -> None:
    shorted_turns(draft, draft.envelope.small_turn_fraction)


def turn_ground(draft: Draft) -> None:
    dice, winding = draft.dice, draft.any_winding()
    fault = TurnGroundFault(
        draft.now_s, winding, draft.any_phase(), dice.between(0.05, 0.95), dice.log_between(0.0002, 0.05)
    )
    draft.add(fault, f"earth at {fault.position:.0%} of winding {winding}, phase {fault.phase}", FAULT_CYCLES)


def any_fault(draft: Draft) -> None:
    choices = (terminal_hv, terminal_lv, terminal_resistive, turn_turn, turn_turn_small, turn_ground)
    draft.dice.pick(choices)(draft)


def energise_onto_fault(draft: Draft) -> None:
    any_inrush(draft)
    draft.dice.pick((turn_turn, turn_turn, turn_turn, turn_ground, terminal_hv, terminal_lv))(draft)
    draft.events[-1] = replace(draft.events[-1], time_s=0.0)


def evolving(draft: Draft) -> None:
    external_fault(draft, 1 if draft.dice.chance(0.15) else draft.lower_winding(), cleared=False)
    draft.now_s += draft.cycles(0.5, 5)
    draft.dice.pick((terminal_hv, terminal_hv, terminal_hv, terminal_lv, turn_turn, turn_ground))(draft)


def arcing(draft: Draft) -> None:
    arc(draft, draft.any_winding(), internal=True)


def growing(draft: Draft) -> None:
    """It begins as about a tenth of rated current, which the resistance alone decides."""
    turn_turn(draft)
    fault = draft.events[-1]
    assert isinstance(fault, TurnFault)
    first = max(fault.resistance_pu, fault.fraction**2 / draft.dice.between(0.05, 0.15))
    draft.events[-1] = fault = replace(fault, growth_s=draft.cycles(2, 6), first_resistance_pu=first)
    cycles = fault.growth_s * draft.system.cycle_hz
    draft.notes.append(f"growing for {cycles:.1f} cycles")
    draft.watch(cycles + FAULT_CYCLES)


def unloaded(draft: Draft) -> None:
    for winding in range(2, len(draft.system.sides) + 1):
        draft.system = draft.system.with_side(winding, closed=False)
    draft.notes.append("unloaded")
    any_fault(draft)


def earths_left_on(draft: Draft) -> None:
    any_inrush(draft)
    winding = draft.any_winding()
    earths = Fault(0.0, winding, "ABCG", True, draft.dice.log_between(0.0001, 0.002))
    draft.add(earths, f"earths on winding {winding}", 0)
    draft.end_s = draft.now_s + FAULT_CYCLES / draft.system.cycle_hz
