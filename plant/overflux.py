"""When the circuit's own volts per hertz pass the curve in a case's settings, whatever the relay measured."""

import math

import numpy as np
from scipy import ndimage

from ..settings.elements.volts_per_hertz import CURVE_S, TABLE
from .cases import Case
from .primary import solve
from .solver import Floats

_TOLERANCE, _TOLERANCE_CYCLES = 0.02, 2  # what the element is allowed against its curve


def true_overflux(case: Case, winding: int) -> tuple[Floats, Floats]:
    """Times, and the largest swing of a line voltage's integral in the cycle before each, over the rated."""
    system = case.system
    primary = solve(system, case.events, case.record.time_s[-1])
    phases = primary.voltages[winding - 1]
    if (flaws := system.recorder.flaws).winding == winding:
        phases = phases / (1 + flaws.tap_mismatch)  # this flaw stands for a tap, so is no error of the VT
    step = 2 * math.pi * system.frequency_hz * primary.step_s
    flux = np.cumsum(phases - np.roll(phases, -1, axis=0), axis=1) * step / math.sqrt(3)
    cycle = round(1 / (system.running_hz * primary.step_s))
    highest, lowest = (
        extreme(flux, cycle, origin=(cycle - 1) // 2)
        for extreme in (ndimage.maximum_filter1d, ndimage.minimum_filter1d)
    )
    recorded = primary.time_s >= 0
    return primary.time_s[recorded], (highest - lowest).max(axis=0)[recorded] / 2


def earliest_overflux_trip_s(case: Case, lead_in_s: float = 0.0) -> float:
    """Infinite if there should be none. The relay has seen the opening state for `lead_in_s` beforehand.

    A case is too short for the inverse stage to cool.
    """
    if TABLE not in case.settings.document:
        return math.inf
    table = case.settings[TABLE]
    time_s, flux = true_overflux(case, table["winding"])
    step_s = time_s[1] - time_s[0]
    flux = (1 + _TOLERANCE) * np.pad(flux, (round(lead_in_s / step_s), 0), "edge")
    excess = np.clip(flux, table["inverse_pu"], table["definite_pu"]) / table["inverse_pu"] - 1
    early_s, steps = _TOLERANCE_CYCLES / case.system.running_hz, np.arange(len(flux))
    is_hot = np.cumsum(excess**2) * step_s + excess**2 * early_s >= CURVE_S * table["time_dial"]
    above_s = step_s * (steps - np.maximum.accumulate(np.where(flux > table["definite_pu"], 0, steps)))
    due = np.flatnonzero(is_hot | (above_s >= max(step_s, table["definite_s"] - early_s)))
    return float(due[0] * step_s - lead_in_s) if due.size else math.inf
