"""From true currents and voltages to a record: CTs, VTs, their wiring, and the recorder."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..records.record import Channel, Record
from .events import BlownFuse, CorruptSamples, Event, OpenCt, Spike, Surge, phase_index
from .filters import high_pass, through_poles, through_recorder
from .flaws import VOLTAGE, Row, as_wired, distort, zone_currents
from .primary import Primary, half_sine
from .solver import Floats, step_ct
from .system import NEUTRAL, Ct, CtSet, Cvt, System

_SATURATED_SHARE, _SATURATED_PU = 0.1, 0.1  # an error beyond both marks the onset of saturation
_STANDING_ERROR_PU = 0.005  # load current wears away any remanence that would draw more than this
_CVT_SETTLING_CYCLES = 20


@dataclass(frozen=True, eq=False)
class CtOutput:
    """Currents into and out of the CTs, [set, phase, step], per unit, in the order of `System.ct_sets`."""

    time_s: Floats
    true: Floats
    secondary: Floats
    error: Floats  # magnetising current alone, without the gain error

    @property
    def worst_error_pu(self) -> float:
        return float(self.error.max())

    def saturation_time_s(self, number: int) -> float | None:
        """When a CT's error first passes both 0.1 pu and a tenth of the highest current so far.

        Sets count from 1, so that a winding's number is that of its first.
        """
        error = self.error[number - 1]
        if error.max() <= _SATURATED_PU:
            return None
        peak = np.maximum.accumulate(np.abs(self.true[number - 1]), axis=1)
        saturated = (error > np.maximum(_SATURATED_PU, _SATURATED_SHARE * peak)).any(axis=0)
        return float(self.time_s[saturated.argmax()]) if saturated.any() else None


class _Input(NamedTuple):
    name: str  # empty where no CT is fitted
    unit: str
    range_pu: float
    full_scale: float  # in that unit
    row: Row


def channel_names(quantity: str, winding: int) -> list[str]:
    """`quantity` is "I" or "V"."""
    return [f"{quantity}{phase}{winding}" for phase in "ABC"]


def through_cts(system: System, events: Sequence[Event], primary: Primary) -> CtOutput:
    true = primary.ct_currents.copy()
    for event in events:
        if isinstance(event, Surge):
            pulse = event.current_pu * half_sine(event, primary.time_s)
            true[event.winding - 1, phase_index(event.phase)] += pulse
    cts = CtOutput(primary.time_s, true, true.copy(), np.zeros_like(true))
    for index in range(len(true)):
        pass_through_ct(system, primary.step_s, cts, index)
    return cts


def pass_through_ct(system: System, step_s: float, cts: CtOutput, index: int) -> None:
    """Fill in one set's output, or do so again for another CT."""
    winding, breaker, ct = system.ct_sets[index]
    if ct is None:
        return
    true, secondary = cts.true[index], cts.secondary[index]
    secondary[:] = true
    if math.isfinite(ct.knee_v):
        fitted = slice(1 if breaker == NEUTRAL else 3)
        _saturate(system, winding, ct, step_s, true[fitted], secondary[fitted])
        cts.error[index] = np.abs(true - secondary)
        if len(ct.phases) < 3:
            cts.error[index, [phase not in ct.phases for phase in "ABC"]] = 0
    secondary *= np.array(ct.gain)[:, None]


def record(
    system: System,
    events: Sequence[Event],
    primary: Primary,
    cts: CtOutput,
    name: str,
    same_noise_for: int | None = None,
) -> Record:
    """Every winding's currents in primary A, its voltages in primary kV, then further breakers and neutrals.

    It begins with the noise of a record that is `same_noise_for` samples long.
    """
    currents, voltages, flaws = cts.secondary.copy(), primary.voltages.copy(), system.recorder.flaws
    sets, windings, inputs = system.ct_sets, len(system.sides), _inputs(system)
    if flaws.cable_pu or flaws.station_load_pu:
        supply = flaws.supply - 1
        currents[supply] += zone_currents(flaws, voltages[supply], primary.time_s, system.running_hz)
    for index, side in enumerate(system.sides):
        if side.vt.cvt:
            voltages[index] = _through_cvt(system, side.vt.cvt, primary.step_s, voltages[index])
        voltages[index] *= np.array(side.vt.gain)[:, None]
    for event in events:
        _disturb_wiring(event, primary.time_s, sets, currents, voltages)
    rows = [
        own[:1] if breaker == NEUTRAL else as_wired(own, ct.connection if ct else "star")
        for (_, breaker, ct), own in zip(sets, currents, strict=True)
    ]
    signals = np.concatenate([*rows[:windings], *voltages, *rows[windings:]])
    samples = _sample(system, primary, inputs, signals, same_noise_for)
    time_s = np.arange(samples.shape[1]) / system.recorder.rate_hz
    for event in events:
        if isinstance(event, CorruptSamples):
            for row in (row for each, row in zip(inputs, samples, strict=True) if each.name == event.channel):
                spoiled = row[np.searchsorted(time_s, event.time_s) :][: len(event.values)]
                spoiled[:] = event.values[: len(spoiled)]
    channels = tuple(
        Channel(each.name, each.unit, row * each.full_scale, each.name[1])
        for each, row in zip(inputs, _quantise(samples, system.recorder.bits), strict=True)
        if each.name
    )
    return Record(name, float(system.frequency_hz), time_s, channels)


def count_sizes(system: System) -> list[float]:
    """What a count of a 16-bit converter is worth, in the unit of each channel of the record."""
    return [each.full_scale / 2**15 for each in _inputs(system) if each.name]


