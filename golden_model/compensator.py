"""Ratio, vector-group and zero-sequence compensation."""

from collections.abc import Mapping

import numpy as np

from ..settings.formats import GAIN, SAMPLE_BITS
from ..settings.nameplate import PHASES
from .arithmetic import Integers, round_shift, saturate


def _sample(total: Integers) -> Integers:
    return saturate(round_shift(total, GAIN.fraction), SAMPLE_BITS)


def scale(
    counts: Integers, registers: Mapping[str, int], quantity: str, offsets: Integers | int = 0
) -> Integers:
    """Converter counts of the three phases of `quantity` (ct1, v2, ...) to per unit."""
    gain, bias = (
        np.array([[registers[f"input.{quantity}_{phase}_{name}"]] for phase in PHASES], np.int32)
        for name in ("gain", "bias")
    )
    # Only the bias and the offsets, which are whole counts, could take the sum beyond 32 bits.
    return saturate(round_shift(counts * gain, GAIN.fraction) + bias - offsets, SAMPLE_BITS)


def rotate(currents: Integers, registers: Mapping[str, int], winding: int) -> Integers:
    """Turn a winding's currents by its clock number, without their zero sequence."""
    weights = [registers[f"matrix.i{winding}_{step}"] for step in range(3)]
    matrix = np.array([[weights[(column - row) % 3] for column in range(3)] for row in range(3)])
    # Floats hold these sums exactly, and multiply far faster.
    return _sample((matrix.astype(np.float64) @ currents.astype(np.float64)).astype(np.int64))


def differential(windings: list[Integers]) -> Integers:
    return saturate(sum(windings), SAMPLE_BITS)


def through(winding: Integers, differential_current: Integers) -> Integers:
    return _sample(winding * GAIN.one - differential_current * (GAIN.one // 2))
