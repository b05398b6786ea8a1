"""The sequencer and its compiler: random programs in gateware, against the same equations in Python."""

import dataclasses
import random

import cocotb
import numpy as np
import pytest
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

from relay87.hdl.sequencer.datapath import Sequencer
from relay87.hdl.sequencer.instruction import MAX_PRODUCTS
from relay87.hdl.sequencer.program import Program
from relay87.hdl.sequencer.schedule import Timetable, assemble
from relay87.settings.config import SCHEME_NAMES, Config
from relay87.settings.formats import WORD
from relay87.settings.registers import address
from relay87.settings.schemes import scheme_spec
from relay87.settings.spec import CAUSE_BITS, FIRST_BAY_BIT, Flag, Monitor
from relay87.settings.words import Word, word_slots
from testbench.support.harness import (
    Collector,
    clock_count,
    parameter,
    port,
    pulse,
    reset,
    run_bench,
    serve_registers,
    start,
    to_signed,
)
from testbench.support.stimuli import hostile_words

CONFIG = Config()
FLAGS = FIRST_BAY_BIT - CAUSE_BITS
SPEC = dataclasses.replace(
    scheme_spec("harmonic"),
    states=tuple(Flag(f"f{index}", "") for index in range(FLAGS)),
    monitors=tuple(Monitor(f"m{index}", WORD, "") for index in range(32)),
)
INPUTS = [Word(quantity, phase) for quantity in ("id", "v1_re") for phase in range(3)]
REGISTERS = ["harmonic.k2", "input.ct1_a_gain"]
SLOTS = [word_slots(CONFIG)[word] for word in INPUTS]
# The program waits for its first input, is busy as the last four come, and finds the settings seldom free.
TIMES = Timetable(
    dict(zip([*SLOTS, 255], (250, 1, 290, 291, 292, 293, 400), strict=True)),
    frozenset(clock for clock in range(400) if clock % 7),
)


def clip(value):
    return min(max(value, WORD.lowest), WORD.highest)


