"""`combined`: an arc or a limited source distorts a fault's current, but leaves its half cycles alike."""

import numpy as np

from ....settings.schemes.combined.design import level
from ...arithmetic import Booleans
from .external import Outside
from .quantities import Quantities, weigh, window_sum


def sustained(q: Quantities, outside: Outside, is_possible: Booleans) -> Booleans:
    """Inrush differs from one half cycle to the next. An over-excited core's current is peaky or balanced."""
    d = q.design
    # Steep edges that are a little off frequency leave high peaks of change, but a low mean.
    half = q.config.samples(0.5)
    change = np.minimum(q.peak_change, weigh((window_sum(q.change, half), 2 / half)))
    is_alike = change - q.noise < weigh((q.differential, d.alike_share))
    is_flat = q.instant - q.noise < weigh((q.differential, d.flat_share))
    is_fault = (q.differential > level(d.heaviest_load)) | (
        is_flat & (~q.is_balanced | (q.differential >= level(d.most_exciting)))
    )
    # Each sample of `is_alike` speaks for the half cycle before it.
    return q.lasts(is_possible & q.operates & is_alike & is_fault & ~outside.external, d.absent_cycles - 0.5)
