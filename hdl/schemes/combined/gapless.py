"""`combined`: each cycle inrush rests, or decays as a saturated CT's tail does. A fault fills that gap."""

from typing import NamedTuple

from ....settings.formats import RATIO
from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import gap_filter, gap_wear, level, wait_weight
from ....settings.words import numbered
from ...sequencer.program import Condition, Program, Value
from .external import Outside
from .quantities import Quantities, clipped, kinks, lasts, weigh, window_sum


class Gapless(NamedTuple):
    operates: Condition
    depth: Value  # the largest offset, less what gaps have worn away since


def _limbs(p: Program, q: Quantities, are_free: Condition) -> list[Value]:
    """id, smoothed. Limbs that no delta ties together need their own phases, and the zero sequence too."""
    weights = [p.register(name) for name in numbered("neutral", p.config.ct_sets)]
    neutral = p.dot((a + b + c, weight) for (a, b, c), weight in zip(q.cts, weights, strict=True))
    spacing = gap_filter(p.config, D)[0]
    common = window_sum(p, p.select(are_free, clipped(p, neutral), 0), spacing)
    sums = [window_sum(p, now, spacing) for now in q.id]
    own, following = p.register("limb_0") + RATIO.one, p.register("limb_1")
    return [p.dot([(sums[at], own), (sums[(at + 1) % 3], following)]) + common for at in range(3)]


def _motion(p: Program, now: Value) -> Value:
    """The most by which it grows, bends towards zero as a sine wave does, or falls faster than a tail."""
    spacing, slope_gain, bend_gain = gap_filter(p.config, D)
    middle, oldest = p.delayed(now, spacing), p.delayed(now, 2 * spacing)
    sign = p.select(middle > 0, 1, -1)
    growth = p.multiply(sign, now - oldest, 0)
    bend = p.multiply(sign, (middle - now) - (oldest - middle), 0)
    fall = weigh(
        p,
        (growth, -D.fall_share),
        (abs(middle), -D.fall_share * D.tail_share * slope_gain / spacing),
        (bend, D.fall_share * D.flattening_share * slope_gain / bend_gain),
    )
    return p.maximum(growth, fall, weigh(p, (bend, D.bend_share * slope_gain / bend_gain)))


def _ringing(p: Program, q: Quantities, limbs: list[Value]) -> Value:
    """Of the quietest stretch in the last whole cycle. A cable that rings on and on fills the gap too."""
    stretch, spacing = p.config.samples(D.kink_cycles), p.config.samples(D.gap_span_cycles)
    total = window_sum(p, kinks(p, limbs, D.gap_span_cycles), stretch)
    position, so_far, last = p.state(), p.state(), p.state()
    ends = position > p.config.samples_per_cycle - 2
    p.update(position, p.select(ends, 0, position + 1))
    p.update(so_far, least := p.select(position > 0, p.minimum(so_far, total), total))
    p.update(last, p.select(ends, least, last))
    # Noise has kinks as well, but fills no gap.
    return p.maximum(weigh(p, (last, D.ringing_weight / (stretch * spacing)), (q.noise, -0.5)), 0)


def gapless(p: Program, q: Quantities, outside: Outside, is_possible: Condition) -> Gapless:
    gain, are_free = gap_filter(p.config, D)[1], p.register("free_limbs") > 0
    limbs = _limbs(p, q, are_free)
    limit = weigh(p, (q.through, D.gap_through_share), plus=D.zone) + _ringing(p, q, limbs)

    motions = [_motion(p, limb) for limb in limbs]
    together, scaled = p.maximum(*motions), weigh(p, (limit, gain))
    goes_on = (together > scaled) & ~outside.external
    runs = [p.count_while(goes_on & ~(are_free & (own <= scaled))) for own in motions]
    # The deepest inrush has no gap at first, and the deeper it is, the longer that lasts.
    # Its first gaps are so narrow that the next can be missed.
    so_far = p.state()
    worn = p.select(goes_on, so_far, so_far - gap_wear(p.config, D))
    depth = p.maximum(p.minimum(q.offset, level(D.deepest)), worn)
    p.update(so_far, depth)
    wait = weigh(p, (p.multiply(depth, depth), wait_weight(p.config, D)))
    filled = p.maximum(*runs) > p.maximum(wait, p.config.samples(D.gapless_cycles))
    # A small sine wave, or an impulse, has gaps by this measure too: only name what has inrush's offset.
    is_inrush = q.operates & (q.peak_change > q.differential) & ~outside.external & ~filled
    p.flag("inrush", lasts(p, is_inrush, D.calm_cycles))
    p.monitor("motion", weigh(p, (together, 1 / gain)))
    p.monitor("gap_limit", limit)
    # CTs that have lost the inrush altogether leave little but kinks, and no gap.
    is_readable = q.distortion - q.noise < weigh(p, (q.differential, D.most_share))
    return Gapless(filled & lasts(p, is_possible & is_readable, 1), depth)
