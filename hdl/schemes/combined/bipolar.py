"""`combined`: a fault's current swings both ways. Saturated iron swings back only with a kink."""

from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import level
from ....settings.words import numbered
from ...sequencer.program import Condition, Program
from .external import Outside
from .quantities import Quantities, ago, outflow, outlasts_impulse, peak, per_hertz, weigh


def bipolar(p: Program, q: Quantities, outside: Outside, may_be_light: Condition) -> Condition:
    if p.config.tracks_frequency:
        # Until the tracker has locked, a slow inrush can pass for a smooth one.
        may_be_light &= p.locked
    # The lesser of the current and its opposite half a cycle ago, twice over.
    reversal = p.maximum(
        *(abs(now - ago(p, now, 0.5)) - abs(change) for now, change in zip(q.id, q.changes, strict=True))
    )
    sizes = [[abs(now) for now in p.words(name)] for name in numbered("i", p.config.ct_sets)]
    passing = peak(p, p.maximum(*outflow(sizes, [abs(now) for now in q.id])), D.flow_cycles)
    heavy = p.maximum(weigh(p, (passing, D.outflow_share / 2), plus=D.heavy_swing), level(D.heavy_reversal))
    # A CT errs for long, and with little kink, by what flowed through and by the offset that it has lost.
    share = D.mismatch_share / 2
    offset = p.select(outside.external, 0, weigh(p, (q.offset, D.lost_offset_share / share)))
    carried = peak(p, passing + offset, D.recovery_cycles) - offset
    light = weigh(p, (q.distortion, D.reversal_kink_weight), (carried, share), plus=D.reversal)
    if p.config.tracks_frequency:
        # Interposing CTs droop further, and so swing further back, in a longer cycle.
        light = p.maximum(light, per_hertz(p, light))
    limit = p.select(may_be_light, p.minimum(light, heavy), heavy)
    p.monitor("bipolar_limit", limit)
    return outlasts_impulse(p, reversal > limit + limit)
