"""The true currents and voltages at the transformer, before any instrument."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .circuit import Phasors
from .events import EarthPotential, Event, FrequencyRamp, Slip, Surge, VoltageChange, phase_index
from .network import Network
from .solver import CLOSE, OPEN, Floats
from .system import NEUTRAL, Source, System

STEPS_PER_CYCLE = 256  # at least; a step divides the recorder's interval
_LEAD_IN_CYCLES = 1.05  # before the record, for instruments to settle


@dataclass(frozen=True, eq=False)
class Primary:
    """`currents` (into the transformer) and `voltages` (at the VTs) are [winding - 1, phase, step]."""

    time_s: Floats  # starts before the record's first sample, which is at 0
    step_s: float
    currents: Floats
    voltages: Floats
    samples: slice  # the steps at which the recorder samples
    by_set: Floats | None = None  # the currents of `System.ct_sets`, if those are not the windings'

    @property
    def ct_currents(self) -> Floats:
        """[set, phase, step]. A neutral's current, from earth into the winding, stands as phase A."""
        return self.currents if self.by_set is None else self.by_set


def solve(system: System, events: Sequence[Event], duration_s: float) -> Primary:
    rate = system.recorder.rate_hz
    stride = math.ceil(STEPS_PER_CYCLE * system.frequency_hz / rate)
    earliest_s = min([0.0, *(event.time_s for event in events)])
    lead_in = stride * math.ceil(_LEAD_IN_CYCLES * rate / system.running_hz - earliest_s * rate)
    step_s = 1 / (rate * stride)
    time_s = np.arange(-lead_in, stride * round(duration_s * rate) + 1, dtype=np.float64) * step_s

    network = Network(system, events)
    phasors = _source_phasors(system)
    rotation = np.exp(1j * source_angle(system, events, time_s))
    emf = _source_voltages(system, events, time_s, phasors, rotation)
    opening = {order * system.frequency_pu: p * rotation[0] ** order for order, p in phasors.items()}
    step = 2 * math.pi * system.frequency_hz * step_s
    out = network.circuit.run(time_s, step, emf, opening, *_probes(network))
    by_set, voltages = _by_set(system, out[: -3 * len(system.sides)]), out[-3 * len(system.sides) :]
    currents, voltages = winding_currents(system, by_set), voltages.reshape(len(system.sides), 3, -1)
    return Primary(time_s, step_s, currents, voltages, slice(lead_in, None, stride), by_set)


def steady_state(
    system: System, events: Sequence[Event] = (), time_s: float = 0.0
) -> tuple[Phasors, Phasors]:
    """Current and voltage phasors [winding - 1, phase], with the switches as they stand at `time_s`.

    The core is unsaturated, no arc has struck, and taps and sources are unlimited and as at the start.
    """
    by_set, voltages = steady_state_by_set(system, events, time_s)
    return winding_currents(system, by_set), voltages


def steady_state_by_set(system: System, events: Sequence[Event], time_s: float) -> tuple[Phasors, Phasors]:
    """The same, with the currents of each of `System.ct_sets`."""
    network = Network(system, events)
    closed = [branch.closed for branch in network.circuit.branches]
    for when, branch, action, _ in sorted(network.circuit.actions):
        if when <= time_s and action in (CLOSE, OPEN):
            closed[branch] = action == CLOSE
    s = 1j * system.frequency_pu
    currents, voltages = network.circuit.steady_state(s, _source_phasors(system)[1], closed)
    branches, nodes = _probes(network)
    return _by_set(system, currents[branches]), voltages[nodes].reshape(-1, 3)


def winding_currents(system: System, by_set: np.ndarray) -> np.ndarray:
    """The sum over each winding's breakers."""
    totals = by_set[: len(system.sides)].copy()
    for (winding, breaker, _), currents in zip(system.ct_sets, by_set, strict=True):
        if breaker > 0:
            totals[winding - 1] += currents
    return totals


def differential(system: System, currents: Phasors | Floats) -> Phasors | Floats:
    """The three differential currents of `currents[winding - 1, phase, ...]`, with exact compensation."""
    shift = 120 * (np.arange(3) - np.arange(3)[:, None])
    matrices = [
        2 / 3 * side.turns / system.sides[0].turns * np.cos(np.radians(system.lag_deg(winding) + shift))
        for winding, side in enumerate(system.sides, 1)
    ]
    return np.einsum("wij,wj...->i...", matrices, currents)


def half_sine(surge: Surge, time_s: Floats) -> Floats:
    return np.sin(math.pi * np.clip((time_s - surge.time_s) / surge.width_s, 0, 1))


