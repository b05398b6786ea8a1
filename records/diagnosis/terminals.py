"""The bay as its settings describe it: where each set lies among the relay's inputs, and its weights."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...settings.model import Settings
from ...settings.nameplate import CtSet, Nameplate
from ...settings.words import NEUTRAL, Word
from ..resampling.cycle_fit import Array
from .phasors import REWIRINGS, Phasors
from .space_vectors import AXES, CT_FACTORS, turn


class Timing(NamedTuple):
    """Where the relay's samples lie in the record."""

    start_s: float
    rate_hz: float


class Terminal(NamedTuple):
    """A CT set. Its channels times `weights` are its part of the differential current's space vector."""

    cts: CtSet
    title: str
    row: int  # among the relay's inputs, taken three at a time
    missing: int | None  # the phase that has no CT
    factor: complex  # undoes the winding's lag and the CTs' connection
    weights: list[complex]
    is_alone: bool  # on its winding

    def phases(self, samples: Array) -> Array:
        return samples[..., 3 * self.row : 3 * self.row + 3]


class Bay(NamedTuple):
    plate: Nameplate
    samples_per_cycle: int
    terminals: list[Terminal]  # in the order of `plate.ct_sets`
    weights: Phasors  # [input, terminal]
    ranges_pu: list[float]  # each input's full scale
    neutrals: dict[int, int]  # each winding's column, if it has a neutral CT
    sense: int  # -1 if the phases turn A-C-B

    def voltage_row(self, winding: int) -> int:
        return len(self.plate.windings) + winding

    def vectors(self, samples: Array) -> Phasors:
        """[..., input] to each terminal's compensated space vector, as [..., terminal]."""
        return np.asarray(samples @ self.weights.real + 1j * (samples @ self.weights.imag))


@lru_cache(maxsize=16)
def described_bay(settings: Settings) -> Bay:
    plate, inputs = settings.nameplate, settings.inputs
    terminals, neutrals = [], {}
    weights, ranges = np.zeros((len(inputs), len(plate.ct_sets)), np.complex128), np.zeros(len(inputs))
    for index, cts in enumerate(plate.ct_sets):
        first, siblings = inputs.index(Word(f"ct{index + 1}", 0)), plate.sets_on(cts.winding)
        factor = turn(plate.windings[cts.winding].lag_deg / 30) / CT_FACTORS[cts.ct_connection]
        weights[first : first + 3, index] = own = factor * rewired_axes(cts.missing_phase)[0]
        ranges[first : first + 3] = cts.current_range_pu
        position = siblings.index(index)
        title = f"winding {cts.winding + 1}" + f"'s ct_set {position}" * bool(position)
        terminals.append(
            Terminal(cts, title, first // 3, cts.missing_phase, factor, own.tolist(), len(siblings) == 1)
        )
    for index, winding in enumerate(plate.windings):
        first = inputs.index(Word(f"v{index + 1}", 0))
        ranges[first : first + 3] = winding.voltage_range_pu
        if winding.neutral:
            neutrals[index] = inputs.index(Word(NEUTRAL, index))
            ranges[neutrals[index]] = winding.neutral_range_pu
    sense = 1 if plate.phase_rotation == "ABC" else -1
    return Bay(plate, settings.samples_per_cycle, terminals, weights, ranges.tolist(), neutrals, sense)


@lru_cache(maxsize=4)
def rewired_axes(missing: int | None) -> Phasors:
    """[rewiring, channel]: the weights that give the space vector after each of `REWIRINGS`.

    The channel `missing` has none: wherever it moves, it stands for minus the sum of the others.
    """
    table = np.zeros((len(REWIRINGS), 3), np.complex128)
    for row, (order, signs) in zip(table, REWIRINGS, strict=True):
        row[list(order)] = (AXES - (0 if missing is None else AXES[order.index(missing)])) * signs
    return table
