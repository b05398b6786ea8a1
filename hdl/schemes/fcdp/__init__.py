"""`fcdp`: the main and auxiliary power criteria. Equation numbers are the paper's."""

from functools import reduce
from operator import add

from ....settings.formats import LEVEL, RATIO, WORD
from ....settings.schemes.fcdp import (
    DEAD_SQUARES,
    DIRECTIONS,
    POWER,
    POWER_LEVEL,
    THIRD,
    THRESHOLD_BITS,
    VOLTAGE_CHANGE,
)
from ....settings.spec import PHASE_FLAGS
from ...sequencer.program import Condition, Program, Value, any_of
from ..ct_sets import winding_current
from ..slow_sums import quotient
from ..sudden_change import sudden_change
from .phasors import Terminal, terminals

_TO_POWER = POWER.one // POWER_LEVEL.one


def _power(p: Program, voltages: list[Value], currents: list[Value]) -> Value:
    """The sum of Re(U conj I), on one phase's rating."""
    return p.dot(zip(voltages, currents, strict=True))


def _size(p: Program, re: Value, im: Value) -> Value:
    parts = p.maximum(abs(re), abs(im)), p.minimum(abs(re), abs(im))
    return p.maximum(*(p.dot(zip(parts, direction, strict=True)) for direction in DIRECTIONS))


def _threshold(p: Program, source: Terminal, dips: list[Value]) -> Value:
    """Equations 12 and 13. |dI cos phi| is |dP| / |dU|, found as a share of its cap and rounded up."""
    shares = []
    for phase, dip in enumerate(dips):
        parts = slice(2 * phase, 2 * phase + 2)
        power = abs(_power(p, source.voltage_change[parts], source.current_change[parts]))
        at_cap = p.multiply(dip, p.multiply(p.register("inrush"), WORD.one // LEVEL.one, 0))
        shares.append(quotient(p, power, at_cap, THRESHOLD_BITS, THRESHOLD_BITS))
    return p.multiply(reduce(add, shares) + len(shares), p.register("cap"), 6)


def _differential_power(p: Program, sides: list[Terminal]) -> Value:
    """Equation 16."""
    inflow = reduce(add, (_power(p, side.voltage, side.current) for side in sides))
    squares = reduce(add, (p.dot(zip(side.current, side.current, strict=True), 18) for side in sides))
    return p.multiply(inflow - p.multiply(squares, p.register("resistance"), 6), THIRD, 18)


def _feeds_load(p: Program, side: Terminal, power: Value) -> Condition:
    """Whether a winding that was dead before the event now gives out power."""
    was_dead = p.dot(zip(side.voltage_before, side.voltage_before, strict=True), 18) < DEAD_SQUARES
    return was_dead & (power < p.multiply(p.register("load"), -3 * _TO_POWER, 0))


def equations(p: Program) -> None:
    currents = [each for winding in range(1, p.config.windings + 1) for each in winding_current(p, winding)]
    started = p.hold(sudden_change(p, p.register("start"), currents), p.register("memory"))
    sides = terminals(p, started)
    change = sides[0].voltage_change
    dips = [_size(p, re, im) for re, im in zip(change[::2], change[1::2], strict=True)]
    dip = p.select(started, p.maximum(*dips), 0)

    powers = [_power(p, side.voltage_change, side.current_change) for side in sides]
    dp = p.select(started, p.multiply(reduce(add, powers), THIRD, 18), 0)
    pfset = p.select(dp < 0, -_threshold(p, sides[0], dips), 0)
    on_load = any_of(_feeds_load(p, side, power) for side, power in zip(sides, powers, strict=True))
    beyond = dp < pfset
    main = beyond & ~on_load

    pd = _differential_power(p, sides)
    settled = p.count_while(started) > p.config.samples_per_cycle
    absorbs = settled & (pd > p.multiply(p.register("auxiliary_level"), _TO_POWER, 0))
    small_dip = dip < p.multiply(p.register("dip_limit"), VOLTAGE_CHANGE.one // RATIO.one, 0)
    auxiliary = absorbs & small_dip

    fault_power = p.count_while(main) >= p.register("main_samples")
    power_loss = p.count_while(auxiliary) >= p.register("auxiliary_samples")
    # The paper selects no phase: name those with at least half the largest differential current.
    sizes = p.words("id_mag")
    for name, size in zip(PHASE_FLAGS, sizes, strict=True):
        p.flag(name, (fault_power | power_loss) & (size + size >= p.maximum(*sizes)))

    p.flag("pickup", started)
    p.flag("fault_power", fault_power)
    p.flag("power_loss", power_loss)
    p.flag("main_criterion", main)
    p.flag("auxiliary_criterion", auxiliary)
    p.flag("through_power", dp > 0)
    p.flag("within_inrush", (dp < 0) & ~beyond)
    p.flag("energised_on_load", beyond & on_load)
    p.flag("voltage_dip", absorbs & ~small_dip)
    for name, value in (("dp", dp), ("pfset", pfset), ("pd", pd), ("du", dip)):
        p.monitor(name, value)
