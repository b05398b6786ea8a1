"""`combined`: saturated iron, in the core or a CT, cannot go on making a clean sine wave."""

from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import TO_PHASOR
from ...sequencer.program import Condition, Program
from .external import Outside
from .quantities import Quantities, lasts, peak, weigh
from .reference import Reference


def sinusoid(
    p: Program, q: Quantities, outside: Outside, before: Reference, is_possible: Condition
) -> Condition:
    is_clean = q.distortion < weigh(p, (q.differential, D.pure_share), (q.noise, D.margin))
    is_clean &= q.second < weigh(p, (q.differential, D.second_share * TO_PHASOR))
    mismatch = weigh(p, (before.load_change, D.mismatch_share / (2 * D.gain_share)))
    has_stepped = q.differential > before.differential + mismatch + p.register("sudden_level")
    # Magnetised CTs turn and shrink the through current, which leaves a clean, lopsided error.
    carried = peak(p, q.through, D.recovery_cycles)
    beyond_error = q.differential > weigh(
        p, (carried + q.peak_change, D.ct_error_share), (outside.bypass, 2 * D.gain_share), plus=D.reversal
    )
    is_large = p.choose(outside.external, q.operates & beyond_error, q.operates | has_stepped)
    p.flag("distorted", q.operates & ~is_clean)
    p.monitor("distortion", q.distortion)
    # Each sample of `is_clean` speaks for the cycle before it.
    return lasts(p, is_possible & is_large & is_clean & q.is_centred, D.absent_cycles - 1)
