"""The third-difference detector of core saturation."""

import numpy as np

from .arithmetic import Integers, delayed, hold


def detect(current: Integers, th1: int, th2: int, samples_per_cycle: int) -> dict[str, Integers]:
    """A pulse is |del3| > TH1 while |id| < TH2, and blocks for a cycle from that sample."""
    del3 = current - 3 * delayed(current, 1) + 3 * delayed(current, 2) - delayed(current, 3)
    inflection = (np.abs(del3) > th1) & (np.abs(current) < th2)
    return {
        "del3": del3,
        "inflection": inflection.astype(np.int64),
        "saturation_block": hold(inflection, samples_per_cycle).astype(np.int64),
    }
