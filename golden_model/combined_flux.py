"""`combined`: a core draws current only in a direction in which its flux is past the knee."""

from typing import NamedTuple

import numpy as np

from ..settings.formats import RATIO, VOLTAGE, VOLTAGE_PHASOR, WORD
from ..settings.schemes.combined_design import decay
from .arithmetic import Booleans, Integers, dot, multiply
from .combined_quantities import Quantities, weigh


class Flux(NamedTuple):
    is_known: Booleans
    is_safe: Booleans  # too low, along the change of id, for the core to have drawn it


def _integrate(products: Integers, remaining: int) -> Integers:
    integrals, held, shift, lowest, highest = [], 0, RATIO.fraction, WORD.lowest, WORD.highest
    for product in (products + RATIO.one // 2).tolist():
        held = (held * remaining + product) >> shift
        if not lowest <= held <= highest:
            held = min(max(held, lowest), highest)
        integrals.append(held)
    return np.array(integrals, np.int64)


def _earth_fault_outside(q: Quantities) -> Booleans:
    """With no delta and winding 1 no earthed star, an earth fault outside saturates the sound limbs."""
    third = dot(zip(q.winding_swings[1:], np.abs(q.registers("neutral")[1:]), strict=True))
    return (third > weigh((q.change, q.design.earth_swing_share / 3))) & (q.register("neutral1") <= 0)


def flux(q: Quantities, is_quiet: Booleans) -> Flux:
    d, voltages = q.design, q.windings("v")
    lowest = dot(zip(q.voltage_sizes.min(axis=1), q.registers("gives_flux"), strict=True), 0)
    is_healthy = q.lasts(lowest > VOLTAGE_PHASOR.encode(d.low_voltage), d.healthy_cycles)
    # A displaced neutral adds a flux to every limb, which the compensated phases do not show.
    residual = np.abs(multiply(voltages.sum(axis=1), q.registers("earthed"), 0)).max(axis=0)
    displaced = q.lasts(is_quiet & (residual > VOLTAGE.encode(d.residual_voltage)), d.residual_cycles)
    is_known = q.lingers(is_healthy, d.collapse_cycles) & ~q.lingers(displaced, d.healthy_cycles)
    is_known &= ~_earth_fault_outside(q)

    chosen = dot(zip(voltages, q.registers("gives_flux"), strict=True), 0)

    def integral(phase: int) -> Integers:
        products = [chosen[(phase + step) % 3] * q.register(f"flux_{step}") for step in range(3)]
        return _integrate(np.sum(products, axis=0), RATIO.encode(decay(q.config, d.flux_cycles)))

    # Phases sum to zero, so two give the scalar product, which is 3/2 of the product of the sizes.
    along = dot([(integral(phase), q.changes[phase] - q.changes[2]) for phase in range(2)])
    return Flux(is_known, along < weigh((q.change, 1.5 * d.safe_flux * VOLTAGE.one / RATIO.one)))
