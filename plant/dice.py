"""Seeded random draws, as plain Python values."""

import math
import random
from collections.abc import Sequence
from typing import TypeVar

from ..settings.nameplate import Triple

T = TypeVar("T")


class Dice:
    """Every draw derives from `random.random`, whose sequence Python keeps the same in all versions."""

    def __init__(self, *key: object) -> None:
        self._next = random.Random(repr(key)).random

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._next()

    def log_between(self, low: float, high: float) -> float:
        return math.exp(self.between(math.log(low), math.log(high)))

    def integer(self, low: float, high: float) -> int:
        """Both ends included."""
        return math.floor(self.between(round(low), round(high) + 1))

    def within(self, limit: float) -> float:
        return self.between(-limit, limit)

    def three(self, low: float, high: float) -> Triple:
        return self.between(low, high), self.between(low, high), self.between(low, high)

    def chance(self, probability: float) -> bool:
        return self._next() < probability

    def sign(self) -> int:
        return self.pick((-1, 1))

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.integer(0, len(choices) - 1)]
