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
from .system import System

DETAILS = ("impedance", "source", "ct")
_HIGHEST_KNEE_V = next(option.high for option in WINDING if option.name == "ct_knee_v")


def simulate(system: System, events: Sequence[Event], duration_s: float, name: str = "plant") -> Record:
    """Channels IA1, IB1, IC1, IA2 ... in primary A, then VA1 ... in primary kV."""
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
    document["winding"] = []
    for winding, side in enumerate(system.sides, 1):
        table: dict[str, Any] = {"kv": side.kv, "currents": channel_names("I", winding)}
        if winding in voltages:
            table["voltages"] = channel_names("V", winding)
        if "ct" in details and side.ct:
            table["ct"] = f"{side.ct.ratio.primary:.10g}:{side.ct.ratio.secondary:.10g}"
            if math.isfinite(side.ct.knee_v):
                knee_v = significant(min(side.ct.knee_v, _HIGHEST_KNEE_V))
                table |= {"ct_knee_v": knee_v, "ct_loop_ohm": side.ct.loop_ohm}
        document["winding"].append(table)
    return parse_settings(document, "plant settings")


def significant(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
