"""Confirmation and the latched trip."""

import numpy as np

from ..settings.config import WARM_UP_CYCLES
from .arithmetic import Booleans, Integers, count_while

PHASE_MASK = 0b111


def trip(flags: Integers, blocked: Booleans, confirm: int, samples_per_cycle: int) -> Booleans:
    """The trip output after each sample."""
    warm = np.arange(len(flags)) >= WARM_UP_CYCLES * samples_per_cycle
    operating = count_while((flags & PHASE_MASK != 0) & warm & ~blocked)
    return np.logical_or.accumulate((operating >= confirm) & (confirm > 0))
