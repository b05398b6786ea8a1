"""Front ends on which each part of `combined` and of offset removal matters, with the model's results."""

from dataclasses import replace
from functools import cache

import numpy as np

from relay87.golden_model.front_end import FrontEnd
from relay87.host.counts import stimulus, to_counts
from relay87.plant.events import Fault
from relay87.plant.simulation import DETAILS, TRACKING, settings_for, simulate
from relay87.settings.loader import parse_settings, with_options
from relay87.settings.registers import register_values
from testbench.support import bays
from testbench.support import offset_cases as waves
from testbench.support.equations import modelled_combined, modelled_offsets
from testbench.support.hard_cases import HARD_CASES, hard_case
from testbench.support.stimuli import example_settings, hostile_words, load_waveforms, random_registers
from testbench.support.substation import ONE_PERCENT, START_S, SYSTEM

_MEDLEYS = (3, 5, 6, 8, 9, 10, 24, 41, 45, 68, 77)  # each catches a mutant that the plant's cases let through


def _of_waves(per_unit, settings):
    counts = to_counts(per_unit, settings)
    return FrontEnd(counts, register_values(settings, "combined"), settings.config("combined"))


def _long_low_voltages():
    """A fuse that was blown from the start, and a slow sag: it takes over a second to tell them apart."""
    settings = example_settings()
    load = load_waveforms(settings, 75 * settings.samples_per_cycle)
    yield _of_waves(load * (np.arange(12) != 6), settings)
    sag = np.maximum(1 - np.arange(len(load)) / (20 * settings.samples_per_cycle), 0.5)
    yield _of_waves(load * np.where(np.arange(12) < 6, 1, sag[:, None]), settings)


def _options():
    """Faults with their elements switched off, and at frequencies that are tracked."""
    fault = Fault(START_S, 1, "AG", True, 0.5)
    settings = with_options(settings_for(SYSTEM), "combined", sudden=False, turn_fault=False)
    for event in (fault, ONE_PERCENT):
        yield stimulus(simulate(SYSTEM, [event], 0.2), settings).front_end("combined")
    tracking = settings_for(SYSTEM, details=(*DETAILS, TRACKING))
    for speed in (0.6, 0.9, 1.2, 1.35):
        yield stimulus(simulate(replace(SYSTEM, speed=speed), [fault], 0.2), tracking).front_end("combined")


def _medley(seed):
    """Load, on which changes of every size and shape begin and end at random, as no substation has them."""
    settings, rng, cycle = example_settings(), np.random.default_rng(seed), 64
    inputs = load_waveforms(settings, 30 * cycle)
    inputs[:, :6] *= rng.choice([0.1, 0.25, 1, 1])
    for _ in range(rng.integers(3, 8)):
        first = rng.integers(4 * cycle, 26 * cycle)
        part = inputs[first : first + rng.choice([3, 8, 30, 200, 400, 400])]
        angle = 2 * np.pi * (np.arange(len(part))[:, None] / cycle + rng.random() - np.arange(3) / 3)
        wave = np.cos(angle) + rng.choice([0, 0, 0.1, 0.4]) * np.cos(rng.choice([0, 2, 5, 7]) * angle)
        wave *= 10 ** rng.uniform(-1.3, rng.choice([0.2, 0.2, 1.6]))
        kind = rng.integers(6)
        if kind in (0, 1, 2):
            part[:, :3] += wave if kind == 0 else wave[:, :1] * [1, -1, 0]
        elif kind == 3:
            part[:, :6] *= rng.choice([0, 0.5, 1.5, 4])
        elif kind == 4:
            part[:, rng.integers(12)] = 0
        if kind == 5 or rng.random() < 0.2:
            part[:, 6:] *= rng.choice([0.3, 0.6, 1.3], rng.choice([1, 6]))
    return _of_waves(inputs + rng.normal(0, rng.choice([0, 0.02]), inputs.shape), settings)


