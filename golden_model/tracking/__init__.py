"""Frequency tracking: from input samples at a fixed rate, the same number of samples in every cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings import tracking as design
from ...settings.config import WARM_UP_CYCLES, Config
from ...settings.formats import PERIOD
from ..arithmetic import Booleans, Integers
from .crossings import measure
from .lock import follow
from .resampler import AHEAD, interpolate, positions


@dataclass(frozen=True, eq=False)
class Tracked:
    """The relay's samples where each is an input sample, as it is without tracking.

    Arrays have an entry for each of the relay's samples, but for `latest` and what the methods return.
    """

    counts: NDArray[np.int16]

    @property
    def period(self) -> Integers:
        return np.full(len(self.counts), PERIOD.one, np.int32)

    @property
    def locked(self) -> Booleans:
        return np.ones(len(self.counts), np.bool_)

    @property
    def latest(self) -> Integers:
        """For each input sample, the newest of the relay's; -1 before the first."""
        return np.arange(len(self.counts))

    def blocked(self, inputs: int) -> Booleans:
        """Where no trip can start, if the `block` input is high for so many input samples."""
        return np.arange(len(self.counts)) < inputs

    def shown(self, values: NDArray[Any]) -> NDArray[Any]:
        """The newest of `values` after each input sample."""
        return values

    def verdicts(self, flags: Integers) -> Integers:
        return flags

    def part(self, first: int, end: int) -> "Tracked":
        """Those of the relay's samples alone, each as an input sample."""
        return Tracked(self.counts[first:end])


@dataclass(frozen=True, eq=False)
class _Resampled(Tracked):
    """If the first lock restarts the pipeline, the samples before it are left out: no verdict shows them."""

    _period: Integers
    _locked: Booleans
    _held: Booleans
    _made_by: Integers  # the input sample after which each is made
    _inputs: int
    _searching: int

    @property
    def period(self) -> Integers:
        return self._period

    @property
    def locked(self) -> Booleans:
        return self._locked

    @cached_property
    def latest(self) -> Integers:
        return np.cumsum(np.bincount(self._made_by, minlength=self._inputs)) - 1

    def blocked(self, inputs: int) -> Booleans:
        return self._held | (self._made_by < inputs)

    def shown(self, values: NDArray[Any]) -> NDArray[Any]:
        none_yet = np.zeros((*values.shape[:-1], 1), values.dtype)
        return np.concatenate([values, none_yet], axis=-1).take(self.latest, axis=-1)

    def verdicts(self, flags: Integers) -> Integers:
        flags = flags | self._held.astype(np.int64) << design.HOLD_BIT
        flags[1:] |= flags[:-1] * (self._made_by[1:] == self._made_by[:-1])
        shown = self.shown(flags)
        shown[: max(self._searching, int(np.searchsorted(self.latest, 0)))] = 1 << design.HOLD_BIT
        return shown

    def part(self, first: int, end: int) -> Tracked:
        kept = slice(first, end)
        counts, arrays = self.counts[kept], (self._period[kept], self._locked[kept], self._held[kept])
        searching = int(np.searchsorted(self._made_by[kept], self._searching))
        return _Resampled(counts, *arrays, np.arange(len(counts)), len(counts), searching)


def track(counts: NDArray[np.int16], registers: Mapping[str, int], config: Config) -> Tracked:
    if not (config.tracks_frequency and registers.get("tracking.enabled", 0) & 1):
        return Tracked(counts)
    inputs, measured = len(counts), measure(counts, registers, config)
    lock, near = follow(measured, inputs, config), PERIOD.one >> design.NEAR
    samples, made_by = counts, np.arange(inputs)
    if changes := list(dropwhile(lambda change: abs(change[1] - PERIOD.one) <= near, lock.changes)):
        places, (leaves_nominal, _) = positions(changes, inputs), changes[0]
        direct = 0 if leaves_nominal <= lock.searching else leaves_nominal
        samples = np.concatenate([counts[:direct], interpolate(counts, places)])
        made_by = np.concatenate([made_by[:direct], (places >> PERIOD.fraction) + AHEAD])

    held = made_by < lock.searching
    for first in np.searchsorted(made_by, lock.jumps):
        held[first : first + config.samples(WARM_UP_CYCLES)] = True
    for span in lock.doubts(measured.overlong):
        held[slice(*np.searchsorted(made_by, span))] = True
    period, locked = lock.period(made_by), lock.is_locked(made_by)
    return _Resampled(samples, period, locked, held, made_by, inputs, lock.searching)
