"""Scenarios of faults outside the zone."""

import math
from dataclasses import replace

from ..draft import FAULT_TYPES, Draft
from ..events import Fault
from ..labels import inception_deg
from .energising import energise_with_bus


def external_fault(
    draft: Draft, winding: int, cleared: bool = True, types: tuple[str, ...] = FAULT_TYPES
) -> None:
    dice, phases = draft.dice, draft.fault_phases(types)
    line = dice.log_between(0.005, 0.3) if dice.chance(0.35) else 0.0
    resistance = dice.log_between(0.0002, 0.03) + line / dice.between(3, 30)
    clear_s = draft.now_s + draft.cycles(2.5, 8) if cleared else None
    fault = Fault(draft.now_s, winding, phases, False, resistance, line, clear_s)
    draft.add(fault, f"{phases} outside on side {winding}", 16 if cleared else 0)


def external_hv(draft: Draft) -> None:
    external_fault(draft, 1)


def external_lv(draft: Draft) -> None:
    external_fault(draft, draft.lower_winding())


def slow_dc(draft: Draft) -> None:
    """A small through fault whose offset lasts long enough to saturate one side's CTs, cycles later."""
    dice = draft.dice
    draft.change_source(dice.between(0.02, 0.1), dice.between(87, 89.5))
    system = draft.system
    source = system.side(1).source
    assert source
    reactance = max(0.0, 1 / dice.between(1.2, 3.5) - source.impedance_pu - system.leakage_pu)
    resistance = reactance / (2 * math.pi * system.frequency_hz * dice.between(0.1, 0.5))
    phases = draft.fault_phases(("LLL", "LLL", "LL"))
    draft.add(Fault(draft.now_s, 2, phases, False, resistance, reactance), f"distant {phases} on side 2", 25)


def recovery_inrush(draft: Draft) -> None:
    """A close fault collapses the voltage, and the flux is out of step with it when it returns."""
    cleared = draft.now_s + draft.cycles(2, 6)
    phases = draft.fault_phases(("LG", "LLG", "LLL", "LLL"))
    fault = Fault(draft.now_s, 1, phases, False, draft.dice.log_between(0.0005, 0.03), clear_s=cleared)
    draft.system = draft.system.with_core(knee_pu=draft.envelope.core_knee_pu[0])
    draft.add(fault, f"{phases} on bus 1, cleared", 18)


def reclose(draft: Draft) -> None:
    """In half the cases the second offset is like the first, and adds to what that left in the CTs."""
    external_lv(draft)
    first = draft.events[-1]
    assert isinstance(first, Fault) and first.clear_s
    cycles = draft.dice.integer(14, 26) + draft.dice.pick((0.0, draft.dice.between(0, 1)))
    draft.now_s += cycles / draft.system.running_hz
    again = replace(first, time_s=draft.now_s, clear_s=draft.now_s + draft.cycles(2.5, 6))
    draft.add(again, f"reclosed {cycles:.1f} cycles after it began", 12)


def cross_country(draft: Draft) -> None:
    """An earth fault raises the sound phases, and one of them breaks down elsewhere."""
    dice, winding = draft.dice, draft.lower_winding()
    draft.cts_last_each_fault = True
    first = dice.integer(0, 2)
    for phase in (first, first + dice.pick((1, 2))):
        reactance = dice.log_between(0.005, 0.2) if dice.chance(0.5) else 0.0
        resistance = dice.log_between(0.0002, 0.03) + reactance / dice.between(3, 30)
        clear_s = draft.now_s + draft.cycles(5, 9)
        fault = Fault(draft.now_s, winding, "ABC"[phase % 3] + "G", False, resistance, reactance, clear_s)
        draft.add(fault, f"{fault.phases} outside on side {winding}", 16)
        draft.now_s += draft.cycles(0.3, 4)
        winding = 1 if dice.chance(0.2) else winding


def earth_through(draft: Draft, winding: int, resistance_pu: float) -> None:
    """Below the supply, the resistor is the only earth of its system, so the load's star point is free."""
    draft.system = draft.system.with_side(winding, neutral_pu=resistance_pu)
    if winding > 1 and draft.system.side(1).is_recorded:
        load = draft.system.side(winding).load
        draft.system = draft.system.with_side(
            winding, source=None, load=load and replace(load, earthed=False)
        )


def resistance_earthed(draft: Draft) -> None:
    dice, system = draft.dice, draft.system
    winding = dice.pick([n for n, connection in enumerate(system.connections[1:], 2) if connection.earthed])
    neutral = dice.log_between(0.2, 3)
    earth_through(draft, winding, neutral)
    resistance, clear_s = dice.log_between(0.0002, 0.1), draft.now_s + draft.cycles(3, 10)
    fault = Fault(draft.now_s, winding, draft.any_phase() + "G", False, resistance, clear_s=clear_s)
    draft.add(fault, f"{fault.phases} outside on side {winding}, earthed through {neutral:.2f} pu", 16)


def beyond_inverter(draft: Draft) -> None:
    """The fault is on the side that the inverter's current must cross the transformer to reach."""
    inverter = next(n for n, side in enumerate(draft.system.sides, 1) if side.source and side.source.limit_pu)
    external_fault(draft, draft.lower_winding() if inverter == 1 else 1)


def arc(draft: Draft, winding: int, internal: bool) -> None:
    """An arc strikes near a crest of the voltage across it."""
    dice, system = draft.dice, draft.system
    phases, voltage = draft.fault_phases(("LG", "LG", "LL", "LLG")), dice.between(0.1, 0.75)
    fault = Fault(draft.now_s, winding, phases, internal, dice.log_between(0.0002, 0.03), arc_pu=voltage)
    wait_deg = (90 + dice.within(35) - inception_deg(system, draft.events, fault, draft.now_s)) % 180
    draft.now_s += wait_deg / 360 / system.running_hz
    clear_s = None if internal else draft.now_s + draft.cycles(2.5, 8)
    note = f"{phases} {'inside' if internal else 'outside'} on side {winding}, arc of {voltage:.2f} pu"
    draft.add(replace(fault, time_s=draft.now_s, clear_s=clear_s), note, 10 if internal else 16)


def arcing(draft: Draft) -> None:
    arc(draft, draft.lower_winding(), internal=False)


def energise_onto_external(draft: Draft) -> None:
    energise_with_bus(draft)
    external_fault(draft, 2)
    draft.events[-1] = replace(draft.events[-1], time_s=0.0)
