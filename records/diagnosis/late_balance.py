"""The balance of a record that opens without load: from the current that passes through it later.

That current may be an internal fault's, so a mere imbalance proves nothing here. Only a change of
settings that makes the currents cancel does, and only if they never cancel as set.
"""

from typing import NamedTuple

import numpy as np

from ..resampling.cycle_fit import Array
from .balance import LEAST_LOAD_PU, TAP_AND_CT_ERROR, ZONE_CURRENT_PU, Flow
from .fixes import Fix, is_credible, readings
from .phasors import REWIRINGS, Phasors, Rewiring, is_forward, snapshot, straighten
from .space_vectors import DWELL_MISFIT, DWELL_SHARE, arcs, dwell_proportion
from .terminals import Bay, rewired_axes

_LARGEST_LOAD_PU = 1.2
_AS_SET = 0.25  # of the through current: taps and CT errors stay below it, and one clock step gives 0.52
_CYCLES_CHECKED, _CYCLES_FITTED = 12, 3
_MOST_MISTAKES = 2.5  # with more, something fits by chance
_FAULT_SHARE = 0.75  # of a cycle: a fault's current has no dwell to excuse a poor fit
# A fault on one or two phases is fitted by too many rewirings to name one.
_POLARITIES = [row for row, r in enumerate(REWIRINGS) if not r.moved and len(r.reversed) in (0, 3)]


class LateFix(NamedTuple):
    fix: Fix
    start: int  # the first sample of the cycle that shows it
    through_pu: float
    is_load: bool  # else a fault's current, which shows the wiring only if the fault was outside


def late_fix(samples: Array, bay: Bay, speed: float) -> LateFix | None:
    """For the relay's [sample, channel]. None if the currents cancel as set, or nothing can be told."""
    length = bay.samples_per_cycle
    starts = _through_cycles(samples, bay)
    if not len(starts):
        return None
    cycles = samples[starts[:, None] + np.arange(0, length, max(length // 32, 1))]
    vectors = bay.vectors(cycles).swapaxes(1, 2)  # [cycle, terminal, sample]
    pieces = arcs(vectors)
    left, sizes = np.linalg.norm(pieces.sum(axis=1), axis=-1), np.linalg.norm(pieces, axis=-1)
    if (left < _AS_SET * sizes.max(axis=1)).any():
        return None
    # The cycles with the least inrush and saturation, against their through current.
    spectra = np.abs(np.fft.fft(vectors)) ** 2
    through = np.sort(spectra[..., 1] + spectra[..., -1], axis=1)[:, -2]
    found: list[LateFix] = []
    for index in np.argsort(spectra[..., 2:-1].sum(axis=(1, 2)) / (through + 1e-12))[:_CYCLES_FITTED]:
        flow = Flow(bay, snapshot(samples[starts[index] :], length), speed)
        late = _fix_in_cycle(int(starts[index]), flow, cycles[index], vectors[index])
        if late and any(_are_alike(late.fix, other.fix) for other in found):
            return late
        found += [late] if late else []
    return None


def _are_alike(first: Fix, second: Fix) -> bool:
    changes = {(fix.terminal, fix.rewiring, fix.connection, fix.steps) for fix in (first, second)}
    return len(changes) == 1 and abs(first.shift_deg - second.shift_deg) < 2


def _through_cycles(samples: Array, bay: Bay) -> np.ndarray:
    """The first samples of a few cycles, spread over those in which two windings carry current."""
    length = bay.samples_per_cycle
    whole = len(samples) // length
    sparse = samples[: whole * length : length // 8].reshape(whole, 8, -1, 3)
    is_live = (sparse.max(axis=1) - sparse.min(axis=1)).max(axis=2) >= 2 * LEAST_LOAD_PU
    windings = np.zeros((len(bay.plate.windings), whole), np.bool_)
    for terminal in bay.terminals:
        windings[terminal.cts.winding] |= is_live[:, terminal.row]
    through = np.flatnonzero(windings.sum(axis=0) >= 2)
    count = min(len(through), _CYCLES_CHECKED)
    return np.asarray(through[np.arange(count) * (len(through) - 1) // max(count - 1, 1)] * length)


def _fix_in_cycle(start: int, flow: Flow, cycle: Array, vectors: Phasors) -> LateFix | None:
    live = [index for index, size in enumerate(flow.sizes) if size >= LEAST_LOAD_PU]
    steady = [index for index in live if flow.is_steady[index]]
    loads = [n for n in steady if flow.sizes[n] < _LARGEST_LOAD_PU and straighten(flow.currents(n))]
    is_fault = len(live) >= 2 and steady == live and flow.size >= _LARGEST_LOAD_PU
    if not loads and not is_fault:
        return None
    is_load, through_pu = bool(loads), max(flow.sizes[index] for index in loads or live)
    rows = list(range(len(REWIRINGS))) if is_load else _POLARITIES
    best, least = None, _MOST_MISTAKES
    for index in reversed(live):
        terminal = flow.bay.terminals[index]
        if not (is_load or terminal.is_alone):
            continue  # two breakers often feed a fault equally
        wired = terminal.factor * rewired_axes(terminal.missing)[rows] @ terminal.phases(cycle).T
        needed = vectors[index] - vectors.sum(axis=0)
        factors, misfits = dwell_proportion(needed, wired, DWELL_SHARE if is_load else _FAULT_SHARE)
        for place in np.flatnonzero(misfits < DWELL_MISFIT):
            rewiring, factor = REWIRINGS[rows[place]], complex(factors[place])
            # Load is nearly balanced, which tells the miswired winding from the sound one.
            rewired = rewiring.of_measured(flow.phasors[terminal.row], terminal.missing)
            doubt = 0.5 * (not all(is_forward(rewired if n == index else flow.currents(n)) for n in loads))
            # The set that carries the inrush is larger than its share of the load.
            share = through_pu / (1 if index in (loads or live) else abs(factor))
            left = share * (abs(factor - 1) if rewiring == Rewiring() else 2)
            is_excused = left < ZONE_CURRENT_PU + TAP_AND_CT_ERROR * share * max(abs(factor), 1)
            for fix in readings(flow.bay, Fix(index, rewiring, terminal.is_alone), factor):
                # A surplus that never pauses may be a fault's, unless it is small and in phase with the load.
                is_in_phase = loads == live and not fix._replace(gain=1.0).oddity
                is_free = fix.gain != 1 or (fix.connection and not is_load) or fix.shift_deg
                is_doubtful = is_free and steady == live and not is_in_phase
                is_simpler = fix.oddity + doubt < least - 0.02 and not is_doubtful
                if is_simpler and (not fix.oddity or is_credible(fix, flow, left, is_excused)):
                    best, least = fix, fix.oddity + doubt
    return LateFix(best, start, through_pu, is_load) if best and best.oddity else None
