"""What the relay is warmed up on: a record's opening cycle, continued backwards."""

import math

import numpy as np

from .cycle_fit import Array, fit_cycle, harmonic_basis

_EDGE = 7  # samples in a line fit that two corrupt ones cannot move


def lead_in(samples: Array, samples_per_cycle: int, cycles: int) -> Array:
    """[cycles * samples_per_cycle, channels] that run smoothly into `samples[0]`.

    The opening cycle repeats at its true period. Its steady harmonics are continued exactly; the rest
    (noise, inrush) is repeated with its drift removed, so that no repeat starts with a step. All channels
    share the period, so currents that cancel in the record cancel here too.
    """
    fit = fit_cycle(np.asarray(samples[:samples_per_cycle], np.float64), samples_per_cycle)
    wanted = np.arange(-cycles * samples_per_cycle, 0, dtype=np.float64)
    return harmonic_basis(wanted, fit.period) @ fit.terms + _repeat(fit.rest, fit.period, wanted)


def _repeat(rest: Array, period: float, positions: Array) -> Array:
    rest = rest[: math.floor(period + 0.5)]
    last = len(rest) - 1
    drift = _drift(rest, period - last)
    loop = np.concatenate([rest - (np.arange(len(rest)) / period)[:, None] * drift, rest[:1]])
    index = np.interp(
        positions % period, np.concatenate([np.arange(len(rest)), [period]]), np.arange(len(loop))
    )
    whole = np.minimum(index.astype(np.intp), last)
    return loop.take(whole, axis=0) + (index - whole)[:, None] * (loop[1:] - loop[:-1]).take(whole, axis=0)


def _drift(rest: Array, gap: float) -> Array:
    """How far each column's end overshoots its start, which follows `gap` samples later.

    A corner fools median lines, and a corrupt sample fools the end samples, so the lesser estimate counts.
    """
    reach = min(gap / 2, 2.0)
    by_lines = _continued(rest[::-1], reach) - _continued(rest, reach)
    slopes = rest[-1] - rest[-2], rest[1] - rest[0]
    step = rest[0] - rest[-1]
    by_ends = step.clip(gap * np.minimum(*slopes), gap * np.maximum(*slopes)) - step
    return by_lines.clip(np.minimum(by_ends, 0), np.maximum(by_ends, 0))


def _continued(values: Array, reach: float) -> Array:
    """Each column `reach` samples before its first, along a median line through its opening samples."""
    edge = values[:_EDGE]
    slopes = np.sort(edge[1:] - edge[:-1], axis=0)
    slope = (slopes[_EDGE // 2 - 1] + slopes[_EDGE // 2]) / 2
    return np.sort(edge - (np.arange(_EDGE) + reach)[:, None] * slope, axis=0)[_EDGE // 2]
