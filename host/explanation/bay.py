"""The figures of the elements beside the scheme, and of the tracked frequency."""

from typing import TYPE_CHECKING

import numpy as np

from ...golden_model.elements import earth_fault, volts_per_hertz
from ...settings.elements.earth_fault import BLOCK_CYCLES, CHANGE_CYCLES
from ...settings.elements.volts_per_hertz import FLUX, MONITORS, TABLE
from ...settings.formats import CURRENT_PHASOR
from ...settings.spec import EARTH_FAULTS, VOLTS_PER_HERTZ, Flag
from ...settings.words import NEUTRAL
from .figures import against, number, pu
from .meter import BLOCK_SAMPLES, Meter

if TYPE_CHECKING:
    from ..result import Replay

_ZONE_MEMORY_CYCLES = BLOCK_CYCLES + 5 * CHANGE_CYCLES
_OFF_NOMINAL = 0.02


def _zone(meter: Meter, winding: int, sample: int) -> earth_fault.Zone:
    """Its arrays end at `sample`."""
    return earth_fault.Zone(meter.front_end(sample, sample + 1, _ZONE_MEMORY_CYCLES * meter.cycle), winding)


def _last(values: np.ndarray) -> float:
    return float(values[-1]) / CURRENT_PHASOR.one


def _spill(zone: earth_fault.Zone, before: int = 0) -> float:
    """Its size; or that of its change in so many samples."""
    phasor = zone.spill("_re") + 1j * zone.spill("_im")
    return float(abs(phasor[-1] - (phasor[-1 - before] if before else 0))) / CURRENT_PHASOR.one


def _earth_fault(meter: Meter, winding: int, sample: int) -> str:
    zone = _zone(meter, winding, sample)
    if zone.sudden[-1] or not zone.steady[-1]:
        change = _spill(zone, CHANGE_CYCLES * meter.cycle)
        spill = f"a sudden spill of {against(change, _last(zone.threshold))}"
    else:
        spill = f"a steady spill of {against(_spill(zone), _last(zone.steady_limit))}"
    return f"neutral current {pu(_last(zone.size))}, and {spill}"


def _seconds_above(result: "Replay", flux: np.ndarray, level_pu: float) -> str:
    below = np.flatnonzero(flux <= level_pu * FLUX.one)
    since_s = result.time_s[min(below.max(initial=-1) + 1, len(flux) - 1)]
    return f"{number(result.time_s[len(flux) - 1] - since_s, 3)} s"


def _overflux(result: "Replay", meter: Meter, sample: int) -> str:
    flux, table = meter.overflux[MONITORS[0].name][: meter.lead + sample + 1], meter.given.settings[TABLE]
    stage = "definite" if volts_per_hertz.definite(meter.whole, flux, "definite")[-1] else "inverse"
    level = table[f"{stage}_pu"]
    return (
        f"{pu(flux[-1] / FLUX.one, 3)}, and above the {stage} stage's {level:g} "
        f"for {_seconds_above(result, flux[meter.lead :], level)}"
    )


def trip_figures(result: "Replay", meter: Meter, element: Flag, sample: int) -> str:
    if element == VOLTS_PER_HERTZ:
        return _overflux(result, meter, sample)
    return _earth_fault(meter, EARTH_FAULTS.index(element) + 1, sample)


def highest_overflux(meter: Meter) -> str:
    return f"it reached {pu(meter.overflux[MONITORS[0].name][meter.lead :].max() / FLUX.one, 3)}"


def _heaviest_neutral(meter: Meter) -> tuple[int, int]:
    """Its winding and its sample."""
    peaks = []
    for first in range(0, meter.samples, BLOCK_SAMPLES):
        stop = min(first + BLOCK_SAMPLES, meter.samples)
        sizes = meter.front_end(first, stop, meter.cycle)[f"{NEUTRAL}_mag"][:, first - stop :]
        index, sample = np.unravel_index(sizes.argmax(), sizes.shape)
        peaks.append((sizes.max(), int(index) + 1, first + int(sample)))
    return max(peaks)[1:]


def earth_fault_hold(result: "Replay", meter: Meter) -> str:
    """A sentence on the heaviest neutral current, if it was over the pickup."""
    if not meter.whole.config.neutrals:
        return ""
    winding, sample = _heaviest_neutral(meter)
    zone = _zone(meter, winding, sample)
    size, spill = _last(zone.size), _spill(zone)
    if not 0 < zone.pickup < zone.size[-1]:
        return ""
    if zone.blocked[-1]:
        cause = (
            "a heavy change of through current" if zone.through.any() else "spill with little neutral current"
        )
        why = f"was blocked after {cause}"
    elif spill < size / 2:
        why = f"held because the phase CTs carried it too, leaving a spill of {pu(spill)}"
    else:
        why = f"could not tell its spill of {pu(spill)} from a pulse or an error of measurement"
    reached = f"reached {pu(size)} at {result.time_s[sample]:.3f} s"
    return f" The neutral current of winding {winding} {reached}; restricted earth fault {why}."


def tracked_frequency(meter: Meter, sample: int) -> str:
    """A sentence, if it was off nominal."""
    period, nominal_hz = meter.period(sample), meter.given.settings.nameplate.frequency_hz
    return f" The tracked frequency was {nominal_hz / period:.1f} Hz." * (abs(period - 1) > _OFF_NOMINAL)
