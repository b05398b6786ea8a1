"""Three-phase sets of fundamentals, and the ways to miswire one."""

import cmath
from collections.abc import Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings.nameplate import ChannelRef
from ..resampling.cycle_fit import Array, fit_cycle

Phasors = NDArray[np.complex128]
Trio = Sequence[complex] | Phasors  # phases A, B and C

_AHEAD = cmath.exp(2j * cmath.pi / 3)
_BEHIND = _AHEAD.conjugate()
_STEADY_DISTORTION = 0.25
_BALANCED = 0.3  # a load's negative and zero sequence, against its positive; one reversed phase gives 2.8


class Rewiring(NamedTuple):
    """New phase `n` is old phase `order[n]`, times `signs[n]`."""

    order: tuple[int, ...] = (0, 1, 2)
    signs: tuple[int, ...] = (1, 1, 1)

    def of_phasors(self, phasors: Trio) -> list[complex]:
        return [phasors[phase] * sign for phase, sign in zip(self.order, self.signs, strict=True)]

    def of_channels(self, channels: tuple[ChannelRef, ...]) -> tuple[ChannelRef, ...]:
        pairs = zip((channels[phase] for phase in self.order), self.signs, strict=True)
        return tuple(
            ChannelRef(channel.key, channel.sign * sign if channel else 1) for channel, sign in pairs
        )

    def of_measured(self, phasors: Trio, missing: int | None) -> list[complex]:
        """Of a set in which the phase `missing`, if any, has no CT."""
        return completed(self.of_phasors(phasors), None if missing is None else self.order.index(missing))

    @property
    def moved(self) -> list[int]:
        return [phase for phase, source in enumerate(self.order) if phase != source]

    @property
    def reversed(self) -> list[int]:
        return [phase for phase, sign in enumerate(self.signs) if sign < 0]

    @property
    def oddity(self) -> float:
        """Roughly the number of separate mistakes that it takes."""
        return (0, 1, 1.5, 0.9)[len(self.reversed)] + (0, 0, 1, 1.3)[len(self.moved)]


REWIRINGS = sorted(
    (Rewiring(order, signs) for order in permutations(range(3)) for signs in product((1, -1), repeat=3)),
    key=lambda rewiring: rewiring.oddity,
)


class Snapshot(NamedTuple):
    """One cycle of the relay's inputs, three at a time. Lists, as NumPy is slow on so few values."""

    phasors: list[list[complex]]  # [set][phase]
    size: list[float]  # of the largest phase
    distortion: list[float]  # of the worst phase

    def is_steady(self, row: int) -> bool:
        return self.distortion[row] < _STEADY_DISTORTION * self.size[row]


def snapshot(samples: Array, samples_per_cycle: int) -> Snapshot:
    """The first cycle of [sample, channel]."""
    fit = fit_cycle(samples[:samples_per_cycle], samples_per_cycle)
    phasors = fit.phasors.reshape(-1, 3).tolist()
    sizes = [max(abs(a), abs(b), abs(c)) for a, b, c in phasors]
    return Snapshot(phasors, sizes, list(map(max, fit.distortion.reshape(-1, 3).tolist())))


def positive_sequence(phasors: Trio) -> complex:
    a, b, c = phasors
    return complex(a + b * _AHEAD + c * _BEHIND) / 3


def is_forward(phasors: Trio, tolerance: float = _BALANCED) -> bool:
    """Whether the set is balanced, and turns A-B-C."""
    (a, b, c), positive = phasors, positive_sequence(phasors)
    worst = max(abs(a - positive), abs(b - positive * _BEHIND), abs(c - positive * _AHEAD))
    return bool(worst < tolerance * abs(positive))


def is_backward(phasors: Trio, tolerance: float = _BALANCED) -> bool:
    a, b, c = phasors
    return is_forward((a, c, b), tolerance)


def are_two_phases(first: complex, second: complex) -> bool:
    """Of a balanced set, in either order and polarity."""
    trios = [(first, other, -first - other) for other in (second, -second)]
    return any(is_forward(trio) or is_backward(trio) for trio in trios)


def straighten(phasors: Trio, tolerance: float = _BALANCED) -> Rewiring | None:
    """The least rewiring that makes a set balanced and A-B-C."""
    return next((r for r in REWIRINGS if is_forward(r.of_phasors(phasors), tolerance)), None)


def completed(phasors: Trio, missing: int | None) -> list[complex]:
    """With the phase that has no CT as minus the sum of the others."""
    return [own - sum(phasors) if phase == missing else own for phase, own in enumerate(phasors)]
