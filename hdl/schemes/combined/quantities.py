"""`combined`: the quantities that its elements share, and its notation for sums, peaks and timers."""

import operator
from functools import reduce

from ....settings.config import WARM_UP_CYCLES
from ....settings.formats import CURRENT, PERIOD, RATIO
from ....settings.schemes.combined.design import DESIGN as D
from ....settings.schemes.combined.design import TO_PHASOR, decay, kink_filter, level
from ....settings.tracking import NEAR
from ....settings.words import numbered
from ...sequencer.program import Condition, Program, Value, any_of


def weigh(p: Program, *terms: tuple[Value, float], plus: float = 0.0) -> Value:
    """The sum of each value times its share, plus a current in per unit."""
    total = p.dot([(value, round(share * RATIO.one)) for value, share in terms])
    return total + level(plus) if plus else total


def peak(p: Program, value: Value, cycles: float) -> Value:
    """Follows `value` up at once, and down with a time constant. The 1 keeps rounding from stalling it."""
    held = p.state()
    p.update(held, result := p.maximum(value, weigh(p, (held, decay(p.config, cycles))) - 1))
    return result


def window_sum(p: Program, value: Value, samples: int) -> Value:
    total = p.state()
    p.update(total, result := total + (value - p.delayed(value, samples)))
    return result


def clipped(p: Program, value: Value) -> Value:
    """To the range of a sample, so that no sum of a cycle of them saturates."""
    return p.minimum(p.maximum(value, CURRENT.lowest), CURRENT.highest)


def ago(p: Program, value: Value, cycles: float) -> Value:
    return p.delayed(value, p.config.samples(cycles))


def lasts(p: Program, condition: Condition, cycles: float) -> Condition:
    return p.count_while(condition) > p.config.samples(cycles) - 1


def lingers(p: Program, condition: Condition, cycles: float) -> Condition:
    return p.hold(condition, p.config.samples(cycles))


def latch(p: Program, start: Condition, keep: Condition) -> Condition:
    was = p.state()
    p.update(was, result := start | (keep & (was > 0)))
    return result


def outlasts_impulse(p: Program, condition: Condition) -> Condition:
    """Above nominal frequency, an impulse covers more of the relay's samples."""
    count, samples = p.count_while(condition), p.register("impulse_samples")
    if not p.config.tracks_frequency:
        return count > samples
    # Samples span one step fewer than their number. Near nominal frequency, the steps are the input's own.
    step = p.minimum(p.period + (PERIOD.one >> NEAR), PERIOD.one)
    return p.multiply(count - 1, step, 0) >= p.multiply(samples, PERIOD.one, 0)


def per_hertz(p: Program, voltage: Value) -> Value:
    """As it would be at nominal frequency."""
    return p.multiply(voltage, p.period) if p.config.tracks_frequency else voltage


def largest(p: Program, values: list[Value]) -> Value:
    return p.maximum(*(abs(value) for value in values))


def outflow(sets: list[list[Value]], differential: list[Value]) -> list[Value]:
    """For each phase, twice the current that both enters and leaves, from the sizes of each."""
    return [reduce(operator.add, sizes) - net for *sizes, net in zip(*sets, differential, strict=True)]


def kinks(p: Program, phases: list[Value], cycles: float) -> Value:
    """What is neither a sine wave nor an offset, in the largest phase."""
    spacing, weight, _ = kink_filter(p.config, cycles)

    def kink(now: Value) -> Value:
        first, second, third = (p.delayed(now, steps * spacing) for steps in (1, 2, 3))
        return abs(weigh(p, (second - first, weight)) - (third - now))

    return p.minimum(p.maximum(*map(kink, phases)), CURRENT.highest)


def _noise(p: Program, distortion: Value, is_settled: Condition) -> Value:
    """The least distortion of late. It creeps up by a count in a cycle."""
    cycle, held = p.config.samples_per_cycle, p.state()
    now = p.multiply(p.minimum(distortion, level(D.most_noise)), cycle, 0)
    p.update(held, least := p.select(is_settled, p.minimum(now, held + 1), now))
    return weigh(p, (least, 1 / cycle))


class Quantities:
    """Currents are on the scale of a sample. One without a phase is that of the largest phase."""

    def __init__(self, p: Program) -> None:
        cycle, count = p.config.samples_per_cycle, p.config.ct_sets
        self.id, self.id_sizes = p.words("id"), p.words("id_mag")
        self.cts = [p.words(name) for name in numbered("ct", count)]
        self.least_cts = [p.minimum(*p.words(f"{name}_mag")) for name in numbered("ct", count)]
        self.largest_cts = [p.maximum(*p.words(f"{name}_mag")) for name in numbered("ct", count)]

        self.differential = weigh(p, (p.maximum(*self.id_sizes), 1 / TO_PHASOR))
        self.largest_ct = weigh(p, (p.maximum(*self.largest_cts), 1 / TO_PHASOR))
        flows = outflow([p.words(f"{name}_mag") for name in numbered("i", count)], self.id_sizes)
        self.through = weigh(p, (p.maximum(*flows), 0.5 / TO_PHASOR))
        self.least_through = weigh(p, (p.minimum(*flows), 0.5 / TO_PHASOR))
        self.second, self.fifth = p.maximum(*p.words("id2_mag")), p.maximum(*p.words("id5_mag"))
        self.operates = any_of(p.conditions("operate"))
        self.age = p.count_while(p.value(1) > 0)
        self.is_settled = self.age > WARM_UP_CYCLES * cycle - 1

        # Samples half a cycle apart cancel, but for a change, an offset or an even harmonic.
        self.instant = largest(p, self.id)
        self.changes = [now + ago(p, now, 0.5) for now in self.id]
        self.change = largest(p, self.changes)
        self.peak_change = peak(p, self.change, D.change_cycles)
        # A core's flux is offset by less than twice its peak. A surge has hardly any fundamental.
        self.offset = p.minimum(self.peak_change, weigh(p, (self.differential, 4)))
        swings = [largest(p, [now + ago(p, now, 0.5) for now in ct]) for ct in self.cts]
        self.swing = p.maximum(*swings)
        if len(swings) > 2:
            # Several CT sets can share a through current, which is then half their sum.
            self.swing = p.maximum(self.swing, weigh(p, *((swing, 0.5) for swing in swings)))
        self.most_of_differential = weigh(p, (self.differential, D.most_share * TO_PHASOR))
        self.is_balanced = p.minimum(*self.id_sizes) > self.most_of_differential
        total = window_sum(p, kinks(p, self.id, D.kink_cycles), cycle)
        self.distortion = weigh(p, (total, 1 / (kink_filter(p.config, D.kink_cycles)[2] * cycle)))
        self.noise = _noise(p, self.distortion, self.is_settled)
        # The deepest inrush, and a magnetised CT's error, are nearly sine waves, but wholly offset.
        self.is_centred = self.peak_change - self.noise < weigh(p, (self.differential, D.centred_share))
