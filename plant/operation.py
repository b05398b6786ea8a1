"""Scenarios of a healthy transformer: switching, inrush, over-excitation and faults outside the zone."""

import math
from dataclasses import replace

from ..settings.nameplate import Triple
from .draft import Draft
from .events import Close, Fault, LoadStep, NeighbourClose, Open, VoltageChange
from .population import saturated_slope
from .system import Load

_POLE_SCATTER_S = 0.004
_INRUSH_CYCLES = 20


def load_step(draft: Draft) -> None:
    dice, side = draft.dice, draft.system.side(2)
    if dice.chance(0.15):
        draft.add(Open(draft.now_s, 2), "load rejected")
    elif dice.chance(0.15) and not side.source:
        draft.system = draft.system.with_side(2, closed=False)
        draft.add(Close(draft.now_s, 2, _pole_delays(draft)), "load picked up")
    else:
        step = LoadStep(draft.now_s, 2, Load(dice.between(0.1, 1.0), dice.between(0.4, 1)), dice.chance(0.3))
        draft.add(step, f"{step.load.power_pu:.2f} pu of load {'off' if step.off else 'on'}")


def de_energise(draft: Draft) -> None:
    draft.system = draft.system.with_side(2, source=None)
    draft.add(Open(draft.now_s, 1), "switched off")


def inrush(draft: Draft) -> None:
    winding = _isolate(draft)
    _energise(draft, winding, _remanence(draft, draft.dice.between(0, 1), draft.dice.integer(0, 2)))


def deep_inrush(draft: Draft) -> None:
    _change_source(draft, draft.dice.log_between(0.02, 0.1), draft.dice.between(78, 89))
    winding = _isolate(draft)
    _energise(draft, winding, _worst_closing(draft))


def loaded_inrush(draft: Draft) -> None:
    system = draft.system.with_side(1, closed=False)
    draft.system = system.with_side(2, source=None, load=Load(draft.dice.between(0.2, 1.0)))
    if draft.dice.chance(0.3):
        _energise(draft, 1, _worst_closing(draft))
    else:
        _energise(draft, 1, _remanence(draft, draft.dice.between(0, 1), draft.dice.integer(0, 2)))


def sympathetic_inrush(draft: Draft) -> None:
    # It is the neighbour's direct current in the source's resistance that shifts this core's flux.
    _change_source(draft, draft.dice.between(0.05, 0.2), draft.dice.between(65, 84))
    remanence = _worst_closing(draft)
    draft.add(NeighbourClose(draft.now_s, remanence, _pole_delays(draft)), "a neighbour is energised", 25)


def recovery_inrush(draft: Draft) -> None:
    """A close fault collapses the voltage, and the flux is out of step with it when it returns."""
    cleared = draft.now_s + draft.cycles(2, 6)
    phases = draft.fault_phases(("LG", "LLG", "LLL", "LLL"))
    fault = Fault(draft.now_s, 1, phases, False, draft.dice.log_between(0.0005, 0.03), clear_s=cleared)
    draft.system = draft.system.with_core(knee_pu=draft.envelope.core_knee_pu[0])
    draft.add(fault, f"{phases} on bus 1, cleared", 18)


def over_excitation(draft: Draft) -> None:
    source = draft.system.side(1).source
    assert source
    flux = source.voltage_pu / draft.system.side(1).turns / (1 + draft.system.off_nominal)
    target = draft.dice.between(1.15, 1.45)
    change = VoltageChange(draft.now_s, target / flux, draft.cycles(0, 5) if draft.dice.chance(0.6) else 0.0)
    draft.add(change, f"{target:.0%} V/Hz", 16)


def external_fault(draft: Draft, winding: int, cleared: bool = True) -> None:
    dice, phases = draft.dice, draft.fault_phases()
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
    _change_source(draft, dice.between(0.02, 0.1), dice.between(87, 89.5))
    system = draft.system
    source = system.side(1).source
    assert source
    reactance = max(0.0, 1 / dice.between(1.2, 3.5) - source.impedance_pu - system.leakage_pu)
    resistance = reactance / (2 * math.pi * system.frequency_hz * dice.between(0.1, 0.5))
    phases = draft.fault_phases(("LLL", "LLL", "LL"))
    draft.add(Fault(draft.now_s, 2, phases, False, resistance, reactance), f"distant {phases} on side 2", 25)


def _change_source(draft: Draft, impedance_pu: float, angle_deg: float) -> None:
    source = draft.system.side(1).source
    if source and not draft.fixed_source:
        low, high = draft.envelope.source_impedance_pu
        impedance_pu = max(low, min(high, impedance_pu))
        changed = replace(source, impedance_pu=impedance_pu, angle_deg=angle_deg)
        draft.system = draft.system.with_side(1, source=changed)


def _isolate(draft: Draft) -> int:
    """Leave the transformer dead and unloaded. Returns the winding to energise it from."""
    feeder = 2 if draft.system.side(2).source and draft.dice.chance(0.3) else 1
    for winding in range(1, len(draft.system.sides) + 1):
        if winding in (1, feeder) or draft.dice.chance(0.5):
            draft.system = draft.system.with_side(winding, closed=False)
        else:
            draft.system = draft.system.with_side(winding, source=None, load=None, capacitance_pu=0.0)
    return feeder


def _energise(draft: Draft, winding: int, remanence: Triple) -> None:
    draft.system = draft.system.with_core(remanence=remanence)
    note = f"energised from side {winding} with remanence {max(map(abs, remanence)):.2f}"
    draft.add(Close(draft.now_s, winding, _pole_delays(draft)), note, _INRUSH_CYCLES)


def _pole_delays(draft: Draft) -> Triple:
    a, b, c = draft.dice.three(0, _POLE_SCATTER_S * draft.dice.pick((0.0, 0.1, 0.4, 1.0)))
    first = min(a, b, c)
    return a - first, b - first, c - first


def _remanence(draft: Draft, share: float, limb: int, sign: int = 0) -> Triple:
    """`limb` holds the most. The others return its flux, unless no delta or common core ties them."""
    most = (sign or draft.dice.sign()) * share * draft.envelope.core_remanence
    split = draft.dice.pick((0.0, 0.5, 1.0, draft.dice.between(0, 1)))
    flux = [most, -most * split, -most * (1 - split)]
    has_delta = any(winding.connection == "d" for winding in draft.system.connections)
    if not has_delta and draft.system.core.zero_sequence_pu is None and draft.dice.chance(0.5):
        flux[1:] = draft.dice.within(most), draft.dice.within(most)
    return flux[-limb], flux[1 - limb], flux[2 - limb]


def _worst_closing(draft: Draft) -> Triple:
    """Choose a poor core, and move on to the voltage zero that drives a limb's remanence further."""
    dice, system = draft.dice, draft.system
    low, high = draft.envelope.core_knee_pu
    draft.system = system.with_core(
        knee_pu=dice.between(low, (low + high) / 2),
        saturated_pu=saturated_slope(system, dice.between(0.13, 0.28)),
    )
    limb, sign = dice.integer(0, 2), dice.sign()
    lead = 0 if system.connections[0].connection == "y" else 30
    draft.now_s = system.time_of(120 * limb - lead + 90 * (1 - sign) + dice.within(20), draft.now_s)
    return _remanence(draft, dice.between(0.75, 1), limb, sign)
