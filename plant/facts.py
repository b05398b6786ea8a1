"""What was measured of a drawn case."""

import math
from dataclasses import dataclass

import numpy as np

from .draft import Draft
from .events import FrequencyRamp, TurnFault
from .instruments import CtOutput
from .labels import InternalFault, fault_type, inception_deg, short_circuits
from .system import NEUTRAL, System

BAY_FEATURES = (
    "neutral-ct",
    "second-breaker",
    "off-speed",
    "acb",
    "shift",
    "two-cts",
    "delta-cts",
    "open-side",
)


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
    flaws: dict[str, float]  # the size of each flaw of measurement that the case has
    gapped_cts: bool
    recorder_high_pass_s: float | None
    bay: list[str]  # those of `BAY_FEATURES` that it has
    ct_sets: int
    neutral_cts: int
    ramp_hz_per_s: float | None
    earth_fault_pu: float | None  # the lesser of an internal fault's current to earth and its neutral CT's


def case_facts(draft: Draft, internal: InternalFault | None, cts: CtOutput, voltage_windings: int) -> Facts:
    system, source = draft.system, draft.system.side(1).source
    fault = internal.event if internal else next(iter(short_circuits(draft.events)), None)
    start_s = internal.time_s if internal else fault.time_s if fault else 0.0
    saturations = [cycles_to_saturation(draft, cts, index) for index in range(len(cts.true))]
    neutrals = sum(each.breaker == NEUTRAL for each in system.ct_sets)
    has_neutral_ct = internal and system.side(internal.event.winding).neutral_ct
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
        flaws=draft.flaws.sizes(),
        gapped_cts=any(each.ct and math.isfinite(each.ct.time_constant_s) for each in system.ct_sets),
        recorder_high_pass_s=system.recorder.high_pass_s,
        bay=_bay_features(system),
        ct_sets=len(system.ct_sets) - neutrals,
        neutral_cts=neutrals,
        ramp_hz_per_s=next((e.hz_per_s for e in draft.events if isinstance(e, FrequencyRamp)), None),
        earth_fault_pu=internal.earth_pu if internal and has_neutral_ct else None,
    )


def cycles_to_saturation(draft: Draft, cts: CtOutput, index: int) -> float | None:
    """Counted from the first short circuit, or from the latest event if the CT saturates before any."""
    onset_s = cts.saturation_time_s(index + 1)
    if onset_s is None:
        return None
    past = [event for event in draft.events if 0 < event.time_s <= onset_s]
    faults = short_circuits(past)[: None if draft.cts_last_each_fault else 1]
    earliest_s = min(0.0, *(event.time_s for event in draft.events))
    starts = [fault.time_s for fault in faults] or [earliest_s, *(event.time_s for event in past)]
    return (onset_s - max(starts)) * draft.system.cycle_hz


def _bay_features(system: System) -> list[str]:
    cts = [each.ct for each in system.ct_sets if each.ct]
    present = (
        any(side.neutral_ct for side in system.sides),
        any(side.breakers for side in system.sides),
        system.speed != 1,
        system.rotation != "ABC",
        any(side.shift_deg for side in system.sides),
        any(len(ct.phases) == 2 for ct in cts),
        any(ct.connection != "star" for ct in cts),
        any(not ct.phases for ct in cts),
    )
    return [feature for feature, is_present in zip(BAY_FEATURES, present, strict=True) if is_present]
