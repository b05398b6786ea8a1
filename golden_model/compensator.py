"""Ratio, vector-group and zero-sequence compensation."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ..settings.bay_registers import bias_register, gain_registers, matrix_register
from ..settings.formats import GAIN, SAMPLE_BITS
from ..settings.words import Word
from .arithmetic import Integers, round_shift, saturate


@cache
def _input_registers(*quantities: str) -> tuple[list[str], list[str], list[tuple[int, int, str]]]:
    """The names of each row's own gain and bias, and the row, column and name of every other gain."""
    words = [Word(quantity, phase) for quantity in quantities for phase in range(3)]
    gains = [
        (row, row - word.phase + column, name)
        for row, word in enumerate(words)
        for column, name in gain_registers(word).items()
    ]
    own = [name for row, column, name in gains if row == column]
    return own, [*map(bias_register, words)], [gain for gain in gains if gain[0] != gain[1]]


def scale(
    counts: Integers, registers: Mapping[str, int], quantity: str, offsets: Integers | int = 0
) -> Integers:
    """Converter counts of the three phases of `quantity` (ct1, v2, ...) to per unit, and to line currents."""
    return scale_several(counts, registers, [quantity], offsets)


def scale_several(
    counts: Integers, registers: Mapping[str, int], quantities: Sequence[str], offsets: Integers | int
) -> Integers:
    """The same, with three rows for each of `quantities`."""
    gains, biases, crossed = _input_registers(*quantities)
    gain, bias = (
        np.array([registers.get(name, 0) for name in names], np.int32)[:, np.newaxis]
        for names in (gains, biases)
    )
    # With one gain, only the bias and the offsets, which are whole counts, could go beyond 32 bits.
    total = counts * gain
    for row, column, name in crossed:
        if weight := registers.get(name):
            total = total.astype(np.int64, copy=False)
            total[row] += counts[column] * weight
    total = round_shift(total, GAIN.fraction)
    total += bias
    total -= offsets
    return saturate(total, SAMPLE_BITS)


@cache
def _matrix_registers(winding: int) -> list[str]:
    return [matrix_register(f"i{winding}", (column - row) % 3) for row in range(3) for column in range(3)]


def rotate(currents: Integers, registers: Mapping[str, int], winding: int) -> Integers:
    """Turn the currents of the CT set numbered `winding` by its lag, without their zero sequence."""
    # Floats hold these sums exactly, and multiply far faster.
    matrix = np.array([registers.get(name, 0) / GAIN.one for name in _matrix_registers(winding)])
    total = matrix.reshape(3, 3) @ currents.astype(np.float64)
    total += 0.5
    return saturate(np.floor(total, out=total).astype(np.int32), SAMPLE_BITS)


def differential(windings: list[Integers]) -> Integers:
    return saturate(sum(windings[1:], windings[0]), SAMPLE_BITS)


def through(winding: Integers, differential_current: Integers) -> Integers:
    """The winding's current less half the differential current, with halves rounded up."""
    return saturate(winding - (differential_current >> 1), SAMPLE_BITS)
