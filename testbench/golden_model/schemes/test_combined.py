"""Plant cases at the edge of what `combined` must get right, and the studies that measure it."""

import numpy as np
import pytest

from relay87.golden_model.schemes import combined
from relay87.host.counts import stimulus
from relay87.host.replay import replay
from relay87.plant.cases import random_case, run_on
from relay87.plant.envelope import Envelope
from relay87.settings.formats import CURRENT
from relay87.settings.registers import register_values
from relay87.settings.schemes.combined import SPEC
from relay87.studies.ablation import VARIANTS, WHOLE, ablation_table, judge_variants
from relay87.studies.limits import SWEEPS, tally_at
from relay87.studies.scoring import judge
from testbench.support.agreement import assert_engines_agree
from testbench.support.equation_cases import combined_cases, free_limbs, zero_sequence_alone
from testbench.support.hard_cases import HARD_CASES, IN_OTHER_BAYS, hard_case

# These look like inrush or CT error that must not trip, so they have to wait for that part to decay.
SLOW = (
    "a fault that leaves narrow gaps in inrush",
    "the same on free limbs",
    "an evolving fault behind CTs that stay saturated",
)


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_case(name):
    case = run_on(hard_case(name), 2 if name in SLOW else 0)
    assert not judge_variants(case, [WHOLE])[WHOLE].outcome.wrong


def test_zero_sequence_alone_holds_for_as_long_as_it_flows():
    words = zero_sequence_alone()
    flags = combined.run(words)
    assert words.narrow("operate").any(axis=0)[-1] and flags["external_fault"][-1]
    assert not any(flags[flag.name].any() for flag in SPEC.elements)


def test_free_limbs_count_the_zero_sequence_of_every_breaker():
    one, two = (combined.run(free_limbs(shares))["motion"]() for shares in ((), (0.7, 0.5)))
    assert one.max() > CURRENT.one
    # Motion jumps where the current changes sign, so a count of rounding shows in a few samples.
    assert np.percentile(abs(one - two), 99) < 0.05 * CURRENT.one


# Those in other bays are held to the gateware's equations in testbench/hdl/test_equations.py.
@pytest.mark.parametrize("name", [name for name in HARD_CASES if name not in IN_OTHER_BAYS])
def test_engines_agree_on_hard_case(name):
    case = hard_case(name)
    given = stimulus(case.record, case.settings)
    registers = register_values(given.settings, "combined")
    assert_engines_agree(given.counts, registers, given.settings.config("combined"))


# A hard case, or a seed, an index and a kind.
NEEDED_FOR = {
    "`sudden`": "a fault that idles a phase is no open CT",
    "`high_set`": (31, 4, "earths-left-on"),
    "`bipolar`": "a fault that a light load makes look like an open CT",
    "`sinusoid`": "a fault far beyond an idle tertiary's load",
    "`gapless`": "recovery inrush must not prolong the external mode",
    "`sustained`": "a corrupt sample is no earth fault outside",
    "`turn_fault`": (31, 4, "turn-turn-small"),
    "External-fault detector": "through inrush beside a station load",
    "Flux check": "an earth fault outside that displaces a floating star",
    "Impulse filter": "a CT tail after an arrester",
    "Open-CT supervision": "an open CT on a tertiary",
    "Allowance for CTs in delta": "an open CT of a delta, on a light load",
    "Over-excitation block": "direct current in the neutral, 4 % fast",
    "Measured noise": "a small fault amid the distortion that one outside left",
    "`bipolar`: restraint by kinks": "inrush that swings both ways in a zigzag",
    "`bipolar`: restraint by lost offset": "undamped inrush that swings back with little kink",
    "`sinusoid`: kink test": "a fault outside that clips two breakers' inputs",
    "`sinusoid`: allowance for CT error": "a long offset outside, through interposing CTs",
    "`sustained`: test of like half cycles": "free limbs that never rest together",
    "Allowance for CT tails": "narrow gaps in deep inrush",
    "Allowance for free limbs": "free limbs whose common gap stays narrow",
    "`gapless`: allowance for ringing": "undamped inrush with ripple in its narrow gaps",
    "`gapless`: wait after a deep peak": "inrush that decays too slowly to widen its gaps",
    "`turn_fault`: test of harmonics": "a CT that saturates in the first cycle of inrush",
    "`turn_fault`: margin without load": (31, 3, "stuck-pole"),
    "`turn_fault`: upper limit": "a loaded feeder's CT that saturates on free limbs",
}


@pytest.mark.parametrize("part", NEEDED_FOR)
def test_each_part_earns_its_place(part):
    needed = NEEDED_FOR[part]
    case = hard_case(needed) if needed in HARD_CASES else random_case(*needed[:2], needed[2:])
    whole, without = judge_variants(case, [WHOLE, part]).values()
    assert not whole.outcome.wrong
    assert without.outcome.wrong or without.cycles > whole.cycles + 0.25


@pytest.mark.parametrize("part", [name for name in VARIANTS if name not in (WHOLE, *NEEDED_FOR)])
def test_each_other_guard_holds_an_element_that_would_operate_without_it(part):
    def operates_sooner(words, whole):
        without = combined.run(words, VARIANTS[part].design)
        return any((without[flag.name] & ~whole[flag.name]).any() for flag in SPEC.elements)

    assert any(operates_sooner(*case) for case in combined_cases())


def test_the_whole_scheme_is_judged_as_a_replay_is_at_a_tracked_frequency():
    for index in range(4):
        case = random_case(31, index, ["low-frequency-fault"], Envelope(bays=1))
        trip_s = replay(case.record, case.settings, "combined", "model").trip_time_s
        expected = judge(trip_s, True, case.fault_time_s, case.facts.frequency_hz)
        assert judge_variants(case, [WHOLE])[WHOLE].cycles == pytest.approx(expected.cycles)


def test_an_offset_fault_at_low_frequency_does_not_wait_for_its_lost_offset_to_fade():
    case = random_case(1304, 44, ["low-frequency-fault"], Envelope(bays=1))
    assert judge_variants(case, [WHOLE])[WHOLE].cycles < 4


def test_the_ablation_table_counts_and_names_what_goes_wrong():
    table = ablation_table(random_case(32, index, ["open-ct"]) for index in range(3))
    assert "| Nothing | 0 | 0 |" in table
    assert "| Open-CT supervision | 3 | 0 | 0 | - | open-ct |" in table


def test_a_sweep_reaches_the_limit():
    turns = next(sweep for sweep in SWEEPS if sweep.bound == "small_turn_fraction")
    assert tally_at(turns, turns.values[0], 12, 33).missed < tally_at(turns, turns.values[-1], 12, 33).missed
