"""What a user's `equations(relay)` is given. docs/own-scheme.md is its manual, and all of it is public."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any

from ...bay_registers import movable_sets, share_register
from ...config import Config
from ...formats import INTEGER, WORD
from ...spec import COMMON_FLAGS, PHASE_FLAGS, SchemeSpec
from ...words import COMPARATOR_FLAGS, THIRD_DIFFERENCE, Word, quantity_format, word_slots
from .graph import LONGEST_DELAY, Graph, Op
from .signals import Condition, MistakeError, Operand, Recorder, Signal

_MOST_DELAY_CYCLES = 10


def _require_known(name: Any, known: Iterable[str], kind: str) -> None:
    if name not in (names := list(known)):
        raise MistakeError(f"{name!r} is not one of {kind}: {', '.join(names) or 'there are none'}")


class Relay:
    """The equations are evaluated once for each sample. Currents and voltages are per unit."""

    def __init__(
        self,
        spec: SchemeSpec,
        samples_per_cycle: int,
        windings: int,
        ct_sets: int = 0,
        neutrals: bool = False,
    ) -> None:
        self._config = Config(samples_per_cycle, windings, ct_sets=ct_sets, neutrals=neutrals)
        self.samples_per_cycle, self.windings, self.ct_sets = (
            samples_per_cycle,
            windings,
            self._config.ct_sets,
        )
        self._spec, self._recorder = spec, Recorder()
        self._updates: dict[int, int | None] = {}
        self._operating: dict[str, list[Condition]] = {}
        self._flags: dict[str, Condition] = {}
        self._monitors: dict[str, Signal] = {}

    # Inputs

    def __getitem__(self, quantity: str) -> tuple[Signal, Signal, Signal]:
        """Phases A, B and C of `id`, `id_mag`, `restraint`, `v1` and the like."""
        words = word_slots(self._config)
        offered = {word.quantity: None for word in words}
        names = (name for name in offered if name not in (*COMPARATOR_FLAGS, *THIRD_DIFFERENCE))
        _require_known(quantity, names, f"the signals of {self.windings} windings")
        recorder, fraction = self._recorder, quantity_format(quantity).fraction
        a, b, c = (recorder.signal(Op.WORD, parameter=Word(quantity, phase)) for phase in range(3))
        return recorder.rescaled(a, fraction), recorder.rescaled(b, fraction), recorder.rescaled(c, fraction)

    def winding_current(self, winding: int, part: str = "") -> tuple[Signal, Signal, Signal]:
        """`ct<winding><part>` with the further CT sets on that winding. `part` is empty, `_re` or `_im`."""
        if winding not in range(1, self.windings + 1) or part not in ("", "_re", "_im"):
            raise MistakeError(
                f'winding_current takes a winding from 1 to {self.windings}, and "_re" or "_im"'
            )
        a, b, c = self[f"ct{winding}{part}"]
        for number in movable_sets(self._config):
            share = self._recorder.signal(Op.REGISTER, parameter=share_register(number, winding))
            a, b, c = (
                total + share * own for total, own in zip((a, b, c), self[f"ct{number}{part}"], strict=True)
            )
        return a, b, c

    def setting(self, name: str) -> Any:
        """A signal; or a condition, for a setting that is true or false."""
        names = [register.name for register in self._spec.registers]
        _require_known(name, names, "SETTINGS")
        position = names.index(name)
        raw = self._recorder.signal(Op.REGISTER, parameter=f"user.setting{position}")
        number_format = self._spec.registers[position].format
        return raw > 0 if number_format == INTEGER else self._recorder.rescaled(raw, number_format.fraction)

    # Arithmetic and logic

    def _fold(self, op: Op, operands: Sequence[Operand]) -> Signal:
        if not operands:
            raise MistakeError(f"relay.{op.name.lower()} needs something to compare")
        return reduce(lambda a, b: self._recorder.signal(op, a, b), map(self._recorder.as_signal, operands))

    def minimum(self, *operands: Operand) -> Signal:
        return self._fold(Op.MINIMUM, operands)

    def maximum(self, *operands: Operand) -> Signal:
        return self._fold(Op.MAXIMUM, operands)

    def where(self, condition: Condition, if_true: Operand, if_false: Operand) -> Signal:
        recorder = self._recorder
        choices = recorder.as_signal(if_true), recorder.as_signal(if_false)
        return recorder.signal(Op.SELECT, recorder.as_condition(condition), *choices)

    def any(self, conditions: Iterable[Condition]) -> Condition:
        return reduce(operator.or_, map(self._recorder.as_condition, list[Any](conditions) or [False]))

    def all(self, conditions: Iterable[Condition]) -> Condition:
        return reduce(operator.and_, map(self._recorder.as_condition, list[Any](conditions) or [True]))

    # Time

    def _samples(self, cycles: Operand) -> Signal:
        """A time as a plain count of samples, at least one."""
        recorder = self._recorder
        if isinstance(cycles, Real) and not 0 <= float(cycles) < WORD.span:
            raise MistakeError(f"{cycles} cycles: a timer takes from 0 to {WORD.span:g}")
        if isinstance(cycles, Real):
            return recorder.word(max(1, round(float(cycles) * self.samples_per_cycle)))
        factors = recorder.as_signal(cycles), recorder.word(self.samples_per_cycle)
        count = recorder.signal(Op.MULTIPLY, *factors, parameter=WORD.fraction)
        return recorder.signal(Op.MAXIMUM, count, recorder.word(1))

    def pickup_timer(self, condition: Condition, cycles: Operand) -> Condition:
        """True once `condition` has held for this long without a break."""
        recorder = self._recorder
        return recorder.signal(Op.COUNT, recorder.as_condition(condition)) >= self._samples(cycles)

    def dropout_timer(self, condition: Condition, cycles: Operand) -> Condition:
        """True with `condition`, and for this long from the last sample at which it held."""
        recorder = self._recorder
        return recorder.condition(Op.HOLD, recorder.as_condition(condition), self._samples(cycles))

    def delayed(self, signal: Operand, samples: int) -> Signal:
        """What it was so many samples ago; zero before the relay started."""
        most = _MOST_DELAY_CYCLES * self.samples_per_cycle
        if not isinstance(samples, Real) or samples not in range(most + 1):
            raise MistakeError(f"a delay is a whole number of samples, from 0 to {most}")
        result = self._recorder.as_signal(signal)
        for left in range(int(float(samples)), 0, -LONGEST_DELAY):
            result = self._recorder.signal(Op.DELAY, result, parameter=min(left, LONGEST_DELAY))
        return result

    def state(self) -> Signal:
        """What `update` gave it at the sample before; at first, zero."""
        state = self._recorder.signal(Op.STATE, parameter=len(self._updates))
        self._updates[state.position] = None
        return state

    def update(self, state: Signal, following: Operand) -> None:
        if not isinstance(state, Signal) or self._updates.get(state.position, 0) is not None:
            raise MistakeError("relay.update takes what relay.state() returned, and only once")
        self._updates[state.position] = self._recorder.as_signal(following).position

    # Outputs

    def _require_new(self, name: str, given: Mapping[str, Any], known: Iterable[str], kind: str) -> None:
        _require_known(name, known, kind)
        if name in given:
            raise MistakeError(f"{name!r} is given twice; give it once, for all three phases")

    def trip(self, element: str, phases: Condition | Iterable[Condition]) -> None:
        """Trip at once on a condition for each of phases A, B and C, or on one for all three."""
        self._require_new(element, self._operating, (flag.name for flag in self._spec.elements), "ELEMENTS")
        conditions = list(phases) if isinstance(phases, Iterable) else [phases] * 3
        if len(conditions) != 3:
            raise MistakeError(f"relay.trip takes one condition or three, not {len(conditions)}")
        self._operating[element] = [self._recorder.as_condition(condition) for condition in conditions]

    def flag(self, name: str, condition: Condition) -> None:
        """Report a reason to restrain, `pickup`, `ct_alarm` or `vt_alarm`. It blocks nothing by itself."""
        flags = (*self._spec.states, *COMMON_FLAGS[len(PHASE_FLAGS) :])
        self._require_new(name, self._flags, (flag.name for flag in flags), "RESTRAINTS or the common flags")
        self._flags[name] = self._recorder.as_condition(condition)

    def monitor(self, name: str, signal: Operand) -> None:
        """Show a signal in reports and traces."""
        self._require_new(name, self._monitors, (each.name for each in self._spec.monitors), "MONITORS")
        self._monitors[name] = self._recorder.as_signal(signal)

    def _finish(self) -> Graph:
        spec = self._spec
        by_element = {name: self.any(phases) for name, phases in self._operating.items()}
        given = {*by_element, *self._flags, *self._monitors}
        for call, declared in (("trip", spec.elements), ("flag", spec.states), ("monitor", spec.monitors)):
            if unused := [each.name for each in declared if each.name not in given]:
                raise MistakeError(f"equations() never calls relay.{call}({unused[0]!r}, ...)")
        updates = {state: value for state, value in self._updates.items() if value is not None}
        if len(updates) < len(self._updates):
            raise MistakeError("a relay.state() is never given to relay.update")
        phases = map(self.any, zip(*self._operating.values(), strict=True))
        flags = dict(zip(PHASE_FLAGS, phases, strict=True)) | by_element | self._flags
        return Graph(
            self._recorder.steps,
            updates,
            {name: condition.position for name, condition in flags.items()},
            {name: signal.position for name, signal in self._monitors.items()},
        )
