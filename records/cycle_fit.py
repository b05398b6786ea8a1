"""The frequency and shape of about one cycle of steady waveforms.

Load has only odd harmonics, so its second half-cycle mirrors its first. That fixes the frequency from
less than a full period, whatever the unbalance.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_ORDERS = np.array([1, 3, 5, 7])
_SPEEDS = np.linspace(0.92, 1.08, 33)  # true over nominal frequency
_NOISE_PU = 0.0005
_STEADY_MISFIT = 0.12  # rms, as a share of the channel's; inrush leaves far more


def harmonic_basis(positions: Array, period: float) -> Array:
    """[position, term]: a constant, and the cosines and sines of the odd harmonics."""
    angles = np.outer(positions, 2 * np.pi / period * _ORDERS)
    return np.hstack([np.ones((len(positions), 1)), np.cos(angles), np.sin(angles)])


@lru_cache(maxsize=16)
def _projectors(length: int, samples_per_cycle: int) -> Array:
    positions = np.arange(length, dtype=np.float64)
    return np.array([np.linalg.qr(harmonic_basis(positions, samples_per_cycle / s))[0].T for s in _SPEEDS])


def fit_period(window: Array, samples_per_cycle: int) -> tuple[float, Array]:
    """The period of [sample, channel], and each channel's rms misfit. Nominal if no channel is steady."""
    centred = window - window.mean(axis=0)
    power = np.mean(centred**2, axis=0)
    explained = np.sum((_projectors(len(window), samples_per_cycle) @ centred) ** 2, axis=1) / len(window)
    misfit = np.maximum(power - explained, 0) + _NOISE_PU**2  # [speed, channel]
    least = misfit.min(axis=0)
    steady = least < _STEADY_MISFIT**2 * power
    cost = np.sum(misfit[:, steady] / least[steady], axis=1)
    best = int(np.argmin(cost))
    if best in (0, len(_SPEEDS) - 1):
        return float(samples_per_cycle), np.sqrt(least)
    before, at, after = cost[best - 1 : best + 2]
    offset = (before - after) / (2 * (before - 2 * at + after))
    return float(samples_per_cycle / (_SPEEDS[best] + offset * (_SPEEDS[1] - _SPEEDS[0]))), np.sqrt(least)
