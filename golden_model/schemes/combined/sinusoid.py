"""`combined`: saturated iron, in the core or a CT, cannot go on making a clean sine wave."""

import numpy as np

from ....settings.schemes.combined.design import TO_PHASOR
from ...arithmetic import Booleans
from .external import Outside
from .quantities import Quantities, weigh
from .reference import Reference


def sinusoid(q: Quantities, outside: Outside, before: Reference, is_possible: Booleans) -> Booleans:
    d = q.design
    is_clean = q.distortion < weigh((q.differential, d.pure_share), (q.noise, d.margin))
    is_clean &= q.second < weigh((q.differential, d.second_share * TO_PHASOR))
    mismatch = weigh((before.load_change, d.mismatch_share / (2 * d.gain_share)))
    has_stepped = q.differential > before.differential + mismatch + q.register("sudden_level")
    is_large = q.operates | has_stepped
    if (outside.external & q.operates).any():
        # Magnetised CTs turn and shrink the through current, which leaves a clean, lopsided error.
        carried = q.peak(q.through, d.recovery_cycles)
        beyond_error = q.differential > weigh(
            (carried + q.peak_change, d.ct_error_share), (outside.bypass, 2 * d.gain_share), plus=d.reversal
        )
        is_large = np.where(outside.external, q.operates & beyond_error, is_large)
    else:
        is_large &= ~outside.external
    q.shown |= {"distorted": q.operates & ~is_clean, "distortion": q.distortion}
    # Each sample of `is_clean` speaks for the cycle before it.
    return q.lasts(is_possible & is_large & is_clean & q.is_centred, d.absent_cycles - 1)
