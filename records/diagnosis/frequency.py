"""The frequency at which a record alternates."""

import numpy as np

from ..resampling.cycle_fit import Array

TRACKED_HZ = (19.5, 70.5)

_LEAST_FUNDAMENTAL = 0.3  # of a cycle's power: inrush has more, noise far less
_LARGEST_GROWTH = 1.3  # from one cycle to the next
_AGREEMENT = 0.05
_SPECTRUM_S = 1.0
_STARTS = (1, 0.65, 0.42)  # of the expected frequency; each finds what lies within about a third of it


def measure_frequency(stretches: Array, rate_hz: float, near_hz: float) -> float | None:
    """Of evenly sampled [stretch, sample, channel], in any units; None if nothing alternates steadily."""
    for share in _STARTS:
        hertz = _by_phase_advance(stretches, rate_hz, share * near_hz)
        if hertz and abs(hertz / (share * near_hz) - 1) > 0.02:
            # A window of the wrong length leaks, and may have aliased.
            closer = _by_phase_advance(stretches, rate_hz, hertz)
            hertz = closer if closer and abs(closer / hertz - 1) < 2 * _AGREEMENT else None
        if hertz:
            return hertz
    return _dominant_tone(np.nan_to_num(stretches[0]), rate_hz)


def _by_phase_advance(stretches: Array, rate_hz: float, near_hz: float) -> float | None:
    """Each pair of like cycles has one vote, so that a short, heavy fault counts no more than load."""
    cycle, length = round(rate_hz / near_hz), stretches.shape[1]
    hop = min(cycle, length - cycle)
    if hop < cycle / 8:
        return None
    windows = stretches[:, np.arange(0, length - cycle + 1, hop)[:, None] + np.arange(cycle)]
    angles = 2 * np.pi / cycle * np.arange(cycle)
    sums = np.array([np.cos(angles), -np.sin(angles), np.ones(cycle)]) @ windows / cycle
    phasors = sums[:, :, 0] + 1j * sums[:, :, 1]
    squares = np.einsum("swnc,swnc->swc", windows, windows) / cycle
    power = np.abs(phasors) ** 2
    is_tone = 2 * power > _LEAST_FUNDAMENTAL * (squares - sums[:, :, 2] ** 2) + 1e-9 * squares
    before, after = power[:, :-1], power[:, 1:]
    is_like = np.maximum(before, after) < _LARGEST_GROWTH**2 * np.minimum(before, after)
    turns = (phasors[:, 1:] * phasors[:, :-1].conj())[is_tone[:, 1:] & is_tone[:, :-1] & is_like]
    if not len(turns):
        return None
    slips = np.angle(turns * np.exp(-2j * np.pi * hop / cycle)) / (2 * np.pi)
    votes = np.sort(rate_hz * (1 / cycle + slips / hop))
    hertz = float(votes[len(votes) // 2])
    is_agreed = hertz > near_hz / 3 and np.mean(np.abs(votes - hertz) < 2 * _AGREEMENT * hertz) > 0.6
    return hertz if is_agreed else None


def _dominant_tone(samples: Array, rate_hz: float) -> float | None:
    """The tone, from 30 Hz up, that holds most of the opening second's power; None if there is none."""
    window = samples[: int(_SPECTRUM_S * rate_hz)]
    if len(window) < 0.05 * rate_hz:
        return None
    taper = np.hanning(len(window))
    tapered = (window - taper @ window / taper.sum()) * taper[:, None]
    length = 1 << int(np.log2(_SPECTRUM_S * rate_hz) + 1)
    hertz = np.fft.rfftfreq(length, 1 / rate_hz)
    power = np.sum(np.abs(np.fft.rfft(tapered, length, axis=0)) ** 2, axis=1)
    peak = int(np.argmax(power * (hertz >= 30)))
    lobe = np.abs(hertz - hertz[peak]) <= 2 * rate_hz / len(window)
    is_tone = power[peak] > power[peak - 1] and power[lobe].sum() > 0.7 * power.sum()
    return float(hertz[peak]) if is_tone else None
