"""Whether the waveforms of merged records bear out their clocks.

A transformer turns its load by a whole number of 30 degree steps, so any other angle between two recorders'
steady currents is clock error: 18 degrees a millisecond at 50 Hz. The settings say which step is right.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings.loader import without_voltages
from ...settings.model import Settings
from ...settings.wiring import line_weights
from ...settings.words import NEUTRAL
from ..record import Channel, Record
from ..resampling.units import CURRENT, VOLTAGE, parse_unit, relay_inputs
from .interpolation import Floats, Interpolator
from .join import Merged

_STEP_DEG = 30.0
_CURRENT_DEG = 4.0  # more than CTs and the magnetising current explain
_VOLTAGE_DEG = 8.0  # more than the drop across a loaded transformer
_AGREEING_VOLTAGE_DEG = 2.0
_DISTORTION = 0.1  # of the fundamental: with more, a cycle is not steady load
_LEAST_LOAD_PU = 0.05
_ONSET_CYCLES = 0.2
_TURN = np.exp(2j * np.pi / 3)

Phasors = NDArray[np.complex128]


class _Load(NamedTuple):
    hertz: float
    phasors: Phasors  # of each channel's first cycle; 0 where it is not steady


def clock_warnings(merged: Merged, records: Sequence[Record], settings: Settings | None) -> Iterator[str]:
    """Each record is held against the first."""
    stated = settings.nameplate.frequency_hz if settings else merged.record.frequency_hz
    load = min((_load(merged.record, hertz) for hertz in ([stated] if stated else [50.0, 60.0])), key=_misfit)
    onsets = [_onset_s(record, load.hertz) for record in records]
    for number, record in enumerate(records[1:], 1):
        first_s, own_s = onsets[0], onsets[number]
        if first_s is not None and own_s is not None:
            late_s = own_s + merged.offsets_s[number] - first_s - merged.offsets_s[0]
            if abs(late_s) * load.hertz > _ONSET_CYCLES:
                yield (
                    f"{record.source}: the event begins {abs(late_s) * 1e3:.1f} ms "
                    f"{'later' if late_s > 0 else 'earlier'} than in {records[0].source}, so the clocks may "
                    f"disagree; to align them, add about --shift {number + 1}={-late_s * 1e3:.1f}ms"
                )
        if doubt := _load_doubt(merged, load, settings, number, records[0].source):
            yield f"{record.source}: {doubt}"


def _load_doubt(merged: Merged, load: _Load, settings: Settings | None, number: int, first: str) -> str:
    exact = _winding_lead(merged, load, settings, number) if settings else None
    current, voltage = (_lead_beyond_steps(merged, load, number, quantity) for quantity in (CURRENT, VOLTAGE))
    lead = current if exact is None else exact
    if lead is None:
        unchecked = f"shares no steady load with {first}, so the clocks cannot be checked by it"
        if voltage is None:
            return unchecked
        apart = f"; the voltages are {abs(voltage):.0f} degrees out of step, from an open breaker or a clock"
        return unchecked + apart if abs(voltage) > _VOLTAGE_DEG else ""
    # A third winding's load may part the currents, but not the voltages.
    voltages_agree = exact is None and voltage is not None and abs(voltage) < _AGREEING_VOLTAGE_DEG
    if abs(lead) <= _CURRENT_DEG or voltages_agree:
        return ""
    ms_per_degree = 1e3 / 360 / load.hertz
    if exact is None:
        caveat = f"give or take steps of {_STEP_DEG * ms_per_degree:.3g} ms, which --settings can tell apart"
    else:
        caveat = "give or take whole cycles, unless a polarity or the clock number is wrong"
    return (
        f"before the event, its load is {abs(lead):.0f} degrees out of step with {first}: the clocks "
        f"disagree; add --shift {number + 1}={lead * ms_per_degree:.2f}ms, {caveat}"
    )


def _load(record: Record, hertz: float) -> _Load:
    count = int(np.searchsorted(record.time_s, 1 / hertz))
    phasors = np.zeros(len(record.analog), dtype=np.complex128)
    if 6 <= count < len(record.time_s):
        angle = 2 * np.pi * hertz * record.time_s[:count]
        basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones(count)])
        values = np.array([channel.values[:count] for channel in record.analog]).reshape(-1, count).T
        values = np.where((np.abs(values) < 1e30).all(axis=0), values, 0.0)
        fit = np.linalg.pinv(basis) @ values
        found = fit[0] + 1j * fit[1]
        is_steady = np.std(values - basis @ fit, axis=0) < _DISTORTION * np.abs(found) / np.sqrt(2)
        phasors = np.where(is_steady & (np.abs(found) > np.abs(fit[2])), found, 0)
    return _Load(hertz, phasors)


def _misfit(load: _Load) -> int:
    return -int(np.count_nonzero(load.phasors))


def _quantity(channel: Channel) -> str:
    unit = parse_unit(channel.unit)
    return unit.quantity if unit else VOLTAGE if channel.name[:1] in ("U", "V", "u", "v") else CURRENT


def _lead_beyond_steps(merged: Merged, load: _Load, number: int, quantity: str) -> float | None:
    """Degrees by which record `number` leads the first, beyond whole steps."""
    is_wanted = (load.phasors != 0) & [_quantity(channel) == quantity for channel in merged.record.analog]
    first, own = (load.phasors[is_wanted & (np.array(merged.origins) == n)] for n in (0, number))
    if min(len(first), len(own)) < 2:
        return None
    beyond = (np.angle(own[:, None] / first, deg=True) + _STEP_DEG / 2) % _STEP_DEG - _STEP_DEG / 2
    # A recorder may hold other bays too, so the channels that agree best speak for it.
    nearest = beyond[np.arange(len(own)), np.argmin(np.abs(beyond), axis=1)]
    return float(sorted(nearest, key=abs)[1])


def _winding_lead(merged: Merged, load: _Load, settings: Settings, number: int) -> float | None:
    """Degrees by which the load in record `number` leads what would balance that in the others."""
    plate = settings.nameplate
    sums = np.zeros((2, 2), dtype=np.complex128)  # [own or other, forward or reverse rotation]
    for column, channel, scale in relay_inputs(merged.record, without_voltages(settings)):
        quantity, phase = settings.inputs[column]
        if quantity == NEUTRAL:
            continue
        cts = plate.ct_sets[int(quantity[-1]) - 1]
        index = next(n for n, other in enumerate(merged.record.analog) if other.values is channel.values)
        turn = sum(line_weights(cts, line)[phase] * _TURN**line for line in range(3))
        turn *= np.exp(1j * np.radians(plate.windings[cts.winding].lag_deg))
        share = load.phasors[index] * scale / 3
        sums[int(merged.origins[index] != number)] += share * turn, share * np.conj(turn)
    own, others = sums[:, np.argmax(np.abs(sums).sum(axis=0))]
    return float(np.angle(-own / others, deg=True)) if min(abs(own), abs(others)) >= _LEAST_LOAD_PU else None


def _onset_s(record: Record, hertz: float) -> float | None:
    """When a current first departs from its previous cycle, in a record that opens quietly."""
    time_s: Floats = record.time_s
    cycle_before = Interpolator(time_s, time_s - 1 / hertz)
    opening = time_s < 1.25 / hertz
    onsets = []
    for channel in record.analog:
        if _quantity(channel) != CURRENT:
            continue
        change = np.nan_to_num(np.abs(channel.values - cycle_before(channel.values)))
        largest = change.max()
        is_event = largest > 0.3 * np.nan_to_num(np.abs(channel.values)).max()
        if is_event and change[opening].max() < 0.03 * largest:
            onsets.append(float(time_s[np.argmax(change > 0.08 * largest)]))
    return min(onsets, default=None)
