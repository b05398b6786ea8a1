"""`combined`: an arc or a limited source distorts a fault's current, but leaves its half cycles alike."""

from ....settings.schemes.combined.design import level
from ...arithmetic import Booleans
from .external import Outside
from .quantities import Quantities, weigh, window_sum


def sustained(q: Quantities, outside: Outside, is_possible: Booleans) -> Booleans:
    """Inrush differs from one half cycle to the next. An over-excited core's current is peaky or balanced."""
    d = q.design
    # The mean, since steep edges that are a little off frequency leave peaks.
    half = q.config.samples(0.5)
    change = weigh((window_sum(q.change, half), 1 / half))
    is_alike = change < weigh((q.differential, d.alike_share), (q.noise, 0.5))
    is_flat = q.instant - q.noise < weigh((q.differential, d.flat_share))
    is_fault = (q.differential > level(d.heaviest_load)) | (
        is_flat & (~q.is_balanced | (q.differential >= level(d.most_exciting)))
    )
    # Each sample of `is_alike` speaks for the half cycle before it.
    return q.lasts(is_possible & q.operates & is_alike & is_fault & ~outside.external, d.absent_cycles - 0.5)
