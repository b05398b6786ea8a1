"""`combined`: a core draws current only in a direction in which its flux is past the knee."""

import math
from typing import NamedTuple

from ....settings.formats import CURRENT, PERIOD, RATIO, VOLTAGE, VOLTAGE_PHASOR
from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import level
from ...sequencer.program import Condition, Program, Value
from .quantities import (
    Quantities,
    ago,
    clipped,
    largest,
    lasts,
    lingers,
    per_hertz,
    weigh,
    window_sum,
)


class Flux(NamedTuple):
    is_known: Condition  # it was steady before id changed
    is_safe: Condition  # too low, along the change of id, for the core to have drawn it
    shunt: Value  # what the change of voltage can draw from a cable or a load in the zone


def _largest(p: Program, pair: list[Value]) -> Value:
    """Of phases A and B, and of C, which is minus their sum."""
    return largest(p, [*pair, pair[0] + pair[1]])


def flux(p: Program, q: Quantities, is_quiet: Condition) -> Flux:
    """The flux is what it was a cycle ago, which lagged the voltage by a quarter, plus the integral since."""
    cycle, numbers = p.config.samples_per_cycle, range(1, p.config.windings + 1)
    radian = cycle / (2 * math.pi)

    def chosen(values: list[Value]) -> Value:
        return p.dot(zip(values, [p.register(f"gives_flux{n}") for n in numbers], strict=True), 0)

    voltages = [chosen([p.words(f"v{n}")[phase] for n in numbers]) for phase in range(3)]
    turned = [
        p.dot((voltages[(phase + step) % 3], p.register(f"flux_{step}")) for step in range(3))
        for phase in range(2)
    ]
    steps = [clipped(p, per_hertz(p, each)) for each in turned]
    integrals = [window_sum(p, step, cycle) for step in steps]
    fluxes = [
        total + weigh(p, (ago(p, step, 1.25), radian)) for total, step in zip(integrals, steps, strict=True)
    ]

    lowest = per_hertz(p, chosen([p.minimum(*p.words(f"v{n}_mag")) for n in numbers]))
    is_healthy = (lowest > VOLTAGE_PHASOR.encode(D.low_voltage)) & (
        _largest(p, integrals) < VOLTAGE.encode(D.steady_flux)
    )
    if p.config.tracks_frequency:
        # A CVT is tuned to nominal frequency, and far from it turns the voltage.
        is_healthy &= abs(p.value(p.period) - PERIOD.one) < PERIOD.encode(D.leak_share)
    # A lopsided voltage, as beside a neighbour's inrush, shifts the flux further with every cycle.
    lopsided = _largest(p, [step + ago(p, step, 0.5) for step in steps])
    moved = weigh(p, (lopsided, radian * CURRENT.one / VOLTAGE.one))
    was_steady = lingers(
        p, lasts(p, is_healthy & (moved < level(D.leak_share)), D.calm_cycles), D.armed_cycles
    )
    # A displaced neutral adds a flux to every limb, which the compensated phases do not show.
    residuals = [p.dot([(v, p.register(f"earthed{n}")) for v in p.words(f"v{n}")], 0) for n in numbers]
    is_displaced = lasts(p, largest(p, residuals) > VOLTAGE.encode(3 * D.leak_share), D.gap_span_cycles)
    # A voltage that moved before the current did was moved from outside, and a CVT hides part of that.
    moved_first = lingers(p, is_quiet & (is_displaced | ~is_healthy), D.armed_cycles)
    # Phases sum to zero, so two give the scalar product, which is 3/2 of the product of the sizes.
    along = p.dot((fluxes[phase], q.changes[phase] - q.changes[2]) for phase in range(2))
    return Flux(
        was_steady & ~moved_first,
        along < weigh(p, (q.change, 1.5 * D.safe_flux * VOLTAGE.one / RATIO.one)),
        weigh(p, (moved, D.shunt_share)),
    )
