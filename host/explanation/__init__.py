"""A replay's verdict in words: the cause first, and then its figures. See docs/report.md."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...settings.spec import VOLTS_PER_HERTZ_ALARM
from .bay import earth_fault_hold, highest_overflux, tracked_frequency
from .figures import on_phases
from .holds import deciding_sample, explain_hold
from .meter import Meter, Trend
from .trips import explain_trip

if TYPE_CHECKING:
    from ..result import Replay

STREAMS_BLOCKED = "streams_blocked"


def meter_for(result: "Replay") -> Meter | None:
    given = result.stimulus
    return Meter(given, result.scheme, result.spec.characteristic(given.settings)) if given else None


def _in_own_samples(result: "Replay", meter: Meter) -> "Replay":
    """With an entry for each of the meter's samples: that of the input sample which made it."""
    if not meter.given.settings["relay"]["track_frequency"]:
        return result
    made_by = np.searchsorted(meter.newest, np.arange(meter.samples))
    arrays = {name: getattr(result, name)[made_by] for name in ("time_s", "flag_words", "trip")}
    return replace(result, signals={}, **arrays)


def measured_sections(result: "Replay") -> list[tuple["Replay", Meter, Trend]]:
    """The most disturbed first: the longest is often the quiet one. Each is in its meter's samples."""
    meters = [(section, meter_for(section)) for section in result.sections or (result,)]
    measured = [
        (_in_own_samples(each, meter), meter, meter.trend(0, meter.samples))
        for each, meter in meters
        if meter
    ]
    return sorted(measured, key=lambda each: -each[2].ct_change.max())


def has_threshold(result: "Replay") -> bool:
    """Whether the scheme compares the differential current with a characteristic."""
    return result.spec.has_characteristic and result.scheme != "fcdp"


def _trip(result: "Replay") -> str:
    element = next((flag for flag in result.spec.tripping if flag.name == result.element), None)
    meter = meter_for(result)
    opening = f"Tripped at {result.trip_time_s:.4f} s" + f" {on_phases(result.phases)}" * bool(result.phases)
    if element is None:
        return f"{opening}."
    if meter is None:
        return f"{opening}: {element.doc}."
    own = _in_own_samples(result, meter)
    return f"{opening}: {explain_trip(own, meter, element)}{tracked_frequency(meter, int(own.trip.argmax()))}"


def _hold(result: "Replay") -> str:
    opening = f"No trip in the part replayed ({result.coverage})" if result.coverage else "No trip"
    if STREAMS_BLOCKED in result.reasons:
        return "No trip: the streams were never good for long enough to lift the block."
    measured = measured_sections(result)
    if not measured:
        docs = {flag.name: flag.doc for flag in result.spec.restraints}
        return f"{opening}: {docs.get(result.reasons[0], 'no element operated')}."
    section, meter, trend = measured[0]
    bay = earth_fault_hold(section, meter) + tracked_frequency(meter, deciding_sample(trend))
    return f"{opening}: {explain_hold(section, meter, trend, has_threshold(result))}{bay}"


def _alarms(result: "Replay") -> str:
    texts = []
    for flag in result.spec.alarms:
        raised = next((each for each in result.sections or (result,) if flag.name in each.alarms), None)
        if raised:
            meter = meter_for(raised) if flag == VOLTS_PER_HERTZ_ALARM else None
            doc = f"{flag.doc}; {highest_overflux(meter)}" if meter else flag.doc
            texts.append(f" Alarm at {raised.time_s[raised.flag(flag.name).argmax()]:.3f} s: {doc}.")
    return "".join(texts + [f" Alarm: {flag.doc}." for flag in result.input_alarms])


def explain(result: "Replay") -> str:
    return (_trip(result) if result.tripped else _hold(result)) + _alarms(result)
