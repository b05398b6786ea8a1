"""A system and its events in; a record, and the settings that go with it, out."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from ..records.record import Record
from ..settings.loader import WINDING, parse_settings
from ..settings.model import Settings
from .events import Event
from .instruments import channel_names, record, through_cts
from .primary import solve
from .system import NEUTRAL, Ct, CtSet, System, current_names

DETAILS = ("impedance", "source", "ct")
TRACKING, VOLTS_PER_HERTZ = "tracking", "volts-per-hertz"  # further details
_HIGHEST_KNEE_V = next(option.high for option in WINDING if option.name == "ct_knee_v")


def simulate(system: System, events: Sequence[Event], duration_s: float, name: str = "plant") -> Record:
    """Channels IA1, IB1, IC1, IA2 ... in primary A, VA1 ... in primary kV, then any IA1X ... and IN1 ..."""
    primary = solve(system, events, duration_s)
    return record(system, events, primary, through_cts(system, events, primary), name)


def settings_for(
    system: System, voltages: Collection[int] = (1, 2, 3), details: Collection[str] = DETAILS
) -> Settings:
    """What an engineer would enter: the nameplate, some windings' `voltages`, and optional `details`."""
    transformer: dict[str, Any] = {"mva": system.mva, "vector_group": system.vector_group}
    document: dict[str, Any] = {"frequency_hz": system.frequency_hz, "transformer": transformer}
    if "impedance" in details:
        transformer |= {"leakage_pu": system.leakage_pu, "copper_loss_pu": system.copper_loss_pu}
    if "source" in details and (source := system.sides[0].source):
        ohm = source.impedance_pu / system.pu(1.0, 1)
        document["source"] = {"impedance_ohm": significant(ohm), "angle_deg": significant(source.angle_deg)}
    if system.rotation != "ABC":
        document["phase_rotation"] = system.rotation
    document["winding"] = []
    for winding, side in enumerate(system.sides, 1):
        first, *further = (
            _ct_keys(each, "ct" in details)
            for each in system.ct_sets
            if each.winding == winding and each.breaker != NEUTRAL
        )
        table: dict[str, Any] = {"kv": side.kv, "currents": first["currents"]}
        if winding in voltages:
            table["voltages"] = channel_names("V", winding)
        table |= first
        if side.shift_deg:
            table["shift_deg"] = side.shift_deg
        if side.neutral_ct:
            (table["neutral"],) = current_names(winding, NEUTRAL)
            if "ct" in details:
                table["neutral_ct"] = _ratio(side.neutral_ct)
        if further:
            table["ct_set"] = [
                {"ct_connection": "star", **keys} if "ct_connection" in first else keys for keys in further
            ]
        document["winding"].append(table)
    if TRACKING in details:
        document["relay"] = {"track_frequency": True}
    if VOLTS_PER_HERTZ in details and any("voltages" in table for table in document["winding"]):
        document[VOLTS_PER_HERTZ] = {}
    return parse_settings(document, "plant settings")


def _ct_keys(ct_set: CtSet, with_data: bool) -> dict[str, Any]:
    ct, keys = ct_set.ct, dict[str, Any](currents=ct_set.channels if any(ct_set.channels) else [])
    if ct and ct.connection != "star":
        keys["ct_connection"] = ct.connection
    if ct and ct.phases and with_data:
        keys["ct"] = _ratio(ct)
        if math.isfinite(ct.knee_v):
            keys |= {"ct_knee_v": significant(min(ct.knee_v, _HIGHEST_KNEE_V)), "ct_loop_ohm": ct.loop_ohm}
    return keys


def _ratio(ct: Ct) -> str:
    return f"{ct.ratio.primary:.10g}:{ct.ratio.secondary:.10g}"


def significant(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
