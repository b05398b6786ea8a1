"""The size of a phasor, by six CORDIC rotations."""

import numpy as np

from ..settings.formats import PHASOR_BITS
from .arithmetic import Integers, round_shift, saturate

ROTATIONS = 6
GUARD_BITS = 2


def _fold(value: np.ndarray) -> np.ndarray:
    """Ones'-complement absolute value."""
    return value ^ (value >> 31)


def magnitude(re: Integers, im: Integers) -> Integers:
    x = _fold(re.astype(np.int32) << GUARD_BITS)
    y = im.astype(np.int32) << GUARD_BITS
    for rotation in range(ROTATIONS):
        # y is kept doubled at each rotation, so its share of x shrinks by four.
        y = _fold(y)
        x, y = x + (y >> 2 * rotation), (y - x) << 1
    unstretched = (x >> 1) + (x >> 3) - (x >> 6) - (x >> 9)
    return saturate(round_shift(unstretched, GUARD_BITS), PHASOR_BITS)
