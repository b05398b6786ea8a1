"""`combined`: load and its mismatch are balanced. A few shorted turns are not."""

from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import TO_PHASOR, level
from ...sequencer.program import Condition, Program
from .external import Outside
from .quantities import Quantities, lasts, latch, weigh
from .reference import Reference
from .supervision import OpenCt


def turn_fault(p: Program, q: Quantities, outside: Outside, ct: OpenCt, before: Reference) -> Condition:
    unbalance = before.unbalance
    lost = p.multiply(weigh(p, (ct.missing, D.mismatch_share)), p.register("lost_weight"))
    # A fault between phases outside turns half of what stood in the zone into unbalance.
    turned = p.minimum(before.load_change - level(D.turn / 2), weigh(p, (before.differential, 0.5)))
    limit = before.standing + before.load_change + p.maximum(turned, 0) + lost
    is_clean = p.maximum(q.second, q.fifth) < weigh(p, (unbalance, D.turn_harmonic_share * TO_PHASOR))
    is_clean &= q.distortion < weigh(p, (unbalance, D.turn_harmonic_share), (q.noise, D.margin))
    p.monitor("unbalance", unbalance)
    p.monitor("unbalance_limit", limit)

    # Hum beats slowly against the mismatch. A fault begins at once.
    has_risen = latch(p, before.has_moved & (unbalance > limit), unbalance > limit)
    is_small = unbalance < level(D.most_turn)
    is_fault = has_risen & is_small & is_clean & q.is_centred & ct.permits & ~outside.recovering
    return lasts(p, is_fault, D.absent_cycles - 0.5) & (p.register("turn_fault") > 0)
