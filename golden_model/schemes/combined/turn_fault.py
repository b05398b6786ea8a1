"""`combined`: load and its mismatch are balanced. A few shorted turns are not."""

import numpy as np

from ....settings.schemes.combined.design import TO_PHASOR, level
from ...arithmetic import Booleans, multiply
from .external import Outside
from .quantities import Quantities, latch, weigh
from .reference import Reference
from .supervision import OpenCt


def turn_fault(q: Quantities, outside: Outside, ct: OpenCt, before: Reference) -> Booleans:
    d, unbalance = q.design, before.unbalance
    lost = multiply(weigh((ct.missing, d.mismatch_share)), q.register("lost_weight"))
    # A fault between phases outside turns half of what stood in the zone into unbalance.
    turned = np.minimum(before.load_change - level(d.turn / 2), weigh((before.differential, 0.5)))
    limit = before.standing + before.load_change + np.maximum(turned, 0) + lost

    is_clean = np.maximum(q.second, q.fifth) < weigh((unbalance, d.turn_harmonic_share * TO_PHASOR))
    q.shown |= {"unbalance": unbalance, "unbalance_limit": limit}
    is_clean &= q.distortion < weigh((unbalance, d.turn_harmonic_share), (q.noise, d.margin))
    # Hum beats slowly against the mismatch. A fault begins at once.
    has_risen = latch(before.has_moved & (unbalance > limit), unbalance > limit)
    is_fault = (
        has_risen
        & (unbalance < level(d.most_turn))
        & is_clean
        & q.is_centred
        & ct.permits
        & ~outside.recovering
    )
    return q.lasts(is_fault, d.absent_cycles - 0.5) & (q.register("turn_fault") > 0)
