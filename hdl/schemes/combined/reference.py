"""`combined`: what stood before a disturbance, so that a fault can be seen beneath the mismatch."""

import math
from typing import NamedTuple

from ....settings.config import WARM_UP_CYCLES
from ....settings.formats import RATIO
from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import TO_PHASOR, level
from ...sequencer.program import Condition, Program, Value
from .external import Outside
from .quantities import (
    Quantities,
    ago,
    lingers,
    weigh,
)


class Reference(NamedTuple):
    has_moved: Condition  # the unbalance, within the last cycle
    unbalance: Value  # the negative sequence of id, as it is now
    standing: Value  # as it was, with a margin
    differential: Value  # as it was
    load_change: Value  # the most unbalance that the through current's change since can have added
    surplus: Value  # what the largest CT carried to the zone's own load, beyond the mismatch


def _negative_sequence(p: Program) -> Value:
    """Of the differential current, to within 4 %. Its phases sum to zero."""
    re, im = p.words("id_re"), p.words("id_im")
    size = RATIO.encode(1 / math.sqrt(3))
    turn = p.select(p.register("relay.acb") > 0, -size, size)
    x, y = abs(re[0] + p.multiply(im[1] - im[2], turn)), abs(im[0] - p.multiply(re[1] - re[2], turn))
    return weigh(p, (p.maximum(x, y), 0.96 / 2 / TO_PHASOR), (p.minimum(x, y), 0.4 / 2 / TO_PHASOR))


def _held(p: Program, value: Value, follows: Condition) -> Value:
    held = p.state()
    p.update(held, result := p.select(follows, value, held))
    return result


def reference(p: Program, q: Quantities, outside: Outside) -> Reference:
    unbalance = _negative_sequence(p)
    margin = p.maximum(weigh(p, (q.least_through, -D.loaded_share), plus=D.unloaded_turn), level(D.turn))
    noise = weigh(p, (q.noise, D.turn_noise_share))
    standing = unbalance + margin + noise
    spreads = [most - least for most, least in zip(q.largest_cts, q.least_cts, strict=True)]
    through_unbalance = sum(spreads[1:], spreads[0]) - p.maximum(*spreads)
    load = weigh(p, (through_unbalance, D.unbalance_share / TO_PHASOR), (q.through, 2 * D.gain_share))

    earlier = ago(p, standing, 1)
    has_moved = abs(standing - earlier) > noise + level(D.turn)
    is_valid = q.age > p.config.samples(WARM_UP_CYCLES + 1) - 1
    # What magnetised CTs leave after a fault outside only dies away, so it counts as standing.
    follows = outside.recovering | ~lingers(p, has_moved & is_valid, D.recovery_cycles)
    largest, through = ago(p, q.largest_ct, D.absent_cycles), ago(p, q.through, D.absent_cycles)
    surplus = p.minimum(p.maximum(largest - weigh(p, (through, D.fed_share)), 0), through, level(D.zone))
    standing, differential, earlier_load, surplus = (
        _held(p, value, follows) for value in (earlier, ago(p, q.differential, 1), ago(p, load, 1), surplus)
    )
    return Reference(has_moved, unbalance, standing, differential, abs(load - earlier_load), surplus)
