"""The relay's samples, read from between the input's."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...settings import tracking as design
from ...settings.formats import INTEGER, PERIOD
from ..arithmetic import Integers

AHEAD = 2  # a sample is made once so many inputs lie beyond it
_BLOCK = 1 << 12


def positions(changes: list[tuple[int, int]], inputs: int) -> Integers:
    """Where each sample lies, from the input of the first of `changes`, in steps of the period."""
    place = first = changes[0][0] * PERIOD.one
    lengths = []
    for (_, period), end in zip(changes, [*(time for time, _ in changes[1:]), inputs], strict=True):
        lengths.append(max(-((place - (end - AHEAD) * PERIOD.one) // period), 0))
        place += lengths[-1] * period
    steps = np.repeat([period for _, period in changes], lengths)
    return np.asarray(first + np.cumsum(steps) - steps)


@cache
def _weights() -> NDArray[np.float64]:
    """[position, 1, tap]. Floats hold these sums exactly, and multiply far faster."""
    place, one = np.arange(PERIOD.one), 1 << design.WEIGHT_FRACTION
    late = np.array(design.bends())[place >> design.BEND_SHIFT]
    early, share = late[::-1], place * (one // PERIOD.one)
    taps = [early, one - share - 2 * early + late, share + early - 2 * late, late]
    return np.ascontiguousarray(np.transpose(taps)[:, np.newaxis] / one)


def interpolate(counts: NDArray[np.int16], places: Integers) -> NDArray[np.int16]:
    result = np.empty((len(places), counts.shape[1]), np.int16)
    for first in range(0, len(places), _BLOCK):
        whole, fraction = np.divmod(places[first : first + _BLOCK], PERIOD.one)
        taps = counts.take(whole[:, np.newaxis] + np.arange(-1, AHEAD + 1), axis=0)
        total = np.floor((_weights()[fraction] @ taps.astype(np.float64))[:, 0] + 0.5)
        result[first : first + _BLOCK] = np.clip(total, INTEGER.lowest, INTEGER.highest, out=total)
    return result
