"""The dual-slope differential comparator, phase after phase on one multiplier."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..settings.addresses import CHARACTERISTICS
from ..settings.characteristic import FIELD_BITS, FIELD_OFFSETS, FIELDS
from ..settings.config import MAX_CT_SETS, SCHEME_BITS, Config, scheme_code, scheme_group
from ..settings.formats import CURRENT_PHASOR, HARMONIC_FACTOR, PHASOR_BITS, RATIO, REGISTER_BITS
from ..settings.words import COMPARATOR_FLAGS, numbered, phasors, through_currents
from .parts.mac import MultiplyAccumulate
from .parts.ports import PHASOR, SETTINGS_PORT, stage
from .parts.table import look_up

# Every test asks whether a sum of products is negative. A term is an operand and the field that weights
# it, or None for -1. A test whose name ends in + continues the sum before it.
Term = tuple[str, str | None]
_HARMONIC_RESTRAINT: list[Term] = [("id2", "k2"), ("id4", "k4")]
_TESTS: dict[str, list[Term]] = {
    "pickup": [("one", "pickup"), ("id", None)],
    "slope1": [("one", "offset1"), ("restraint", "slope1"), ("id", None)],
    "slope1+": _HARMONIC_RESTRAINT,
    "slope2": [("one", "offset2"), ("restraint", "slope2"), ("id", None)],
    "slope2+": _HARMONIC_RESTRAINT,
    "even": [("id", "even_ratio"), ("id4", "fourth_weight"), ("id2", None)],
    "fifth": [("id", "fifth_ratio"), ("id5", None)],
    "high_set": [("one", "high_set_level"), ("id", None)],
}


def _operand(term: Term) -> tuple[str, int]:
    """The operand, and the shift that makes up for a field with fewer fraction bits than a ratio."""
    name, field = term
    return name, RATIO.fraction - FIELDS[field].format.fraction if field else 0


_OPERANDS = sorted({_operand(term) for terms in _TESTS.values() for term in terms})
_STEP = data.StructLayout(
    {"operand": range(len(_OPERANDS)), "field": FIELD_BITS, "minus": 1, "first": 1, "last": 1}
)
_STEPS: list[dict[str, Any]] = [
    {
        "operand": _OPERANDS.index(_operand(term)),
        "field": FIELD_OFFSETS[term[1] or "pickup"],
        "minus": term[1] is None,
        "first": position == 0 and not test.endswith("+"),
        "last": position == len(terms) - 1,
    }
    for test, terms in _TESTS.items()
    for position, term in enumerate(terms)
]


class Comparator(wiring.Component):
    """For each phase, the restraint current Ir and five flags.

        operate             Id > pickup and Id > line(Ir), the higher of the two slopes' lines
        restrained_operate  Id > pickup and Id > line(Ir) + k2 I2 + k4 I4
        even_block          I2 (+ I4) > even_ratio Id
        fifth_block         I5 > fifth_ratio Id
        high_set            Id > high_set_level

    The sums are exact, so each threshold is its register's value. The last flag follows a phase's last
    magnitude by 29 clocks, and the next phase's are taken meanwhile. Cost: one 22 x 16 multiplier.

    i            a phase's magnitudes, in the order of the DFT's phasors
    o            its Ir, then each flag as a word
    settings     reads the characteristic
    scheme       the code of the scheme whose characteristic that is
    use_largest  Ir is the largest CT set's current, and not the largest through current
    ct_sets      the register of that name: with further sets, each that is in use has a through current
    """

    i: In(stream.Signature(PHASOR))
    o: Out(stream.Signature(PHASOR))
    settings: Out(SETTINGS_PORT)
    scheme: In(SCHEME_BITS)
    use_largest: In(1)
    ct_sets: In(range(MAX_CT_SETS + 1))

    LATENCY = 1 + len(_STEPS) + MultiplyAccumulate.LATENCY + 1 + len(COMPARATOR_FLAGS)

    def __init__(self, config: Config) -> None:
        self._config = config
        self._order = [quantity for quantity, phase in phasors(config) if phase == 0]
        super().__init__()

    def _address(self, field: Value) -> Value:
        """Where the selected scheme keeps it: as a rule, under its code."""
        block: Value = self.scheme
        for name in self._config.schemes:
            code, allotted = scheme_code(name), CHARACTERISTICS[scheme_group(name)].start >> FIELD_BITS
            if allotted != code:
                block = Mux(self.scheme == code, allotted, block)
        return Cat(field, block)

    def _collect(self, m: Module, held: dict[str, Signal], restraint: Signal, used_up: Value) -> Value:
        """Keep what the tests need of a phase's magnitudes, until `used_up`. Returns whether all are in."""
        config = self._config
        position = Signal(range(len(self._order)))
        full = Signal()

        def arriving(names: list[str]) -> Any:
            return position.matches(*(self._order.index(name) for name in names))

        through = through_currents(config)
        is_through = arriving(through[: config.windings - 1])
        for number, name in enumerate(through[config.windings - 1 :], config.windings):
            is_through |= arriving([name]) & (self.ct_sets >= number)
        restrains = Mux(self.use_largest, arriving(numbered("i", config.ct_sets)), is_through)
        is_last = arriving(self._order[-1:])
        m.d.comb += self.i.ready.eq(~full)
        with m.If(used_up):
            m.d.sync += [full.eq(0), restraint.eq(0)]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [position.eq(Mux(is_last, 0, position + 1)), full.eq(is_last)]
            with m.If(restrains & (self.i.payload[:-1] > restraint)):
                m.d.sync += restraint.eq(self.i.payload)
            for name, register in held.items():
                with m.If(arriving([name])):
                    m.d.sync += register.eq(self.i.payload)
        return full

    def elaborate(self, platform: object) -> Module:
        m = Module()
        held = {
            name: Signal(PHASOR_BITS - 1, name=name, reset_less=True) for name in ("id", "id2", "id4", "id5")
        }
        restraint = Signal(PHASOR_BITS - 1)
        operand_bits = PHASOR_BITS + RATIO.fraction - HARMONIC_FACTOR.fraction
        m.submodules.mac = mac = MultiplyAccumulate(
            operand_bits, REGISTER_BITS, operand_bits + REGISTER_BITS + 1
        )

        count = Signal(range(len(_STEPS)))
        step = look_up(m, _STEP, _STEPS, count)
        issuing = Signal()
        operands = held | {"restraint": restraint, "one": Const(CURRENT_PHASOR.one)}
        choices = Array(operands[name].shift_left(shift) for name, shift in _OPERANDS)
        m.d.comb += mac.a.eq(choices[stage(m, step.operand, name="operand")])
        m.d.comb += mac.b.eq(Mux(stage(m, step.minus, name="subtracts"), -RATIO.one, self.settings.data))
        m.d.comb += mac.first.eq(stage(m, step.first, name="first_term"))

        results = Signal(len(_TESTS), reset_less=True)
        test_done = stage(m, issuing & step.last, mac.LATENCY + 1, reset=True)
        with m.If(test_done):
            m.d.sync += results.eq(Cat(results[1:], mac.total < 0))
        passed = dict(zip(_TESTS, results, strict=True))
        flags = Cat(
            passed["pickup"] & passed["slope1"] & passed["slope2"],
            passed["pickup"] & passed["slope1+"] & passed["slope2+"],
            passed["even"],
            passed["fifth"],
            passed["high_set"],
        )

        def advance(clocks: int, following: str) -> None:
            m.d.sync += count.eq(count + 1)
            with m.If(count == clocks - 1):
                m.d.sync += count.eq(0)
                m.next = following

        collected = self._collect(m, held, restraint, used_up=issuing & (count == len(_STEPS) - 1))
        with m.FSM():
            with m.State("RESTRAINT"):
                m.d.comb += [self.o.valid.eq(collected), self.o.payload.eq(restraint)]
                with m.If(collected & self.o.ready):
                    m.next = "MULTIPLY"
            with m.State("MULTIPLY"):
                m.d.comb += [issuing.eq(1), self.settings.address.eq(self._address(step.field))]
                advance(len(_STEPS), "DRAIN")
            with m.State("DRAIN"):
                advance(mac.LATENCY + 1, "FLAGS")
            with m.State("FLAGS"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(flags.bit_select(count[:3], 1))]
                with m.If(self.o.ready):
                    advance(len(flags), "RESTRAINT")
        return m
