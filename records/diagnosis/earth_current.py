"""What earth current shows of a neutral CT: it returns the phases' residual, unless the fault is inside.

A fault inside can draw the two in any proportion, so only two kinds of current are evidence: one that
leaves no differential current, and inrush, whose shape no fault has.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..resampling.cycle_fit import Array
from .phasors import Phasors

RATIO_LIMITS = (0.75, 1 / 0.75)  # beyond the errors of the CTs and of a recorder's inputs

_LEAST_SHARE = 0.3  # of the largest phase current: unequal CTs leave a third of this
_MISFIT, _RATIO_MISFIT = 0.15, 0.06
_ONSET_POINTS = 3
_THROUGH_ERROR, _RESIDUAL_ERROR = 0.25, 0.05  # what a fault outside may leave as differential current
_INRUSH_HARMONICS = 0.2  # rms, against the whole


class NeutralFit(NamedTuple):
    gain: float  # the neutral over minus the residual: 1 if it is wired and scaled rightly
    cycle: int
    residual: float  # its size there, as the peak of a sine wave


def swing(cycles: Array | Phasors) -> Array:
    """Along the last axis and without its mean: the peak of a sine wave with the same rms."""
    centred = cycles - cycles.mean(axis=-1, keepdims=True)
    return np.asarray(np.sqrt(2 / cycles.shape[-1] * (centred * centred.conj()).real.sum(axis=-1)))


def fit_neutral(neutral: Array, sets: Array, vectors: Phasors | None, least: float) -> NeutralFit | None:
    """None if the record shows nothing. A cycle in which the two cancel overrules all others.

    `neutral` is [cycle, point], from the opening cycle on, and the winding's CT `sets` are [cycle, channel,
    point]. `vectors` are all compensated space vectors as [cycle, set, point], if they are known. `least` is
    the smallest residual that counts.
    """
    residual = sets.sum(axis=1)
    sizes = swing(residual)
    if not (sizes > least).any():
        return None
    has_earth = (sizes > least) & (sizes > _LEAST_SHARE * swing(sets).max(axis=1))
    ours, theirs = (each - each.mean(axis=1, keepdims=True) for each in (neutral, -residual))
    cross, own, other = ((a * b).sum(axis=1) for a, b in ((ours, theirs), (ours, ours), (theirs, theirs)))
    gains, misfits = cross / (other + 1e-100), 1 - cross**2 / (own * other + 1e-100)
    is_in_ratio = (np.abs(gains) > RATIO_LIMITS[0]) & (np.abs(gains) < RATIO_LIMITS[1])
    # A CT that saturates or clips reads low, and nearly keeps its shape.
    fits = has_earth & (misfits < np.where(is_in_ratio, _MISFIT, _RATIO_MISFIT) ** 2)
    shows = fits & is_in_ratio & (gains > 0)
    if not shows.any() and fits.any():
        shows = fits & (swing(residual @ _even_harmonics(residual.shape[1])) > _INRUSH_HARMONICS * sizes)
        # An odd cycle or two is where a fault begins or ends.
        shows &= np.r_[shows[1:], False] & np.r_[False, shows[:-1]]
        if vectors is not None:
            change = vectors if has_earth[0] else vectors - vectors[0]
            allowed = _THROUGH_ERROR * swing(change).max(axis=1) + _RESIDUAL_ERROR * sizes
            shows |= fits & (swing(change.sum(axis=1)) < allowed)
    if not shows.any():
        return None if vectors is None else _at_onset(neutral, sets, vectors, least)
    best = int(np.where(shows, misfits, np.inf).argmin())
    return NeutralFit(float(gains[best]), best, float(sizes[best]))


def _at_onset(neutral: Array, sets: Array, vectors: Phasors, least: float) -> NeutralFit | None:
    """The polarity, from the first instants of a fault outside: its CTs have yet to saturate."""
    points = neutral.shape[1]
    rise = (neutral - neutral[0]).ravel()
    first = int(np.argmax(np.abs(rise) > 2 * least))
    cycles, places = np.divmod(np.arange(first, min(first + points // 4, len(rise))), points)
    phases, change = (each[cycles, :, places] - each[0, :, places] for each in (sets, vectors))
    residual, rise = phases.sum(axis=1), rise[first : first + len(cycles)]
    size = np.abs(residual)
    is_clear = size > np.maximum(2 * least, _LEAST_SHARE * np.abs(phases).max(axis=1))
    is_clear &= (
        np.abs(change.sum(axis=1)) < _THROUGH_ERROR * np.abs(change).max(axis=1) + _RESIDUAL_ERROR * size
    )
    for gain in (1, -1):
        if first and np.sum(is_clear & (np.abs(rise + gain * residual) < _MISFIT * size)) >= _ONSET_POINTS:
            return NeutralFit(gain, int(cycles[0]), float(size.max()))
    return None


@lru_cache(maxsize=4)
def _even_harmonics(points: int) -> Array:
    """Keeps of a cycle what repeats after half of it, less a decaying offset. An arc adds only odd ones."""
    half, steps = np.eye(points // 2), np.arange(points // 2)
    basis = np.linalg.qr(np.array([steps**0, steps]).T)[0]
    return np.asarray(np.vstack([half, half]) / 2 @ (half - basis @ basis.T))
