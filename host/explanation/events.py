"""What the samples show to have happened, whatever the scheme made of it.

Each test asks for an event's own signature. Where none is plain, no event is named.
"""

from typing import NamedTuple

import numpy as np

from ...settings.wiring import set_name
from .figures import milliseconds, on_phase, percent, pu
from .meter import Array, Meter, Trend, content, contents, spectrum

_NOTICEABLE_PU = 0.05  # less differential current than this is CT error or noise
_DISTURBANCE_PU = 0.5  # a change within a cycle that no drift of frequency gives
_RATIO_ERROR = 0.3  # the most of a through current that tap and unsaturated CTs leave as differential
_OVERLOAD_PU = 2.0  # no load is heavier
_MEMORY_CYCLES = 30  # for which a through fault's offset can keep a CT saturated
_INRUSH_SECOND = 0.1  # a fault's decaying offset leaks less than this, once a cycle has passed
_EXCITATION_FIFTH = 0.15
_OVERVOLTAGE_PU = 1.15  # above any voltage in normal service
_NOMINAL_WITHIN = 0.005
_DIP_PU = 0.8
_MOST_EXCITING_PU = 2.0
_SETTLING_CYCLES = 12  # a step of voltage leaves the flux offset for a while, as energising does
_PULSE_CYCLES = 0.2


class Event(NamedTuple):
    kind: str
    text: str
    names_phase: bool = False  # that of the differential current


class Through(NamedTuple):
    """A current that rose in the CTs before any differential current did."""

    onset: int
    heaviest: int


