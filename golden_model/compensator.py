"""Ratio, vector-group and zero-sequence compensation."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from ..settings.bay_registers import bias_register, gain_registers, matrix_register
from ..settings.formats import GAIN, SAMPLE_BITS
from ..settings.words import Word
from .arithmetic import Integers, round_shift, saturate


def _sample(total: Integers) -> Integers:
    return saturate(round_shift(total, GAIN.fraction), SAMPLE_BITS)


@cache
def _input_registers(quantity: str) -> tuple[list[str], list[str], list[tuple[int, int, str]]]:
    """The names of each phase's own gain and bias, and the row, column and name of every other gain."""
    words = [Word(quantity, phase) for phase in range(3)]
    gains = [(word.phase, *gain) for word in words for gain in gain_registers(word).items()]
    own = [name for row, column, name in gains if row == column]
    return own, [*map(bias_register, words)], [gain for gain in gains if gain[0] != gain[1]]


def scale(
    counts: Integers, registers: Mapping[str, int], quantity: str, offsets: Integers | int = 0
) -> Integers:
    """Converter counts of the three phases of `quantity` (ct1, v2, ...) to per unit, and to line currents."""
    gains, biases, crossed = _input_registers(quantity)
    gain, bias = (
        np.array([[registers.get(name, 0)] for name in names], np.int32) for names in (gains, biases)
    )
    # With one gain, only the bias and the offsets, which are whole counts, could go beyond 32 bits.
    total = counts * gain
    for row, column, name in crossed:
        if weight := registers.get(name):
            total = total.astype(np.int64, copy=False)
            total[row] += counts[column] * weight
    return saturate(round_shift(total, GAIN.fraction) + bias - offsets, SAMPLE_BITS)


def rotate(currents: Integers, registers: Mapping[str, int], winding: int) -> Integers:
    """Turn the currents of the CT set numbered `winding` by its lag, without their zero sequence."""
    weights = [registers.get(matrix_register(f"i{winding}", step), 0) for step in range(3)]
    matrix = np.array([[weights[(column - row) % 3] for column in range(3)] for row in range(3)])
    # Floats hold these sums exactly, and multiply far faster.
    return _sample((matrix.astype(np.float64) @ currents.astype(np.float64)).astype(np.int64))


def differential(windings: list[Integers]) -> Integers:
    return saturate(sum(windings), SAMPLE_BITS)


def through(winding: Integers, differential_current: Integers) -> Integers:
    return _sample(winding * GAIN.one - differential_current * (GAIN.one // 2))
