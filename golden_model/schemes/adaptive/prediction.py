"""What `adaptive` estimates of an event and predicts of its CTs. Equation numbers are the paper's."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ....settings.formats import CURRENT, WORD
from ....settings.schemes.adaptive import (
    BURDENS,
    CYCLES,
    DC_SERIES,
    SATURATION,
    SHARE_BITS,
    TIME_CONSTANT_BITS,
)
from ....settings.slow_sums import LOG
from ...arithmetic import Integers, dot, multiply, saturate
from ..slow_sums import log_ratio, quotient


class Reading(NamedTuple):
    """A CT set's largest one-cycle sums, 1 and 1.5 cycles into the event, and twice its fundamental."""

    first_sum: int
    second_sum: int
    double_ac: int


class Prediction(NamedTuple):
    """The last three are zero where no CT is predicted to saturate."""

    i_ac: int
    i_dc: int
    t_n: int
    ts1: int = 0
    ts2: int = 0
    raised_slope: int = 0


def read(changes: Integers, sizes: Integers, start: int, samples_per_cycle: int) -> Reading:
    """Equation 1 from a CT set's i[n] - i[n-N], and its fundamental from its DFT's magnitudes."""
    ends = start + samples_per_cycle, start + 3 * samples_per_cycle // 2
    first, second = (int(abs(changes[:, start:end].sum(axis=1)).max()) for end in ends)
    return Reading(first, second, sum(int(sizes[:, end - 1].max()) for end in ends))


def _time_constant(readings: list[Reading], largest_sum: int) -> int:
    """Equations 2 and 3 on the slowest decay among the CT sets that carry the offset."""
    first, second = largest_sum, 0
    for reading in readings:
        if 2 * reading.first_sum > largest_sum and reading.second_sum * first > second * reading.first_sum:
            first, second = reading.first_sum, reading.second_sum
    return int(
        quotient(saturate(first + second), max(first - second, 0), CYCLES.fraction - 2, TIME_CONSTANT_BITS)
    )


def _initial_dc(first_sum: int, t_n: int, samples_per_cycle: int) -> int:
    """Equation 4: the first cycle's mean times 1 + y/2 + y^2/12, with y = 1 / T_N."""
    rate = int(quotient(CYCLES.one, t_n, SHARE_BITS, SHARE_BITS + 1))
    mean = multiply(first_sum, round((WORD.one << 18) / CURRENT.one / samples_per_cycle), 18)
    return int(multiply(mean, WORD.one + dot(zip((rate, rate * rate), DC_SERIES, strict=True))))


def predict(readings: list[Reading], registers: Mapping[str, int], samples_per_cycle: int) -> Prediction:
    largest_sum = max(reading.first_sum for reading in readings)
    t_n = _time_constant(readings, largest_sum)
    i_dc = _initial_dc(largest_sum, t_n, samples_per_cycle)
    i_ac = (max(reading.double_ac for reading in readings) + 1) // 2

    def time(numerator: int, denominator: int) -> int:
        return int(multiply(t_n, log_ratio(numerator, denominator), LOG.fraction))

    # Equation 8 for the hardest-driven CT, with the fraction in its logarithm cleared.
    drives = [
        int(multiply(r.double_ac, registers.get(name, 0))) for r, name in zip(readings, BURDENS, strict=False)
    ]
    drive = min(max(drives), SATURATION.one)
    offset_flux = int(multiply(drive, multiply(t_n, WORD.encode(2 * math.pi)), CYCLES.fraction))
    excess = offset_flux - (SATURATION.one - drive)
    ts1, ts2 = time(offset_flux, excess), time(i_dc, registers["adaptive.knee_current"])
    if excess <= 0 or ts2 <= ts1:
        return Prediction(i_ac, i_dc, t_n)
    share = quotient(i_dc, i_ac, SHARE_BITS, SHARE_BITS) + 1
    slope = int(multiply(share, registers["adaptive.gain"], SHARE_BITS))
    return Prediction(i_ac, i_dc, t_n, ts1, ts2, max(slope, registers["adaptive.slope1"]))
