"""`combined`: a core draws current only in a direction in which its flux is past the knee."""

import math
from typing import NamedTuple

import numpy as np

from ....settings.formats import CURRENT, RATIO, VOLTAGE, VOLTAGE_PHASOR
from ...arithmetic import Booleans, Integers, dot, saturate
from .quantities import Quantities, weigh, window_sum


class Flux(NamedTuple):
    is_steady: Booleans
    is_known: Booleans  # it was steady before id changed
    is_safe: Booleans  # too low, along the change of id, for the core to have drawn it
    shunt: Integers  # what the change of voltage can draw from a cable or a load in the zone


def _largest(pair: Integers) -> Integers:
    """Of phases A and B, and of C, which is minus their sum."""
    return np.maximum(np.abs(pair).max(axis=0), np.abs(pair[0] + pair[1]))


def flux(q: Quantities) -> Flux:
    """The flux is what it was a cycle ago, which lagged the voltage by a quarter, plus the integral since."""
    d, cycle, weights = q.design, q.config.samples_per_cycle, q.registers("gives_flux")
    radian = cycle / (2 * math.pi)
    chosen = dot(zip(q.windings("v"), weights, strict=True), 0)
    turned = [(chosen[[step, (step + 1) % 3]], q.register(f"flux_{step}")) for step in range(3)]
    steps = saturate(q.per_hertz(dot(turned)), VOLTAGE.bits)
    integrals = window_sum(steps, cycle)
    fluxes = integrals + weigh((q.ago(steps, 1.25), radian))

    lowest = q.per_hertz(dot(zip(q.lowest_voltages, weights, strict=True), 0))
    is_steady = (lowest > VOLTAGE_PHASOR.encode(d.low_voltage)) & (
        _largest(integrals) < VOLTAGE.encode(d.steady_flux)
    )
    # Phases sum to zero, so two give the scalar product, which is 3/2 of the product of the sizes.
    along = dot(zip(fluxes, q.changes[:2] - q.changes[2], strict=True))
    return Flux(
        is_steady,
        q.lingers(q.lasts(is_steady, d.calm_cycles), d.armed_cycles),
        along < weigh((q.change, 1.5 * d.safe_flux * VOLTAGE.one / RATIO.one)),
        weigh((_largest(steps - q.ago(steps, 1)), d.shunt_share * radian * CURRENT.one / VOLTAGE.one)),
    )
