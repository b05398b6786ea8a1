"""Scenarios of inrush: of this transformer, or of one nearby."""

import math
from dataclasses import replace

from ...settings.nameplate import Triple
from ..draft import Draft
from ..events import Close, NeighbourClose, Open
from ..flaws import WORST
from ..population import saturated_slope
from ..simulation import significant
from ..system import Cable, Load

_INRUSH_CYCLES = 20


def inrush(draft: Draft) -> None:
    winding = _isolate(draft)
    _energise(draft, winding, _remanence(draft, draft.dice.between(0, 1), draft.dice.integer(0, 2)))


def deep_inrush(draft: Draft) -> None:
    draft.change_source(draft.dice.log_between(0.02, 0.1), draft.dice.between(78, 89))
    winding = _isolate(draft)
    _energise(draft, winding, _worst_closing(draft))


def loaded_inrush(draft: Draft) -> None:
    system = draft.system.with_side(1, closed=False)
    draft.system = system.with_side(2, source=None, load=Load(draft.dice.between(0.2, 1.0)))
    _energise(draft, 1, _any_closing(draft))


def sympathetic_inrush(draft: Draft) -> None:
    # It is the neighbour's direct current in the source's resistance that shifts this core's flux.
    draft.change_source(draft.dice.between(0.05, 0.2), draft.dice.between(65, 84))
    remanence = _worst_closing(draft)
    draft.add(NeighbourClose(draft.now_s, remanence, draft.pole_delays()), "a neighbour is energised", 25)


def any_inrush(draft: Draft) -> None:
    draft.dice.pick((inrush, inrush, deep_inrush))(draft)


def staggered_inrush(draft: Draft) -> None:
    any_inrush(draft)
    a, b, c = (draft.cycles(0, 2.5) for _ in range(3))
    first = min(a, b, c)
    _delay_poles(draft, (a - first, b - first, c - first))
    draft.notes.append(f"poles {(max(a, b, c) - first) * draft.system.cycle_hz:.1f} cycles apart")


def stuck_pole(draft: Draft) -> None:
    any_inrush(draft)
    _stick_poles(draft)


def low_side_inrush(draft: Draft) -> None:
    draft.add_infeed(draft.dice.log_between(0.04, 0.5))
    _isolate(draft, feeder=2)
    _energise(draft, 2, _any_closing(draft))


def cable_inrush(draft: Draft) -> None:
    """The cable rings with the source, and from the far winding with the leakage too."""
    any_inrush(draft)
    _lay_cable(draft, draft.dice.pick((1, 1, 2)), draft.dice.log_between(0.01, 0.06))


def feeder_inrush(draft: Draft) -> None:
    """The CTs are at the head of a feeder, whose other load flows before the transformer is switched on."""
    draft.dice.pick((inrush, deep_inrush, low_loss_inrush))(draft)
    load = draft.dice.between(0.02, WORST["station_load_pu"])
    draft.flaws = replace(draft.flaws, station_load_pu=load, cable_pu=0.0)
    for winding, side in enumerate(draft.system.sides, 1):
        draft.system = draft.system.with_side(winding, vt=replace(side.vt, bus_side=True))


def low_loss_inrush(draft: Draft) -> None:
    """A large unit at a power station: so little resistance that the gaps stay narrow for seconds."""
    dice = draft.dice
    draft.change_source(dice.log_between(0.02, 0.05), dice.between(87.5, 89.5))
    if draft.plate is None or draft.plate.copper_loss_pu is None:
        loss = significant(draft.system.leakage_pu / dice.between(70, 130), 3)
        draft.system = replace(draft.system, copper_loss_pu=loss)
    _isolate(draft, feeder=1)
    _energise(draft, 1, _worst_closing(draft))
    slope = saturated_slope(draft.system, dice.between(0.12, 0.2))
    draft.system = draft.system.with_core(saturated_pu=slope)
    draft.watch(30)


def energise_with_bus(draft: Draft) -> None:
    """Bus 2 and its load are energised with the transformer."""
    draft.system = draft.system.with_side(1, closed=False).with_side(2, source=None)
    _energise(draft, 1, _any_closing(draft))


def inrush_then_load(draft: Draft) -> None:
    system = draft.system.with_side(1, closed=False)
    draft.system = system.with_side(2, closed=False, source=None, load=Load(draft.dice.between(0.2, 1.2)))
    _energise(draft, 1, _any_closing(draft))
    draft.now_s += draft.cycles(2, 12)
    draft.add(Close(draft.now_s, 2, draft.pole_delays()), "load picked up", 12)


def through_inrush(draft: Draft) -> None:
    remanence = _worst_closing(draft, lag_deg=draft.system.lag_deg(2))
    event = NeighbourClose(draft.now_s, remanence, draft.pole_delays(), winding=2)
    draft.add(event, "a transformer on bus 2 is energised", 25)


