"""`combined`: a fault's current swings both ways. Saturated iron swings back only with a kink."""

from ....settings.formats import RATIO
from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import level
from ....settings.words import numbered
from ...sequencer.program import Condition, Program
from .external import Outside
from .quantities import Quantities, ago, lasts, outflow, outlasts_impulse, peak, per_hertz, weigh


def bipolar(p: Program, q: Quantities, outside: Outside, may_be_light: Condition) -> Condition:
    if p.config.tracks_frequency:
        # Until the tracker has locked, a slow inrush can pass for a smooth one.
        may_be_light &= p.locked
    # Free limbs that saturate in turn swing id both ways at once, before a cycle's kinks have been counted.
    may_be_light &= lasts(p, q.operates, 1) | (p.register("free_limbs") <= 0)
    # The lesser of the current and its opposite half a cycle ago, twice over.
    reversal = p.maximum(
        *(abs(now - ago(p, now, 0.5)) - abs(change) for now, change in zip(q.id, q.changes, strict=True))
    )
    sizes = [[abs(now) for now in p.words(name)] for name in numbered("i", p.config.ct_sets)]
    through_peak = peak(p, p.maximum(*outflow(sizes, [abs(now) for now in q.id])), D.flow_cycles)
    # A CT that takes the offset out of wide inrush leaves a swing with little kink.
    offset = p.select(outside.external, 0, q.offset)
    lost = peak(p, offset, D.recovery_cycles) - offset
    # Several breakers can feed one whose input clips, and so shows less than flows.
    share = RATIO.encode(D.outflow_share / 2) + (p.register("shared_outflow") if p.config.further_sets else 0)
    by_outflow = p.multiply(through_peak, share) + level(D.heavy_swing)
    heavy = p.maximum(by_outflow, level(D.heavy_reversal), weigh(p, (lost, D.ct_error_share)))
    light = weigh(
        p,
        (q.distortion, D.reversal_kink_weight),
        (peak(p, through_peak, D.recovery_cycles), D.mismatch_share / 2),
        (outside.bypass, 2 * D.gain_share),
        plus=D.reversal,
    )
    if p.config.tracks_frequency:
        # Interposing CTs droop further, and so swing further back, in a longer cycle.
        light = p.maximum(light, per_hertz(p, light))
    # What has been lost is measured, whatever the frequency. At first, half of it was only the onset.
    counted = lost + p.select(lasts(p, q.operates, D.absent_cycles - 1), lost, 0)
    light += weigh(p, (counted, D.lost_offset_share / 2))
    limit = p.select(may_be_light, p.minimum(light, heavy), heavy)
    p.monitor("bipolar_limit", limit)
    return outlasts_impulse(p, reversal > limit + limit)
