"""Confirmation and the latched trip."""

import numpy as np

from ..settings.config import WARM_UP_CYCLES
from ..settings.spec import BAY_ELEMENT_MASK
from .arithmetic import Booleans, Integers, count_while

PHASE_MASK = 0b111


def trip(flags: Integers, blocked: Booleans, confirm: int, samples_per_cycle: int) -> Booleans:
    """The trip output after each sample."""
    armed = (np.arange(len(flags)) >= WARM_UP_CYCLES * samples_per_cycle) & ~blocked & (confirm > 0)
    confirmed = count_while((flags & PHASE_MASK != 0) & armed) >= confirm
    return np.logical_or.accumulate(armed & (confirmed | (flags & BAY_ELEMENT_MASK != 0)))
