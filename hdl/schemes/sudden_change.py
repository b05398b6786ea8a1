"""The start-up element of `fcdp` and `adaptive`."""

from ...settings.config import WARM_UP_CYCLES
from ...settings.words import numbered
from ..sequencer.program import Condition, Program, Value


def cycle_changes(p: Program, ct: str) -> list[Value]:
    """i[n] - i[n-N] of a set's three CTs."""
    return [current - p.delayed(current, p.config.samples_per_cycle) for current in p.words(ct)]


def sudden_change(p: Program, threshold: Value, currents: list[Value] | None = None) -> Condition:
    """Whether any current's change over this cycle differs from its change over the cycle before.

    By default they are those of the CT sets. Load at 5 % off nominal frequency leaves 0.3 of itself in one
    such change, and 0.1 in the difference. Takes a delay line for each current.
    """
    cycle = p.config.samples_per_cycle
    currents = currents or [current for ct in numbered("ct", p.config.ct_sets) for current in p.words(ct)]
    sizes = [
        abs(current - p.delayed(current, cycle) - (p.delayed(current, cycle) - p.delayed(current, 2 * cycle)))
        for current in currents
    ]
    warm = p.count_while(p.value(1) > 0) > WARM_UP_CYCLES * cycle
    return warm & (p.maximum(*sizes) > threshold)
