"""`combined`: the sub-cycle elements, which need a current that rises for longer than any impulse."""

from typing import NamedTuple

import numpy as np

from ....settings.formats import RATIO
from ....settings.schemes.combined.design import level
from ...arithmetic import Booleans, Integers, delayed, dot, multiply
from .external import Outside
from .flux import flux
from .quantities import Quantities, latch, weigh


class Sudden(NamedTuple):
    operates: Booleans
    high_set: Booleans
    began: Booleans  # id has changed, out of quiet service


def _lost(q: Quantities) -> Integers:
    """What a channel that now reads next to nothing should be reading."""
    weight = q.design.remaining_weight
    expected = weigh((np.array([q.register("delta_share")]), weight)) + RATIO.one
    losses = dot([(np.abs(q.earlier_cts), expected), (np.abs(q.cts), -RATIO.encode(weight))])
    return np.maximum(losses.max(axis=(0, 1)), 0)


def sudden(q: Quantities, outside: Outside) -> Sudden:
    d, step = q.design, q.register("sudden_level")
    floor = weigh((q.ago(q.peak_change, d.armed_cycles), d.margin), plus=d.floor)
    # Only a load on all three phases shows that every pole is closed.
    is_loaded = q.least_through > weigh((q.through, 0.5), plus=d.stray)
    is_calm = is_loaded & (np.maximum(q.change - q.noise, outside.excess) < step)
    is_quiet = q.lasts(is_calm, d.calm_cycles)
    armed = q.lingers(is_quiet, d.armed_cycles) & q.is_settled & ~outside.disturbed

    least = floor + step + multiply(_lost(q), q.register("lost_weight"))
    mismatch = weigh((q.swing, d.mismatch_share))
    limit = np.maximum(least, mismatch)
    # A surge can saturate a CT, whose error is smaller. A current that ceases is a change too, but no fault.
    is_high = q.change > weigh((q.peak_change, d.most_share))
    began = armed & is_high & (q.change > limit) & (q.instant > weigh((q.change, d.mismatch_share)))
    grown = weigh((delayed(q.change, 1), 1 + d.growth / q.config.samples_per_cycle))
    same_way = dot(zip(q.changes, delayed(q.changes, 1), strict=True), 0) >= 0
    rising = q.outlasts_impulse(same_way & (q.change > np.maximum(np.maximum(grown, floor), mismatch)))

    # A load shows a dip, unless its source is limited. Then only the dip's start shows.
    is_witness = (q.through > level(d.witness)) & ~q.lingers(outside.disturbed, d.standing_cycles)
    is_fault = began & is_witness & (q.change > level(d.heavy)) & (q.register("free_limbs") <= 0)
    if began.any():
        core = flux(q, is_quiet)
        # The proof lapses with the excursion that gave it: a surge can saturate the core just after itself.
        not_the_core = latch(began & core.is_known & core.is_safe & (q.change > core.shunt), is_high)
        is_fault |= began & not_the_core
        q.shown["high_flux"] = began & core.is_known & ~not_the_core
    high_set = q.outlasts_impulse(q.instant > q.register("peak_limit")) & rising & ~outside.external

    q.shown |= {"armed": armed, "impulse": is_fault & ~rising, "change": q.change, "change_limit": limit}
    return Sudden(is_fault & rising & (q.register("sudden") > 0), high_set, began)
