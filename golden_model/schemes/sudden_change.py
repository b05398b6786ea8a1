"""The start-up element of `fcdp` and `adaptive`."""

from collections.abc import Iterable

import numpy as np

from ...settings.config import WARM_UP_CYCLES
from ...settings.words import numbered
from ..arithmetic import Booleans, Integers, delayed
from ..front_end import FrontEnd


def cycle_changes(words: FrontEnd, ct: str) -> Integers:
    """i[n] - i[n-N] of a set's three CTs."""
    currents = words[ct]
    return currents - delayed(currents, words.config.samples_per_cycle)


def sudden_change(words: FrontEnd, threshold: int, currents: Iterable[Integers] | None = None) -> Booleans:
    """Whether any current's change over this cycle differs from its change over the cycle before.

    By default they are those of the CT sets.
    """
    cycle = words.config.samples_per_cycle
    changed = np.zeros(len(words.counts), bool)
    for phases in currents or map(words.narrow, numbered("ct", words.config.ct_sets)):
        change = phases - delayed(phases, cycle)
        changed |= (np.abs(change - delayed(change, cycle)) > threshold).any(axis=0)
    changed[: WARM_UP_CYCLES * cycle] = False
    return changed
