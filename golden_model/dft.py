"""The one-cycle sliding DFT: an exact sum of integer products, so it has nothing to drift by."""

from functools import cache

import numpy as np

from ..settings.formats import PHASOR_EXTRA_BITS, TWIDDLE_FRACTION
from .arithmetic import Integers, delayed, round_shift


@cache
def _twiddles(samples_per_cycle: int, harmonic: int) -> Integers:
    angle = 2 * np.pi * harmonic * np.arange(samples_per_cycle) / samples_per_cycle
    waves = np.array([np.cos(angle), -np.sin(angle)])
    return np.rint(waves * (2 << TWIDDLE_FRACTION) / samples_per_cycle).astype(np.int32)


def dft(samples: Integers, samples_per_cycle: int, harmonic: int) -> tuple[Integers, Integers]:
    """Re and im of (2/N) sum x[k] exp(-2 pi j h k / N) over the last N samples.

    A window's sum fits 31 bits, so narrow integers hold it, and are twice as fast.
    """
    length, narrow = samples.shape[-1], samples.astype(np.int32)
    change = narrow - delayed(narrow, samples_per_cycle)
    cosine, sine = np.tile(_twiddles(samples_per_cycle, harmonic), length // samples_per_cycle + 1)[
        :, :length
    ]

    def correlate(twiddles: Integers) -> Integers:
        total = np.cumsum(change * twiddles, axis=-1, dtype=np.int32)
        return round_shift(total, TWIDDLE_FRACTION - PHASOR_EXTRA_BITS)

    return correlate(cosine), correlate(sine)
