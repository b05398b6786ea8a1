"""Three phases as one complex signal, in which a transformer is a plain factor.

A space vector drops the zero sequence, and a clock number turns it by that many times 30 degrees. So the
space vectors of a sound transformer's two sides keep one ratio at every instant, whatever the through
current's shape, unbalance or rotation. Inrush spoils the ratio only while a limb is saturated.
"""

import cmath
import math

import numpy as np

from ..resampling.cycle_fit import Array
from .phasors import Phasors

CLOCK_TOLERANCE_DEG = 8.0  # CT phase errors and magnetising current
LEAST_SHIFT_DEG = 6.0  # a recorder's skew and the CTs' phase errors reach nearly this
DWELL_SHARE = 1 / 3  # of a cycle: what inrush leaves unsaturated once it has decayed a little
DWELL_MISFIT = 0.08
_SHIFT_STEP_DEG = 2.5

AXES = 2 / 3 * np.exp(2j * np.pi / 3 * np.arange(3))
# What each connection of the CTs multiplies a space vector by.
CT_FACTORS = {
    "star": 1 + 0j,
    "delta-ab": cmath.rect(math.sqrt(3), math.pi / 6),
    "delta-ac": cmath.rect(math.sqrt(3), -math.pi / 6),
}


def space_vector(phases: Array) -> Phasors:
    """Of [..., phase]. A balanced set of peak 1 gives a unit circle, anticlockwise if it turns A-B-C."""
    return np.asarray(phases @ AXES.real + 1j * (phases @ AXES.imag))


def turn(clock: float) -> complex:
    """The factor that undoes a clock number's lag."""
    return cmath.rect(1, math.pi / 6 * clock)


def degrees(factor: complex) -> float:
    return math.degrees(cmath.phase(factor))


def nearest_clock(factor: complex) -> tuple[int, float]:
    """The clock number whose `turn` is nearest to `factor` in angle, and the degrees between them."""
    steps = degrees(factor) / 30
    return round(steps) % 12, 30 * abs(steps - round(steps))


def clock_and_shift(lag_deg: float) -> tuple[int, float]:
    """The nearest clock number, and the rest to the step in which converter transformers are built."""
    lag_deg = _SHIFT_STEP_DEG * round(lag_deg / _SHIFT_STEP_DEG)
    steps = math.ceil(lag_deg / 30 - 0.5)
    return steps % 12, lag_deg - 30 * steps


def arcs(cycle: Phasors, share: float = DWELL_SHARE) -> Phasors:
    """[..., arc, sample]: each `share` of the cycle on the last axis, less the offset that a CT adds."""
    length = cycle.shape[-1]
    pieces = cycle[..., (np.arange(0, length, 2)[:, None] + np.arange(round(share * length))) % length]
    return np.asarray(pieces - pieces.mean(axis=-1, keepdims=True))


def proportion(top: Phasors, bottom: Phasors) -> tuple[Phasors, Array]:
    """Along the last axis: the factor that brings `bottom` nearest to `top`, and the relative misfit."""
    cross = np.sum(top * bottom.conj(), axis=-1)
    tops, bottoms = (np.sum(np.abs(part) ** 2, axis=-1) + 1e-100 for part in (top, bottom))
    return cross / bottoms, np.sqrt(np.maximum(1 - np.abs(cross) ** 2 / (tops * bottoms), 0))


def dwell_proportion(top: Phasors, bottom: Phasors, share: float = DWELL_SHARE) -> tuple[Phasors, Array]:
    """`proportion` over the part of a cycle in which it fits best."""
    factors, misfits = proportion(arcs(top, share), arcs(bottom, share))
    best = np.argmin(misfits, axis=-1)[..., None]
    return np.take_along_axis(factors, best, -1)[..., 0], misfits.min(axis=-1)
