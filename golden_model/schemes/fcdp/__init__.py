"""`fcdp`: the main and auxiliary power criteria. Equation numbers are the paper's."""

from collections.abc import Mapping

import numpy as np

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
from ...arithmetic import Integers, count_while, dot, hold, multiply, saturate
from ...front_end import FrontEnd
from ..ct_sets import winding_current
from ..slow_sums import quotient
from ..sudden_change import sudden_change
from .phasors import Terminal, terminal

_TO_POWER = POWER.one // POWER_LEVEL.one


def _inner(first: Integers, second: Integers, shift: int = WORD.fraction) -> Integers:
    """The sum over phases of Re(first conj second)."""
    return dot(zip(first.reshape(6, -1), second.reshape(6, -1), strict=True), shift)


def size(phasors: Integers) -> Integers:
    re, im = np.abs(phasors)
    parts = np.maximum(re, im), np.minimum(re, im)
    return np.max([dot(zip(parts, direction, strict=True)) for direction in DIRECTIONS], axis=0)


def _threshold(source: Terminal, dips: Integers, registers: Mapping[str, int]) -> Integers:
    """Equations 12 and 13. |dI cos phi| is |dP| / |dU|, found as a share of its cap and rounded up."""
    powers = saturate(np.abs(dot(zip(source.voltage_change, source.current_change, strict=True))))
    at_cap = multiply(dips, registers["fcdp.inrush"] * (WORD.one // LEVEL.one))
    shares = quotient(powers, at_cap, THRESHOLD_BITS, THRESHOLD_BITS) + 1
    return multiply(shares.sum(axis=0), registers["fcdp.cap"], 6)


def run(words: FrontEnd) -> dict[str, np.ndarray]:
    registers = words.registers
    windings = range(1, words.config.windings + 1)
    currents = (winding_current(words, winding) for winding in windings)
    started = hold(sudden_change(words, registers["fcdp.start"], currents), registers["fcdp.memory"])

    fault_component = inflow = squares = np.zeros(len(started), np.int64)
    on_load = np.zeros_like(started)
    for winding in windings:
        side = terminal(words, winding, started)
        power = _inner(side.voltage_change, side.current_change)
        fault_component = saturate(fault_component + power)
        inflow = saturate(inflow + _inner(side.voltage, side.current))
        squares = saturate(squares + _inner(side.current, side.current, 18))
        was_dead = _inner(side.voltage_before, side.voltage_before, 18) < DEAD_SQUARES
        on_load |= was_dead & (power < -3 * _TO_POWER * registers["fcdp.load"])
        if winding == 1:
            dips = size(side.voltage_change)
            threshold = _threshold(side, dips, registers)
        del side  # a long record has no room for two

    dp = multiply(fault_component, THIRD, 18) * started
    pfset = -threshold * (dp < 0)
    beyond = dp < pfset
    main = beyond & ~on_load

    pd = multiply(saturate(inflow - multiply(squares, registers["fcdp.resistance"], 6)), THIRD, 18)
    settled = count_while(started) > words.config.samples_per_cycle
    absorbs = settled & (pd > _TO_POWER * registers["fcdp.auxiliary_level"])
    dip = dips.max(axis=0) * started
    small_dip = dip < registers["fcdp.dip_limit"] * (VOLTAGE_CHANGE.one // RATIO.one)
    auxiliary = absorbs & small_dip

    fault_power = count_while(main) >= registers["fcdp.main_samples"]
    power_loss = count_while(auxiliary) >= registers["fcdp.auxiliary_samples"]
    sizes = words["id_mag"]
    phases = (fault_power | power_loss) & (2 * sizes >= sizes.max(axis=0))
    return dict(zip(PHASE_FLAGS, phases, strict=True)) | {
        "pickup": started,
        "fault_power": fault_power,
        "power_loss": power_loss,
        "main_criterion": main,
        "auxiliary_criterion": auxiliary,
        "through_power": dp > 0,
        "within_inrush": (dp < 0) & ~beyond,
        "energised_on_load": beyond & on_load,
        "voltage_dip": absorbs & ~small_dip,
        "dp": dp,
        "pfset": pfset,
        "pd": pd,
        "du": dip,
    }
