"""Volts per hertz (24). The area under a cycle of voltage is four times the peak flux, at any frequency."""

from ...settings.elements import volts_per_hertz as design
from ...settings.formats import PERIOD, VOLTAGE, WORD
from ...settings.spec import VOLTS_PER_HERTZ, VOLTS_PER_HERTZ_ALARM
from ...settings.tracking import NEAR
from ..sequencer.program import Condition, Operand, Program, Value


def _register(p: Program, name: str) -> Value:
    return p.register(f"{design.TABLE}.{name}")


def _sample_length(p: Program) -> Value | None:
    """As a PERIOD, if it can vary. The tracker does not resample until the period has left nominal."""
    if not p.config.tracks_frequency:
        return None
    before = p.state()
    p.update(before, farthest := p.maximum(before, abs(p.value(p.period) - PERIOD.one)))
    return p.select(farthest > PERIOD.one >> NEAR, p.period, PERIOD.one)


def _in_time(p: Program, value: Value, length: Value | None) -> Value:
    return value if length is None else p.multiply(value, length)


def _carry(p: Program, step: Value) -> Value:
    """The whole part of a running sum's growth. The fraction is kept for the next sample."""
    fraction = p.state()
    whole = p.multiply(total := fraction + step, 1)
    p.update(fraction, total - p.multiply(whole, WORD.one, 0))
    return whole


def _cycle_area(p: Program, voltage: Value) -> Value:
    """The sum of its sizes between the last two rising zero crossings."""
    was_armed, total, held = p.state(), p.state(), p.state()
    is_positive = voltage > 0
    crosses = is_positive & (was_armed > 0)
    p.update(
        was_armed, p.select(is_positive, 0, p.maximum(was_armed, -VOLTAGE.encode(design.ARMING) - voltage))
    )
    is_alive = p.hold(crosses, p.config.samples(design.LONGEST_CYCLES))
    ended, size = total, abs(voltage)
    if scale := design.crossing_scale(p.config.samples_per_cycle):
        before = p.previous(voltage)
        squared = p.multiply(voltage + before, voltage + before)
        turns = p.choose(is_positive, ~(before > 0), before > 0)
        lack = p.select(turns, p.multiply(squared, scale, design.SCALE_SHIFT), 0)
        ended, size = ended + lack, size + lack
    p.update(total, p.select(is_alive, p.select(crosses, 0, ended) + size, 0))
    p.update(held, area := p.select(is_alive, p.select(crosses, ended, held), 0))
    return area


def _flux(p: Program, length: Value | None) -> Value:
    """Of the largest line voltage, which an earth fault does not raise."""
    numbers = range(1, p.config.windings + 1)
    phases = [
        p.dot([(p.words(f"v{n}")[phase], _register(p, f"uses_v{n}")) for n in numbers], 0)
        for phase in range(3)
    ]
    areas = [_cycle_area(p, _in_time(p, phases[phase] - phases[phase - 1], length)) for phase in range(3)]
    return p.multiply(p.maximum(*areas), design.area_scale(p.config.samples_per_cycle), design.SCALE_SHIFT)


def _level(p: Program, stage: str) -> Value:
    return p.multiply(_register(p, stage), design.FLUX.one // design.LEVEL.one, 0)


def _definite(p: Program, flux: Value, stage: str, elapsed: Operand) -> Condition:
    samples = p.state()
    p.update(samples, so_far := p.select(flux > _level(p, stage), samples + elapsed, 0))
    return so_far > p.multiply(_register(p, f"{stage}_cycles"), p.config.samples_per_cycle, 0)


def _heat(p: Program, flux: Value, length: Value | None) -> Value:
    excess = p.minimum(flux, _level(p, "definite")) - _level(p, "inverse")
    heating = p.multiply(excess, _register(p, "heating"))
    rate = p.select(excess > 0, p.multiply(heating, heating), -_register(p, "cooling"))
    heat = p.state()
    warmer = heat + _carry(p, p.minimum(_in_time(p, rate, length), design.MOST_HEATING))
    p.update(heat, now := p.minimum(p.maximum(warmer, 0), design.HEAT.one))
    return now


def equations(p: Program) -> None:
    length = _sample_length(p)
    flux = _flux(p, length)
    heat = _heat(p, flux, length)
    elapsed = 1 if length is None else _carry(p, length)
    inverse = (heat >= design.HEAT.one) & (flux > _level(p, "inverse"))
    p.flag(VOLTS_PER_HERTZ.name, inverse | _definite(p, flux, "definite", elapsed))
    p.flag(VOLTS_PER_HERTZ_ALARM.name, _definite(p, flux, "alarm", elapsed))
    for monitor, value in zip(design.MONITORS, (flux, heat), strict=True):
        p.monitor(monitor.name, value)
