"""Why a relay did not trip: the event, the differential current at its worst, and what held the relay."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...settings.spec import Flag
from .events import Event, event_at
from .figures import against, milliseconds, on_phase, percent, pu
from .meter import Meter, Trend, content, spectrum
from .power import power_figures

if TYPE_CHECKING:
    from ..result import Replay

# Where several restraints are set, these are the ones that an event calls for.
_FITTING = {
    "external": ("external_fault", "adapted", "through_power"),
    "through": ("external_fault", "adapted", "through_power"),
    "inrush": ("inrush", "even_harmonics", "within_inrush", "energised_on_load"),
    "over-excitation": ("over_excitation", "fifth_harmonic"),
    "pulse": ("impulse",),
    "open-ct": ("open_ct",),
}
_VAGUE = ("distorted",)  # set beside nearly every other restraint
_MISMATCH_PU = 0.2  # the most that load leaves; for a scheme whose threshold is not known
_UNDECIDED_CYCLES = 4  # an element can take this long, and longer after a deep peak
_BELOW_THRESHOLD = ("impulse", "high_flux", "open_ct")  # they hold elements that act below the characteristic


def deciding_sample(trend: Trend) -> int:
    """Where the differential current is largest; while it is above the threshold, if it ever is."""
    is_above = trend.differential > trend.threshold
    return int((trend.differential * is_above if is_above.any() else trend.differential).argmax())


def _restraint(result: "Replay", near: slice, event: Event | None) -> Flag | None:
    fitting = _FITTING[event.kind] if event else ()
    lengths = {flag: int(result.flag(flag.name, near).sum()) for flag in result.spec.restraints}
    enough = max(lengths.values(), default=0) / 4

    def rank(flag: Flag) -> tuple[bool, bool, int]:
        return flag.name in fitting, flag.name not in _VAGUE and lengths[flag] > enough, lengths[flag]

    return max((flag for flag, length in lengths.items() if length), key=rank, default=None)


def _harmonic_figures(result: "Replay", meter: Meter, trend: Trend, sample: int, flag: str) -> str:
    wave, curve = meter.cycle_to(sample).differential[int(trend.phase[sample])], meter.characteristic
    if flag == "fifth_harmonic":
        return f"{percent(content(wave, 5))} against a setting of {percent(curve.fifth_ratio)}"
    mode = meter.given.settings["harmonic"]["mode"] if result.scheme == "harmonic" else "block"
    if mode == "restraint":
        sizes = spectrum(wave)
        line = replace(curve, pickup_pu=0).threshold_pu(trend.restraint[sample])
        return f"they raised the threshold to {pu(line + curve.k2 * sizes[2] + curve.k4 * sizes[4])}"
    share = content(wave, 2) + curve.fourth_in_ratio * content(wave, 4)
    which = " of second and fourth" * curve.fourth_in_ratio
    pooled = f", in {mode} mode" * (mode != "block")
    return f"{percent(share)}{which} against a setting of {percent(curve.even_ratio)}{pooled}"


def _because(result: "Replay", meter: Meter, trend: Trend, sample: int, flag: Flag) -> str:
    """The restraint in words, with the figures that it went by where they are known."""
    figures = ""
    if result.flag(flag.name, slice(sample, sample + 1))[0]:
        if result.scheme == "fcdp":
            figures = power_figures(result, meter, sample, flag.name)
        elif result.scheme in ("harmonic", "adaptive") and flag.name in ("even_harmonics", "fifth_harmonic"):
            figures = _harmonic_figures(result, meter, trend, sample, flag.name)
    return f"{flag.doc} ({figures})" if figures else flag.doc


def _time_above(meter: Meter, is_above: np.ndarray, sample: int, is_restrained: bool) -> str:
    below = np.flatnonzero(~is_above)
    first = int(below[below < sample].max(initial=-1)) + 1
    stop = int(below[below > sample].min(initial=len(is_above)))
    length = milliseconds(meter.seconds(stop - first, sample))
    if stop == len(is_above) and stop - first < _UNDECIDED_CYCLES * meter.cycle:
        return f" The samples end only {length} after it passed the threshold."
    return "" if is_restrained else f" It stayed above the threshold for {length}, and no element timed out."


def explain_hold(result: "Replay", meter: Meter, trend: Trend, has_threshold: bool) -> str:
    """To follow "No trip: "."""
    sample, cycle = deciding_sample(trend), meter.cycle
    size, threshold, phase = trend.differential[sample], trend.threshold[sample], int(trend.phase[sample])
    is_above = has_threshold and size > threshold
    near = slice(max(sample - cycle, 0), sample + cycle + 1)

    opened = np.flatnonzero(result.flag("ct_alarm", slice(near.start, sample + 3 * cycle)))
    event = event_at(meter, trend, sample, near.start + int(opened[0]) if len(opened) else None)
    restraint = _restraint(result, near, event)
    if has_threshold and not is_above and restraint and restraint.name not in _BELOW_THRESHOLD:
        restraint = None  # it was not needed

    where = "" if event and event.names_phase else f" {on_phase(phase)}"
    level = against(size, threshold) if has_threshold else pu(size)
    figures = f"differential{where} {'' if is_above else 'at most '}{level}, at {result.time_s[sample]:.3f} s"
    because = _because(result, meter, trend, sample, restraint) if restraint else ""
    if event:
        text = f"{event.text}; {figures}."
    elif restraint and (is_above if has_threshold else size > _MISMATCH_PU):
        wave = meter.cycle_to(sample).differential[phase]
        harmonics = f"{percent(content(wave, 2))} second and {percent(content(wave, 5))} fifth harmonic"
        text, because = f"{because}; {figures}, with {harmonics}.", ""
    else:
        cause = "below the threshold" if has_threshold and not is_above else "no element operated"
        text = f"{cause}; {figures}, with {pu(trend.restraint[sample])} of restraint current."
    if because:
        text += f" Held because {because}."
    if is_above:
        text += _time_above(meter, trend.differential > trend.threshold, sample, restraint is not None)
    return text
