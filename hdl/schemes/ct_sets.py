"""A winding's current, from all its CT sets."""

from ...settings.bay_registers import movable_sets, share_register
from ...settings.formats import RATIO
from ..sequencer.program import Program, Value


def winding_current(p: Program, winding: int, part: str = "") -> list[Value]:
    """`ct<winding><part>` and the further sets on it. `part` is empty for samples, or `_re` or `_im`."""
    own = p.words(f"ct{winding}{part}")
    further = [
        (p.words(f"ct{number}{part}"), p.register(share_register(number, winding)))
        for number in movable_sets(p.config)
    ]
    if not further:
        return own
    return [
        p.dot([(own[phase], RATIO.one), *((words[phase], share) for words, share in further)])
        for phase in range(3)
    ]