def _probes(network: Network) -> tuple[list[int], list[int]]:
    branches, nodes = [], []
    for winding, breaker, _ in network.system.ct_sets:
        branches += [network.neutrals[winding]] if breaker == NEUTRAL else network.breakers[winding][breaker]
    for winding, side in enumerate(network.system.sides, 1):
        nodes += network.buses[winding][0] if side.vt.bus_side else network.terminals[winding]
    return branches, nodes


def _by_set(system: System, probed: np.ndarray) -> np.ndarray:
    """The probed currents as [set, phase, ...]."""
    breakers = sum(len(side.shares) for side in system.sides)
    phases, neutrals = probed[: 3 * breakers], probed[3 * breakers :]
    by_set = np.zeros((breakers + len(neutrals), 3, *probed.shape[1:]), probed.dtype)
    by_set[:breakers], by_set[breakers:, 0] = phases.reshape(breakers, 3, *probed.shape[1:]), neutrals
    return by_set


def _sources(system: System) -> list[tuple[int, Source, float]]:
    """Winding, source and lead, for each bus that is fed. A side's leads average to its source's."""
    fed = []
    for winding, side in enumerate(system.sides, 1):
        if source := side.source:
            first_deg = source.lead_deg - sum(breaker.share * breaker.lead_deg for breaker in side.breakers)
            leads_deg = [first_deg, *(first_deg + breaker.lead_deg for breaker in side.breakers)]
            fed += [(winding, source, lead_deg) for lead_deg in leads_deg]
    return fed


def _source_phasors(system: System) -> dict[int, Phasors]:
    """By harmonic order: three phasors for each of `_sources`."""
    fed, sequence = _sources(system), system.sequence
    phasors: dict[int, Phasors] = {}
    for position, (winding, source, lead_deg) in enumerate(fed):
        phases_deg = lead_deg - sequence * system.lag_deg(winding) - sequence * 120 * np.arange(3)
        voltage_pu = system.speed * source.voltage_pu
        for order, share, phase_deg in ((1, 1.0, 0.0), *source.harmonics):
            angles = np.radians(order * phases_deg + phase_deg)
            row = phasors.setdefault(order, np.zeros(3 * len(fed), complex))
            row[3 * position : 3 * position + 3] += voltage_pu * share * np.exp(1j * angles)
    return phasors


def source_angle(system: System, events: Sequence[Event], time_s: Floats) -> Floats:
    cycles = system.running_hz * time_s
    for ramp in events:
        if isinstance(ramp, FrequencyRamp):
            elapsed, ramping = np.maximum(time_s - ramp.time_s, 0), _ramping_s(system, ramp, time_s)
            cycles = cycles + ramp.hz_per_s * ramping * (elapsed - ramping / 2)
    return 2 * math.pi * cycles


def _ramping_s(system: System, ramp: FrequencyRamp, time_s: Floats) -> Floats:
    return np.clip(time_s - ramp.time_s, 0, max(0, (ramp.until_hz - system.running_hz) / ramp.hz_per_s))


def _source_voltages(
    system: System, events: Sequence[Event], time_s: Floats, phasors: dict[int, Phasors], rotation: Phasors
) -> Floats:
    emf = np.zeros((len(phasors[1]), len(time_s)))
    fed = [winding for winding, _, _ in _sources(system)]
    for place, winding in enumerate(fed):
        own, phases = rotation, slice(3 * place, 3 * place + 3)
        for slip in events:
            if isinstance(slip, Slip) and slip.winding == winding:
                own = own * np.exp(2j * math.pi * slip.hz * np.maximum(time_s - slip.time_s, 0))
        for order, row in phasors.items():
            if row[phases].any():
                emf[phases] += np.outer(row[phases], own**order).imag
    for event in events:
        if isinstance(event, VoltageChange):
            emf *= np.interp(time_s, [event.time_s, event.time_s + event.ramp_s + 1e-9], [1, event.factor])
        elif isinstance(event, FrequencyRamp) and event.with_voltage:
            emf *= 1 + event.hz_per_s / system.running_hz * _ramping_s(system, event, time_s)
        elif isinstance(event, Surge):
            rows = [3 * place + phase_index(event.phase) for place, n in enumerate(fed) if n == event.winding]
            emf[rows] += event.voltage_pu * half_sine(event, time_s)
        elif isinstance(event, EarthPotential):
            emf[: 3 * fed.count(1)] += event.voltage_pu * (time_s > event.time_s)
    return emf
