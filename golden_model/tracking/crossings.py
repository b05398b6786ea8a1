"""Each input's period, from the zero crossings of its filtered waveform."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings import tracking as design
from ...settings.config import Config
from ..arithmetic import Integers, delayed, round_shift

_BATCHED_WORDS = 1 << 18  # more than this are filtered an input at a time, to spare memory
_STRIDE = 32


class Measurements(NamedTuple):
    """Those that are steady, in the order that the gateware makes them."""

    first_crossing: int  # the sample of the first on any input, or else the number of samples
    rows: Integers  # [measurement]: sample, lane, period, margin, whether its crest is firm
    overlong: Integers  # each sample at which an input has kept its sign too long for the nominal frequency


def _filtered(counts: NDArray[np.int16], window: int) -> Integers:
    """As [lane, sample], from the first sample that has both windows behind it."""
    sums = np.zeros((counts.shape[1], len(counts) + 1), np.int32)
    np.cumsum(counts.T, axis=1, dtype=np.int32, out=sums[:, 1:])  # it may wrap: only differences are used
    windows = sums[:, window:] - sums[:, :-window]
    return windows[:, window:] - windows[:, :-window]


def _overlong(
    sizes: Integers, starts: Integers, ends: Integers, levels: Integers, limits: Integers
) -> Integers:
    """Of runs whose crests reach their `levels`, the places at which they have lasted `limits` since."""
    is_long = ends - starts > limits
    starts, ends, levels, limits = starts[is_long], ends[is_long], levels[is_long], limits[is_long]
    reached = starts.copy()
    waiting = np.flatnonzero(sizes[reached] < levels)
    while len(waiting):
        ahead = sizes.take(reached[waiting, np.newaxis] + np.arange(_STRIDE), mode="clip")
        has_reached = ahead >= levels[waiting, np.newaxis]
        is_found = has_reached.any(axis=1)
        reached[waiting] += np.where(is_found, has_reached.argmax(axis=1), _STRIDE)
        waiting = waiting[~is_found]
    return np.asarray((reached + limits)[reached + limits < ends])


def _measure(counts: NDArray[np.int16], lanes: Integers, levels: Integers, config: Config) -> Measurements:
    window = config.samples(design.WINDOW_CYCLES)
    filtered = _filtered(counts[:, lanes], window)
    length, negative, sizes = filtered.shape[1], filtered.ravel() < 0, np.abs(filtered).ravel()
    begins = np.ones(len(sizes), np.bool_)
    begins[1:] = negative[1:] != negative[:-1]
    begins[::length] = True
    starts = np.flatnonzero(begins)
    crest, at, row = np.maximum.reduceat(sizes, starts), np.append(starts[1:], len(sizes)), starts // length
    strong = np.flatnonzero(crest >= levels[row])
    starts, crest, at, row = starts[strong], crest[strong], at[strong], row[strong]
    limits = np.array(design.overlong_samples(config))[lanes]
    overlong = _overlong(sizes, starts, at, levels[row], limits[row]) % length + 2 * window - 1
    counted = np.flatnonzero(at % length)  # an input's last run ends with no crossing
    crest, at, row = crest[counted], at[counted], row[counted]
    sample = at % length + 2 * window - 1

    after, whole = sizes[at].astype(np.int64), 1 << design.CROSSING_BITS
    back = np.minimum(after * whole // (after + sizes[at - 1]), whole - 1)
    longest, direction = config.samples(design.LONGEST_HALF_CYCLES), negative[at]
    follows = (row + 1 == delayed(row + 1, 1)) & (direction != delayed(direction, 1))
    gap = np.where(follows, np.minimum(sample - delayed(sample, 1), longest), longest)
    half = round_shift(
        (gap * whole + delayed(back, 1) - back) * design.half_scale(config), design.SCALE_SHIFT
    )

    span = half + delayed(half, 1)
    span += delayed(span, 2)
    margin = np.abs(half - delayed(half, 2))
    margin = np.maximum(margin, delayed(margin, 1))
    excess = np.abs(crest - delayed(crest, 2)) - (crest >> design.STEADINESS)
    fades = (excess > 0) & (crest < delayed(crest, 2))
    is_level, period = excess <= levels[row] >> 1, round_shift(span, 2)
    steady = is_level & delayed(is_level, 1) & (margin <= span >> design.AGREEMENT)
    steady &= ~(fades & delayed(fades, 1)) & (period >= design.SHORTEST) & (period <= design.LONGEST)
    rows = np.array([sample, lanes[row], period, margin, excess <= 0]).T[steady]
    return Measurements(int(sample.min(initial=len(counts))), rows, overlong)


def measure(counts: NDArray[np.int16], registers: Mapping[str, int], config: Config) -> Measurements:
    levels = np.repeat([registers[name] << design.LEVEL_SHIFT for name in design.level_registers(config)], 3)
    lanes = np.flatnonzero(levels)
    if not len(lanes) or len(counts) <= 2 * config.samples(design.WINDOW_CYCLES):
        return Measurements(len(counts), np.zeros((0, 5), np.int64), np.zeros(0, np.int64))
    batches = [lanes] if len(lanes) * len(counts) <= _BATCHED_WORDS else np.split(lanes, len(lanes))
    found = [_measure(counts, batch, levels[batch], config) for batch in batches]
    rows = np.concatenate([each.rows for each in found])
    first = min(each.first_crossing for each in found)
    overlong = np.sort(np.concatenate([each.overlong for each in found]))
    return Measurements(first, rows[np.argsort(rows[:, 0], kind="stable")], overlong)
