"""The one-cycle sliding DFT: an exact sum of integer products, so it has nothing to drift by."""

from functools import lru_cache

import numpy as np

from ..settings.formats import PHASOR_EXTRA_BITS, TWIDDLE_FRACTION
from .arithmetic import Integers, change_over, round_shift


@lru_cache(maxsize=16)
def _twiddles(samples_per_cycle: int, harmonic: int, cycles: int) -> Integers:
    """[re or im, sample]"""
    angle = 2 * np.pi * harmonic * np.arange(samples_per_cycle) / samples_per_cycle
    waves = np.array([np.cos(angle), -np.sin(angle)])
    return np.tile(np.rint(waves * (2 << TWIDDLE_FRACTION) / samples_per_cycle).astype(np.int32), cycles)


def dft(samples: Integers, samples_per_cycle: int, harmonic: int) -> tuple[Integers, Integers]:
    """Re and im of (2/N) sum x[k] exp(-2 pi j h k / N) over the last N samples.

    A window's sum fits 31 bits, so narrow integers hold it, and are twice as fast.
    """
    length, narrow = samples.shape[-1], samples.astype(np.int32, copy=False)
    change = change_over(narrow, samples_per_cycle)
    # To a power of two, so that records of like length share a table.
    cosine, sine = _twiddles(samples_per_cycle, harmonic, 1 << (length // samples_per_cycle).bit_length())

    def correlate(twiddles: Integers) -> Integers:
        total = change * twiddles[:length]
        return round_shift(
            np.add.accumulate(total, -1, np.int32, total), TWIDDLE_FRACTION - PHASOR_EXTRA_BITS
        )

    return correlate(cosine), correlate(sine)


def whole_cycles(samples: Integers, samples_per_cycle: int, harmonic: int) -> Integers:
    """What `dft` gives at the last sample of each cycle, as [re or im, row, cycle]."""
    cycles = samples.reshape(len(samples), -1, samples_per_cycle).astype(np.int64)
    totals = cycles @ _twiddles(samples_per_cycle, harmonic, 1).T
    return round_shift(totals.transpose(2, 0, 1), TWIDDLE_FRACTION - PHASOR_EXTRA_BITS)
