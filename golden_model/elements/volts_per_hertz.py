"""Volts per hertz (24). The area under a cycle of voltage is four times the peak flux, at any frequency."""

import numpy as np

from ...settings.elements import volts_per_hertz as design
from ...settings.formats import PERIOD, VOLTAGE, WORD
from ...settings.spec import VOLTS_PER_HERTZ, VOLTS_PER_HERTZ_ALARM
from ...settings.tracking import NEAR
from ..arithmetic import Booleans, Integers, Shown, delayed, dot, multiply, round_shift, saturate
from ..front_end import FrontEnd


def _register(words: FrontEnd, name: str) -> int:
    return words.registers.get(f"{design.TABLE}.{name}", 0)


def _sample_length(words: FrontEnd) -> Integers:
    """As a PERIOD. The tracker does not resample until the period has left nominal."""
    period = words["period"][0]
    has_left = np.logical_or.accumulate(np.abs(period - PERIOD.one) > PERIOD.one >> NEAR)
    return np.where(has_left, period, PERIOD.one)


def _in_time(words: FrontEnd, values: Integers) -> Integers:
    return multiply(values, _sample_length(words)) if words.config.tracks_frequency else values


def _carry(steps: Integers) -> Integers:
    """The whole part of a running sum's growth."""
    return np.diff(round_shift(np.cumsum(steps, dtype=np.int64), WORD.fraction), prepend=0)


def _cycle_area(voltage: Integers, cycle: int) -> Integers:
    """The sum of its sizes between the last two rising zero crossings."""
    longest = design.LONGEST_CYCLES * cycle
    decided = np.flatnonzero((voltage > 0) | (voltage < -VOLTAGE.encode(design.ARMING)))
    crossings = decided[1:][np.diff(np.sign(voltage[decided])) > 0]
    sizes, lack = np.abs(voltage), np.zeros_like(voltage)
    if scale := design.crossing_scale(cycle):
        before = delayed(voltage, 1)
        squared = multiply(voltage + before, voltage + before)
        lack = multiply(squared, scale, design.SCALE_SHIFT) * ((voltage > 0) != (before > 0))
    sums = np.cumsum(sizes + 2 * lack)[crossings - 1] + lack[crossings]
    is_first = np.diff(crossings, prepend=-longest - 1) > longest
    areas = np.where(is_first, lack[crossings], np.diff(sums, prepend=0))
    spans = np.diff([0, *crossings, len(voltage)])
    is_alive = np.arange(len(voltage)) - np.repeat([0, *crossings], spans) < longest
    return saturate(np.repeat([0, *areas], spans) * is_alive)


def _flux(words: FrontEnd) -> Integers:
    """Of the largest line voltage, which an earth fault does not raise."""
    cycle, numbers = words.config.samples_per_cycle, range(1, words.config.windings + 1)
    phases = dot([(words.narrow(f"v{n}"), _register(words, f"uses_v{n}")) for n in numbers], 0)
    lines = _in_time(words, saturate(phases - np.roll(phases, 1, axis=0)))
    area = np.maximum.reduce([_cycle_area(line, cycle) for line in lines])
    return multiply(area, design.area_scale(cycle), design.SCALE_SHIFT)


def _level(words: FrontEnd, stage: str) -> int:
    return _register(words, stage) * (design.FLUX.one // design.LEVEL.one)


def definite(words: FrontEnd, flux: Integers, stage: str) -> Booleans:
    above = flux > _level(words, stage)
    if not above.any():
        return above
    time = np.cumsum(_carry(_sample_length(words)[: len(flux)]))
    so_far = time - np.maximum.accumulate(time * ~above)
    return so_far > _register(words, f"{stage}_cycles") * words.config.samples_per_cycle


def _bounded_sum(steps: Integers, top: int) -> Integers:
    """A running sum that is held from 0 to `top`. Each pass minds one bound, until the other is crossed."""
    sums, first, is_full = np.zeros(len(steps), np.int64), 0, False
    while first < len(steps):
        free = np.cumsum(-steps[first:] if is_full else steps[first:])
        distance = free - np.minimum(np.minimum.accumulate(free), 0)
        end = int(np.argmax(np.append(distance[:-1] >= top, True))) + 1
        held = np.minimum(distance[:end], top)
        sums[first : first + end] = top - held if is_full else held
        first, is_full = first + end, not is_full
    return sums


def _heat(words: FrontEnd, flux: Integers) -> Integers:
    excess = np.minimum(flux, _level(words, "definite")) - _level(words, "inverse")
    heating = multiply(excess, _register(words, "heating"))
    rate = np.where(excess > 0, multiply(heating, heating), -_register(words, "cooling"))
    return _bounded_sum(_carry(np.minimum(_in_time(words, rate), design.MOST_HEATING)), design.HEAT.one)


def monitors(words: FrontEnd) -> dict[str, Integers]:
    flux = _flux(words)
    return {
        each.name: values for each, values in zip(design.MONITORS, (flux, _heat(words, flux)), strict=True)
    }


def run(words: FrontEnd) -> dict[str, Shown]:
    shown = monitors(words)
    flux, heat = shown.values()
    inverse = (heat >= design.HEAT.one) & (flux > _level(words, "inverse"))
    return {
        VOLTS_PER_HERTZ.name: inverse | definite(words, flux, "definite"),
        VOLTS_PER_HERTZ_ALARM.name: definite(words, flux, "alarm"),
        **shown,
    }
