"""`combined`: each cycle inrush rests, or decays as a saturated CT's tail does. A fault fills that gap."""

import numpy as np

from ..settings.formats import CURRENT, RATIO
from ..settings.schemes.combined_design import TO_PHASOR, gap_filter, level
from .arithmetic import Booleans, Integers, count_while, delayed, dot, multiply, saturate
from .combined_external import Outside
from .combined_quantities import Quantities, weigh


def _motions(q: Quantities, now: Integers) -> Integers:
    """The most by which a current grows, falls faster than a tail, or bends towards zero as a sine does."""
    d = q.design
    spacing, slope_gain, bend_gain = gap_filter(q.config, d)
    middle, oldest = delayed(now, spacing), delayed(now, 2 * spacing)
    sign = np.where(middle > 0, 1, -1)
    growth = sign * (now - oldest)
    bend = saturate(sign * saturate(2 * middle - now - oldest))
    as_slope = slope_gain / bend_gain
    tail = (np.abs(middle), -d.tail_share * slope_gain), (bend, d.tail_bend_share * as_slope)
    fall = weigh((growth, -d.fall_share), *tail)
    return np.maximum(np.maximum(growth, fall), weigh((bend, d.bend_share * as_slope)))


def _gap_limit(q: Quantities, outside: Outside) -> Integers:
    """A tail steepens with the square of the inrush that saturated the CT, which then distorts load too."""
    d = q.design
    _, gain, _ = gap_filter(q.config, d)
    wide = np.minimum(q.instant, q.ago(q.instant, d.inrush_width_cycles))
    inrush = q.peak(wide * TO_PHASOR * ~outside.external, d.inrush_cycles)
    share = weigh((inrush, d.gap_peak_squared * gain)) + RATIO.encode(d.gap_peak_share * gain)
    tail = multiply(multiply(inrush, share), q.register("gap_margin"))
    load = np.minimum(q.through, weigh((inrush, d.gap_load_peak_share / TO_PHASOR)))
    return weigh((tail, 1 / TO_PHASOR), (load, d.gap_through_share * gain), plus=d.gap * gain)


def gapless(q: Quantities, outside: Outside) -> Booleans:
    d = q.design
    # Free limbs need not rest together, so on energising each is watched alone, with its zero sequence.
    by_limb = (q.register("free_limbs") > 0) & q.lingers(q.is_settled & ~q.is_alive, d.memory_cycles)
    neutral = dot(zip(q.cts.sum(axis=1), q.registers("neutral"), strict=True))
    own = _motions(q, q.id + by_limb * neutral)
    together, limit = own.max(axis=0), _gap_limit(q, outside)
    motions = np.where(by_limb, own, together)

    allowed = np.where(outside.external, CURRENT.highest, limit)
    is_plain = count_while(motions > weigh((allowed, d.plain_share))) > q.register("plain_samples")
    filled = (is_plain | ~q.lingers(motions < allowed, d.gapless_cycles)).any(axis=0)
    least = np.where(outside.recent, level(d.gapless_after_external), level(d.gapless))
    least += weigh((q.through, d.gapless_share))
    # A standing mismatch has no gaps either, so an impulse in the phasor must not make it look large.
    recurs = q.lasts(q.lingers(q.instant > least, d.crest_cycles), d.recurring_cycles)
    is_large = q.operates & recurs & (q.differential > least)

    # A small sine wave, or an impulse, has gaps by this measure too: only name what has inrush's offset.
    is_inrush = q.operates & (q.offset > q.differential) & ~outside.external & ~filled
    q.shown |= {"inrush": q.lasts(is_inrush, d.calm_cycles), "motion": together, "gap_limit": limit}
    return filled & is_large
