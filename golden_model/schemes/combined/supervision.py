"""`combined`: open CT circuits and blown VT fuses."""

from typing import NamedTuple

import numpy as np

from ....settings.formats import RATIO, VOLTAGE_PHASOR
from ....settings.schemes.combined.design import TO_PHASOR, level
from ...arithmetic import Booleans, Integers, multiply
from .external import Outside
from .quantities import Quantities, latch, weigh
from .reference import Reference


class OpenCt(NamedTuple):
    missing: Integers  # what a set's dead phase would carry on a balanced load
    permits: Booleans  # the differential current is more than an open CT explains
    shows: Booleans  # it is what an open CT would make
    alarm: Booleans


def open_ct(q: Quantities, outside: Outside, before: Reference) -> OpenCt:
    d = q.design
    share = q.register("delta_share") + RATIO.encode(d.dead_share)
    are_dead = q.least_cts < multiply(q.largest_cts, share) + level(d.stray * TO_PHASOR)
    gone = (np.maximum(q.largest_cts, q.ago(q.largest_cts, d.absent_cycles)) - q.least_cts) * are_dead
    # An open CT makes no current grow. A fault does.
    load = np.maximum(q.through, q.ago(q.through, d.absent_cycles))
    is_unfed = q.largest_ct < weigh((load, d.fed_share), plus=d.stray) + before.surplus
    missing = weigh((gone.max(axis=0), 1 / TO_PHASOR)) * is_unfed

    explains = missing > weigh((q.differential, d.missing_share), plus=d.stray)
    is_same = q.largest_ct < weigh((q.ago(q.largest_ct, d.absent_cycles), d.fed_share), plus=d.stray)
    is_open = latch(explains & ~outside.external, q.operates & is_same & are_dead.any(axis=0))
    shows = q.differential > weigh((missing, d.mismatch_share), plus=d.stray)
    return OpenCt(
        missing,
        ~is_open | (q.differential >= q.register("open_ct_level")),
        shows,
        q.lasts(is_open & shows & ~outside.external, d.absent_cycles),
    )


def blown_fuse(q: Quantities, outside: Outside) -> Booleans:
    """A voltage drops at once, while its winding's current flows as before."""
    d, healthy = q.design, VOLTAGE_PHASOR.one
    lows, highs = q.per_hertz(q.lowest_voltages), q.per_hertz(q.highest_voltages)
    # An earth fault on an unearthed system changes no current either, but it raises the other phases.
    watched = (
        (q.registers("has_v") > 0)
        & (q.largest_cts[: q.config.windings] > level(d.stray * TO_PHASOR))
        & (highs < VOLTAGE_PHASOR.encode(d.raised_voltage))
    )
    lowest = np.where(watched, lows, healthy).min(axis=0)
    is_low = lowest < VOLTAGE_PHASOR.encode(d.low_voltage - d.stray)
    if not is_low.any():
        return is_low
    dropped = is_low & (q.ago(lowest, 1) - lowest > VOLTAGE_PHASOR.encode(d.fuse_drop))
    moved = np.abs(q.least_through - q.ago(q.least_through, d.absent_cycles))
    is_alone = is_low & ~outside.disturbed & ~q.operates & (moved < weigh((q.through, d.same_load_share)))
    fell = q.lasts(latch(dropped & is_alone, is_alone), d.absent_cycles)
    # A swing or a sag takes the three phases down together.
    uneven = watched & (lows < weigh((highs, d.low_voltage)) + VOLTAGE_PHASOR.encode(d.stray))
    return latch(fell | q.lasts(is_low & uneven.any(axis=0), d.standing_cycles), is_low)
