"""The phasors of `fcdp`: the differential DFT, and the memory of what was before the event."""

from typing import NamedTuple

import numpy as np

from ....settings.schemes.fcdp import QUADRATURE, difference_step, quadrature_weight
from ...arithmetic import Booleans, Integers, delayed, dot, saturate
from ...front_end import FrontEnd
from ..ct_sets import winding_current

_PARTS = ("_re", "_im")


class Terminal(NamedTuple):
    """One winding's phasors, each as [re or im, phase, sample]."""

    voltage: Integers
    current: Integers
    voltage_before: Integers
    voltage_change: Integers
    current_change: Integers


def without_dc(phasors: Integers, samples_per_cycle: int) -> Integers:
    """The DFT of x[n] - x[n-M] with its gain and shift undone, from the plain DFT now and M samples ago."""
    old = delayed(phasors, difference_step(samples_per_cycle))
    re, im = phasors - old
    terms = (phasors + old, QUADRATURE.one // 2), (np.stack([im, -re]), quadrature_weight(samples_per_cycle))
    return dot(terms, QUADRATURE.fraction).astype(np.int32)


def terminal(words: FrontEnd, winding: int, started: Booleans) -> Terminal:
    """The memory is the last snapshot but one before the start; snapshots are half a cycle apart."""
    cycle, now = words.config.samples_per_cycle, np.arange(len(started))
    taken = np.maximum.accumulate(np.where((now % (cycle // 2) == 0) & ~started, now, 0)) - cycle // 2

    def before(values: Integers) -> Integers:
        return values.take(taken, axis=-1, mode="clip") * (taken >= 0)

    voltage = np.stack([words.narrow(f"v{winding}{part}") for part in _PARTS])
    current = without_dc(np.stack([winding_current(words, winding, part) for part in _PARTS]), cycle)
    voltage_before = before(voltage)
    return Terminal(
        voltage, current, voltage_before, voltage - voltage_before, saturate(current - before(current))
    )
