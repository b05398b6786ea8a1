"""A record's three-phase sets, each with its space vector cycle by cycle."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings.nameplate import ChannelRef, Ratio
from ..record import Channel, Record
from ..resampling.cycle_fit import Array
from ..resampling.units import CURRENT, VOLTAGE, parse_unit, record_ratio
from .channel_sets import ChannelSet, Grouper, references
from .cycles import Cycles, cut_cycles, record_frequency
from .names import (
    UNKNOWN,
    Label,
    is_between_phases,
    is_neutral,
    is_star_point,
    neutral_label,
    plain_name,
    quantity,
    read_label,
)
from .phasors import REWIRINGS, Phasors, Rewiring, completed, is_backward, is_forward
from .space_vectors import AXES, CT_FACTORS, space_vector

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
    connection: str = "star"  # of the CTs; `cycles` hold the line currents all the same
    has_dead_phase: bool = False  # else a phase that is left out has no channel
    breakers: tuple["Breaker", ...] = ()  # if it is the sum of several sets; the first gives the rest of it

    @property
    def members(self) -> list["PhaseSet"]:
        return [breaker.currents for breaker in self.breakers] or [self]

    @property
    def has_two_cts(self) -> bool:
        return any(not all(member.channels) for member in self.members)

    def in_delta(self, connection: str) -> "PhaseSet":
        """The same channels, taken as those of CTs in delta."""
        lines = (self.vectors / CT_FACTORS[connection])[..., None] * AXES.conj() * 1.5
        breakers = tuple(each._replace(currents=each.currents.in_delta(connection)) for each in self.breakers)
        cycles = self.cycles._replace(values=lines.real)
        return replace(self, connection=connection, cycles=cycles, breakers=breakers)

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


class Breaker(NamedTuple):
    currents: PhaseSet
    sign: int  # against the first of its winding
    is_polarity_seen: bool


class Neutral(NamedTuple):
    """A single current whose name makes it a neutral's, or the sum of three phases."""

    channel: ChannelRef
    label: Label
    is_star_point: bool  # its name says which
    ratio: Ratio | None
    is_secondary: bool
    amperes: Array  # [cycle, point], as recorded


class RecordSets(NamedTuple):
    currents: list[PhaseSet]
    voltages: list[PhaseSet]
    measured_hz: float | None
    is_backward: bool  # the system turns A-C-B
    shows_rotation: bool
    neutrals: list[Neutral]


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
        currents = sorted(currents + grouped(UNKNOWN), key=lambda found: found.members)
    taken = {column for found in currents for column in found.members}
    whole = set(currents)
    currents = [_without_dead_phase(found, grouper) for found in currents]
    seen = {found: _spread(grouper.sine_phasors(found.members), found) for found in currents + voltages}
    filled = [[completed(each, found.missing) for each in phasors] for found, phasors in seen.items()]
    votes = sum(any(map(is_backward, phasors)) - any(map(is_forward, phasors)) for phasors in filled)

    def measured(number: int, found: ChannelSet) -> PhaseSet:
        members = [channels[column] for column in found.members]
        rewiring, ratio = _straightening(seen[found], votes > 0, found.missing), _plausible_ratio(members[0])
        values = cycles.values[..., found.members] * [_to_primary(channel, ratio) for channel in members]
        values = _spread(values, found)[..., rewiring.order] * rewiring.signs
        named = list(references(record, [indices[column] for column in found.members]))
        if found.missing is not None:
            named.insert(found.missing, ChannelRef(""))
            values[..., rewiring.order.index(found.missing)] = -values.sum(axis=-1)
        made = PhaseSet(
            number=number,
            channels=rewiring.of_channels(tuple(named)),
            rewiring=rewiring,
            label=read_label(found.stem),
            is_named=found.is_named,
            is_between_phases=all(is_between_phases(plain_name(channel)) for channel in members),
            has_quantity=kinds[indices[found.members[0]]] != UNKNOWN,
            ratio=ratio,
            is_secondary=members[0].is_secondary,
            cycles=cycles._replace(values=values),
            has_dead_phase=found.missing is not None and found not in whole,
        )
        return made if found.connection == "star" else made.in_delta(found.connection)

    current_sets, voltage_sets = (
        [measured(*pair) for pair in enumerate(sets, 1)] for sets in (currents, voltages)
    )
    singles = [column for column in columns if kinds[indices[column]] == CURRENT and column not in taken]
    neutrals = filter(None, (_neutral(record, indices[n], cycles.values[..., n]) for n in singles))
    return RecordSets(current_sets, voltage_sets, measured_hz, votes > 0, votes != 0, list(neutrals))


def _without_dead_phase(found: ChannelSet, grouper: Grouper) -> ChannelSet:
    phase = grouper.dead_phase(found.members) if found.missing is None else None
    if phase is None:
        return found
    return found._replace(members=found.members[:phase] + found.members[phase + 1 :], missing=phase)


def _spread(values: NDArray[Any], found: ChannelSet) -> NDArray[Any]:
    """[..., member] to [..., phase], with zero for a phase that has no CT."""
    return values if found.missing is None else np.insert(values, found.missing, 0, axis=-1)


def _neutral(record: Record, index: int, values: Array) -> Neutral | None:
    channel = record.analog[index]
    name = plain_name(channel)
    if not (is_neutral(name) or is_star_point(name) or channel.phase.strip().upper() == "N"):
        return None
    return Neutral(
        channel=references(record, [index])[0],
        label=neutral_label(name),
        is_star_point=is_star_point(name),
        ratio=_plausible_ratio(channel),
        is_secondary=channel.is_secondary,
        amperes=values * _to_primary(channel, None),
    )


def _is_magnitude(channel: Channel, cycles: Array) -> bool:
    """Whether [cycle, point] is an rms value or the like: positive and flat, but no dead input's offset."""
    if not len(cycles) or cycles.min() < 0:
        return False
    level = np.median(cycles.mean(axis=1))
    if level <= _FLAT * np.median(cycles.std(axis=1)):
        return False
    steps = np.diff(np.unique(channel.values[np.isfinite(channel.values)]))
    return bool(len(steps) and level > _LARGEST_OFFSET_COUNTS * steps.min())


def _straightening(seen: Phasors, turns_backward: bool, missing: int | None) -> Rewiring:
    """The least rewiring that makes the earliest of [cycle, phase] turn as the system does."""
    turns_rightly = is_backward if turns_backward else is_forward
    if not len(seen) or any(turns_rightly(completed(phasors, missing)) for phasors in seen):
        return Rewiring()
    return next((r for r in REWIRINGS if turns_rightly(r.of_measured(seen[0], missing))), Rewiring())


def _plausible_ratio(channel: Channel) -> Ratio | None:
    ratio = record_ratio(channel)
    return ratio if ratio and 1e-3 <= ratio.secondary < ratio.primary <= 1e7 else None


def _to_primary(channel: Channel, ratio: Ratio | None) -> float:
    unit = parse_unit(channel.unit)
    return (unit.factor if unit else 1.0) * (ratio.turns if ratio and channel.is_secondary else 1.0)
