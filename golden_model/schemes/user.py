"""A user's own scheme: its equations on whole arrays, and sample by sample where they feed back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...settings.formats import WORD
from ...settings.schemes.user import user_scheme
from ...settings.schemes.user.graph import Graph, Op, Step
from ..arithmetic import Booleans, Integers, count_while, delayed, multiply, round_shift, saturate
from ..front_end import FrontEnd

_LOWEST, _HIGHEST = WORD.lowest, WORD.highest


def _hold(condition: Booleans, samples: Integers) -> Booleans:
    now = np.arange(len(condition))
    latest = np.maximum.accumulate(np.where(condition, now, -1))
    return np.asarray((latest >= 0) & (now - latest < samples[latest]))


_ON_ARRAYS: dict[Op, Callable[..., Any]] = {
    Op.ADD: lambda a, b: saturate(a + b),
    Op.SUBTRACT: lambda a, b: saturate(a - b),
    Op.MINIMUM: np.minimum,
    Op.MAXIMUM: np.maximum,
    Op.ABSOLUTE: lambda a: saturate(abs(a)),
    Op.MULTIPLY: multiply,
    Op.SELECT: lambda a, b, c: np.where(a, b, c),
    Op.DELAY: delayed,
    Op.COUNT: count_while,
    Op.GREATER: np.greater,
    Op.AND: np.logical_and,
    Op.NOT: np.logical_not,
    Op.HOLD: _hold,
}


def _on_arrays(words: FrontEnd, step: Step, inputs: list[np.ndarray]) -> np.ndarray:
    if step.op is Op.WORD:
        return np.asarray(words[step.parameter.quantity][step.parameter.phase])
    if step.op in (Op.REGISTER, Op.CONSTANT):
        value = words.registers.get(step.parameter, 0) if step.op is Op.REGISTER else step.parameter
        return np.broadcast_to(np.int64(value), len(words.counts))
    parameters = [] if step.parameter is None else [step.parameter]
    return np.asarray(_ON_ARRAYS[step.op](*inputs, *parameters))


def _limited(value: int) -> int:
    return _LOWEST if value < _LOWEST else min(value, _HIGHEST)


def _on_one_sample(step: Step, own: list[Any], *inputs: list[Any]) -> Callable[[int], Any]:
    """What gives sample n of a step, whose earlier results are in `own`."""
    a, b, c = (*inputs, own, own)[:3]
    left = 0

    def hold(n: int) -> bool:
        nonlocal left
        left = b[n] if a[n] else left - 1
        return left > 0

    rules: dict[Op, Callable[[int], Any]] = {
        Op.STATE: lambda n: a[n - 1] if n else 0,
        Op.ADD: lambda n: _limited(a[n] + b[n]),
        Op.SUBTRACT: lambda n: _limited(a[n] - b[n]),
        Op.MINIMUM: lambda n: min(a[n], b[n]),
        Op.MAXIMUM: lambda n: max(a[n], b[n]),
        Op.ABSOLUTE: lambda n: _limited(abs(a[n])),
        Op.MULTIPLY: lambda n: _limited(int(round_shift(a[n] * b[n], step.parameter))),
        Op.SELECT: lambda n: b[n] if a[n] else c[n],
        Op.DELAY: lambda n: a[n - step.parameter] if n >= step.parameter else 0,
        Op.COUNT: lambda n: _limited((own[n - 1] if n else 0) + 1) if a[n] else 0,
        Op.GREATER: lambda n: a[n] > b[n],
        Op.AND: lambda n: a[n] and b[n],
        Op.NOT: lambda n: not a[n],
        Op.HOLD: hold,
    }
    return rules[step.op]


def _feedback(
    graph: Graph, loop: list[int], made: dict[int, np.ndarray], length: int
) -> dict[int, np.ndarray]:
    sources = {at: [graph.updates[at]] if at in graph.updates else graph.steps[at].inputs for at in loop}
    lists = {at: made[at].tolist() for inputs in sources.values() for at in inputs if at in made}
    lists |= {at: [0] * length for at in loop}
    rules = [
        (lists[at], _on_one_sample(graph.steps[at], lists[at], *(lists[source] for source in sources[at])))
        for at in loop
    ]
    for n in range(length):
        for results, rule in rules:
            results[n] = rule(n)
    return {at: np.array(lists[at]) for at in loop}


def run(words: FrontEnd) -> dict[str, np.ndarray]:
    graph = user_scheme(words.scheme).graph_in(words.config)
    made: dict[int, np.ndarray] = {}

    def evaluate_what_is_ready() -> None:
        for at, step in graph.live.items():
            if at not in made and step.op is not Op.STATE and all(source in made for source in step.inputs):
                made[at] = _on_arrays(words, step, [made[source] for source in step.inputs])

    evaluate_what_is_ready()
    if states := [at for at in graph.updates if at in graph.live]:
        made |= _feedback(graph, sorted(graph.needed_by(states).difference(made)), made, len(words.counts))
        evaluate_what_is_ready()
    return {name: made[at] for name, at in (graph.flags | graph.monitors).items()}
