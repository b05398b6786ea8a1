"""`combined`: a core draws current only in a direction in which its flux is past the knee."""

import math
from typing import NamedTuple

import numpy as np

from ....settings.formats import CURRENT, PERIOD, RATIO, VOLTAGE, VOLTAGE_PHASOR
from ....settings.schemes.combined.design import level
from ...arithmetic import Booleans, Integers, dot, multiply, saturate
from .quantities import Quantities, weigh, window_sum


class Flux(NamedTuple):
    is_known: Booleans  # it was steady before id changed
    is_safe: Booleans  # too low, along the change of id, for the core to have drawn it
    shunt: Integers  # what the change of voltage can draw from a cable or a load in the zone


def _largest(pair: Integers) -> Integers:
    """Of phases A and B, and of C, which is minus their sum."""
    return np.maximum(np.abs(pair).max(axis=0), np.abs(pair[0] + pair[1]))


def flux(q: Quantities, is_quiet: Booleans) -> Flux:
    """The flux is what it was a cycle ago, which lagged the voltage by a quarter, plus the integral since."""
    d, cycle, weights = q.design, q.config.samples_per_cycle, q.registers("gives_flux")
    radian = cycle / (2 * math.pi)
    chosen = dot(zip(q.windings("v"), weights, strict=True), 0)
    turned = [(chosen[[step, (step + 1) % 3]], q.register(f"flux_{step}")) for step in range(3)]
    steps = saturate(q.per_hertz(dot(turned)), VOLTAGE.bits)
    integrals = window_sum(steps, cycle)
    fluxes = integrals + weigh((q.ago(steps, 1.25), radian))

    lowest = q.per_hertz(dot(zip(q.lowest_voltages, weights, strict=True), 0))
    is_healthy = (lowest > VOLTAGE_PHASOR.encode(d.low_voltage)) & (
        _largest(integrals) < VOLTAGE.encode(d.steady_flux)
    )
    if q.config.tracks_frequency:
        # A CVT is tuned to nominal frequency, and far from it turns the voltage.
        is_healthy &= np.abs(q.words["period"][0] - PERIOD.one) < PERIOD.encode(d.leak_share)
    # A lopsided voltage, as beside a neighbour's inrush, shifts the flux further with every cycle.
    moved = weigh((_largest(steps + q.ago(steps, 0.5)), radian * CURRENT.one / VOLTAGE.one))
    was_steady = q.lingers(q.lasts(is_healthy & (moved < level(d.leak_share)), d.calm_cycles), d.armed_cycles)
    # A displaced neutral adds a flux to every limb, which the compensated phases do not show.
    residual = np.abs(multiply(q.windings("v").sum(axis=1), q.registers("earthed"), 0)).max(axis=0)
    is_displaced = q.lasts(residual > VOLTAGE.encode(3 * d.leak_share), d.gap_span_cycles)
    # A voltage that moved before the current did was moved from outside, and a CVT hides part of that.
    moved_first = q.lingers(is_quiet & (is_displaced | ~is_healthy), d.armed_cycles)
    # Phases sum to zero, so two give the scalar product, which is 3/2 of the product of the sizes.
    along = dot(zip(fluxes, q.changes[:2] - q.changes[2], strict=True))
    return Flux(
        was_steady & ~moved_first,
        along < weigh((q.change, 1.5 * d.safe_flux * VOLTAGE.one / RATIO.one)),
        weigh((moved, d.shunt_share)),
    )
