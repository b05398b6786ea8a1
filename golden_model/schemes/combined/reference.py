"""`combined`: what stood before a disturbance, so that a fault can be seen beneath the mismatch."""

import math
from typing import NamedTuple

import numpy as np

from ....settings.schemes.combined.design import TO_PHASOR, level
from ...arithmetic import Booleans, Integers
from .external import Outside
from .quantities import Quantities, weigh


class Reference(NamedTuple):
    has_moved: Booleans  # the unbalance, within the last cycle
    unbalance: Integers  # the negative sequence of id, as it is now
    standing: Integers  # as it was, with a margin
    differential: Integers  # as it was
    load_change: Integers  # the most unbalance that the through current's change since can have added
    surplus: Integers  # what the largest CT carried to the zone's own load, beyond the mismatch


def _negative_sequence(q: Quantities) -> Integers:
    """Of the differential current, to within 4 %. Its phases sum to zero."""
    re, im = q.words.narrow("id_re"), q.words.narrow("id_im")
    turn = (-1 if q.words.registers["relay.acb"] > 0 else 1) / math.sqrt(3)
    x = np.abs(re[0] + weigh((im[1] - im[2], turn)))
    y = np.abs(im[0] - weigh((re[1] - re[2], turn)))
    return weigh((np.maximum(x, y), 0.96 / 2 / TO_PHASOR), (np.minimum(x, y), 0.4 / 2 / TO_PHASOR))


def reference(q: Quantities, outside: Outside) -> Reference:
    d, unbalance = q.design, _negative_sequence(q)
    margin = np.maximum(weigh((q.least_through, -d.loaded_share), plus=d.unloaded_turn), level(d.turn))
    noise = weigh((q.noise, d.turn_noise_share))
    standing = unbalance + margin + noise
    spreads = q.largest_cts - q.least_cts
    through_unbalance = spreads.sum(axis=0) - spreads.max(axis=0)
    load = weigh((through_unbalance, d.unbalance_share / TO_PHASOR), (q.through, 2 * d.gain_share))

    earlier = q.ago(standing, 1)
    has_moved = np.abs(standing - earlier) > noise + level(d.turn)
    # What magnetised CTs leave after a fault outside only dies away, so it counts as standing.
    follows = outside.recovering | ~q.lingers(has_moved & q.ago(q.is_settled, 1), d.recovery_cycles)
    largest, through = q.ago(q.largest_ct, d.absent_cycles), q.ago(q.through, d.absent_cycles)
    surplus = np.minimum(
        np.maximum(largest - weigh((through, d.fed_share)), 0), np.minimum(through, level(d.zone))
    )
    latest = np.maximum.accumulate(np.arange(len(follows)) * follows)  # the first sample always follows
    differential, load_change = q.ago(q.differential, 1)[latest], np.abs(load - q.ago(load, 1)[latest])
    return Reference(has_moved, unbalance, earlier[latest], differential, load_change, surplus[latest])
