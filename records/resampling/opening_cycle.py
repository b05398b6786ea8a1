"""How long a record's opening cycle is, at any frequency that the relay can track."""

from functools import lru_cache

import numpy as np

from ...settings.formats import PERIOD
from ...settings.tracking import LONGEST, SHORTEST
from .cycle_fit import Array

_PERIODS = np.geomspace(SHORTEST, LONGEST, 80) / PERIOD.one  # 2 % apart, over the nominal one
_NEAR_NOMINAL = 0.025  # `fit_cycle` finds these for itself
_LIVE_PU = 0.05  # rms: more than hum and noise
_NOISE_PU = 0.01
_STEADY_MISFIT = 0.3  # rms, as a share of the channel's: harmonics and noise leave less, and inrush more
_CLEAN_MISFIT = 0.15
_REFINEMENTS = 3


@lru_cache(maxsize=32)
def _projectors(length: int, samples_per_cycle: int) -> Array:
    """Onto a sine and a cosine less their means, as [period and term, sample]."""
    angles = 2 * np.pi / samples_per_cycle * np.arange(length) / _PERIODS[:, np.newaxis]
    bases = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    orthonormal = np.linalg.qr(bases - bases.mean(axis=1, keepdims=True))[0]
    return np.ascontiguousarray(orthonormal.transpose(0, 2, 1).reshape(-1, length))


def _misfits(window: Array, samples_per_cycle: int) -> Array:
    """The share of each live channel's power that a sine wave leaves, as [period, channel]."""
    power = window.var(axis=0)
    is_live = power > _LIVE_PU**2
    terms = _projectors(len(window), samples_per_cycle) @ window[:, is_live]
    explained = (terms[::2] ** 2 + terms[1::2] ** 2) / len(window)
    return np.asarray((power[is_live] - explained + _NOISE_PU**2) / power[is_live])


def opening_cycle(samples: Array, samples_per_cycle: int) -> int:
    """In samples. It is the nominal length unless per-unit `samples` open steadily at another frequency."""
    misfits = _misfits(samples[:samples_per_cycle], samples_per_cycle)
    clean = _PERIODS[misfits.argmin(axis=0)][misfits.min(axis=0) < _CLEAN_MISFIT**2]
    if len(clean) and np.mean(np.abs(clean - 1) < _NEAR_NOMINAL) >= 0.5:
        return samples_per_cycle
    # Part of a long cycle gives only a rough length, so each guess is fitted again over the whole of it.
    for _ in range(_REFINEMENTS):
        guess = _PERIODS[np.log(misfits).sum(axis=1).argmin()] if misfits.size else _PERIODS[-1]
        misfits = _misfits(samples[: round(guess * samples_per_cycle)], samples_per_cycle)
    cost = np.log(misfits).sum(axis=1)
    best = int(cost.argmin())
    if not (0 < best < len(cost) - 1 and (misfits[best] < _STEADY_MISFIT**2).any()):
        return samples_per_cycle
    before, at, after = cost[best - 1 : best + 2]
    period = _PERIODS[best] * (_PERIODS[1] / _PERIODS[0]) ** (
        (before - after) / (2 * (before - 2 * at + after))
    )
    return samples_per_cycle if abs(period - 1) < _NEAR_NOMINAL else round(float(period) * samples_per_cycle)
