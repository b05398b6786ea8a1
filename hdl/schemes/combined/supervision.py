"""`combined`: open CT circuits and blown VT fuses."""

from typing import NamedTuple

from ....settings.formats import RATIO, VOLTAGE_PHASOR
from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import TO_PHASOR, level
from ...sequencer.program import Condition, Program, Value, any_of
from .external import Outside
from .quantities import Quantities, ago, lasts, latch, per_hertz, weigh
from .reference import Reference


class OpenCt(NamedTuple):
    missing: Value  # what a set's dead phase would carry on a balanced load
    permits: Condition  # the differential current is more than an open CT explains
    shows: Condition  # it is what an open CT would make
    alarm: Condition


def open_ct(p: Program, q: Quantities, outside: Outside, before: Reference) -> OpenCt:
    share = p.register("delta_share") + RATIO.encode(D.dead_share)

    are_dead = [
        least < p.multiply(most, share) + level(D.stray * TO_PHASOR)
        for least, most in zip(q.least_cts, q.largest_cts, strict=True)
    ]

    def gone(is_dead: Condition, least: Value, most: Value) -> Value:
        return p.select(is_dead, p.maximum(most, ago(p, most, D.absent_cycles)) - least, 0)

    # An open CT makes no current grow. A fault does.
    load = p.maximum(q.through, ago(p, q.through, D.absent_cycles))
    is_unfed = q.largest_ct < weigh(p, (load, D.fed_share), plus=D.stray) + before.surplus
    most_gone = p.maximum(*map(gone, are_dead, q.least_cts, q.largest_cts))
    missing = p.select(is_unfed, weigh(p, (most_gone, 1 / TO_PHASOR)), 0)

    explains = missing > weigh(p, (q.differential, D.missing_share), plus=D.stray)
    is_same = q.largest_ct < weigh(p, (ago(p, q.largest_ct, D.absent_cycles), D.fed_share), plus=D.stray)
    is_open = latch(p, explains & ~outside.external, q.operates & is_same & any_of(are_dead))
    shows = q.differential > weigh(p, (missing, D.mismatch_share), plus=D.stray)
    return OpenCt(
        missing,
        ~(is_open & (q.differential < p.register("open_ct_level"))),
        shows,
        lasts(p, is_open & shows & ~outside.external, D.absent_cycles),
    )


def blown_fuse(p: Program, q: Quantities, outside: Outside) -> Condition:
    """A voltage drops at once, while its winding's current flows as before."""

    def watch(number: int) -> tuple[Value, Condition]:
        sizes = p.words(f"v{number}_mag")
        low, high = per_hertz(p, p.minimum(*sizes)), per_hertz(p, p.maximum(*sizes))
        # An earth fault on an unearthed system changes no current either, but it raises the other phases.
        is_watched = (
            (p.register(f"has_v{number}") > 0)
            & (q.largest_cts[number - 1] > level(D.stray * TO_PHASOR))
            & (high < VOLTAGE_PHASOR.encode(D.raised_voltage))
        )
        # A swing or a sag takes the three phases down together.
        is_uneven = low < weigh(p, (high, D.low_voltage)) + VOLTAGE_PHASOR.encode(D.stray)
        return p.select(is_watched, low, VOLTAGE_PHASOR.one), is_watched & is_uneven

    lows, uneven = zip(*map(watch, range(1, p.config.windings + 1)), strict=True)
    lowest = p.minimum(*lows)
    is_low = lowest < VOLTAGE_PHASOR.encode(D.low_voltage - D.stray)
    dropped = ago(p, lowest, 1) - lowest > VOLTAGE_PHASOR.encode(D.fuse_drop)
    moved = abs(q.least_through - ago(p, q.least_through, D.absent_cycles))
    is_alone = is_low & ~outside.disturbed & ~q.operates & (moved < weigh(p, (q.through, D.same_load_share)))
    fell = lasts(p, latch(p, dropped & is_alone, is_alone), D.absent_cycles)
    return latch(p, fell | lasts(p, is_low & any_of(uneven), D.standing_cycles), is_low)