def _inputs(system: System) -> list[_Input]:
    currents, voltages = [], []
    for index, ct_set in enumerate(system.ct_sets):
        in_delta = ct_set.ct is not None and ct_set.ct.connection != "star"
        span = system.recorder.current_range_pu * (2 if in_delta else 1)
        full_scale, row = span * math.sqrt(2) * system.rated_a(ct_set.winding), Row(ct_set.winding, index)
        currents += [_Input(name, "A", span, full_scale, row) for name in ct_set.channels]
    for winding, side in enumerate(system.sides, 1):
        span = system.recorder.voltage_range_pu
        full_scale, row = span * math.sqrt(2 / 3) * side.kv, Row(winding, VOLTAGE)
        voltages += [_Input(name, "kV", span, full_scale, row) for name in channel_names("V", winding)]
    return [*currents[: len(voltages)], *voltages, *currents[len(voltages) :]]


def _saturate(system: System, winding: int, ct: Ct, step_s: float, true: Floats, secondary: Floats) -> None:
    step = 2 * math.pi * system.frequency_hz * step_s
    cycle = round(1 / (system.running_hz * step_s))
    rated_secondary_a = system.rated_a(winding) / ct.ratio.turns
    knee_current = ct.knee_current * ct.ratio.secondary / rated_secondary_a
    coercive = ct.coercive_current * ct.ratio.secondary / rated_secondary_a
    highest_flux = (_STANDING_ERROR_PU / knee_current) ** (1 / ct.exponent)
    per_ohm = rated_secondary_a / (ct.knee_v * np.array(ct.knee_spread[: len(true)]))
    resistances, reactances, opening = ct.loop_ohm * per_ohm, ct.loop_reactance_ohm * per_ohm, true[:, :cycle]
    swing = resistances[:, None] * step * (np.cumsum(opening, axis=1) - opening / 2)
    swing += reactances[:, None] * opening - swing.mean(axis=1, keepdims=True)
    gaps = 1 / (resistances * 2 * math.pi * system.frequency_hz * ct.time_constant_s)
    room = np.maximum(0.0, highest_flux - np.abs(swing).max(axis=1)) * math.isinf(ct.time_constant_s)
    fluxes = swing[:, 0] + np.clip(ct.remanence[: len(true)], -room, room)
    step_ct(step, true, resistances, reactances, knee_current, ct.exponent, gaps, coercive, fluxes, secondary)


def _through_cvt(system: System, cvt: Cvt, step_s: float, voltages: Floats) -> Floats:
    """H = 1 / (1 + x B (1 + q B)) with B = s + 1/s, which is exactly 1 at nominal frequency."""
    x, q = cvt.reactance, cvt.suppression
    step = 2 * math.pi * system.frequency_hz * step_s
    poles = np.roots([x * q, x, 1 + 2 * x * q, x, x * q])
    # The transient outlasts the lead-in, so continue the opening fundamental into the past.
    cycle = round(1 / (system.running_hz * step_s))
    settling = _CVT_SETTLING_CYCLES * cycle
    rotation = np.exp(1j * step * system.frequency_pu * np.arange(-settling, cycle))
    phasors = 2 * (voltages[:, :cycle] * rotation[settling:].conj()).mean(axis=1)
    extended = np.hstack([np.outer(phasors, rotation[:settling]).real, voltages])
    return through_poles(extended, 2, poles, 1 / (x * q or x), step)[:, settling:]


def _disturb_wiring(
    event: Event, time_s: Floats, sets: list[CtSet], currents: Floats, voltages: Floats
) -> None:
    start = int(np.searchsorted(time_s, event.time_s))
    match event:
        case Spike():
            elapsed = time_s[start:] - event.time_s
            ring = np.exp(-elapsed / event.decay_s) * np.sin(2 * math.pi * event.ring_hz * elapsed)
            currents[event.winding - 1, :, start:] += np.outer(event.current_pu, ring)
            voltages[event.winding - 1, :, start:] += np.outer(event.voltage_pu, ring)
        case OpenCt():
            index = [each[:2] for each in sets].index((event.winding, event.breaker))
            for phase in event.phases:
                lost = currents[index, phase_index(phase), start:]
                lost[np.argmax(lost * lost[0] <= 0) if event.at_zero else 0 :] = 0
        case BlownFuse():
            for phase in event.phases:
                voltages[event.winding - 1, phase_index(phase), start:] *= event.residual


def _sample(
    system: System, primary: Primary, inputs: list[_Input], signals: Floats, same_noise_for: int | None
) -> Floats:
    """Samples as shares of the range."""
    recorder, time_s = system.recorder, primary.time_s[primary.samples]
    cutoff = min(0.45, recorder.cutoff / primary.samples.step)
    samples = through_recorder(
        signals, primary.step_s, primary.samples, recorder.board_hz, recorder.filter_order, cutoff
    )
    if recorder.high_pass_s:
        samples = high_pass(samples, time_s, recorder.high_pass_s, system.running_hz)
    rows = [each.row for each in inputs]
    samples = distort(recorder.flaws, samples, rows, time_s, system.running_hz, system.frequency_hz)
    samples /= np.array([[each.range_pu] for each in inputs])
    rng = np.random.default_rng(recorder.seed)
    samples += recorder.offset * rng.uniform(-1, 1, (*samples.shape[:-1], 1))
    for part in np.split(samples, [same_noise_for or len(time_s)], axis=-1):
        part += recorder.noise * rng.standard_normal(part.shape)
    return samples


def _quantise(samples: Floats, bits: int | None) -> Floats:
    if bits is None:
        return samples
    counts = 2 ** (bits - 1)
    return np.clip(np.rint(samples * counts), 1 - counts, counts - 1) / counts
