"""`combined`: limbs that saturate in turn draw a small, balanced current with harmonics and no gaps."""

import numpy as np

from ....settings.schemes.combined.design import TO_PHASOR, level
from ...arithmetic import Booleans
from .quantities import Quantities, weigh


def over_excited(q: Quantities) -> Booleans:
    """By too many volts per hertz, or by direct current in the neutral."""
    d = q.design
    has_fifth = q.fifth > weigh((q.differential, d.fifth_share * TO_PHASOR))
    has_any = q.fifth > weigh((q.differential, d.balanced_fifth_share * TO_PHASOR))
    has_any |= q.second >= weigh((q.differential, d.second_share * TO_PHASOR))
    in_turn = q.is_balanced & has_any & (q.peak_change < level(d.heavy_swing))
    return np.asarray((has_fifth | in_turn) & (q.differential < level(d.most_exciting)))
