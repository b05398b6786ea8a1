"""Measurements on the samples that a relay was given. They need no trace, so both engines give the same."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden_model.arithmetic import Integers
from ...golden_model.elements import volts_per_hertz
from ...golden_model.front_end import FrontEnd
from ...golden_model.tracking import Tracked
from ...settings.characteristic import Characteristic
from ...settings.formats import CURRENT, PERIOD, VOLTAGE
from ...settings.words import numbered, through_currents
from ..counts import Stimulus

Array = NDArray[np.floating]
BLOCK_SAMPLES = 4096
_LEAST_FUNDAMENTAL_PU = 1e-3


@cache
def _rotations(cycle: int, blocks: int) -> NDArray[np.complex64]:
    turn = np.exp(-2j * np.pi * np.arange(cycle) / cycle) * 2 / cycle
    return np.tile(turn.astype(np.complex64), blocks)


def spectrum(cycles: Array) -> Array:
    """The size of each harmonic of one cycle, along the last axis. Order 0 is twice the mean."""
    return np.abs(np.fft.rfft(cycles)) * (2 / cycles.shape[-1])


def contents(cycles: Array, order: int) -> Array:
    """A harmonic as a share of the fundamental."""
    sizes = spectrum(cycles)
    return np.asarray(sizes[..., order] / np.maximum(sizes[..., 1], _LEAST_FUNDAMENTAL_PU))


def content(cycle: Array, order: int) -> float:
    return float(contents(cycle, order))


class Waves(NamedTuple):
    """Instantaneous currents in per unit, as [CT set, phase, sample] or [phase, sample]."""

    cts: Array
    compensated: Array
    differential: Array


class Trend(NamedTuple):
    """For each sample. Sizes are fundamentals over the cycle that ends there."""

    phase: Array  # with the most differential current, of those above the threshold if any is
    differential: Array  # of that phase, as are the next two
    restraint: Array
    threshold: Array
    passing: Array  # the largest CT current, less what the differential current accounts for
    ct_change: Array  # the largest instantaneous change since a cycle before, in any CT
    change: Array  # the same in the differential current


@dataclass(eq=False)
class Meter:
    """Samples are the relay's own, which follow a tracked frequency. They count from the record's first."""

    given: Stimulus
    scheme: str
    characteristic: Characteristic
    _latest: tuple[int, int, Waves] | None = None  # most windows lie inside the one before

    @property
    def cycle(self) -> int:
        return self.given.settings.samples_per_cycle

    @cached_property
    def whole(self) -> FrontEnd:
        """Of all the samples, with the lead-in."""
        return self.given.front_end(self.scheme)

    @cached_property
    def lead(self) -> int:
        """Samples before the record's first."""
        return int(self.given.tracked.latest[: self.given.lead_in].max(initial=-1)) + 1

    @property
    def samples(self) -> int:
        return len(self.whole.counts) - self.lead

    @cached_property
    def newest(self) -> Integers:
        """For each of a replay's samples, the relay's newest."""
        return self.given.tracked.latest[self.given.lead_in :] - self.lead

    def period(self, sample: int) -> float:
        """Over the nominal one."""
        return int(self.given.tracked.period[self.lead + sample]) / PERIOD.one

    def seconds(self, samples: int, at: int) -> float:
        return samples * self.period(at) / self.given.settings.sample_rate_hz

    @cached_property
    def overflux(self) -> dict[str, Integers]:
        """The monitors of volts per hertz, which remember the whole run. They begin with the lead-in."""
        return volts_per_hertz.monitors(self.whole)

    def front_end(self, first: int, stop: int, run_in: int) -> FrontEnd:
        """Of the samples up to `stop`, from at least `run_in` before `first`. The DFT keeps its phase."""
        start, end = max(self.lead + first - run_in, 0) // self.cycle * self.cycle, self.lead + stop
        whole = self.whole
        return FrontEnd(
            whole.tracked.part(start, end), whole.registers, whole.config, whole.offsets.within(start, end)
        )

    def _words(self, first: int, stop: int) -> FrontEnd:
        """Of exactly these samples. The lead-in takes the offsets that were learnt in it."""
        whole, start, end = self.whole, self.lead + first, self.lead + stop
        if 0 <= start < end and not any(start < at <= self.lead for at in whole.offsets.starts):
            return whole.compensated_part(start, end)
        counts = whole.counts[max(start, 0) : max(end, 0)]
        if start < 0:
            opening = whole.counts[np.arange(start, min(end, 0)) % self.cycle]
            counts = np.vstack([opening, counts])  # before a short lead-in, its first cycle repeats
        offsets = whole.offsets.within(max(start, self.lead), end)
        offsets = replace(offsets, starts=[at and at + max(-first, 0) for at in offsets.starts])
        return FrontEnd(Tracked(counts), whole.registers, whole.config, offsets)

    def waves(self, first: int, stop: int) -> Waves:
        """`first` may lie in the lead-in, and `stop` beyond the end."""
        stop = min(stop, self.samples)
        if not (self._latest and self._latest[0] <= first and stop <= self._latest[1]):
            self._latest = first, stop, self._compensated(first, stop)
        start, _, waves = self._latest
        return Waves(*(each[..., first - start : stop - start] for each in waves))

    def _compensated(self, first: int, stop: int) -> Waves:
        words, count = self._words(first, stop), self.whole.config.ct_sets
        cts, compensated = (
            np.array([words.narrow(name) for name in numbered(stem, count)]) * (1 / CURRENT.one)
            for stem in ("ct", "i")
        )
        return Waves(cts, compensated, words.narrow("id") * (1 / CURRENT.one))

    def cycle_to(self, sample: int) -> Waves:
        return self.waves(sample + 1 - self.cycle, sample + 1)

    def voltages(self, last: int, cycles: int) -> Array:
        """Between phases, as [winding with voltages, pair of phases, cycle], for the cycles up to `last`.

        They are per unit of what is rated at the tracked frequency.
        """
        words = self._words(last + 1 - cycles * self.cycle, last + 1)
        windings = enumerate(self.given.settings.nameplate.windings, 1)
        phases = np.array([words[f"v{number}"] for number, winding in windings if winding.voltages])
        phases = phases.reshape(-1, 3, cycles, self.cycle) * (
            self.period(min(last, self.samples - 1)) / VOLTAGE.one
        )
        return np.asarray(spectrum(phases - np.roll(phases, 1, axis=1))[..., 1] / np.sqrt(3))

    def _phasors(self, waves: Array) -> NDArray[np.complex64]:
        length = waves.shape[-1]
        sums = np.cumsum(waves * _rotations(self.cycle, BLOCK_SAMPLES // self.cycle + 2)[:length], axis=-1)
        return sums[..., self.cycle :] - sums[..., : -self.cycle]

    def restraining(self, sets: NDArray[Any]) -> NDArray[Any]:
        """From each CT set's compensated current, those of which the largest restrains."""
        if self.characteristic.use_largest:
            return sets
        return np.asarray(sets[: len(through_currents(self.whole.config))] - sets.sum(axis=0) / 2)

    def _block_trend(self, first: int, stop: int) -> Array:
        cycle, curve = self.cycle, self.characteristic
        # Single precision is ample for sums over one block, and faster.
        waves = Waves(*(each.astype(np.float32) for each in self.waves(first - cycle, stop)))
        sets = self._phasors(waves.compensated)
        total = sets.sum(axis=0)
        sizes = np.abs(total)
        restraints = np.abs(self.restraining(sets)).max(axis=0)
        restraints *= curve.restraint_scale
        thresholds = np.maximum(
            np.maximum(curve.pickup_pu, curve.offset_pu + curve.slope1 * restraints),
            curve.second_offset_pu + curve.slope2 * restraints,
        )
        phase = (sizes + CURRENT.span * (sizes > thresholds)).argmax(axis=0)
        chosen = phase, np.arange(len(phase))
        return np.array(
            Trend(
                phase,
                sizes[chosen],
                restraints[chosen],
                thresholds[chosen],
                np.abs(self._phasors(waves.cts)).max(axis=(0, 1)) - sizes.max(axis=0),
                np.abs(waves.cts[..., cycle:] - waves.cts[..., :-cycle]).max(axis=(0, 1)),
                np.abs(waves.differential[:, cycle:] - waves.differential[:, :-cycle]).max(axis=0),
            ),
            np.float32,
        )

    def trend(self, first: int, stop: int) -> Trend:
        """Worked out in blocks, so that a long record needs little memory."""
        starts = range(first, stop, BLOCK_SAMPLES)
        return Trend(*np.hstack([self._block_trend(at, min(at + BLOCK_SAMPLES, stop)) for at in starts]))
