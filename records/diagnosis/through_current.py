"""Whether the same current passes through two or three sets, and by what ratios and angles."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..resampling.cycle_fit import Array
from .phase_sets import PhaseSet
from .space_vectors import (
    CLOCK_TOLERANCE_DEG,
    DWELL_MISFIT,
    LEAST_SHIFT_DEG,
    dwell_proportion,
    nearest_clock,
    proportion,
)

_LOAD_MISFIT, _FAULT_MISFIT = 0.15, 0.06
_CLEAN_MISFIT = 0.01  # a CT that begins to saturate turns its current
_RISE = 1.6  # more than an overvoltage gives two separate loads
_LIGHT_SHARE_OF_CT = 0.03  # magnetising current may turn a lighter load by a clock step
_LEAST_INDEPENDENCE = 0.05  # one less the squared correlation of two windings' currents
_LEAST_SHARE = 0.1  # of the largest current, for a winding's part in a balance to show
_STATES_TRIED = 24


class Through(NamedTuple):
    """The sets' space vectors, each times its factor, sum to zero.

    A factor's size is in proportion to the winding's voltage, and its angle is the clock number's.
    """

    factors: Mapping[PhaseSet, complex]
    cycle: int  # where it was seen
    is_load: bool  # else it may be the current of an internal fault that both sides feed
    follows: bool = False  # it holds again at a far larger current, which separate loads would not do
    is_from_voltages: bool = False  # the currents only confirm it, and give the signs

    @property
    def time_s(self) -> float:
        return float(next(iter(self.factors)).cycles.start_s[self.cycle])

    @property
    def degrees_off(self) -> float:
        """From whole clock numbers."""
        first, *others = self.factors.values()
        return max(nearest_clock(factor / first)[1] for factor in others)

    @property
    def is_light(self) -> bool:
        main = max(self.factors, key=lambda member: abs(self.factors[member]) * member.size[self.cycle])
        return main.ratio is not None and bool(
            main.size[self.cycle] < _LIGHT_SHARE_OF_CT * main.ratio.primary
        )

    @property
    def is_transformer(self) -> bool:
        return self.is_from_voltages or self.degrees_off <= CLOCK_TOLERANCE_DEG

    @property
    def is_shifted(self) -> bool:
        """By more than polarity explains."""
        first, *others = self.factors.values()
        return any(nearest_clock(factor / first)[0] % 6 for factor in others)


def through_two(first: PhaseSet, second: PhaseSet) -> Through | None:
    """From the first load; else from the dwell of an inrush; else from a fault's current."""
    both = first.is_live & second.is_live
    if not both.any():
        return None
    factors, misfits = proportion(-first.harmonics, second.harmonics)
    balanced = np.flatnonzero(first.is_balanced & second.is_balanced & (misfits < _LOAD_MISFIT))
    if len(balanced) and balanced[0] == 0:
        return _followed({first: 1, second: complex(factors[0])}, 0, True)
    if dwell := _in_dwell(first, second, both):
        return dwell
    fitting = np.flatnonzero(both & (misfits < _FAULT_MISFIT))
    if len(balanced) and _is_within_ct(first, int(balanced[-1])):
        # Inrush has decayed most by the end.
        return _followed({first: 1, second: complex(factors[balanced[-1]])}, int(balanced[-1]), True)
    if len(fitting):
        cycle = int(fitting[misfits[fitting].argmin()]) if fitting[0] else 0
        return _followed({first: 1, second: complex(factors[cycle])}, cycle, cycle == 0)
    return None


def _is_within_ct(currents: PhaseSet, cycle: int) -> bool:
    return currents.ratio is not None and bool(currents.size[cycle] < currents.ratio.primary)


def _in_dwell(first: PhaseSet, second: PhaseSet, both: NDArray[np.bool_]) -> Through | None:
    """One side carries load, and the other the same load and pulses of magnetising current."""
    distorted = [np.linalg.norm(s.harmonics[:, 2:], axis=1) > 0.1 * s.size for s in (first, second)]
    cycles = np.flatnonzero(both & ((first.is_balanced & distorted[1]) | (second.is_balanced & distorted[0])))
    cycles = cycles[-_STATES_TRIED:]
    if len(cycles) < 2:
        return None
    factors, misfits = dwell_proportion(-first.vectors[cycles], second.vectors[cycles])
    cycles, factors = cycles[misfits < DWELL_MISFIT], factors[misfits < DWELL_MISFIT]
    if len(cycles) < 2:
        return None
    factor = complex(np.median(factors.real), np.median(factors.imag))
    agrees = np.abs(factors - factor) < _LOAD_MISFIT * abs(factor)
    if agrees.sum() < max(2, 0.6 * len(agrees)):
        return None
    return Through({first: 1, second: factor}, int(cycles[agrees][-1]), True)