class RandomEquations:
    """Each expression is made twice: for the compiler, and as a function of the sample's number."""

    def __init__(self, seed, size, state_count):
        self.choose = random.Random(seed).choice
        self.program = p = Program(CONFIG, SPEC)
        self.inputs, self.image, self.memo = [], [0] * 256, {}
        self.values = [
            (p.words(quantity)[phase], lambda n, column=column: int(self.inputs[n][column]))
            for column, (quantity, phase) in enumerate(INPUTS)
        ]
        self.values += [
            (p.register(name), lambda n, name=name: to_signed(self.image[address(name)], 16))
            for name in REGISTERS
        ]
        self.values += [(p.value(k), lambda n, k=k: k) for k in (0, 3, -32768, 70000, WORD.lowest)]
        updates = {}
        states = [(p.state(), lambda n, i=i: updates[i](n - 1) if n else 0) for i in range(state_count)]
        self.values += states
        self.conditions = [(self.values[0][0] > 0, lambda n: self.inputs[n][0] > 0)]
        for _ in range(size):
            self.values.append(self.memoised(*self.choose(self.value_makers())()))
            self.conditions.append(self.memoised(*self.choose(self.condition_makers())()))
        # Some states take each other's values, and some share a new one.
        sources = [*states[1:3], states[0], self.values[-1], self.values[-1]]
        sources += [self.choose(self.values) for _ in states[len(sources) :]]
        for index, ((state, _), (new, function)) in enumerate(zip(states, sources, strict=True)):
            p.update(state, new)
            updates[index] = function
        total = states[0]
        for state in states[1:]:
            total = self.memoised(total[0] - state[0], lambda n, a=total[1], b=state[1]: clip(a(n) - b(n)))
        word, read = self.values[0]
        widest = (
            p.dot([(word, word)] * MAX_PRODUCTS, 18),
            lambda n: clip((MAX_PRODUCTS * read(n) ** 2 + (1 << 17)) >> 18),
        )
        self.monitors = [total, widest, *self.values[:: -size // 25][:30]]
        self.flags = self.conditions[:: -size // FLAGS][:FLAGS]
        for index, (value, _) in enumerate(self.monitors):
            p.monitor(f"m{index}", value)
        for index, (condition, _) in enumerate(self.flags):
            p.flag(f"f{index}", condition)

    def memoised(self, made, function):
        def remembered(n):
            if (function, n) not in self.memo:
                self.memo[function, n] = function(n)
            return self.memo[function, n]

        return made, remembered

    def value_makers(self):
        p = self.program
        (a, fa), (b, fb), (c, fc) = (self.choose(self.values) for _ in range(3))
        (when, truth), shift, delay = (
            self.choose(self.conditions),
            self.choose([0, 6, 12, 18]),
            self.choose([1, 2, 9]),
        )

        def rounded(total):
            return clip((total + (1 << shift) // 2) >> shift)

        def run_length(n):
            return next((back for back in range(n + 1) if not truth(n - back)), n + 1)

        def lag(n):
            return min(max(fb(n), 1), 255)

        return [
            lambda: (a + b, lambda n: clip(fa(n) + fb(n))),
            lambda: (a - b, lambda n: clip(fa(n) - fb(n))),
            lambda: (-a, lambda n: clip(-fa(n))),
            lambda: (abs(a), lambda n: clip(abs(fa(n)))),
            lambda: (abs(a - b), lambda n: clip(abs(fa(n) - fb(n)))),
            lambda: (p.minimum(a, b), lambda n: min(fa(n), fb(n))),
            lambda: (p.maximum(a, b), lambda n: max(fa(n), fb(n))),
            lambda: (p.multiply(a, b, shift), lambda n: rounded(fa(n) * fb(n))),
            lambda: (
                p.dot([(a, b), (c, c), (a, c)], shift),
                lambda n: rounded(fa(n) * (fb(n) + fc(n)) + fc(n) ** 2),
            ),
            lambda: (p.select(when, a, b), lambda n: fa(n) if truth(n) else fb(n)),
            lambda: (p.select(when, p.multiply(a, c, shift), 0), lambda n: rounded(fa(n) * fc(n)) * truth(n)),
            lambda: (p.select(when, 0, a), lambda n: 0 if truth(n) else fa(n)),
            lambda: (p.count_while(when), run_length),
            lambda: (p.previous(a), lambda n: fa(n - 1) if n else 0),
            lambda: (p.delayed(a, delay), lambda n: fa(n - delay) if n >= delay else 0),
            lambda: (
                p.delayed(a, p.minimum(p.maximum(b, 1), 255)),
                lambda n: fa(n - lag(n)) if n >= lag(n) else 0,
            ),
        ]

    def condition_makers(self):
        p = self.program
        (a, fa), (b, fb) = (self.choose(self.values) for _ in range(2))
        (x, fx), (y, fy), (z, fz) = (self.choose(self.conditions) for _ in range(3))
        return [
            lambda: (a > b, lambda n: fa(n) > fb(n)),
            lambda: (a >= b, lambda n: fa(n) >= fb(n)),
            lambda: (a <= 0, lambda n: fa(n) <= 0),
            lambda: ((a < b) & x, lambda n: fa(n) < fb(n) and fx(n)),
            lambda: (x & ~y, lambda n: fx(n) and not fy(n)),
            lambda: (x & y & z, lambda n: fx(n) and fy(n) and fz(n)),
            lambda: (x | y, lambda n: fx(n) or fy(n)),
            lambda: (p.choose(x, y, z), lambda n: fy(n) if fx(n) else fz(n)),
            lambda: (p.hold(x, 3), lambda n: any(fx(k) for k in range(max(n - 2, 0), n + 1))),
            lambda: (p.previous(x) > 0, lambda n: n > 0 and fx(n - 1)),
        ]


async def play_the_other_blocks(dut, sample, unread_slot, start_clock):
    """Returns the clock of `start`. A word that no program reads must not land on a state."""
    words = dict(
        zip(TIMES.arrivals.values(), [*zip(SLOTS, sample, strict=True), (unread_slot, 0x123456)], strict=True)
    )
    for clock in range(1, TIMES.end + 2):
        slot, value = words.get(clock, (0, 0))
        port(dut, "i.valid").value = clock in words
        port(dut, "i.payload").value = slot << WORD.bits | int(value) % (1 << WORD.bits)
        dut.start.value = clock == start_clock
        if clock == start_clock:
            started = clock_count()
        assert not (clock in TIMES.settings_reads and int(port(dut, "settings.address").value))
        assert not port(dut, "monitors.valid").value
        await FallingEdge(dut.clk)
    dut.start.value = 0
    return started


async def run_samples(dut, equations, samples, latency):
    equations.inputs, equations.memo = samples, {}
    if not dut.ready.value:
        await RisingEdge(dut.ready)
        await FallingEdge(dut.clk)
    for n, sample in enumerate(samples):
        monitors, verdict = Collector(dut, "monitors"), Collector(dut, "o")
        started = await play_the_other_blocks(dut, sample, 255 - n % 64, parameter("cue_clock") + 1)
        await ClockCycles(dut.clk, started + latency + 2 - clock_count(), FallingEdge)
        monitors.stop()
        verdict.stop()
        assert verdict.clocks == [started + latency]
        found = [to_signed(payload, WORD.bits) for payload in sorted(monitors.payloads)]
        assert found == [function(n) for _, function in equations.monitors]
        assert verdict.payloads == [
            sum(bool(truth(n)) << bit for bit, (_, truth) in enumerate(equations.flags, CAUSE_BITS))
        ]


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def matches_the_equations_and_forgets_all_at_a_reset(dut):
    equations, rng = RandomEquations(*parameter("recipe")), np.random.default_rng(0)
    dut.scheme.value = SCHEME_NAMES.index("harmonic")
    serve_registers(dut, equations.image)
    await start(dut)
    for samples in (36, 12):
        equations.image[:] = rng.integers(0, 65536, 256).tolist()
        await run_samples(
            dut, equations, hostile_words(rng, samples, len(INPUTS), WORD.bits), parameter("latency")
        )
        await pulse(dut, dut.start)
        await ClockCycles(dut.clk, 40, FallingEdge)
        await reset(dut)


@pytest.mark.parametrize(("recipe", "address_bits"), [((1, 400, 12), 8), ((2, 250, 260), 9)])
def test_gateware(recipe, address_bits):
    """The first program runs while its words come, and the second after them."""
    overlaps = address_bits == 8
    microcode = assemble([RandomEquations(*recipe).program], TIMES if overlaps else None)
    assert microcode.address_bits == address_bits
    cue_clock = TIMES.arrivals[microcode.cues["harmonic"]] if overlaps else TIMES.end
    assert (cue_clock < 100) == overlaps
    latency = len(microcode.programs["harmonic"]) + 4
    run_bench(Sequencer(microcode), __name__, recipe=recipe, latency=latency, cue_clock=cue_clock)


def test_a_python_if_on_a_condition_is_refused():
    with pytest.raises(TypeError, match="use &"):
        bool(Program(CONFIG, SPEC).words("id")[0] > 0)
