"""`combined`: the sub-cycle elements, which need a current that rises for longer than any impulse."""

from typing import NamedTuple

from ....settings.formats import RATIO
from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import level
from ...sequencer.program import Condition, Program, Value
from .external import Outside
from .flux import flux
from .quantities import Quantities, ago, lasts, latch, lingers, outlasts_impulse, weigh


class Sudden(NamedTuple):
    operates: Condition
    high_set: Condition
    began: Condition  # id has changed, out of quiet service


def _lost(p: Program, q: Quantities) -> Value:
    """What a channel that now reads next to nothing should be reading."""
    expected = weigh(p, (p.register("delta_share"), D.remaining_weight)) + RATIO.one
    losses = (
        p.dot([(abs(ago(p, now, 0.5)), expected), (abs(now), -RATIO.encode(D.remaining_weight))])
        for ct in q.cts
        for now in ct
    )
    return p.maximum(*losses, 0)


def sudden(p: Program, q: Quantities, outside: Outside) -> Sudden:
    step = p.register("sudden_level")
    floor = weigh(p, (ago(p, q.peak_change, D.armed_cycles), D.margin), plus=D.floor)
    # Only a load on all three phases shows that every pole is closed.
    is_loaded = q.least_through > weigh(p, (q.through, 0.5), plus=D.stray)
    is_calm = is_loaded & (p.maximum(q.change - q.noise, outside.excess) < step)
    is_quiet = lasts(p, is_calm, D.calm_cycles)
    armed = lingers(p, is_quiet, D.armed_cycles) & q.is_settled & ~outside.disturbed

    mismatch = weigh(p, (q.swing, D.mismatch_share))
    limit = p.maximum(floor + step + p.multiply(_lost(p, q), p.register("lost_weight")), mismatch)
    # A surge can saturate a CT, whose error is smaller. A current that ceases is a change too, but no fault.
    is_high = q.change > weigh(p, (q.peak_change, D.most_share))
    began = armed & is_high & (q.change > limit) & (q.instant > weigh(p, (q.change, D.mismatch_share)))
    grown = weigh(p, (p.previous(q.change), 1 + D.growth / p.config.samples_per_cycle))
    same_way = p.dot(((change, p.previous(change)) for change in q.changes), 0) >= 0
    rising = outlasts_impulse(p, same_way & (q.change > p.maximum(grown, floor, mismatch)))

    core = flux(p, q, is_quiet)
    # The proof lapses with the excursion that gave it: a surge can saturate the core just after itself.
    not_the_core = latch(p, began & core.is_known & core.is_safe & (q.change > core.shunt), is_high)
    # A load shows a dip, unless its source is limited. Then only the dip's start shows.
    is_witness = (q.through > level(D.witness)) & ~lingers(p, outside.disturbed, D.standing_cycles)
    is_heavy = is_witness & (q.change > level(D.heavy)) & (p.register("free_limbs") <= 0)
    is_fault = began & (not_the_core | is_heavy)
    high_set = outlasts_impulse(p, q.instant > p.register("peak_limit")) & rising & ~outside.external

    p.flag("armed", armed)
    p.flag("impulse", is_fault & ~rising)
    p.flag("high_flux", began & core.is_known & ~not_the_core)
    p.monitor("change", q.change)
    p.monitor("change_limit", limit)
    return Sudden(is_fault & rising & (p.register("sudden") > 0), high_set, began)
