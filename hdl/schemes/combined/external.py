"""`combined`: the external-fault detector. CTs need time to saturate, so their currents change before id."""

from typing import NamedTuple

from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import level
from ...sequencer.program import Condition, Program, Value
from .quantities import Quantities, lasts, latch, lingers, weigh


class Outside(NamedTuple):
    disturbed: Condition  # the through current has changed at all
    external: Condition  # by enough to saturate a CT, at once or in time
    recovering: Condition  # and for as long after as a CT can still begin to err
    excess: Value  # the largest change in a CT, beyond what noise and a wrong frequency make
    bypass: Value  # the largest CT current, zero sequence included, that id is too small to explain


def outside(p: Program, q: Quantities) -> Outside:
    excess = q.swing - weigh(p, (q.largest_ct, D.leak_share)) - q.noise
    explained = weigh(p, (q.peak_change, 1 / D.mismatch_share))
    leads = q.is_settled & (excess > p.maximum(explained, level(D.stray)))
    disturbed = lingers(p, lasts(p, leads, D.lead_cycles), D.external_cycles)

    # Zero sequence can flow to an earth fault with no through current, and unequal gains leave some in id.
    bypass = p.maximum(weigh(p, (q.largest_ct, 1), (q.differential, -1 / D.mismatch_share)), 0)
    has_jumped = q.swing > p.maximum(explained, level(D.heavy_swing))
    # A power swing grows too slowly to show as a change, and still clips an input.
    is_beyond_load = (q.through > level(D.heaviest_load)) & (bypass > 0)
    is_heavy = lasts(p, q.is_settled & (has_jumped | is_beyond_load), D.lead_cycles)
    # The peak of id hides an offset that follows a surge, so this compares with id as it is.
    is_offset = excess > weigh(p, (q.change, 1 / D.mismatch_share), plus=D.through_offset)
    start = is_heavy | lasts(p, q.is_settled & is_offset, D.through_offset_cycles)
    # A small offset saturates CTs for long, if there is a load to distort.
    # That of a heavy fault is gone once the fault has cleared. Inrush that flows through is wholly offset.
    was_heavy = lingers(p, q.through > p.maximum(q.swing, level(D.heavy)), D.standing_cycles)
    is_magnetised = (
        ~was_heavy & (q.through > level(D.stray)) & (q.operates | (excess > level(D.through_offset)))
    )
    goes_on = (p.maximum(q.through, bypass) > level(D.through_fault)) | is_magnetised
    external = latch(p, start, lingers(p, start | goes_on, D.external_cycles))
    # Interposing CTs hide an offset that goes on magnetising the main ones.
    recovering = external | lingers(p, external & ~was_heavy, D.recovery_cycles)
    return Outside(disturbed | external, external, recovering, excess, bypass)
