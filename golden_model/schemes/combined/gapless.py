"""`combined`: each cycle inrush rests, or decays as a saturated CT's tail does. A fault fills that gap."""

from typing import NamedTuple

import numpy as np

from ....settings.formats import CURRENT, RATIO
from ....settings.schemes.combined.design import gap_filter, gap_wear, level, wait_weight
from ....settings.words import numbered
from ...arithmetic import Booleans, Integers, count_while, delayed, dot, multiply, saturate
from .external import Outside
from .quantities import Quantities, weigh, window_sum


class Gapless(NamedTuple):
    operates: Booleans
    depth: Integers  # the largest offset, less what gaps have worn away since


def _limbs(q: Quantities) -> Integers:
    """id, smoothed. Limbs that no delta ties together need their own phases, and the zero sequence too."""
    spacing = gap_filter(q.config, q.design)[0]
    limbs = window_sum(q.id, spacing)
    own, following = q.register("limb_0"), q.register("limb_1")
    if own or following:
        limbs = dot([(limbs, own + RATIO.one), (np.roll(limbs, -1, axis=0), following)]).astype(np.int32)
    if q.register("free_limbs") > 0:
        weights = map(q.register, numbered("neutral", q.config.ct_sets))
        neutral = saturate(dot(zip(q.cts.sum(axis=1), weights, strict=True)), CURRENT.bits)
        limbs = limbs + window_sum(neutral.astype(np.int32), spacing)
    return limbs


def _motions(q: Quantities, now: Integers) -> Integers:
    """The most by which each grows, bends towards zero as a sine wave does, or falls faster than a tail."""
    d = q.design
    spacing, slope_gain, bend_gain = gap_filter(q.config, d)
    middle, oldest = delayed(now, spacing), delayed(now, 2 * spacing)
    sign = np.where(middle > 0, np.int32(1), np.int32(-1))
    growth, bend = sign * (now - oldest), sign * (2 * middle - now - oldest)
    fall = weigh(
        (growth, -d.fall_share),
        (np.abs(middle), -d.fall_share * d.tail_share * slope_gain / spacing),
        (bend, d.fall_share * d.flattening_share * slope_gain / bend_gain),
    )
    return np.maximum(np.maximum(growth, fall), weigh((bend, d.bend_share * slope_gain / bend_gain)))


def _ringing(q: Quantities, limbs: Integers) -> Integers:
    """Of the quietest stretch in the last whole cycle. A cable that rings on and on fills the gap too."""
    d, cycle = q.design, q.config.samples_per_cycle
    stretch, spacing = q.config.samples(d.kink_cycles), q.config.samples(d.gap_span_cycles)
    sums = window_sum(np.minimum(q.kinks(limbs, d.gap_span_cycles), CURRENT.highest), stretch)
    least = sums[: len(sums) // cycle * cycle].reshape(-1, cycle).min(axis=1)
    last = np.repeat(np.r_[0, least], cycle)[: len(sums)]
    # Noise has kinks as well, but fills no gap.
    return np.maximum(weigh((last, d.ringing_weight / (stretch * spacing)), (q.noise, -0.5)), 0)


def _limit(q: Quantities, limbs: Integers) -> Integers:
    d = q.design
    return weigh((q.through, d.gap_through_share), plus=d.zone) + _ringing(q, limbs)


def _depth(q: Quantities, goes_on: Booleans) -> Integers:
    # Each sample of a gap lifts all that follows, and so lowers the running maximum of all before it.
    lifts = np.cumsum(~goes_on) * gap_wear(q.config, q.design)
    return np.asarray(np.maximum.accumulate(np.minimum(q.offset, level(q.design.deepest)) + lifts) - lifts)


def gapless(q: Quantities, outside: Outside, is_possible: Booleans) -> Gapless:
    d, gain = q.design, gap_filter(q.config, q.design)[1]
    q.shown["motion"] = lambda: weigh((_motions(q, _limbs(q)).max(axis=0), 1 / gain))
    q.shown["gap_limit"] = lambda: _limit(q, _limbs(q))
    if not q.operates.any() and q.offset.max(initial=0) <= level(d.heavy):
        return Gapless(np.asarray(q.operates), q.offset)  # only a depth beyond `heavy` is read

    limbs = _limbs(q)
    moves = _motions(q, limbs) > weigh((_limit(q, limbs), gain))
    goes_on = moves.any(axis=0) & ~outside.external
    runs = count_while(moves & goes_on).max(axis=0) if q.register("free_limbs") > 0 else count_while(goes_on)
    # The deepest inrush has no gap at first, and the deeper it is, the longer that lasts.
    # Its first gaps are so narrow that the next can be missed.
    depth = _depth(q, goes_on)
    wait = weigh((multiply(depth, depth), wait_weight(q.config, d)))
    filled = runs > np.maximum(wait, q.config.samples(d.gapless_cycles))
    # A small sine wave, or an impulse, has gaps by this measure too: only name what has inrush's offset.
    is_inrush = q.operates & (q.peak_change > q.differential) & ~outside.external & ~filled
    q.shown["inrush"] = q.lasts(is_inrush, d.calm_cycles)
    # CTs that have lost the inrush altogether leave little but kinks, and no gap.
    is_readable = q.distortion - q.noise < weigh((q.differential, d.most_share))
    return Gapless(filled & q.lasts(is_possible & is_readable, 1), depth)
