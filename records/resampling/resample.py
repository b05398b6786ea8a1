"""A record as the relay samples it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...settings.errors import InputError
from ...settings.model import Settings
from ..limits import MAX_REPLAY_S
from ..record import Record
from .interpolation import Array, Interpolator, regrid
from .stretch import bridge_isolated, usable_stretches
from .units import Input, per_unit, relay_inputs

_FULL_HARMONICS_SAMPLES_PER_CYCLE = 15
_TRACKING_RANGE = 1.15  # of a rate that follows the system frequency
_MOST_OVERSAMPLING = 4
_NEGLIGIBLE_SKEW_S = 5e-6  # a tenth of a degree
_LARGEST_SKEW_SAMPLES = 2  # beyond this the field cannot mean skew
_ROUNDING_S = 1e-9
_LISTED_SPANS = 5

Window = tuple[float, float]  # from and to, in seconds after the record's first sample
WHOLE = (0.0, math.inf)


@dataclass(frozen=True, eq=False)
class Waveforms:
    """`samples` is [n, 6 * windings] in per unit; sample 0 is `start_s` after the record's first.

    `warnings` are the resampler's own: the record keeps those of its reader.
    """

    start_s: float
    samples: Array
    warnings: tuple[str, ...] = ()


class Sections(NamedTuple):
    """Each part of a record that can be replayed. `coverage` says which, unless that is all of it."""

    waveforms: list[Waveforms]
    coverage: str


def relay_sections(record: Record, settings: Settings, window_s: Window = WHOLE) -> Sections:
    """The channels that the settings name, at the relay's rate, as if the record held only `window_s`."""
    source, frequency_hz = record.source, settings.nameplate.frequency_hz
    inputs, time_s = relay_inputs(record, settings), _unrounded(record.time_s)
    length_s, wanted = time_s[-1] if len(time_s) else 0.0, _within(time_s, window_s, source)
    is_cut = len(time_s[wanted]) < len(time_s)
    time_s, columns = time_s[wanted], per_unit(record, settings, inputs).T[:, wanted]
    for column, channel, _ in inputs:
        if len(time_s) and math.isnan(columns[column, 0]) and np.isnan(columns[column]).all():
            raise InputError(f"{source}: channel {channel.name!r} is empty: all its values are missing")
    warnings = []
    if bridged := bridge_isolated(columns):
        warnings.append(f"{source}: isolated missing values were interpolated: {bridged}")
    stretches, causes = usable_stretches(time_s, columns, frequency_hz, source)
    if (total_s := sum(np.ptp(time_s[stretch]) for stretch in stretches)) > MAX_REPLAY_S:
        raise InputError(
            f"{source}: {total_s:,.0f} s is over the limit of {MAX_REPLAY_S} s for a replay; "
            "choose a part with --from and --to"
        )
    coverage = f"{_spans(time_s, stretches)} of {length_s:.4f} s" if causes or is_cut else ""
    if causes:
        warnings.append(f"{source}: only {coverage} is replayed: the rest is cut off by {causes}")

    def resampled(stretch: slice) -> Waveforms:
        start_s = float(time_s[stretch.start])
        own_s, own = time_s[stretch] - start_s, columns[:, stretch]
        _remove_skew(own, inputs, _mean_rate(own_s), frequency_hz)
        first, samples = _at_relay_rate(own_s, own, settings)
        own_warnings = filter(None, [*warnings, _slowness(own_s, frequency_hz, source)])
        return Waveforms(start_s + first / settings.sample_rate_hz, samples, tuple(own_warnings))

    # The relay warms up on the first cycle, so a section needs more.
    found = [each for each in map(resampled, stretches) if len(each.samples) > settings.samples_per_cycle]
    if not found:
        raise InputError(f"{source}: the record is too short to replay: it must hold more than a cycle")
    return Sections(found, coverage)


def relay_waveforms(record: Record, settings: Settings) -> Waveforms:
    """The longest of `relay_sections`."""
    return max(relay_sections(record, settings).waveforms, key=lambda section: len(section.samples))


def _within(time_s: Array, window_s: Window, source: str) -> slice:
    from_s, to_s = window_s
    wanted = slice(np.searchsorted(time_s, from_s - _ROUNDING_S), np.searchsorted(time_s, to_s + _ROUNDING_S))
    if len(time_s) and not len(time_s[wanted]):
        raise InputError(
            f"{source}: no sample lies from {from_s:g} s to {to_s:g} s; it lasts {time_s[-1]:g} s"
        )
    return wanted


