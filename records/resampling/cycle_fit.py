"""The frequency and shape of about one cycle of steady waveforms.

Load has only odd harmonics, so its second half-cycle mirrors its first. That fixes the frequency from
less than a full period, whatever the unbalance.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_ORDERS = np.array([1, 3, 5, 7])
_HARMONIC_TERMS = np.delete(np.arange(1 + 2 * len(_ORDERS)), [0, 1, 1 + len(_ORDERS)])
_SPEEDS = np.linspace(0.92, 1.08, 33)  # true over nominal frequency
_EARLY_SHARE = 0.8
_NOISE_PU = 0.0005
_STEADY_MISFIT = 0.12  # rms, as a share of the channel's; inrush leaves far more


def _mean(values: Array) -> Array:
    """Of each column. On one cycle, `mean` spends longer on its arguments than on its sum."""
    return np.asarray(values.sum(axis=0) / len(values))


class CycleFit(NamedTuple):
    period: float  # in samples
    terms: Array  # [term, channel], of `harmonic_basis`
    rest: Array  # [sample, channel]: what the terms leave

    @property
    def phasors(self) -> NDArray[np.complex128]:
        """Each channel's fundamental, as a peak value at the first sample."""
        return self.terms[1] - 1j * self.terms[1 + len(_ORDERS)]

    @property
    def distortion(self) -> Array:
        """The harmonics and the rest of each channel, on the scale of `phasors`."""
        harmonics = self.terms[_HARMONIC_TERMS]
        return np.asarray(np.sqrt((harmonics**2).sum(axis=0) + 2 * _mean(self.rest**2)))


def fit_cycle(cycle: Array, samples_per_cycle: int) -> CycleFit:
    """Fit a nominal cycle of [sample, channel]; less its end, if an event has begun by then."""
    return _fit_cycle(np.asarray(cycle, np.float64).tobytes(), len(cycle), samples_per_cycle)


@lru_cache(maxsize=2)  # the lead-in and the wiring check both fit a record's opening cycle
def _fit_cycle(values: bytes, length: int, samples_per_cycle: int) -> CycleFit:
    cycle = np.frombuffer(values).reshape(length, -1)
    early = cycle[: round(_EARLY_SHARE * samples_per_cycle)]
    period, misfit = _fit_period(cycle, samples_per_cycle)
    least_disturbed = np.linalg.norm(misfit) / 4  # the early part must fit better than this
    if least_disturbed >= 0.99 * _NOISE_PU * math.sqrt(len(misfit)):  # no fit is better than the noise
        early_period, early_misfit = _fit_period(early, samples_per_cycle)
        is_disturbed = least_disturbed > np.linalg.norm(early_misfit)
        if is_disturbed and (early_misfit <= 0.02 * early.std(axis=0) + 0.01).all():
            cycle, period = early, early_period
    basis = harmonic_basis(np.arange(len(cycle), dtype=np.float64), period)
    terms = np.linalg.solve(basis.T @ basis, basis.T @ cycle).astype(np.float64)
    return CycleFit(period, terms, cycle - basis @ terms)


def harmonic_basis(positions: Array, period: float) -> Array:
    """[position, term]: a constant, and the cosines and sines of the odd harmonics."""
    angles = positions[:, np.newaxis] * (2 * np.pi / period * _ORDERS)
    return np.concatenate([np.ones((len(positions), 1)), np.cos(angles), np.sin(angles)], axis=1)


@lru_cache(maxsize=16)
def _projectors(length: int, samples_per_cycle: int) -> Array:
    """[speed and term, sample]"""
    positions = np.arange(length, dtype=np.float64)
    bases = np.array([harmonic_basis(positions, samples_per_cycle / speed) for speed in _SPEEDS])
    return np.ascontiguousarray(np.linalg.qr(bases)[0].transpose(0, 2, 1).reshape(-1, length))


def _fit_period(window: Array, samples_per_cycle: int) -> tuple[float, Array]:
    """The period of [sample, channel], and each channel's rms misfit. Nominal if no channel is steady."""
    centred = window - _mean(window)
    power = _mean(centred**2)
    terms = (_projectors(len(window), samples_per_cycle) @ centred).reshape(len(_SPEEDS), -1, window.shape[1])
    explained = np.einsum("stc,stc->sc", terms, terms) / len(window)
    misfit = np.maximum(power - explained, 0) + _NOISE_PU**2  # [speed, channel]
    least = misfit.min(axis=0)
    steady = least < _STEADY_MISFIT**2 * power
    cost = (misfit[:, steady] / least[steady]).sum(axis=1)
    best = int(cost.argmin())
    if best in (0, len(_SPEEDS) - 1):
        return float(samples_per_cycle), np.sqrt(least)
    before, at, after = cost[best - 1 : best + 2]
    offset = (before - after) / (2 * (before - 2 * at + after))
    return float(samples_per_cycle / (_SPEEDS[best] + offset * (_SPEEDS[1] - _SPEEDS[0]))), np.sqrt(least)
