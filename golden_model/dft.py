"""The one-cycle sliding DFT: an exact sum of integer products, so it has nothing to drift by."""

import numpy as np

from ..settings.formats import PHASOR_EXTRA_BITS, TWIDDLE_FRACTION
from .arithmetic import Integers, delayed, round_shift


def dft(samples: Integers, samples_per_cycle: int, harmonic: int) -> tuple[Integers, Integers]:
    """Re and im of (2/N) sum x[k] exp(-2 pi j h k / N) over the last N samples."""
    angle = 2 * np.pi * harmonic * np.arange(samples_per_cycle) / samples_per_cycle
    change = samples - delayed(samples, samples_per_cycle)

    def correlate(wave: np.ndarray) -> Integers:
        twiddles = np.rint(wave * (2 << TWIDDLE_FRACTION) / samples_per_cycle).astype(np.int64)
        total = np.cumsum(change * np.resize(twiddles, samples.shape[-1]), axis=-1)
        return round_shift(total, TWIDDLE_FRACTION - PHASOR_EXTRA_BITS)

    return correlate(np.cos(angle)), correlate(-np.sin(angle))
