"""A user's own scheme: each step of its equations as the sequencer's operations."""

from typing import Any

from ...settings.schemes.user import user_scheme
from ...settings.schemes.user.graph import Op, Step
from ...settings.words import Word
from ..sequencer.program import Program


def _operation(p: Program, step: Step, *inputs: Any) -> Any:
    match step.op, inputs:
        case Op.WORD, _:
            word: Word = step.parameter
            return p.words(word.quantity)[word.phase]
        case Op.REGISTER, _:
            return p.register(step.parameter)
        case Op.CONSTANT, _:
            return p.value(step.parameter)
        case Op.STATE, _:
            return p.state()
        case Op.ADD, (a, b):
            return a + b
        case Op.SUBTRACT, (a, b):
            return a - b
        case Op.MINIMUM, _:
            return p.minimum(*inputs)
        case Op.MAXIMUM, _:
            return p.maximum(*inputs)
        case Op.ABSOLUTE, (a,):
            return abs(a)
        case Op.MULTIPLY, (a, b):
            return p.multiply(a, b, step.parameter)
        case Op.SELECT, _:
            return p.select(*inputs)
        case Op.DELAY, (a,):
            return p.delayed(a, step.parameter)
        case Op.COUNT, (a,):
            return p.count_while(a)
        case Op.GREATER, (a, b):
            return a > b
        case Op.AND, (a, b):
            return a & b
        case Op.NOT, (a,):
            return ~a
        case Op.HOLD, _:
            return p.hold(*inputs)
    raise NotImplementedError(step.op)


def equations(p: Program) -> None:
    graph = user_scheme(p.spec.name).graph_in(p.config)
    made: dict[int, Any] = {}
    for position, step in graph.live.items():
        made[position] = _operation(p, step, *(made[source] for source in step.inputs))
    for state, following in graph.updates.items():
        if state in made:
            p.update(made[state], made[following])
    for name, position in graph.flags.items():
        p.flag(name, made[position])
    for name, position in graph.monitors.items():
        p.monitor(name, made[position])