def _spans(time_s: Array, stretches: list[slice]) -> str:
    spans = [
        f"{time_s[part.start]:.4f} s to {time_s[part.stop - 1]:.4f} s" for part in stretches[:_LISTED_SPANS]
    ]
    return " and ".join(
        spans + [f"{len(stretches) - len(spans)} more sections"] * (len(stretches) > len(spans))
    )


def _mean_rate(time_s: Array) -> float:
    return float((len(time_s) - 1) / time_s[-1])


def _unrounded(time_s: Array) -> Array:
    """Even times in place of stamps so coarse that they repeat."""
    steps = np.diff(time_s)
    ticks = np.flatnonzero(steps) + 1
    if not 2 < len(ticks) < 0.9 * len(steps) or np.ptp(steps[ticks - 1]) > 0.01 * steps.max():
        return time_s
    period_s = np.polyfit(ticks, time_s[ticks], 1)[0]
    even_s = period_s * np.arange(len(time_s), dtype=np.float64)
    return even_s if np.ptp(time_s - even_s) < 1.2 * steps.max() else time_s


def _slowness(time_s: Array, frequency_hz: float, source: str) -> str | None:
    cycles = np.diff(time_s) * frequency_hz
    slow = cycles[cycles > 1 / _FULL_HARMONICS_SAMPLES_PER_CYCLE]
    if slow.sum() < 0.1 * cycles.sum():
        return None
    return (
        f"{source}: {1 / np.median(slow):.0f} samples a cycle are too few to show harmonics and saturation "
        "well; the relay is designed for 16 or more"
    )


def _at_relay_rate(time_s: Array, columns: Array, settings: Settings) -> tuple[int, Array]:
    """The number of the first relay sample, and the samples."""
    relay_hz, rate_hz = settings.sample_rate_hz, _mean_rate(time_s)
    if _is_even(time_s, relay_hz):
        return 0, np.ascontiguousarray(columns.T)
    steps = np.diff(time_s)
    if _is_even(time_s, rate_hz):
        positions = np.arange(0, len(time_s) - 2, rate_hz / relay_hz)
    elif steps.max() < _TRACKING_RANGE * steps.min():
        positions = np.interp(np.arange(0, time_s[-2], 1 / relay_hz), time_s, np.arange(len(time_s)))
    else:
        columns, rate_hz = _on_even_grid(time_s, columns, rate_hz, relay_hz)
        positions = np.arange(0, columns.shape[1] - 2, rate_hz / relay_hz)
    read = Interpolator(positions, rate_hz / settings.nameplate.frequency_hz)
    # A faster record is averaged over the relay's last sample period, which nulls what would alias to
    # the fundamental. Like any anti-alias filter this delays: by under half a relay sample.
    is_faster, strides = rate_hz > relay_hz, np.diff(positions)
    samples = np.zeros((len(positions) - is_faster, len(columns)))
    for index, values in enumerate(columns):
        if values.any():
            samples[:, index] = np.diff(read(np.cumsum(values))) / strides if is_faster else read(values)
    return int(is_faster), samples


def _is_even(time_s: Array, rate_hz: float) -> bool:
    """Whether the times are those of `rate_hz`, but for the rounding of stamps or printed decimals."""
    error = time_s * rate_hz - np.arange(len(time_s))
    jitter = np.abs(np.diff(error)).max()
    return bool(np.ptp(error) < min(0.02 + 2 * jitter, 0.9))


def _remove_skew(columns: Array, inputs: list[Input], rate_hz: float, frequency_hz: float) -> None:
    """Align channels that a multiplexed converter read one after another, in place."""
    earliest_s = min(item.channel.skew_s for item in inputs)
    for column, channel, _ in inputs:
        late = (channel.skew_s - earliest_s) * rate_hz
        if _NEGLIGIBLE_SKEW_S * rate_hz < late <= _LARGEST_SKEW_SAMPLES:
            read = Interpolator(np.arange(columns.shape[1], dtype=np.float64) - late, rate_hz / frequency_hz)
            columns[column] = read(columns[column])


def _on_even_grid(time_s: Array, columns: Array, rate_hz: float, relay_hz: int) -> tuple[Array, float]:
    """Several rates, or a variable step, to one rate that is a multiple of the relay's."""
    distinct = np.r_[np.diff(time_s) > 0, True]
    if not distinct.all():
        time_s, columns = time_s[distinct], columns[:, distinct]
    grid_hz = relay_hz * min(max(round(rate_hz / relay_hz), 1), _MOST_OVERSAMPLING)
    return regrid(time_s, columns, np.arange(int(time_s[-1] * grid_hz) + 1) / grid_hz), grid_hz