def through_three(sets: Sequence[PhaseSet]) -> Through | None:
    """One state of load fits any two ratios. It takes a second, in which the windings share otherwise."""
    live = np.flatnonzero(sum(member.is_live.astype(int) for member in sets) >= 2)
    if len(live) < 2 or not all(member.is_live.any() for member in sets):
        return None
    live = live[np.unique(np.linspace(0, len(live) - 1, _STATES_TRIED).astype(np.intp))]
    shapes = np.stack([member.harmonics[live] / member.size.max() for member in sets], axis=-1)
    shapes /= np.linalg.norm(shapes, axis=(1, 2), keepdims=True)  # [cycle, order, set]
    pairs = np.concatenate([np.broadcast_to(shapes[0], shapes[1:].shape), shapes[1:]], axis=1)
    scales = np.linalg.norm(pairs, axis=1) + 1e-30
    _, singular, rows = np.linalg.svd(pairs / scales[:, None], full_matrices=False)
    fits = (singular[:, 1] ** 2 > _LEAST_INDEPENDENCE) & (singular[:, 2] < _FAULT_MISFIT * singular[:, 1])
    best, most = None, 0
    for weights in (rows[:, 2].conj() / scales)[fits]:
        parts = np.linalg.norm(shapes * weights, axis=1)
        holds = np.linalg.norm(shapes @ weights, axis=1) < _FAULT_MISFIT * parts.max(axis=1)
        shares = (parts / parts.max(axis=1, keepdims=True))[holds]
        if holds[0] and holds.sum() > most and shares.max(axis=0).min() > _LEAST_SHARE:
            factors = {s: complex(w / s.size.max()) for s, w in zip(sets, weights, strict=True)}
            found = Through(factors, int(live[0]), is_load=bool(live[0] == 0), follows=True)
            best, most = (found, int(holds.sum())) if found.is_transformer else (best, most)
    return best


def confirmed(factors: Mapping[PhaseSet, complex]) -> Through | None:
    """The voltages' `factors`, with the signs that make the first load cancel; None if none do."""
    loaded = np.flatnonzero(sum(member.is_balanced.astype(int) for member in factors) >= 2)
    if not len(loaded):
        return None
    cycle, fitting = int(loaded[0]), []
    for signs in product((1,), *[(1, -1)] * (len(factors) - 1)):
        signed = {member: sign * factors[member] for member, sign in zip(factors, signs, strict=True)}
        left = _parts(signed)[1]
        if left[cycle] < _LOAD_MISFIT:
            # A reversal must earn its place: a light winding balances either way round.
            fitting.append((np.minimum(left, _LOAD_MISFIT).mean() + 0.002 * signs.count(-1), signed))
    if not fitting:
        return None
    _, signed = min(fitting, key=lambda pair: pair[0])
    # Load turns the voltages, so the currents give any shift between the first winding and the others.
    first, *others = signed
    rest = sum(signed[member] * member.harmonics[cycle] for member in others)
    turned = complex(proportion(-np.asarray(rest), signed[first] * first.harmonics[cycle])[0])
    if first.is_balanced[cycle] and turned:
        shifted = signed[first] * turned / abs(turned)
        angles = [nearest_clock(signed[others[0]] / each)[1] for each in (signed[first], shifted)]
        signed[first] = shifted if max(angles) >= LEAST_SHIFT_DEG else signed[first]
    return _followed(signed, cycle, cycle == 0)._replace(is_from_voltages=True)


def at_larger_current(through: Through, first: PhaseSet, second: PhaseSet) -> complex | None:
    """The second's factor over the first's once the current has risen, if it then still passes cleanly."""
    if len(through.factors) != 2:
        return None
    factors, misfits = proportion(-first.harmonics, second.harmonics)
    is_near = np.abs(factors * through.factors[first] / through.factors[second] - 1) < 2 * _LOAD_MISFIT
    cycles = np.flatnonzero(
        is_near & (first.size > _RISE * first.size[through.cycle]) & (misfits < _CLEAN_MISFIT)
    )
    return complex(factors[cycles[misfits[cycles].argmin()]]) if len(cycles) else None


def takes_part(through: Through, member: PhaseSet) -> bool:
    """Whether `member` carries enough of the current for its sign and clock number to show."""
    if member not in through.factors or not through.is_from_voltages:
        return member in through.factors
    sizes, left = _parts(through.factors)
    share = sizes[list(through.factors).index(member)] / (sizes.max(axis=0) + 1e-30)
    return bool((member.is_live & (left < _LOAD_MISFIT) & (share > np.maximum(_LEAST_SHARE, 2 * left))).any())


def _parts(factors: Mapping[PhaseSet, complex]) -> tuple[Array, Array]:
    """The size of each set's part, as [set, cycle]; and their sum against the largest, as [cycle]."""
    parts = np.array([factor * member.harmonics for member, factor in factors.items()])
    sizes = np.linalg.norm(parts, axis=2)
    return sizes, (np.linalg.norm(parts.sum(axis=0), axis=1) + 1e-30) / (sizes.max(axis=0) + 1e-30)


def _followed(factors: Mapping[PhaseSet, complex], cycle: int, is_load: bool) -> Through:
    sizes, left = _parts(factors)
    has_risen = sizes.max(axis=0) > _RISE * sizes[:, cycle].max()
    return Through(factors, cycle, is_load, bool((has_risen & (left < _LOAD_MISFIT)).any()))
