"""`combined`: the quantities that its elements share, and its sums, peaks and timers."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....settings.config import WARM_UP_CYCLES
from ....settings.formats import CURRENT, PERIOD, RATIO
from ....settings.schemes.combined.design import TO_PHASOR, Design, decay, kink_filter, level
from ....settings.tracking import NEAR
from ....settings.words import numbered
from ...arithmetic import (
    Booleans,
    Integers,
    any_phase,
    change_over,
    count_while,
    delayed,
    hold,
    lasts,
    multiply,
    saturate,
)
from ...core import Shown
from ...front_end import FrontEnd


@lru_cache(maxsize=1024)
def _weights(plus: float, *shares: float) -> tuple[list[np.int64], int, int, bool]:
    """In lowest terms: the weights, what is added, and the shift. And whether the result can saturate."""
    weights = [round(share * RATIO.one) for share in shares]
    common = math.gcd(RATIO.one // 2, *weights)
    can_saturate = sum(map(abs, weights)) + abs(plus) >= RATIO.one - 1
    start = RATIO.one // 2 + (0 if can_saturate else level(plus) * RATIO.one)
    shift = RATIO.fraction + 1 - common.bit_length()
    return [np.int64(weight // common) for weight in weights], start // common, shift, can_saturate


def weigh(*terms: tuple[Integers, float], plus: float = 0.0) -> Integers:
    """The sum of each value times its share, plus a current in per unit."""
    weights, start, shift, can_saturate = _weights(plus, *[share for _, share in terms])
    total = terms[0][0].astype(np.int64)
    total *= weights[0]
    for at in range(1, len(terms)):
        total = total + terms[at][0].astype(np.int64) * weights[at]
    total += start
    total >>= shift
    if can_saturate:
        total = saturate(saturate(total) + level(plus)) if plus else saturate(total)
    return total.astype(np.int32)


def latch(start: Booleans, keep: Booleans) -> Booleans:
    """True from `start` for as long as `keep` holds."""
    if not np.count_nonzero(start):
        return start & keep
    return count_while(~start) <= np.minimum(count_while(keep), np.arange(start.shape[-1]))


def window_sum(values: Integers, samples: int) -> Integers:
    return np.add.accumulate(change_over(values, samples), -1, np.int32)


def outflow(sizes: Integers, differential: Integers) -> Integers:
    """For each phase, twice the current that both enters and leaves, from the sizes of each."""
    return np.asarray(sizes.sum(axis=0, dtype=np.int32) - differential)


def _peaks(values: Integers, remaining: int) -> Integers:
    """Each step decays the peak, rounds it, and takes 1 off so that rounding cannot stall it."""
    bias, shift = RATIO.one // 2 - RATIO.one, RATIO.fraction
    peaks = np.array(values, np.int32)
    # While the decay rounds to nothing, the peak falls by just 1 a step, and needs no loop.
    is_large = np.abs(peaks) > (RATIO.one // 2 - 1) // max(RATIO.one - remaining, 1)
    quiet = int(is_large.argmax()) if is_large.any() else len(peaks)
    steps = np.arange(1, quiet + 1, dtype=np.int32)
    peaks[:quiet] = np.maximum.accumulate(np.maximum(peaks[:quiet] + steps, 0)) - steps
    held, view = int(peaks[quiet - 1]) if quiet else 0, peaks[quiet:].data
    for now, value in enumerate(view):
        held = (held * remaining + bias) >> shift
        if value < held:
            view[now] = held
        else:
            held = value
    return peaks


class Quantities:
    """Currents are on the scale of a sample. One without a phase is that of the largest phase.

    Elements leave the flags and monitors that explain them in `shown`.
    """

    def __init__(self, words: FrontEnd, design: Design) -> None:
        self.words, self.design, self.config = words, design, words.config
        self.shown: dict[str, Shown] = {}
        self.id, self.id_sizes = words.narrow("id"), words.narrow("id_mag")
        self.cts, ct_sizes = self.sets("ct"), self.sets("ct", "_mag")
        self.least_cts, self.largest_cts = ct_sizes.min(axis=1), ct_sizes.max(axis=1)
        voltages = self.windings("v", "_mag")
        self.lowest_voltages, self.highest_voltages = voltages.min(axis=1), voltages.max(axis=1)

        self.differential = weigh((self.id_sizes.max(axis=0), 1 / TO_PHASOR))
        self.largest_ct = weigh((self.largest_cts.max(axis=0), 1 / TO_PHASOR))
        flows = outflow(self.sets("i", "_mag"), self.id_sizes)
        self.through = weigh((flows.max(axis=0), 0.5 / TO_PHASOR))
        self.least_through = weigh((flows.min(axis=0), 0.5 / TO_PHASOR))
        self.second, self.fifth = (words.narrow(name).max(axis=0) for name in ("id2_mag", "id5_mag"))
        self.operates = any_phase(words.narrow("operate") > 0)
        self.is_settled = np.arange(len(self.through)) >= self.config.samples(WARM_UP_CYCLES) - 1

        # Samples half a cycle apart cancel, but for a change, an offset or an even harmonic.
        self.instant = np.abs(self.id).max(axis=0)
        self.changes = self.id + self.ago(self.id, 0.5)
        self.change = np.abs(self.changes).max(axis=0)
        self.peak_change = self.peak(self.change, design.change_cycles)
        # A core's flux is offset by less than twice its peak. A surge has hardly any fundamental.
        self.offset = np.minimum(self.peak_change, 4 * self.differential)
        self.earlier_cts = self.ago(self.cts, 0.5)
        swings = np.abs(self.cts + self.earlier_cts).max(axis=1)
        self.swing = swings.max(axis=0)
        if len(swings) > 2:
            # Several CT sets can share a through current, which is then half their sum.
            self.swing = np.maximum(self.swing, weigh((swings.sum(axis=0), 0.5)))
        self.is_balanced = self.id_sizes.min(axis=0) > weigh(
            (self.differential, design.most_share * TO_PHASOR)
        )
        self.distortion = self._distortion()
        self.noise = self._noise()
        # The deepest inrush, and a magnetised CT's error, are nearly sine waves, but wholly offset.
        self.is_centred = self.peak_change - self.noise < weigh((self.differential, design.centred_share))

    def _distortion(self) -> Integers:
        """The mean over a cycle of what is neither a sine wave nor an offset."""
        cycle, cycles = self.config.samples_per_cycle, self.design.kink_cycles
        kinks = np.minimum(self.kinks(self.id, cycles), CURRENT.highest)
        return weigh((window_sum(kinks, cycle), 1 / (kink_filter(self.config, cycles)[2] * cycle)))

    def kinks(self, phases: Integers, cycles: float) -> Integers:
        spacing, weight, _ = kink_filter(self.config, cycles)
        first, second, third = (delayed(phases, steps * spacing) for steps in (1, 2, 3))
        return np.abs(phases - third + weigh((second - first, weight))).max(axis=0)

    def _noise(self) -> Integers:
        """The least distortion of late. It creeps up by a count in a cycle."""
        cycle = self.config.samples_per_cycle
        since = self.config.samples(WARM_UP_CYCLES) - 2
        least = np.minimum(self.distortion, level(self.design.most_noise)) * np.int64(cycle)
        creep = np.arange(len(least[since:]))
        least[since:] = np.minimum.accumulate(least[since:] - creep) + creep
        return weigh((least, 1 / cycle))

    def sets(self, stem: str, part: str = "") -> Integers:
        """A quantity of the pipeline, as [CT set, phase, sample]."""
        return np.array([self.words.narrow(name + part) for name in numbered(stem, self.config.ct_sets)])

    def windings(self, stem: str, part: str = "") -> Integers:
        """The same, as [winding, phase, sample]."""
        return np.array([self.words.narrow(name + part) for name in numbered(stem, self.config.windings)])

    def register(self, name: str) -> int:
        return self.words.registers[f"combined.{name}"]

    def registers(self, stem: str) -> Integers:
        """A register of each winding, as [winding, 1]."""
        return np.array([[self.register(name)] for name in numbered(stem, self.config.windings)])

    def per_hertz(self, voltages: Integers) -> Integers:
        """As they would be at nominal frequency."""
        return multiply(voltages, self.words["period"][0]) if self.config.tracks_frequency else voltages

    def outlasts_impulse(self, condition: Booleans) -> Booleans:
        """Above nominal frequency, an impulse covers more of the relay's samples."""
        samples = self.register("impulse_samples")
        if not self.config.tracks_frequency:
            return lasts(condition, samples + 1) | (samples < 0)
        # Samples span one step fewer than their number. Near nominal, the steps are the input's own.
        step = np.minimum(self.words["period"][0] + (PERIOD.one >> NEAR), PERIOD.one)
        return multiply(count_while(condition) - 1, step, 0) >= multiply(samples, PERIOD.one, 0)

    def peak(self, values: Integers, cycles: float) -> Integers:
        """Follows `values` up at once, and down with a time constant."""
        return _peaks(values, RATIO.encode(decay(self.config, cycles)))

    def ago(self, values: NDArray[Any], cycles: float) -> NDArray[Any]:
        return delayed(values, self.config.samples(cycles))

    def lasts(self, condition: Booleans, cycles: float) -> Booleans:
        return lasts(condition, self.config.samples(cycles))

    def lingers(self, condition: Booleans, cycles: float) -> Booleans:
        return hold(condition, self.config.samples(cycles))
