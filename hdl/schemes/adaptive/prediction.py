"""What `adaptive` estimates of an event and predicts of its CTs. Equation numbers are the paper's."""

import math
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
from ....settings.words import numbered
from ...sequencer.program import Condition, Program, Value
from ..slow_sums import log_ratio, quotient
from ..sudden_change import cycle_changes


class Reading(NamedTuple):
    """A CT set's largest one-cycle sums, 1 and 1.5 cycles into the event, and twice its fundamental."""

    first_sum: Value
    second_sum: Value
    double_ac: Value


class Prediction(NamedTuple):
    i_ac: Value
    i_dc: Value
    t_n: Value
    ts1: Value
    ts2: Value
    raised_slope: Value
    saturates: Condition


def read(p: Program, start: Condition, age: Value) -> list[Reading]:
    """Equation 1, summed afresh from each start. `age` is 1 at that sample."""
    cycle = p.config.samples_per_cycle

    def at_age(samples: int, value: Value) -> Value:
        kept = p.state()
        p.update(kept, result := p.select(age > samples, kept, value))
        return result

    def cycle_sum(change: Value) -> Value:
        total = p.state()
        p.update(total, result := p.select(start, 0, total) + change)
        return abs(result)

    readings = []
    for ct in numbered("ct", p.config.ct_sets):
        offset = p.maximum(*(cycle_sum(change) for change in cycle_changes(p, ct)))
        ac = p.maximum(*p.words(f"{ct}_mag"))
        # The offset leaks into two DFTs half a cycle apart with opposite signs, which stands in for (5).
        double_ac = at_age(cycle, ac) + at_age(3 * cycle // 2, ac)
        readings.append(Reading(at_age(cycle, offset), at_age(3 * cycle // 2, offset), double_ac))
    return readings


def _time_constant(p: Program, readings: list[Reading], largest_sum: Value) -> Value:
    """Equations 2 and 3 on the slowest decay among the CT sets that carry the offset.

    -ln r is 2 (1 - r) / (1 + r), within 1 % from 1.5 cycles up.
    """
    first, second = largest_sum, p.value(0)
    for reading in readings:
        slower = p.dot([(reading.second_sum, first), (-second, reading.first_sum)], 0) > 0
        chosen = slower & (reading.first_sum > largest_sum - reading.first_sum)
        first, second = (
            p.select(chosen, reading.first_sum, first),
            p.select(chosen, reading.second_sum, second),
        )
    return quotient(p, first + second, p.maximum(first - second, 0), CYCLES.fraction - 2, TIME_CONSTANT_BITS)


def _initial_dc(p: Program, first_sum: Value, t_n: Value) -> Value:
    """Equation 4: the first cycle's mean times y / (1 - exp(-y)) = 1 + y/2 + y^2/12, with y = 1 / T_N."""
    rate = quotient(p, CYCLES.one, t_n, SHARE_BITS, SHARE_BITS + 1)
    series = p.dot([(rate, DC_SERIES[0]), (p.multiply(rate, rate, 0), DC_SERIES[1])])
    mean = p.multiply(first_sum, round((WORD.one << 18) / CURRENT.one / p.config.samples_per_cycle), 18)
    return p.multiply(mean, series + WORD.one)


def _time(p: Program, t_n: Value, numerator: Value, denominator: Value) -> Value:
    """T_N ln(numerator / denominator)."""
    return p.multiply(p.multiply(t_n, WORD.one // LOG.one, 0), log_ratio(p, numerator, denominator))


def predict(p: Program, readings: list[Reading]) -> Prediction:
    """Valid from PREDICTION_SAMPLES after the last reading: each `previous` cuts a long chain of sums."""
    largest_sum = p.maximum(*(reading.first_sum for reading in readings))
    t_n = p.previous(_time_constant(p, readings, largest_sum))
    i_dc = p.previous(_initial_dc(p, largest_sum, t_n))
    i_ac = p.multiply(p.maximum(*(reading.double_ac for reading in readings)), WORD.one // 2)

    # Equation 8 for the hardest-driven CT, with the fraction in its logarithm cleared.
    drives = [p.multiply(r.double_ac, p.register(name)) for r, name in zip(readings, BURDENS, strict=False)]
    drive = p.minimum(p.maximum(*drives), SATURATION.one)
    offset_flux = p.multiply(drive, p.multiply(t_n, WORD.encode(2 * math.pi)), CYCLES.fraction)
    excess = offset_flux - (SATURATION.one - drive)
    ts1 = _time(p, t_n, offset_flux, excess)
    ts2 = _time(p, t_n, i_dc, p.register("knee_current"))

    share = p.multiply(quotient(p, i_dc, i_ac, SHARE_BITS, SHARE_BITS) + 1, WORD.one >> SHARE_BITS, 0)
    raised_slope = p.maximum(p.multiply(share, p.register("gain")), p.register("slope1"))
    return Prediction(i_ac, i_dc, t_n, ts1, ts2, raised_slope, (excess > 0) & (ts2 > ts1))
