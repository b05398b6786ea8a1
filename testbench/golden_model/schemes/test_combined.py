"""Plant cases at the edge of what `combined` must get right, and the studies that measure it."""

import pytest

from relay87.host.counts import stimulus
from relay87.plant.cases import random_case, run_on
from relay87.plant.envelope import Envelope
from relay87.settings.registers import register_values
from relay87.studies.ablation import VARIANTS, WHOLE, ablation_table, judge_variants
from relay87.studies.limits import SWEEPS, tally_at
from testbench.support.agreement import assert_engines_agree

HARD_CASES = {
    "inrush that swings both ways in a zigzag": (4, 105, "inrush-deep"),
    "free limbs that never rest together": (4, 15650, "inrush-deep"),
    "narrow gaps in deep inrush": (5, 5653, "inrush-deep"),
    "a CT that saturates in the first cycle of inrush": (5, 7546, "inrush-deep"),
    "a first gap that comes late": (8, 3773, "inrush-deep"),
    "load distorted by a CT that inrush saturated": (4, 18052, "inrush-loaded"),
    "the last pulses of inrush shrinking on load": (8, 6897, "inrush-loaded"),
    "a neighbour's offset saturating the CTs": (10, 14855, "sympathetic"),
    "over-excitation that builds up": (4, 7404, "overexcitation"),
    "over-excitation with little fifth harmonic": (9, 2174, "overexcitation"),
    "over-excitation at the null of its fifth harmonic": (870002, 15053, "overexcitation"),
    "two CTs that saturate in turn": (12, 4155, "external-lv"),
    "an offset that outlasts the first alarm": (4, 5934, "external-slow-dc"),
    "a CT tail after an arrester": (4, 19323, "arrester"),
    "a clean error from a CT that an arrester magnetised": (4, 15862, "arrester"),
    "a small offset that saturates a CT cycles later": (12, 327, "arrester"),
    "a core that an arrester's surge saturates": (21, 209, "arrester"),
    "a fault far beyond an idle tertiary's load": (31, 0, "evolving"),
    "an open CT on a light load": (4, 8810, "open-ct"),
    "an open CT on a tertiary": (4, 16253, "open-ct"),
    "a phase idled by a fault outside is no open CT": (10, 13598, "evolving"),
    "a fault that a light load makes look like an open CT": (4, 18274, "tap-change+fault"),
    "recovery inrush must not prolong the external mode": (10, 14895, "external+fault"),
    "an earth fault outside that displaces a floating star": (870003, 14094, "off-nominal"),
    "the same beyond a tertiary": (103, 19649, "external-lv"),
    "deep inrush whose gaps a slow recorder smears": (870003, 16914, "inrush-deep"),
    "a steep tail across the first gap": (101, 88, "inrush-deep"),
    "a first gap that a low frequency delays": (870006, 2514, "inrush-deep"),
    "an open CT whose lost current a zero crossing splits": (870006, 18062, "open-ct"),
    "wholly offset inrush that misses two gaps": (870008, 16429, "inrush"),
    "a collapse that a CVT is slow to show": (870008, 598, "cvt-transient"),
    "a heavy earth fault outside a floating star": (870008, 4883, "frequency-ramp"),
    "a floating star that saturates at a low compensated flux": (870009, 19108, "sympathetic"),
    "a corrupt sample is no earth fault outside": (110, 6431, "corrupt-samples+fault"),
    "a first peak that its CT cuts short": (101, 6825, "inrush-deep"),
    "a CT that a surge's offset saturates within the cycle": (112, 5525, "arrester"),
    "a clean error from three CTs that a surge's offset magnetised": (870005, 13587, "arrester"),
    "CTs that zero sequence saturates opposite ways": (113, 11299, "external-hv"),
    "inrush that decays too slowly to widen its gaps": (113, 30052, "inrush-deep"),
    "a fault that idles a phase is no open CT": (870002, 5240, "terminal-lv"),
    "the same on a floating star": (870003, 15959, "terminal-lv"),
    "a fault that leaves narrow gaps in inrush": (870003, 17013, "energise-onto-fault"),
    "the same on free limbs": (870003, 3831, "energise-onto-fault"),
    "an evolving fault behind CTs that stay saturated": (870003, 19300, "evolving"),
    "a small fault amid the distortion that one outside left": (870003, 331, "external+fault"),
    "shorted turns that displace a floating star": (870004, 14982, "turn-turn-small"),
    "free limbs whose common gap stays narrow": (870007, 7556, "inrush-deep"),
}
# These lie under inrush as deep as any that has no gap, so they must wait for it to decay.
SLOW = ("a fault that leaves narrow gaps in inrush", "the same on free limbs")


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_case(name):
    seed, index, kind = HARD_CASES[name]
    case = random_case(seed, index, [kind], Envelope(field_mix=0))
    assert not judge_variants(run_on(case, 2 if name in SLOW else 0), [WHOLE])[WHOLE].outcome.wrong


@pytest.mark.parametrize("name", HARD_CASES)
def test_engines_agree_on_hard_case(name):
    seed, index, kind = HARD_CASES[name]
    case = random_case(seed, index, [kind], Envelope(field_mix=0))
    given = stimulus(case.record, case.settings)
    registers = register_values(given.settings, "combined")
    assert_engines_agree(given.counts, registers, given.settings.config("combined"))


NEEDED_FOR = {
    "`sudden`": "turn-turn",
    "`high_set`": "energise-onto-fault",
    "`bipolar`": "evolving",
    "`sinusoid`": "evolving",
    "`gapless`": "energise-onto-fault",
    "`sustained`": "turn-turn-small",
    "External-fault detector": "external-lv",
    "Flux check": "overexcitation",
    "Impulse filter": "arrester",
    "Open-CT supervision": "open-ct",
    "Over-excitation block": "overexcitation",
    "Allowance for CT tails": "inrush-deep",
}


@pytest.mark.parametrize("part", [name for name in VARIANTS if name != WHOLE])
def test_each_part_earns_its_place(part):
    def is_worse_without(case):
        whole, without = judge_variants(case, [WHOLE, part]).values()
        if whole.outcome.wrong:
            return False
        return without.outcome.wrong or (whole.cycles is not None and without.cycles > whole.cycles + 0.25)

    draws = (
        [(870004, 14982)] if part == "`sustained`" else [(31, index) for index in range(150)]
    )  # it is rare
    assert any(is_worse_without(random_case(*draw, [NEEDED_FOR[part]])) for draw in draws)


def test_the_ablation_table_counts_and_names_what_goes_wrong():
    table = ablation_table(random_case(32, index, ["open-ct"]) for index in range(3))
    assert "| Nothing | 0 | 0 |" in table
    assert "| Open-CT supervision | 3 | 0 | 0 | - | open-ct |" in table


def test_a_sweep_reaches_the_limit():
    turns = next(sweep for sweep in SWEEPS if sweep.bound == "small_turn_fraction")
    assert tally_at(turns, turns.values[0], 12, 33).missed < tally_at(turns, turns.values[-1], 12, 33).missed
