"""Why a relay tripped: the element's own test, with the figures that it went by."""

from typing import TYPE_CHECKING

import numpy as np

from ...settings.config import SCHEME_NAMES
from ...settings.spec import BAY_ELEMENTS, Flag
from .bay import trip_figures
from .events import heaviest_ct, through_event
from .figures import PHASE_LETTERS, against, milliseconds, percent, pu
from .meter import Array, Meter, Trend, content, spectrum
from .power import power_figures

if TYPE_CHECKING:
    from ..result import Replay

_LOOK_BACK_CYCLES = 12
_OPENING_CYCLES = 5  # a standing differential current trips by then


def _earlier_cycles(meter: Meter, sample: int) -> Array:
    """The differential current as [phase, cycle, sample]. The last cycle ends at `sample`."""
    count = min(_LOOK_BACK_CYCLES, (sample + 1) // meter.cycle + 1)
    return meter.waves(sample + 1 - count * meter.cycle, sample + 1).differential.reshape(3, count, -1)


def _unbalance_figures(meter: Meter, sample: int) -> str:
    phasors = np.fft.rfft(_earlier_cycles(meter, sample))[..., 1] * (2 / meter.cycle)
    direction = 1 if meter.given.settings.nameplate.phase_rotation == "ACB" else -1
    sizes = np.abs(np.exp(direction * 2j * np.pi / 3 * np.arange(3)) @ phasors) / 3
    return f"negative-sequence differential {pu(sizes[-1])}, up from {pu(sizes.min())}"


def _differential_figures(result: "Replay", meter: Meter, sample: int, element: str) -> str:
    cycle, curve = meter.cycle, meter.characteristic
    if result.scheme == "combined" and element == "turn_fault":
        return _unbalance_figures(meter, sample)
    tripped = [PHASE_LETTERS.index(letter) for letter in result.phases] or [0, 1, 2]
    waves = meter.waves(sample + 1 - 2 * cycle, sample + 1 + cycle)
    before, now, after = (waves.differential[tripped, at : at + cycle] for at in (0, cycle, 2 * cycle))
    latest, opposite = now[:, -1], now[:, -1 - cycle // 2]
    if result.scheme == "combined" and element == "sudden":
        change, standing = np.abs(latest + opposite).max(), spectrum(before)[:, 1].max()
        text = f"a step of {pu(change)}, from a standing {pu(standing)}"
        if after.shape[-1] == cycle:
            text += f"; differential {pu(spectrum(after)[:, 1].max())} over the next cycle"
        return text
    if result.scheme == "combined" and element == "high_set":
        setting = meter.given.settings["combined"]["high_set_pu"]
        return f"instantaneous differential {against(np.abs(latest).max(), setting, 'setting')}"
    largest = int(spectrum(now)[:, 1].argmax())
    wave, size = now[largest], spectrum(now[largest])[1]
    sources = meter.restraining(waves.compensated[:, tripped[largest], cycle : 2 * cycle])
    restraint = spectrum(sources)[:, 1].max() * curve.restraint_scale
    second = f"{percent(content(wave, 2))} second harmonic"
    if result.scheme not in SCHEME_NAMES:
        return f"differential {pu(size)}, restraint {pu(restraint)}, {second}"
    if result.scheme == "fcdp":
        return "; ".join(
            filter(None, [power_figures(result, meter, sample, element), f"differential {pu(size)}"])
        )
    if element == "high_set":
        return f"differential {against(size, curve.high_set_pu, 'setting')}"
    if element == "bipolar":
        widest = (np.abs(latest - opposite) - np.abs(latest + opposite)).argmax()
        swing = f"a swing from {pu(opposite[widest])} to {pu(latest[widest])} in half a cycle"
        return f"{swing}, with {pu(restraint)} of restraint current"
    threshold = curve.threshold_pu(restraint)
    if size <= threshold and result.scheme == "combined":
        least = spectrum(_earlier_cycles(meter, sample)[tripped[largest]])[:, 1].min()
        return f"differential {pu(size)}, up from {pu(least)}"
    # The DFT is still filling when a sine wave trips, so its harmonics would mislead.
    return f"differential {against(size, threshold)}" + f", {second}" * (element != "sinusoid")


def _background(meter: Meter, trend: Trend, first: int) -> str:
    """What makes a trip doubtful, or slow."""
    cycle, length = meter.cycle, len(trend.differential)
    if through := through_event(trend, cycle, 0, length):
        size = heaviest_ct(meter, first + through.heaviest)[2]
        earlier = milliseconds(meter.seconds(length - 1 - through.onset, first + through.onset))
        return (
            f" Through current had risen first, {earlier} earlier, and reached {pu(size)}: "
            "either an external fault evolved, or a CT saturated."
        )
    stood = trend.differential[0] > max(trend.threshold[0], 0.7 * trend.differential[-1])
    if stood and first + length <= _OPENING_CYCLES * cycle:
        return " That current flows from the first sample: check the settings, and the record's start."
    return ""


def explain_trip(result: "Replay", meter: Meter, element: Flag) -> str:
    """To follow "Tripped at ...: "."""
    sample = int(result.trip.argmax())
    if element in BAY_ELEMENTS:
        return f"{element.doc}; {trip_figures(result, meter, element, sample)}."
    first = max(sample - _LOOK_BACK_CYCLES * meter.cycle, 0)
    figures = _differential_figures(result, meter, sample, element.name)
    return f"{element.doc}; {figures}.{_background(meter, meter.trend(first, sample + 1), first)}"
