"""A record's three-phase sets, each with its space vector cycle by cycle."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings.nameplate import ChannelRef, Ratio
from ..record import Channel, Record
from ..resampling.cycle_fit import Array
from ..resampling.units import CURRENT, VOLTAGE, parse_unit, record_ratio
from .channel_sets import ChannelSet, Grouper, references
from .cycles import Cycles, cut_cycles, record_frequency
from .names import UNKNOWN, Label, is_between_phases, plain_name, quantity, read_label
from .phasors import REWIRINGS, Phasors, Rewiring, is_backward, is_forward
from .space_vectors import space_vector

_ORDERS = [1, -1, 2, -2, 3, -3, 4, -4, 5, -5]  # negative orders turn A-C-B
_ABOVE_NOISE = 4.5
_LEAST_SHARE = 3e-4  # of the set's largest current: a simulator's open breaker leaks less
_LOAD_IMPURITY = 0.3  # unbalance and harmonics
_FLAT, _LARGEST_OFFSET_COUNTS = 20, 100
_SYSTEM_HZ = (15, 75)


@dataclass(frozen=True, eq=False)
class PhaseSet:
    number: int  # from 1, among the record's sets of this quantity
    channels: tuple[ChannelRef, ...]  # after `rewiring`
    rewiring: Rewiring  # what it took to make the set balanced, and turn as the others do
    label: Label
    is_named: bool  # else it is three neighbouring channels
    is_between_phases: bool
    has_quantity: bool  # else nothing says that it is a current
    ratio: Ratio | None
    is_secondary: bool
    cycles: Cycles  # `values` are [cycle, point, phase] in A or V: primary, if the record gives the ratio

    @cached_property
    def vectors(self) -> Phasors:
        """[cycle, point]"""
        return space_vector(self.cycles.values)

    @cached_property
    def _spectrum(self) -> Phasors:
        return np.fft.fft(self.vectors) / (self.vectors.shape[1] * np.sqrt(2))

    @cached_property
    def harmonics(self) -> Phasors:
        """[cycle, order], rms. They hold the shape of each cycle, without offset and most of the noise."""
        return self._spectrum[:, _ORDERS]

    @cached_property
    def size(self) -> Array:
        """[cycle]: the rms of the fundamental."""
        return np.asarray(np.linalg.norm(self.harmonics[:, :2], axis=1))

    @cached_property
    def is_live(self) -> NDArray[np.bool_]:
        """[cycle]"""
        if not len(self.size):
            return np.zeros(0, np.bool_)
        orders = np.arange(3, self.cycles.highest_order + 1)
        noise = np.median(np.abs(self._spectrum[:, np.r_[orders, -orders]]), axis=1)
        least = _LEAST_SHARE * max(self.size.max(), np.abs(self._spectrum[:, 0]).max())
        return np.asarray(self.size > np.maximum(_ABOVE_NOISE * noise, least))

    @cached_property
    def is_balanced(self) -> NDArray[np.bool_]:
        """[cycle]: a balanced sine wave, as load and service voltage are."""
        power = np.abs(self.harmonics) ** 2
        main = power[:, :2].max(axis=1)
        return np.asarray(self.is_live & (power.sum(axis=1) - main < _LOAD_IMPURITY**2 * main))

    @property
    def steady_size(self) -> float:
        """The rms in the first balanced cycle; 0 if there is none."""
        return float(self.size[self.is_balanced.argmax()]) if self.is_balanced.any() else 0.0

    @property
    def is_scaled(self) -> bool:
        """Whether the values are primary, as far as the record says."""
        return self.ratio is not None or not self.is_secondary

    @property
    def zero_sequence(self) -> float:
        """The peak of a + b + c, over that of the phases."""
        values = self.cycles.values
        peak = np.abs(values).max(initial=0)
        return float(np.abs(values.sum(axis=2)).max() / peak) if self.is_live.any() else 0.0


class RecordSets(NamedTuple):
    currents: list[PhaseSet]
    voltages: list[PhaseSet]
    measured_hz: float | None
    is_backward: bool  # the system turns A-C-B


def record_sets(record: Record) -> RecordSets:
    kinds = {index: kind for index, channel in enumerate(record.analog) if (kind := quantity(channel))}
    indices, channels = list(kinds), [record.analog[index] for index in kinds]
    measured_hz = record_frequency(record, channels)
    rates = (hertz for hertz in (measured_hz, record.frequency_hz) if hertz)
    cycles = cut_cycles(record, channels, next((f for f in rates if _SYSTEM_HZ[0] < f < _SYSTEM_HZ[1]), 50))
    grouper = Grouper(channels, cycles)
    columns = [n for n, channel in enumerate(channels) if not _is_magnitude(channel, cycles.values[..., n])]

    def grouped(kind: str) -> list[ChannelSet]:
        return grouper.sets([column for column in columns if kinds[indices[column]] == kind], kind)

    currents, voltages = grouped(CURRENT), grouped(VOLTAGE)
    if len(currents) < 2:
        currents = sorted(currents + grouped(UNKNOWN))
    seen = {found: grouper.sine_phasors(found.members) for found in currents + voltages}
    votes = sum(any(map(is_backward, phasors)) - any(map(is_forward, phasors)) for phasors in seen.values())

    def measured(number: int, found: ChannelSet) -> PhaseSet:
        members = [channels[column] for column in found.members]
        rewiring, ratio = _straightening(seen[found], votes > 0), _plausible_ratio(members[0])
        values = cycles.values[..., found.members] * [_to_primary(channel, ratio) for channel in members]
        return PhaseSet(
            number=number,
            channels=rewiring.of_channels(references(record, [indices[c] for c in found.members])),
            rewiring=rewiring,
            label=read_label(found.stem),
            is_named=found.is_named,
            is_between_phases=all(is_between_phases(plain_name(channel)) for channel in members),
            has_quantity=kinds[indices[found.members[0]]] != UNKNOWN,
            ratio=ratio,
            is_secondary=members[0].is_secondary,
            cycles=cycles._replace(values=values[..., rewiring.order] * rewiring.signs),
        )

    current_sets, voltage_sets = (
        [measured(*pair) for pair in enumerate(sets, 1)] for sets in (currents, voltages)
    )
    return RecordSets(current_sets, voltage_sets, measured_hz, votes > 0)


def _is_magnitude(channel: Channel, cycles: Array) -> bool:
    """Whether [cycle, point] is an rms value or the like: positive and flat, but no dead input's offset."""
    if not len(cycles) or cycles.min() < 0:
        return False
    level = np.median(cycles.mean(axis=1))
    if level <= _FLAT * np.median(cycles.std(axis=1)):
        return False
    steps = np.diff(np.unique(channel.values[np.isfinite(channel.values)]))
    return bool(len(steps) and level > _LARGEST_OFFSET_COUNTS * steps.min())


def _straightening(seen: Phasors, turns_backward: bool) -> Rewiring:
    """The least rewiring that makes the earliest of [cycle, phase] turn as the system does."""
    turns_rightly = is_backward if turns_backward else is_forward
    if not len(seen) or any(map(turns_rightly, seen)):
        return Rewiring()
    return next((r for r in REWIRINGS if turns_rightly(r.of_phasors(seen[0]))), Rewiring())


def _plausible_ratio(channel: Channel) -> Ratio | None:
    ratio = record_ratio(channel)
    return ratio if ratio and 1e-3 <= ratio.secondary < ratio.primary <= 1e7 else None


def _to_primary(channel: Channel, ratio: Ratio | None) -> float:
    unit = parse_unit(channel.unit)
    return (unit.factor if unit else 1.0) * (ratio.turns if ratio and channel.is_secondary else 1.0)
