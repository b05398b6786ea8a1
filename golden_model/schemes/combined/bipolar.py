"""`combined`: a fault's current swings both ways. Saturated iron swings back only with a kink."""

import numpy as np

from ....settings.formats import RATIO
from ....settings.schemes.combined.design import level
from ...arithmetic import Booleans, Integers, multiply, saturate
from .external import Outside
from .quantities import Quantities, outflow, weigh


def bipolar(q: Quantities, outside: Outside, may_be_light: Booleans) -> Booleans:
    d = q.design
    if q.config.tracks_frequency:
        # Until the tracker has locked, a slow inrush can pass for a smooth one.
        may_be_light = may_be_light & (q.words["locked"][0] > 0)
    if q.register("free_limbs") > 0:
        # Limbs that saturate in turn swing id both ways at once, before a cycle's kinks have been counted.
        may_be_light = may_be_light & q.lasts(q.operates, 1)
    # The lesser of the current and its opposite half a cycle ago, twice over.
    reversal = (np.abs(q.id - q.ago(q.id, 0.5)) - np.abs(q.changes)).max(axis=0)

    def limits() -> Integers:
        through_peak = q.peak(outflow(np.abs(q.sets("i")), np.abs(q.id)).max(axis=0), d.flow_cycles)
        # A CT that takes the offset out of wide inrush leaves a swing with little kink.
        offset = q.offset * ~outside.external
        lost = q.peak(offset, d.recovery_cycles) - offset
        # Several breakers can feed one whose input clips, and so shows less than flows.
        share = RATIO.encode(d.outflow_share / 2) + bool(q.config.further_sets) * q.register("shared_outflow")
        heavy = np.maximum(multiply(through_peak, share) + level(d.heavy_swing), level(d.heavy_reversal))
        heavy = np.maximum(heavy, weigh((lost, d.ct_error_share)))
        light = weigh(
            (q.distortion, d.reversal_kink_weight),
            (q.peak(through_peak, d.recovery_cycles), d.mismatch_share / 2),
            (outside.bypass, 2 * d.gain_share),
            plus=d.reversal,
        )
        # Interposing CTs droop further, and so swing further back, in a longer cycle.
        light = np.maximum(light, q.per_hertz(light))
        # What has been lost is measured, whatever the frequency. At first, half of it was only the onset.
        counted = lost + lost * q.lasts(q.operates, d.absent_cycles - 1)
        light = saturate(light + weigh((counted, d.lost_offset_share / 2)))
        return np.where(may_be_light, np.minimum(light, heavy), heavy)

    if reversal.max() <= 2 * level(min(d.reversal, d.heavy_reversal)):
        q.shown["bipolar_limit"] = limits
        return np.zeros(len(reversal), np.bool_)
    limit = q.shown["bipolar_limit"] = limits()
    return q.outlasts_impulse(reversal > limit + limit)
