"""`combined`: an arc or a limited source distorts a fault's current, but leaves its half cycles alike."""

from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import level
from ...sequencer.program import Condition, Program
from .external import Outside
from .quantities import Quantities, lasts, weigh, window_sum


def sustained(p: Program, q: Quantities, outside: Outside, is_possible: Condition) -> Condition:
    """Inrush differs from one half cycle to the next. An over-excited core's current is peaky or balanced."""
    # Steep edges that are a little off frequency leave high peaks of change, but a low mean.
    half = p.config.samples(0.5)
    change = p.minimum(q.peak_change, weigh(p, (window_sum(p, q.change, half), 2 / half)))
    is_alike = change - q.noise < weigh(p, (q.differential, D.alike_share))
    is_flat = q.instant - q.noise < weigh(p, (q.differential, D.flat_share))
    could_excite = q.is_balanced & (q.differential < level(D.most_exciting))
    is_fault = (q.differential > level(D.heaviest_load)) | (is_flat & ~could_excite)
    # Each sample of `is_alike` speaks for the half cycle before it.
    return lasts(p, is_possible & q.operates & is_alike & is_fault & ~outside.external, D.absent_cycles - 0.5)
