"""`combined`: each cycle inrush rests, or decays as a saturated CT's tail does. A fault fills that gap."""

from ..settings.formats import CURRENT, RATIO
from ..settings.schemes.combined_design import DESIGN as D
from ..settings.schemes.combined_design import TO_PHASOR, gap_filter, level
from .combined_external import Outside
from .combined_quantities import Quantities, lasts, lingers, peak, weigh
from .sequencer.program import Condition, Program, Value, any_of


def _motion(p: Program, now: Value) -> Value:
    """The most by which a current grows, falls faster than a tail, or bends towards zero as a sine does."""
    spacing, slope_gain, bend_gain = gap_filter(p.config, D)
    middle, oldest = p.delayed(now, spacing), p.delayed(now, 2 * spacing)
    sign = p.select(middle > 0, 1, -1)
    growth = p.multiply(now - oldest, sign, 0)
    bend = p.multiply(middle - now + (middle - oldest), sign, 0)
    as_slope = slope_gain / bend_gain
    tail = (abs(middle), -D.tail_share * slope_gain), (bend, D.tail_bend_share * as_slope)
    return p.maximum(
        growth, weigh(p, (growth, -D.fall_share), *tail), weigh(p, (bend, D.bend_share * as_slope))
    )


def _gap_limit(p: Program, q: Quantities, outside: Outside) -> Value:
    """A tail steepens with the square of the inrush that saturated the CT, which then distorts load too."""
    _, gain, _ = gap_filter(p.config, D)
    wide = p.minimum(q.instant, p.delayed(q.instant, p.config.samples(D.inrush_width_cycles)))
    inrush = peak(p, p.select(outside.external, 0, weigh(p, (wide, TO_PHASOR))), D.inrush_cycles)
    share = weigh(p, (inrush, D.gap_peak_squared * gain)) + RATIO.encode(D.gap_peak_share * gain)
    tail = p.multiply(p.multiply(inrush, share), p.register("gap_margin"))
    load = p.minimum(q.through, weigh(p, (inrush, D.gap_load_peak_share / TO_PHASOR)))
    return weigh(p, (tail, 1 / TO_PHASOR), (load, D.gap_through_share * gain), plus=D.gap * gain)


def gapless(p: Program, q: Quantities, outside: Outside) -> Condition:
    # Free limbs need not rest together, so on energising each is watched alone, with its zero sequence.
    by_limb = (p.register("free_limbs") > 0) & lingers(p, q.is_settled & ~q.is_alive, D.memory_cycles)
    neutral = p.dot([(a + b + c, p.register(f"neutral{n}")) for n, (a, b, c) in enumerate(q.cts, 1)])
    motions = [_motion(p, now + p.select(by_limb, neutral, 0)) for now in q.id]
    together, limit = p.maximum(*motions), _gap_limit(p, q, outside)
    allowed = p.select(outside.external, CURRENT.highest, limit)
    plain_limit = weigh(p, (allowed, D.plain_share))

    filled = []
    for motion in (p.select(by_limb, own, together) for own in motions):
        is_plain = p.count_while(motion > plain_limit) > p.register("plain_samples")
        filled.append(is_plain | ~lingers(p, motion < allowed, D.gapless_cycles))
    least = p.select(outside.recent, level(D.gapless_after_external), level(D.gapless))
    least += weigh(p, (q.through, D.gapless_share))
    # A standing mismatch has no gaps either, so an impulse in the phasor must not make it look large.
    recurs = lasts(p, lingers(p, q.instant > least, D.crest_cycles), D.recurring_cycles)
    is_large = q.operates & recurs & (q.differential > least)

    # A small sine wave, or an impulse, has gaps by this measure too: only name what has inrush's offset.
    is_offset = q.offset > q.differential
    p.flag("inrush", lasts(p, q.operates & is_offset & ~outside.external & ~any_of(filled), D.calm_cycles))
    p.monitor("motion", together)
    p.monitor("gap_limit", limit)
    return any_of(filled) & is_large
