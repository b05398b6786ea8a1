"""Ratio, vector-group and zero-sequence compensation."""

from collections.abc import Mapping

import numpy as np

from ..settings.bay_registers import bias_register, gain_registers, matrix_register
from ..settings.formats import GAIN, SAMPLE_BITS
from ..settings.words import Word
from .arithmetic import Integers, round_shift, saturate


def _sample(total: Integers) -> Integers:
    return saturate(round_shift(total, GAIN.fraction), SAMPLE_BITS)


def _product(matrix: list[list[int]], words: Integers) -> Integers:
    # Floats hold these sums exactly, and multiply far faster.
    return (np.array(matrix, np.float64) @ words.astype(np.float64)).astype(np.int64)


def scale(
    counts: Integers, registers: Mapping[str, int], quantity: str, offsets: Integers | int = 0
) -> Integers:
    """Converter counts of the three phases of `quantity` (ct1, v2, ...) to per unit, and to line currents."""
    words = [Word(quantity, phase) for phase in range(3)]
    weights = [
        [registers.get(gain_registers(word).get(channel, ""), 0) for channel in range(3)] for word in words
    ]
    bias = np.array([[registers.get(bias_register(word), 0)] for word in words], np.int32)
    if any(weights[row][row - step] for row in range(3) for step in (1, 2)):
        total = _product(weights, counts)
    else:
        # Only the bias and the offsets, which are whole counts, could take the sum beyond 32 bits.
        total = counts * np.array([[weights[row][row]] for row in range(3)], np.int32)
    return saturate(round_shift(total, GAIN.fraction) + bias - offsets, SAMPLE_BITS)


def rotate(currents: Integers, registers: Mapping[str, int], winding: int) -> Integers:
    """Turn the currents of the CT set numbered `winding` by its lag, without their zero sequence."""
    weights = [registers.get(matrix_register(f"i{winding}", step), 0) for step in range(3)]
    return _sample(
        _product([[weights[(column - row) % 3] for column in range(3)] for row in range(3)], currents)
    )


def differential(windings: list[Integers]) -> Integers:
    return saturate(sum(windings), SAMPLE_BITS)


def through(winding: Integers, differential_current: Integers) -> Integers:
    return _sample(winding * GAIN.one - differential_current * (GAIN.one // 2))
