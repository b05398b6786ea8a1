"""`combined`: the external-fault detector. CTs need time to saturate, so their currents change before id."""

from typing import NamedTuple

import numpy as np

from ....settings.schemes.combined.design import level
from ...arithmetic import Booleans, Integers
from .quantities import Quantities, latch, weigh


class Outside(NamedTuple):
    disturbed: Booleans  # the through current has changed at all
    external: Booleans  # by enough to saturate a CT, at once or in time
    recovering: Booleans  # and for as long after as a CT can still begin to err
    excess: Integers  # the largest change in a CT, beyond what noise and a wrong frequency make
    bypass: Integers  # the largest CT current, zero sequence included, that id is too small to explain


def outside(q: Quantities) -> Outside:
    d = q.design
    excess = q.swing - weigh((q.largest_ct, d.leak_share)) - q.noise
    explained = weigh((q.peak_change, 1 / d.mismatch_share))
    leads = q.is_settled & (excess > explained)
    disturbed = q.lingers(q.lasts(leads & (excess > level(d.stray)), d.lead_cycles), d.external_cycles)

    # Zero sequence can flow to an earth fault with no through current, and unequal gains leave some in id.
    bypass = np.maximum(weigh((q.largest_ct, 1), (q.differential, -1 / d.mismatch_share)), 0)
    has_jumped = q.swing > np.maximum(explained, level(d.heavy_swing))
    # A power swing grows too slowly to show as a change, and still clips an input.
    is_beyond_load = (q.through > level(d.heaviest_load)) & (bypass > 0)
    is_heavy = q.lasts(q.is_settled & (has_jumped | is_beyond_load), d.lead_cycles)
    # The peak of id hides an offset that follows a surge, so this compares with id as it is.
    is_offset = excess > weigh((q.change, 1 / d.mismatch_share), plus=d.through_offset)
    start = is_heavy | q.lasts(q.is_settled & is_offset, d.through_offset_cycles)
    # A small offset saturates CTs for long, if there is a load to distort.
    # That of a heavy fault is gone once the fault has cleared. Inrush that flows through is wholly offset.
    was_heavy = q.lingers(q.through > np.maximum(q.swing, level(d.heavy)), d.standing_cycles)
    is_magnetised = (
        ~was_heavy & (q.through > level(d.stray)) & (q.operates | (excess > level(d.through_offset)))
    )
    goes_on = (np.maximum(q.through, bypass) > level(d.through_fault)) | is_magnetised
    external = latch(start, q.lingers(start | goes_on, d.external_cycles))
    # Interposing CTs hide an offset that goes on magnetising the main ones.
    recovering = external | q.lingers(external & ~was_heavy, d.recovery_cycles)
    return Outside(disturbed | external, external, recovering, excess, bypass)
