"""The gateware's integer arithmetic and timers, on whole arrays. Time runs along the last axis."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings.formats import WORD

Integers = NDArray[np.signedinteger[Any]]
Booleans = NDArray[np.bool_]
# A flag or monitor. A monitor that the verdict did not need may be left as a function, until it is looked at.
Shown = np.ndarray | Callable[[], np.ndarray]


@cache
def _limits(bits: int, kind: np.dtype[Any]) -> tuple[Any, Any]:
    """As arrays of the values' own type, which spares `clip` converting and checking them."""
    return np.array(-(1 << (bits - 1)), kind), np.array((1 << (bits - 1)) - 1, kind)


def saturate(value: Any, bits: int = WORD.bits) -> Integers:
    result = np.asarray(value)
    return result.clip(*_limits(bits, result.dtype))


def round_shift(value: Any, shift: int) -> Integers:
    """Divide by 2**shift, with halves rounded up."""
    result = value + (1 << shift >> 1)
    result >>= shift
    return result


def exact_dot(pairs: Iterable[tuple[Any, Any]], start: int) -> Integers:
    total: Any = start
    for a, b in pairs:
        total = np.multiply(a, b, dtype=np.int64) + total
    return np.asarray(total)


def dot(pairs: Iterable[tuple[Any, Any]], shift: int = WORD.fraction) -> Integers:
    """A sum of exact products, rounded once and saturated to a word."""
    total = exact_dot(pairs, 1 << shift >> 1)
    total >>= shift
    return total.clip(*_limits(WORD.bits, total.dtype), out=total)


def multiply(a: Any, b: Any, shift: int = WORD.fraction) -> Integers:
    return dot([(a, b)], shift)


def any_phase(conditions: Booleans) -> Booleans:
    return np.asarray(conditions.any(axis=0))


def delayed(values: NDArray[Any], samples: int) -> NDArray[Any]:
    """`values` as they were `samples` ago; zero before the start."""
    result = np.zeros(values.shape, values.dtype)
    result[..., samples:] = values[..., : max(values.shape[-1] - samples, 0)]
    return result


def change_over(values: Integers, samples: int) -> Integers:
    """`values` less what they were `samples` ago."""
    result = values.copy()
    result[..., samples:] -= values[..., : max(values.shape[-1] - samples, 0)]
    return result


def _latest(condition: Booleans, never: int) -> Integers:
    """Samples since `condition` last held; it counts as having held at sample `never`."""
    now = np.arange(-never, condition.shape[-1] - never, dtype=np.int32)
    return now - np.maximum.accumulate(now * condition, axis=-1)


def count_while(condition: Booleans) -> Integers:
    """For how many samples in a row `condition` has held, this one included."""
    if not np.count_nonzero(condition):
        return np.zeros(condition.shape, np.int32)
    count = _latest(~condition, -1)
    return count if count.shape[-1] < WORD.highest else saturate(count)


def hold(condition: Booleans, samples: int) -> Booleans:
    """True with `condition` and until `samples` have passed, that one included."""
    if not np.count_nonzero(condition):
        return np.zeros(condition.shape, np.bool_)
    return _latest(condition, -abs(samples) - 1) < samples


def lasts(condition: Booleans, samples: int) -> Booleans:
    """Whether `condition` has held for so many samples in a row, at least one."""
    result, covered = condition, 1
    # Each pass doubles the run that a True stands for. Most conditions die out at once.
    while covered < samples and np.count_nonzero(result):
        step = min(covered, samples - covered)
        result, covered = result & delayed(result, step), covered + step
    return result
