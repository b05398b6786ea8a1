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
_MISFIT = 0.15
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


def fit_neutral(neutral: Array, phases: Array, vectors: Phasors | None, least: float) -> NeutralFit | None:
    """None if the record shows nothing. A cycle in which the two cancel overrules all others.

    `neutral` is [cycle, point] and `phases` [cycle, point, phase], from the opening cycle on. `vectors` are
    the compensated space vectors as [cycle, set, point], if known. `least` is the residual worth a look.
    """
    residual = phases.sum(axis=2)
    sizes = swing(residual)
    has_earth = sizes > least
    if not has_earth.any():
        return None
    has_earth &= sizes > _LEAST_SHARE * swing(phases.swapaxes(1, 2)).max(axis=1)
    ours, theirs = (each - each.mean(axis=1, keepdims=True) for each in (neutral, -residual))
    cross, own, other = ((a * b).sum(axis=1) for a, b in ((ours, theirs), (ours, ours), (theirs, theirs)))
    fits = has_earth & (cross**2 > (1 - _MISFIT**2) * own * other)
    gains = cross / (other + 1e-100)
    is_sound = fits & (gains > RATIO_LIMITS[0]) & (gains < RATIO_LIMITS[1])
    if not is_sound.any() and fits.any():
        # One odd cycle is where a fault begins or ends.
        is_inrush = fits & (swing(residual @ _even_harmonics(residual.shape[1])) > _INRUSH_HARMONICS * sizes)
        is_inrush &= np.r_[is_inrush[1:], False] & np.r_[False, is_inrush[:-1]]
        is_outside = np.zeros_like(fits)
        if vectors is not None:
            change = vectors if has_earth[0] else vectors - vectors[0]
            allowed = _THROUGH_ERROR * swing(change).max(axis=1) + _RESIDUAL_ERROR * sizes
            is_outside = fits & (swing(change.sum(axis=1)) < allowed)
        is_sound = is_inrush | is_outside
    if not is_sound.any():
        return None
    cycles = np.flatnonzero(is_sound)
    best = int(cycles[np.argmax(cross[cycles] ** 2 / (own * other)[cycles])])
    return NeutralFit(float(gains[best]), best, float(sizes[best]))


@lru_cache(maxsize=4)
def _even_harmonics(points: int) -> Array:
    """Keeps of a cycle what repeats after half of it, less a decaying offset. An arc adds only odd ones."""
    half, steps = np.eye(points // 2), np.arange(points // 2)
    basis = np.linalg.qr(np.array([steps**0, steps]).T)[0]
    return np.asarray(np.vstack([half, half]) / 2 @ (half - basis @ basis.T))
