"""The size of a phasor, by six CORDIC rotations."""

import numpy as np

from ..settings.formats import PHASOR_BITS
from .arithmetic import Integers, round_shift, saturate

ROTATIONS = 6
GUARD_BITS = 2


def _fold(value: np.ndarray) -> None:
    """Ones'-complement absolute value, in place."""
    value ^= value >> 31


def magnitude(re: Integers, im: Integers) -> Integers:
    x, y = (part.astype(np.int32, copy=False) << GUARD_BITS for part in (re, im))
    _fold(x)
    for rotation in range(ROTATIONS - 1):
        # y is kept doubled at each rotation, so its share of x shrinks by four.
        _fold(y)
        share = y >> 2 * rotation
        y -= x
        y += y
        x += share
    _fold(y)
    x += y >> 2 * (ROTATIONS - 1)  # nothing reads the last y
    unstretched = x >> 1
    unstretched += x >> 3
    unstretched -= x >> 6
    unstretched -= x >> 9
    return saturate(round_shift(unstretched, GUARD_BITS), PHASOR_BITS)