def through_event(trend: Trend, cycle: int, first: int, stop: int) -> Through | None:
    """The heaviest among these samples of the trend."""
    first = max(first, 0)
    heaviest = first + int(trend.passing[first:stop].argmax())
    changed = np.flatnonzero(trend.ct_change[: heaviest + 1] > _DISTURBANCE_PU)
    onsets = changed[np.diff(changed, prepend=-2 * cycle) > cycle]
    for onset in onsets[::-1].tolist():
        before = max(onset - cycle // 4, 0)
        if trend.passing[heaviest] > trend.passing[before] + _DISTURBANCE_PU:
            leads = trend.change[before : onset + 1].max() < _RATIO_ERROR * trend.ct_change[onset]
            return Through(onset, heaviest) if leads else None
    return None


def _ct(meter: Meter, ct_set: int, phase: int) -> str:
    return f"{on_phase(phase)} of {set_name(meter.given.settings.nameplate, ct_set)}"


def heaviest_ct(meter: Meter, sample: int) -> tuple[int, int, float]:
    """The CT set, phase and size of the largest CT current."""
    sizes = spectrum(meter.cycle_to(sample).cts)[..., 1]
    ct_set, phase = np.unravel_index(sizes.argmax(), sizes.shape)
    return int(ct_set), int(phase), float(sizes.max())


def _cycles_from(meter: Meter, sample: int, count: int) -> tuple[int, int]:
    """Whole cycles, from the one that ends at `sample`; earlier ones where the record ends too soon."""
    stop = min(sample + 1 + (count - 1) * meter.cycle, meter.samples)
    return stop - count * meter.cycle, stop


def _describe_through(meter: Meter, trend: Trend, through: Through) -> Event:
    cycle = meter.cycle
    ct_set, phase, size = heaviest_ct(meter, through.heaviest)
    where = _ct(meter, ct_set, phase)
    cts = meter.waves(*_cycles_from(meter, through.heaviest, 3)).cts.reshape(-1, 3, 3, cycle)
    # Saturation distorts one side's CTs more than the other's; inrush passes through both alike.
    sizes = spectrum(cts)[..., 1]
    wave = cts[ct_set, phase]
    if _repeats(wave) and contents(cts, 2)[sizes > size / 3].min() > _INRUSH_SECOND:
        figures = f"{pu(size)} {where}, {percent(content(wave[0], 2))} second harmonic"
        return Event("through", f"through current with the shape of inrush, {figures}")
    rise = trend.passing[through.onset : through.onset + 3 * cycle // 2].max()
    is_sudden = rise > 0.6 * trend.passing[through.heaviest]
    was_idle = trend.passing[max(through.onset - cycle // 2, 0)] < _NOTICEABLE_PU
    is_balanced = sizes[ct_set, :, 0].min() > 0.7 * size
    if size < _OVERLOAD_PU or not is_sudden or (was_idle and is_balanced):  # a swing, or closing out of phase
        return Event("through", f"through current rose to {pu(size)} {where}")
    return Event("external", f"external fault, {pu(size)} {where}")


def _pulse(meter: Meter, trend: Trend, sample: int) -> Event | None:
    """A pulse shows in the change over a cycle twice: when it comes, and a cycle later."""
    cycle = meter.cycle
    first = max(sample - cycle, 0)
    crest = first + int(trend.change[first : sample + 1].argmax())
    if crest + 3 * cycle // 2 > meter.samples or trend.change[crest] < 4 * _NOTICEABLE_PU:
        return None
    sizes = np.abs(meter.waves(crest - 3 * cycle // 2, crest + 3 * cycle // 2).differential)
    phase = int(sizes.max(axis=1).argmax())
    high = np.flatnonzero(sizes.max(axis=0) > sizes.max() / 3)
    width = int(np.ptp(high)) + 1
    if width > _PULSE_CYCLES * cycle:
        return None
    shape = f"{pu(sizes.max())} peak and {milliseconds(meter.seconds(width, crest))} wide"
    return Event("pulse", f"a single pulse of differential current {on_phase(phase)}, {shape}")


def _over_excitation(meter: Meter, trend: Trend, sample: int, phase: int) -> Event | None:
    """A high voltage shows it at once; else the fifth harmonic must, once the flux has settled."""
    if trend.differential[sample] > _MOST_EXCITING_PU:
        return None
    later = np.minimum(sample + meter.cycle * np.array([1, _SETTLING_CYCLES]), meter.samples - 1).tolist()
    voltages = meter.voltages(later[0], 2)
    voltage = float(voltages.mean(axis=1).max(initial=0))
    if len(voltages) and voltage < _OVERVOLTAGE_PU:
        return None
    wave, when = meter.cycle_to(later[1]).differential[phase], " once settled"
    if np.abs(wave).max() < _NOTICEABLE_PU:
        wave, when = meter.cycle_to(sample).differential[phase], ""
    second, fifth = content(wave, 2), content(wave, 5)
    if voltage:
        is_plain = second + fifth + content(wave, 7) > _EXCITATION_FIFTH  # a fault can come on top of it
    else:
        is_plain = fifth > max(second, _EXCITATION_FIFTH)
    if not is_plain or np.abs(wave).max() < _NOTICEABLE_PU:
        return None
    measure = "voltage" if abs(meter.period(sample) - 1) < _NOMINAL_WITHIN else "volts per hertz"
    level = f" at {pu(voltage, 3)} {measure}" if voltage else ""
    figures = f"{percent(fifth)} fifth harmonic {on_phase(phase)}{when}"
    return Event("over-excitation", f"over-excitation{level}, {figures}", names_phase=True)


def _repeats(cycles: Array) -> bool:
    """Whether one cycle is like the next. A current far from the nominal frequency only seems distorted."""
    centred = cycles - cycles.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=1)
    return bool(((centred[1:] * centred[:-1]).sum(axis=1) > 0.8 * sizes[1:] * sizes[:-1]).any())


def _inrush(meter: Meter, trend: Trend, sample: int, phase: int) -> Event | None:
    """It flows one way. Its second harmonic comes again, whereas that of a step goes once the DFT is full."""
    cycle, now = meter.cycle, meter.cycle_to(sample).differential[phase]
    cycles = meter.waves(*_cycles_from(meter, sample, 4)).differential[phase].reshape(4, cycle)
    sizes, seconds = spectrum(cycles)[:, 1], contents(cycles, 2)
    # A saturated CT takes the offset away, so only the first peak need be one-sided.
    first = meter.waves(sample + 1 - 2 * cycle, sample + 1).differential[phase]
    start = max(int((np.abs(first) > np.abs(first).max() / 2).argmax()) - cycle // 4, 0)
    lobes = np.sort([first[start : start + cycle].max(), -first[start : start + cycle].min()])
    recurs = ((seconds > _INRUSH_SECOND) & (sizes > sizes.max() / 8)).sum() >= 3
    # The deepest inrush has little of it through such a CT; but it starts from no current, and decays.
    recent = max(sample - _SETTLING_CYCLES // 2 * cycle, 0)
    had_load = trend.passing[recent] > _NOTICEABLE_PU
    decays = not had_load and seconds[0] > _INRUSH_SECOND and trend.differential[-1] < 0.6 * sizes[0]
    if (
        lobes[1] < _NOTICEABLE_PU
        or lobes[0] > 0.6 * lobes[1]
        or not (recurs or decays)
        or not _repeats(cycles)
    ):
        return None
    figures = f"{on_phase(phase)}, {pu(np.abs(now).max())} peak, {percent(content(now, 2))} second harmonic"
    never_stepped = trend.change[: sample + 1].max() < 0.4 * lobes[1]
    voltages = meter.voltages(sample, 4)
    if never_stepped and trend.differential[0] < 0.8 * trend.differential[sample]:
        text = f"half-cycle saturation that built up slowly, as in sympathetic inrush or GIC, {figures}"
    elif had_load and not len(voltages):
        text = f"inrush or over-excitation {figures}"  # they begin alike
    elif had_load and (dip := voltages.min(axis=(1, 2)).max()) < _DIP_PU:
        text = f"inrush after a voltage dip to {pu(dip)}, {figures}"
    else:
        text = f"inrush {figures}"
    return Event("inrush", text, names_phase=True)


def _open_ct(meter: Meter, sample: int) -> Event | None:
    """A CT that reads nothing beside its neighbours."""
    sizes = spectrum(meter.cycle_to(sample).cts)[..., 1]
    ct_set = int((sizes.max(axis=1) - 4 * sizes.min(axis=1)).argmax())
    phase = int(sizes[ct_set].argmin())
    if sizes[ct_set, phase] > sizes[ct_set].max() / 4:
        return None
    readings = f"which reads {pu(sizes[ct_set, phase])} beside {pu(sizes[ct_set].max())}"
    return Event("open-ct", f"open CT circuit {_ct(meter, ct_set, phase)}, {readings}")


def _slow_through(meter: Meter, trend: Trend, sample: int) -> Event | None:
    """A swing or an overload has no onset."""
    heaviest = int(trend.passing.argmax())
    if trend.passing[heaviest] < max(_OVERLOAD_PU, trend.differential[sample] / _RATIO_ERROR):
        return None
    ct_set, phase, size = heaviest_ct(meter, heaviest)
    return Event("through", f"through current of up to {pu(size)} {_ct(meter, ct_set, phase)}")


def event_at(meter: Meter, trend: Trend, sample: int, ct_alarm: int | None) -> Event | None:
    """What explains the differential current at `sample`; or, if that is harmless, what else happened.

    `ct_alarm` is a sample near it at which the relay gave that alarm.
    """
    cycle, phase = meter.cycle, int(trend.phase[sample])
    is_above = trend.differential[sample] > trend.threshold[sample]
    span = (sample - _MEMORY_CYCLES * cycle, sample + 2 * cycle) if is_above else (0, meter.samples)
    if through := through_event(trend, cycle, *span):
        return _describe_through(meter, trend, through)
    return (
        (None if ct_alarm is None else _open_ct(meter, ct_alarm))
        or _pulse(meter, trend, sample)
        or _over_excitation(meter, trend, sample, phase)
        or _inrush(meter, trend, sample, phase)
        or _slow_through(meter, trend, sample)
    )
