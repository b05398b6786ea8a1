"""Current sets that a record holds and its settings leave out, but which belong to the transformer."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...settings.nameplate import ChannelRef
from ..record import Channel, Record
from ..resampling.cycle_fit import Array
from ..resampling.units import CURRENT, Input, parse_unit, record_ratio
from .advice import channel_list
from .balance import Flow
from .channel_sets import Grouper, Members, references
from .cycles import POINTS, Cycles
from .names import is_one_side, quantity, read_label
from .phasors import Phasors
from .space_vectors import CT_FACTORS, space_vector, turn
from .terminals import Bay, Timing

_LEFT_OF_LOAD = 0.4  # of the difference, once the set is added
_LEAST_FAULT_PU, _LEFT_OF_FAULT = 0.5, 0.12
_FAULT_CYCLES, _FAULT_POINTS = 3, 3
_POINTS_A_CYCLE = 16


class _Spare(NamedTuple):
    members: Members  # as indices of the record's channels
    sides: tuple[int, ...]  # the windings whose side its name marks


def spare_set_advice(
    record: Record, inputs: list[Input], samples: Array, timing: Timing, flow: Flow, is_unbalanced: bool
) -> str | None:
    """A set that is named as a winding's side needs the load or a through fault to show it.

    Any other is tried only if the load `is_unbalanced`, as one of many feeders may fit by chance.
    """
    bay, places = flow.bay, {id(channel.values): index for index, channel in enumerate(record.analog)}
    columns = {places[id(each.channel.values)]: each.column for each in inputs}
    headings = tuple((c.name, c.unit, c.phase, columns.get(n)) for n, c in enumerate(record.analog))
    windings, found = range(len(bay.plate.windings)), []
    for spare in _spares(headings, len(windings)):
        for winding in spare.sides or windings[: len(windings) * is_unbalanced]:
            for left, sign in _trials(record, spare, winding, samples, timing, flow):
                found.append((not spare.sides, left, spare.members, winding, sign))
    if not found:
        return None
    *_, members, winding, sign = min(found)
    line = channel_list(ChannelRef(each.key, sign) for each in references(record, members))
    if not bay.terminals[winding].cts.currents:
        return f"unused channels make the currents cancel; on winding {winding + 1}, try currents = {line}"
    return (
        f"unused channels make the currents cancel; if they are a further breaker of winding {winding + 1}, "
        f"add [[winding.ct_set]] under it, with currents = {line}"
    )


@lru_cache(maxsize=16)
def _spares(headings: tuple[tuple[str, str, str, int | None], ...], windings: int) -> list[_Spare]:
    """By names alone, and so once for a folder of like records. A heading ends with the relay's input."""
    channels = [Channel(name, unit, np.zeros(0), phase) for name, unit, phase, _ in headings]
    grouper = Grouper(channels, Cycles(np.zeros(0), np.zeros((0, POINTS, len(channels))), 0))
    currents = [index for index, channel in enumerate(channels) if quantity(channel) == CURRENT]
    labels, spares = {}, []
    for found in grouper.sets(currents, CURRENT):
        columns = [column for n in found.members if (column := headings[n][3]) is not None]
        if columns and columns[0] // 3 < windings:
            labels[columns[0] // 3] = read_label(found.stem)
        elif not columns and found.is_named and found.missing is None:
            spares.append((found.members, read_label(found.stem)))
    return [
        _Spare(
            members, tuple(w for w, own in labels.items() if is_one_side(own, label) and own.bay in label.bay)
        )
        for members, label in spares
    ]


def _trials(
    record: Record, spare: _Spare, winding: int, samples: Array, timing: Timing, flow: Flow
) -> Iterator[tuple[float, int]]:
    """The share of the difference that is left, and the sign, for each way in which the set fits."""
    bay, length = flow.bay, flow.bay.samples_per_cycle
    step = max(length // _POINTS_A_CYCLE, 1)

    def both(positions: np.ndarray) -> tuple[Phasors, Phasors]:
        times = timing.start_s + positions / timing.rate_hz
        return bay.vectors(samples[positions]).sum(axis=1), _vector(record, spare, bay, winding, times)

    opening, added = (part - part.mean() for part in both(np.arange(0, length, step)))
    before, after = _rms(opening), {sign: _rms(opening + sign * added) for sign in (1, -1)}
    if flow.has_load and before > flow.tolerance:
        yield from ((left / before, sign) for sign, left in after.items() if left < _LEFT_OF_LOAD * before)
    if spare.sides and after[1] <= max(flow.tolerance, before):
        sparse = np.abs(bay.vectors(samples[::step]).sum(axis=1))
        first = step * int(np.argmax(sparse > _LEAST_FAULT_PU + sparse[:_POINTS_A_CYCLE].max()))
        # Its first instants come before any CT saturates.
        fault, added = both(np.arange(first, min(first + _FAULT_CYCLES * length, len(samples)), step))
        cancels = (np.abs(fault) > _LEAST_FAULT_PU) & (np.abs(fault + added) < _LEFT_OF_FAULT * np.abs(fault))
        if first and cancels.sum() >= _FAULT_POINTS:
            yield 0.0, 1


def _rms(vector: Phasors) -> float:
    return float(np.sqrt(np.mean(np.abs(vector) ** 2)))


def _vector(record: Record, spare: _Spare, bay: Bay, winding: int, times: Array) -> Phasors:
    """The set's part of the differential current, were it wired and scaled as `winding` is."""
    side, phases = bay.plate.windings[winding], []
    for index in spare.members:
        channel = record.analog[index]
        unit, ratio = parse_unit(channel.unit), record_ratio(channel) or side.ct
        is_secondary = channel.is_secondary if side.values == "record" else side.values == "secondary"
        scale = (unit.factor if unit else 1.0) * (ratio.turns if ratio and is_secondary else 1.0)
        with np.errstate(over="ignore", invalid="ignore"):
            phases.append(np.interp(times, record.time_s, channel.values) * scale / side.base_a)
    values = np.clip(np.nan_to_num(np.transpose(phases)), -1e6, 1e6)
    return space_vector(values) * turn(side.lag_deg / 30) / CT_FACTORS[side.ct_connection]
