"""Offset removal: each input's mean, learnt while the signals are steady and held while they are not."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..settings import offsets as design
from ..settings.config import Config
from ..settings.formats import CURRENT, CURRENT_PHASOR, RATIO, VOLTAGE, VOLTAGE_PHASOR, WORD
from ..settings.words import input_words, numbered, quantity_format
from .arithmetic import Booleans, Integers, multiply, round_shift
from .dft import whole_cycles
from .magnitude import magnitude

if TYPE_CHECKING:
    from .front_end import FrontEnd


@dataclass(frozen=True, eq=False)
class Offsets:
    """What is taken off each input, from each of `starts` to the next."""

    starts: list[int]
    values: Integers  # [input, start]
    alarms: list[bool]  # each from the sample before its start

    @classmethod
    def fixed(cls, values: Integers) -> "Offsets":
        return cls([0], values[:, np.newaxis], [False])

    def of(self, inputs: slice, samples: int) -> Integers:
        """As [input, sample]. The compensator keeps 16 bits."""
        lengths = [end - start for start, end in pairwise([*self.starts, samples])]
        return self.values[inputs].astype(np.int16).astype(np.int32).repeat(lengths, axis=1)

    def alarm(self, samples: int) -> Booleans:
        if not any(self.alarms):
            return np.zeros(samples, np.bool_)
        return np.repeat(self.alarms, np.diff([0, *(start - 1 for start in self.starts[1:]), samples]))

    def within(self, first: int, end: int) -> "Offsets":
        """Those of the samples from `first` up to `end`, for a front end that is given only these."""
        opening = bisect_right(self.starts, first) - 1
        kept = slice(opening, max(bisect_left(self.starts, end), opening + 1))
        starts = [max(start - first, 0) for start in self.starts[kept]]
        return Offsets(starts, self.values[:, kept], self.alarms[kept])


@cache
def _weights(samples_per_cycle: int) -> Integers:
    rising = multiply(2 * np.arange(samples_per_cycle) + 1, design.weight_step(samples_per_cycle))
    return np.concatenate([rising, rising[::-1]])


def _steady(words: "FrontEnd") -> Booleans:
    """For each block."""
    config, differential = words.config, words.narrow("id")
    voltages = np.array([words.narrow(name)[0] for name in numbered("v", config.windings)])
    signals = np.concatenate([voltages, differential, *map(words.narrow, numbered("ct", config.ct_sets))])
    phasors = whole_cycles(signals, config.samples_per_cycle, 1)
    sizes = magnitude(*np.concatenate([whole_cycles(differential, config.samples_per_cycle, 2), phasors], 1))
    seconds, voltage_sizes, currents = sizes[:3], sizes[3 : 3 + len(voltages)], sizes[3 + len(voltages) :]
    firsts, cts = currents[:3], currents[3:]
    levels = cts.max(axis=0) + firsts.max(axis=0)
    second, first, level = seconds[:, 1::2].max(axis=0), firsts[:, 1::2].max(axis=0), levels[1::2]
    turns = np.abs(phasors[:, : len(voltages), 1::2] - phasors[:, : len(voltages), ::2]).max(axis=0)
    most_turns = multiply(voltage_sizes[:, 1::2], RATIO.encode(design.TURN_SHARE))
    noise = CURRENT_PHASOR.encode(design.NOISE)
    return np.asarray(
        (turns < most_turns + VOLTAGE_PHASOR.encode(design.NOISE)).all(axis=0)
        & (level < CURRENT_PHASOR.encode(design.HEAVIEST))
        & (first < CURRENT_PHASOR.encode(design.MOST_DIFFERENTIAL))
        & (second < multiply(first, RATIO.encode(design.SECOND_SHARE)) + noise)
        & (np.abs(level - levels[::2]) < multiply(level, RATIO.encode(design.CHANGE_SHARE)) + noise)
    )


def _last_means(words: "FrontEnd") -> Integers:
    weights = _weights(words.config.samples_per_cycle)
    inputs = np.concatenate([words.narrow(quantity)[:, -len(weights) :] for quantity in words.inputs])
    return round_shift(inputs * weights, WORD.fraction).sum(axis=1)


@cache
def _are_voltages(config: Config) -> Booleans:
    return np.array([quantity_format(word.quantity) == VOLTAGE for word in input_words(config)])


def _size(values: Integers, config: Config) -> int:
    """The largest, on the scale of a current."""
    sizes, are_voltages = np.abs(values), _are_voltages(config)
    voltage = round_shift(int(sizes[are_voltages].max()), VOLTAGE.fraction - CURRENT.fraction)
    return int(max(sizes[~are_voltages].max(), voltage))


def learn(part: Callable[[int, int, Offsets], "FrontEnd"], samples: int, config: Config) -> Offsets:
    """`part(first, end, offsets)` is a front end on those of the record's `samples`."""
    block = design.BLOCK_CYCLES * config.samples_per_cycle
    starts, learnt, alarms = [0], [np.zeros(config.channels, np.int64)], [False]
    first, end, steady_blocks, size, has_settled = 0, block, 0, 0, False
    # Only the first block can change anything in a short record.
    last = samples if samples >= design.STEADY_BLOCKS * block else min(samples, block)
    while end <= last:
        words = part(first, end, Offsets.fixed(learnt[-1]))
        for is_steady in _steady(words):
            steady_blocks = steady_blocks + 1 if is_steady else 0
        if steady_blocks >= (design.STEADY_BLOCKS if first else 1):
            shift = design.MEAN_FRACTION + (design.FOLLOWING_SHIFT if first else 0)
            learnt.append(learnt[-1] + round_shift(_last_means(words), shift))
            size, before = _size(learnt[-1], config), size
            has_moved = bool(first) and abs(size - before) > CURRENT.encode(design.DRIFT)
            starts.append(end)
            alarms.append(size > CURRENT.encode(design.LARGE) or (has_moved and has_settled))
            has_settled |= not has_moved
        first, end = end, end + design.EVERY_BLOCKS * block
    return Offsets(starts, np.array(learnt).T, alarms)
