"""The phasors of `fcdp`: the differential DFT, and the memory of what was before the event."""

from typing import NamedTuple

from ....settings.schemes.fcdp import QUADRATURE, difference_step, quadrature_weight
from ...sequencer.program import Condition, Program, Value
from ..ct_sets import winding_current


class Terminal(NamedTuple):
    """One winding's phasors, each as re and im of phase A, then of B, then of C."""

    voltage: list[Value]
    current: list[Value]
    voltage_before: list[Value]
    voltage_change: list[Value]
    current_change: list[Value]


def _phasors(p: Program, quantity: str) -> list[tuple[Value, Value]]:
    return list(zip(p.words(f"{quantity}_re"), p.words(f"{quantity}_im"), strict=True))


def _without_dc(p: Program, re: Value, im: Value) -> tuple[Value, Value]:
    """The DFT of x[n] - x[n-M] with its gain and shift undone, from the plain DFT now and M samples ago."""
    cycle, half = p.config.samples_per_cycle, QUADRATURE.one // 2
    weight = quadrature_weight(cycle)
    old_re, old_im = (p.delayed(part, difference_step(cycle)) for part in (re, im))
    return (
        p.dot([(re, half), (old_re, half), (im, weight), (old_im, -weight)], QUADRATURE.fraction),
        p.dot([(im, half), (old_im, half), (re, -weight), (old_re, weight)], QUADRATURE.fraction),
    )


def terminals(p: Program, started: Condition) -> list[Terminal]:
    """Every half cycle a snapshot is taken, and the one before it becomes the memory unless `started`.

    So the memory ends half a cycle to a cycle before the start, which a weak fault can delay.
    """
    countdown = p.state()
    tick = countdown <= 0
    p.update(countdown, p.select(tick, p.config.samples_per_cycle // 2, countdown) - 1)
    refresh = tick & ~started

    def before(now: Value) -> Value:
        snapshot, memory = p.state(), p.state()
        p.update(memory, remembered := p.select(refresh, snapshot, memory))
        p.update(snapshot, p.select(tick, now, snapshot))
        return remembered

    sides = []
    for winding in range(1, p.config.windings + 1):
        voltage = [part for phasor in _phasors(p, f"v{winding}") for part in phasor]
        phasors = zip(winding_current(p, winding, "_re"), winding_current(p, winding, "_im"), strict=True)
        current = [part for phasor in phasors for part in _without_dc(p, *phasor)]
        voltage_before = [before(part) for part in voltage]
        voltage_change = [now - old for now, old in zip(voltage, voltage_before, strict=True)]
        current_change = [now - before(now) for now in current]
        sides.append(Terminal(voltage, current, voltage_before, voltage_change, current_change))
    return sides
