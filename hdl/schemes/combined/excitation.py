"""`combined`: limbs that saturate in turn draw a small, balanced current with harmonics and no gaps."""

from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import TO_PHASOR, level
from ...sequencer.program import Condition, Program
from .quantities import Quantities, weigh


def over_excited(p: Program, q: Quantities) -> Condition:
    """By too many volts per hertz, or by direct current in the neutral."""
    has_fifth = q.fifth > weigh(p, (q.differential, D.fifth_share * TO_PHASOR))
    has_any = q.fifth > weigh(p, (q.differential, D.balanced_fifth_share * TO_PHASOR))
    has_any |= q.second >= weigh(p, (q.differential, D.second_share * TO_PHASOR))
    in_turn = q.is_balanced & has_any & (q.peak_change < level(D.heavy_swing))
    return (has_fifth | in_turn) & (q.differential < level(D.most_exciting))
