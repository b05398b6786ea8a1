"""Labelled random cases. The same seed, index and kind always give the same case."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..records.record import Record
from ..settings.errors import InputError
from ..settings.model import Settings
from ..settings.nameplate import Nameplate
from ..settings.options import reject_unknown
from .dice import Dice
from .draft import Draft
from .envelope import DEFAULT_ENVELOPE, Envelope
from .events import Event, TurnFault
from .instruments import CtOutput, record, through_cts
from .labels import InternalFault, fault_type, inception_deg, internal_fault, is_visible, short_circuits
from .population import random_detail, random_system, rewired
from .primary import Primary, solve
from .scenarios import SCENARIOS
from .simulation import settings_for
from .system import System

_MOST_DRAWS = 500
_CT_GROWTH, _MOST_CT_SIZES = 1.2, 30


@dataclass(frozen=True)
class Facts:
    """What studies sort cases by. The fault is the internal one, or else the first outside."""

    vector_group: str
    frequency_hz: int
    running_hz: float
    rate_hz: float
    bits: int | None
    voltage_windings: int  # how many the settings give voltages for
    source_impedance_pu: float
    peak_pu: float  # of the true currents
    worst_ct_error_pu: float
    time_to_saturation_cycles: float | None  # of the first CT to saturate, if any does
    fault_type: str | None  # LG, LL, LLG, LLL, turn-turn or turn-ground
    inception_deg: float | None
    fault_pu: float | None  # an internal fault's steady differential current
    turn_fraction: float | None


@dataclass(frozen=True, eq=False)
class Case:
    kind: str
    record: Record
    settings: Settings
    expect_trip: bool
    fault_time_s: float | None  # of the internal fault; a trip before it is false
    note: str
    facts: Facts
    system: System
    events: tuple[Event, ...]


def check_kinds(kinds: Sequence[str]) -> None:
    try:
        reject_unknown(kinds, list(SCENARIOS), "")
    except InputError as error:
        cause = str(error).partition(";")[0].replace("key", "scenario", 1)
        raise InputError(f"{cause}; `relay87 simulate --list` names them") from None


def random_case(
    seed: int,
    index: int,
    kinds: Sequence[str] = (),
    envelope: Envelope = DEFAULT_ENVELOPE,
    settings: Settings | None = None,
) -> Case:
    """Case `index` of a campaign over `kinds` (or all), on a random transformer or that of `settings`."""
    check_kinds(kinds)
    weighted = [
        k for k, scenario in SCENARIOS.items() if k in kinds or not kinds for _ in range(scenario.weight)
    ]
    kind = Dice(seed, index).pick(weighted)
    dice, plate = Dice(seed, index, kind), settings.nameplate if settings else None
    voltages, details = random_detail(dice)
    if plate:
        voltages = tuple(number for number, winding in enumerate(plate.windings, 1) if winding.voltages)

    draft, fault = _draw(dice, kind, envelope, plate, bool(voltages))
    primary = solve(draft.system, draft.events, draft.end_s)
    cts = _size_cts(draft, primary, plate)
    system, events = draft.system, tuple(draft.events)
    facts = _facts(draft, fault, cts, sum(winding <= len(system.sides) for winding in voltages))
    measured = f"peak {facts.peak_pu:.1f} pu; worst CT error {facts.worst_ct_error_pu:.1f} pu"
    return Case(
        kind=kind,
        record=record(system, events, primary, cts, f"{kind}-{seed}-{index}"),
        settings=rewired(settings) if settings else settings_for(system, voltages, details),
        expect_trip=fault is not None,
        fault_time_s=fault.time_s if fault else None,
        note=f"{system.vector_group} at {system.running_hz:.2f} Hz: {', '.join(draft.notes)}; {measured}",
        facts=facts,
        system=system,
        events=events,
    )


def _draw(
    dice: Dice, kind: str, envelope: Envelope, plate: Nameplate | None, has_voltages: bool
) -> tuple[Draft, InternalFault | None]:
    """Draw again until the fault, if there is one, lies within the envelope."""
    scenario = SCENARIOS[kind]
    for _ in range(_MOST_DRAWS):
        system = random_system(dice, envelope, plate)
        start_s = dice.between(3, 6) / system.frequency_hz
        draft = Draft(dice, envelope, system, start_s, bool(plate and plate.source_impedance_ohm))
        for step in scenario.steps:
            step(draft)
        if not scenario.expect_trip:
            return draft, None
        fault = internal_fault(draft)
        if is_visible(draft, fault, has_voltages):
            return draft, fault
    raise InputError(
        f"no {kind} fault reaches the envelope's smallest size; leave that kind out,"
        " or lower the smallest_... bounds with --envelope"
    )


def _cycles_to_saturation(draft: Draft, cts: CtOutput, winding: int) -> float | None:
    """Counted from the first short circuit, or from the latest event if the CT saturates before any."""
    onset_s = cts.saturation_time_s(winding)
    if onset_s is None:
        return None
    past = [event for event in draft.events if 0 < event.time_s <= onset_s]
    starts = [fault.time_s for fault in short_circuits(past)][:1] or [0.0, *(event.time_s for event in past)]
    return (onset_s - max(starts)) * draft.system.frequency_hz


def _size_cts(draft: Draft, primary: Primary, plate: Nameplate | None) -> CtOutput:
    """Enlarge each CT that saturates too soon. The user's own are left as they are."""
    for _ in range(_MOST_CT_SIZES):
        cts, system = through_cts(draft.system, draft.events, primary), draft.system
        for winding, side in enumerate(system.sides, 1):
            cycles = _cycles_to_saturation(draft, cts, winding)
            too_soon = cycles is not None and cycles < draft.envelope.time_to_saturation_cycles
            if too_soon and side.ct and not (plate and plate.windings[winding - 1].ct_knee_v):
                larger = replace(side.ct, knee_v=side.ct.knee_v * _CT_GROWTH)
                draft.system = draft.system.with_side(winding, ct=larger)
        if draft.system is system:
            return cts
    raise InputError("no CT is large enough for the envelope's time_to_saturation_cycles")


def _facts(draft: Draft, internal: InternalFault | None, cts: CtOutput, voltage_windings: int) -> Facts:
    system, source = draft.system, draft.system.side(1).source
    fault = internal.event if internal else next(iter(short_circuits(draft.events)), None)
    start_s = internal.time_s if internal else fault.time_s if fault else 0.0
    saturations = [_cycles_to_saturation(draft, cts, winding) for winding in range(1, len(system.sides) + 1)]
    assert source
    return Facts(
        vector_group=system.vector_group,
        frequency_hz=system.frequency_hz,
        running_hz=system.running_hz,
        rate_hz=system.recorder.rate_hz,
        bits=system.recorder.bits,
        voltage_windings=voltage_windings,
        source_impedance_pu=source.impedance_pu,
        peak_pu=float(np.abs(cts.true).max()),
        worst_ct_error_pu=cts.worst_error_pu,
        time_to_saturation_cycles=min((cycles for cycles in saturations if cycles is not None), default=None),
        fault_type=fault_type(fault) if fault else None,
        inception_deg=inception_deg(system, draft.events, fault, start_s) if fault else None,
        fault_pu=internal.size_pu if internal else None,
        turn_fraction=fault.fraction if isinstance(fault, TurnFault) else None,
    )