def cold_load(draft: Draft) -> None:
    """After an outage every thermostat is on, and the transformers downstream draw inrush."""
    dice = draft.dice
    load = Load(dice.between(1.2, 2.5), dice.between(0.7, 0.95))
    draft.system = draft.system.with_side(2, closed=False, source=None, load=load)
    remanence = _remanence(draft, dice.between(0, 1), dice.integer(0, 2))
    draft.add(Close(draft.now_s, 2, draft.pole_delays()), f"{load.power_pu:.1f} pu of cold load", 16)
    draft.add(NeighbourClose(draft.now_s, remanence, winding=2), "with its transformers")


def ferroresonance(draft: Draft) -> None:
    """An open phase's cable is charged through the core, if the star point is free to move."""
    _isolate(draft, feeder=1)
    _lay_cable(draft, 1, draft.dice.log_between(0.002, 0.012))
    if draft.dice.chance(0.5):
        _energise(draft, 1, _remanence(draft, draft.dice.between(0, 1), draft.dice.integer(0, 2)))
        _stick_poles(draft)
    else:
        draft.system = draft.system.with_side(1, closed=True)
        phases = draft.dice.pick(("A", "B", "C", "AB", "BC", "CA"))
        draft.add(Open(draft.now_s, 1, phases), f"{phases} opens on no load", _INRUSH_CYCLES)


def _delay_poles(draft: Draft, delays_s: Triple) -> None:
    close = draft.events[-1]
    assert isinstance(close, Close)
    draft.events[-1] = replace(close, pole_delay_s=delays_s)


def _stick_poles(draft: Draft) -> None:
    stuck = draft.dice.pick(("A", "B", "C", "A", "B", "C", "AB", "BC", "CA"))
    a, b, c = (math.inf if phase in stuck else 0.0 for phase in "ABC")
    _delay_poles(draft, (a, b, c))
    draft.notes.append(f"{stuck} stays open")


def _lay_cable(draft: Draft, winding: int, charging_pu: float) -> None:
    source = draft.system.side(1).source
    assert source
    damping = draft.dice.log_between(0.02, 0.2)
    cable = Cable(charging_pu, 2 * damping * math.sqrt(source.impedance_pu / charging_pu))
    draft.system = draft.system.with_side(winding, cable=cable)
    draft.notes.append(f"{charging_pu:.3f} pu of cable on winding {winding}")


def _any_closing(draft: Draft) -> Triple:
    if draft.dice.chance(0.3):
        return _worst_closing(draft)
    return _remanence(draft, draft.dice.between(0, 1), draft.dice.integer(0, 2))


def _isolate(draft: Draft, feeder: int = 0) -> int:
    """Leave the transformer dead and unloaded. Returns the winding to energise it from."""
    feeder = feeder or (2 if draft.system.side(2).source and draft.dice.chance(0.3) else 1)
    for winding in range(1, len(draft.system.sides) + 1):
        if winding in (1, feeder) or draft.dice.chance(0.5):
            draft.system = draft.system.with_side(winding, closed=False)
        else:
            draft.system = draft.system.with_side(winding, source=None, load=None, capacitance_pu=0.0)
    return feeder


def _energise(draft: Draft, winding: int, remanence: Triple) -> None:
    draft.system = draft.system.with_core(remanence=remanence)
    note = f"energised from side {winding} with remanence {max(map(abs, remanence)):.2f}"
    draft.add(Close(draft.now_s, winding, draft.pole_delays()), note, _INRUSH_CYCLES)


def _remanence(draft: Draft, share: float, limb: int, sign: int = 0) -> Triple:
    """`limb` holds the most. The others return its flux, unless no delta or common core ties them."""
    most = (sign or draft.dice.sign()) * share * draft.envelope.core_remanence
    split = draft.dice.pick((0.0, 0.5, 1.0, draft.dice.between(0, 1)))
    flux = [most, -most * split, -most * (1 - split)]
    has_delta = any(winding.connection == "d" for winding in draft.system.connections)
    if not has_delta and draft.system.core.zero_sequence_pu is None and draft.dice.chance(0.5):
        flux[1:] = draft.dice.within(most), draft.dice.within(most)
    return flux[-limb], flux[1 - limb], flux[2 - limb]


def _worst_closing(draft: Draft, lag_deg: float = 0.0) -> Triple:
    """Choose a poor core, and move on to the voltage zero that drives a limb's remanence further."""
    dice, system = draft.dice, draft.system
    low, high = draft.envelope.core_knee_pu
    draft.system = system.with_core(
        knee_pu=dice.between(low, (low + high) / 2),
        saturated_pu=saturated_slope(system, dice.between(0.13, 0.28)),
    )
    limb, sign = dice.integer(0, 2), dice.sign()
    lead = 0 if system.connections[0].connection == "y" else 30
    angle = system.sequence * (120 * limb - lead) + 90 * (1 - sign) + dice.within(20)
    draft.now_s = system.time_of(angle + system.sequence * lag_deg, draft.now_s)
    return _remanence(draft, dice.between(0.75, 1), limb, sign)