def _coincidences():
    """A differential current at the very time when one guard alone holds its element."""
    settings = example_settings()
    cycles = np.arange(20 * 64)[:, None] / 64 - 5

    def on_load(differential, through=1, voltage=1, later=None):
        inputs = load_waveforms(settings, len(cycles))
        inputs *= np.where(cycles < 0, 1, np.repeat([through, voltage], 6))
        inputs[:, :6] *= np.where(cycles < 3, 1, (later or through) / through)
        inputs[:, :3] += differential
        return _of_waves(inputs, settings)

    far_tap = SYSTEM.with_side(2, turns=0.84)  # an unbalanced load, too light to count as a fault outside
    record = simulate(far_tap, [Fault(START_S, 2, "BC", False, 4)], 0.25)
    yield stimulus(record, settings_for(far_tap)).front_end("combined")

    balanced = np.sin(2 * np.pi * (cycles - np.arange(3) / 3))
    a_to_b = balanced[:, :1] * [1, -1, 0]
    yield on_load(-0.4 * balanced * np.clip(4 * cycles + 0.25, 0, 1), voltage=0)  # a collapse, with a cable
    yield on_load(3 * a_to_b * np.clip(4 * cycles - 1, 0, 1), voltage=0.3)  # a dip that comes first
    yield on_load(30 * a_to_b * (cycles > 2), through=8)  # the high set, in a fault outside
    yield on_load(9 * a_to_b * (cycles > -2))  # no gap, beyond the longest wait
    yield on_load(1.5 * (balanced + 2 * balanced**2 - 1) * (cycles > 0))  # no gap, but little except kinks
    yield on_load(2.6 * a_to_b * (cycles > 3), through=8, later=3)  # an error of CTs that hide what flows
    yield on_load(0.08 * a_to_b * np.maximum(cycles - 2, 0), through=4)  # unbalance that grows in one
    yield on_load(
        a_to_b * (0.08 * (abs(cycles - 0.5) <= 0.5) + 0.015 * np.maximum(cycles - 3, 0))
    )  # a slow beat


def zero_sequence_alone():
    """A long earth fault outside an idle star, whose CTs' gains are 6 % apart either way."""
    settings, cycles = example_settings(), np.arange(20 * 64)[:, None] / 64 - 5
    inputs = load_waveforms(settings, len(cycles))
    inputs[:, :6] = 0
    inputs[:, :3] = 8 * np.sin(2 * np.pi * cycles) * (cycles > 0) * [1.06, 0.94, 0.94]
    return _of_waves(inputs, settings)


def free_limbs(shares=()):
    """Inrush into free limbs, with these shares of each winding's current in a second breaker."""
    case = hard_case("free limbs whose common gap stays narrow")
    event = bays.Event(case.record, case.settings)
    for number, share in enumerate(shares, 1):
        event = bays.with_two_breakers(event, number, share)
    return stimulus(*event).front_end("combined")


def _heavier_through_inrush():
    case = hard_case("through inrush nearly as heavy as a fault")
    words = stimulus(case.record, case.settings).front_end("combined")
    yield FrontEnd((1.15 * words.counts).astype(np.int16), words.registers, words.config)


def _hostile():
    settings, rng = example_settings("YNyn0"), np.random.default_rng(0)
    load = _of_waves(load_waveforms(settings, 5 * settings.samples_per_cycle), settings)
    for attempt in range(4):
        registers = random_registers(rng, load.registers) if attempt else load.registers
        counts = np.vstack([load.counts, hostile_words(rng, 768, load.config.channels)]).astype(np.int16)
        yield FrontEnd(counts, registers, load.config)


@cache
def combined_cases():
    front_ends = [
        *map(_medley, _MEDLEYS),
        *_options(),
        *_coincidences(),
        *(stimulus(case.record, case.settings).front_end("combined") for case in map(hard_case, HARD_CASES)),
        *_heavier_through_inrush(),
        zero_sequence_alone(),
        free_limbs((0.7, 0.5)),
        *_hostile(),
        *_long_low_voltages(),
    ]
    return [(words, modelled_combined(words)) for words in front_ends]


@cache
def offset_cases():
    settings = parse_settings(waves.DOCUMENT, "bay.toml")
    registers, config = register_values(settings, "combined"), settings.config("combined")
    front_ends = [FrontEnd(waves.counts_of(case), registers, config) for case in waves.CASES.values()]
    return [(words, modelled_offsets(words)) for words in front_ends]
