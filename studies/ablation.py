"""What `combined` gets wrong without each of its parts: `python -m relay87.studies.ablation`."""

import argparse
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..golden_model import elements
from ..golden_model.schemes import combined
from ..golden_model.trip import PHASE_MASK, trip
from ..host.counts import stimulus
from ..plant.cases import Case, random_case
from ..plant.envelope import Envelope
from ..settings.formats import CURRENT
from ..settings.reference import markdown_table
from ..settings.schemes.combined import SPEC
from ..settings.schemes.combined.design import DESIGN, Design
from ..settings.spec import BAY_BITS, BAY_ELEMENTS
from .scoring import Judgement, Tally, judge

WHOLE = "Nothing"
_NEVER = 4 * CURRENT.span
_DELAY_CYCLES = 0.25


@dataclass(frozen=True)
class Variant:
    """A part is removed by ignoring an element's flag, or by a threshold that is never or always met."""

    element: str = ""
    design: Design = DESIGN
    registers: Mapping[str, int] = field(default_factory=dict)


def _with(**values: float) -> Variant:
    return Variant(design=replace(DESIGN, **values))


def _zeroed(*registers: str) -> Variant:
    return Variant(registers={f"{SPEC.name}.{name}": 0 for name in registers})


VARIANTS = {
    WHOLE: Variant(),
    **{f"`{flag.name}`": Variant(flag.name) for flag in SPEC.elements},
    "External-fault detector": _with(lead_cycles=_NEVER, through_offset=_NEVER),
    "Its start on a small offset": _with(through_offset=_NEVER),
    "Its hold while the fault lasts": _with(through_fault=_NEVER),
    "Flux check": _with(safe_flux=_NEVER),
    "Impulse filter": _zeroed("impulse_samples"),
    "Shunt restraint": _with(shunt_share=0),
    "Load as a witness of a dip": _with(witness=-1),
    "Open-CT supervision": _zeroed("open_ct_level", "lost_weight"),
    "Allowance for CTs in delta": _zeroed("delta_share"),
    "Over-excitation block": _with(most_exciting=0),
    "Measured noise": _with(most_noise=0),
    "Offset test": _with(centred_share=_NEVER),
    "`bipolar`: restraint by kinks": _with(reversal_kink_weight=0),
    "`bipolar`: restraint by lost offset": _with(lost_offset_share=0),
    "`bipolar`: restraint by outflow": _with(outflow_share=0),
    "`sinusoid`: kink test": _with(pure_share=_NEVER),
    "`sinusoid`: allowance for CT error": _with(ct_error_share=0),
    "`sustained`: test of like half cycles": _with(alike_share=_NEVER),
    "`sustained`: test of flatness": _with(flat_share=_NEVER),
    "Allowance for CT tails": _with(tail_share=0, fall_share=1),
    "Allowance for free limbs": _zeroed("free_limbs"),
    "`gapless`: allowance for ringing": _with(ringing_weight=0),
    "`gapless`: restraint by through current": _with(gap_through_share=0),
    "`gapless`: wait after a deep peak": _with(depth_cycles=0),
    "`turn_fault`: restraint by unbalance": _with(unbalance_share=0),
    "`turn_fault`: test of harmonics": _with(turn_harmonic_share=_NEVER),
    "`turn_fault`: margin without load": _with(unloaded_turn=0),
    "`turn_fault`: upper limit": _with(most_turn=_NEVER),
}


def judge_variants(case: Case, names: Iterable[str] = VARIANTS) -> dict[str, Judgement]:
    given = stimulus(case.record, case.settings)
    words = given.front_end(SPEC.name)
    whole: dict[str, Any] = combined.run(words)
    bay: dict[str, Any] = elements.run(words)
    beside = sum((bay.get(flag.name, 0) > 0) << BAY_BITS[flag.name] for flag in BAY_ELEMENTS)
    blocked, confirm = words.tracked.blocked(given.blocked), words.registers[f"{SPEC.name}.confirm"]

    def verdict(variant: Variant) -> Judgement:
        flags, registers = whole, {**words.registers, **variant.registers}
        if registers != words.registers:
            flags = combined.run(words.with_scheme(registers), variant.design)
        elif variant.design != DESIGN:
            flags = combined.run(words, variant.design)
        operating = np.any(
            [flags[flag.name] for flag in SPEC.elements if flag.name != variant.element], axis=0
        )
        own_trip = trip(operating * PHASE_MASK | beside, blocked, confirm, words.config.samples_per_cycle)
        tripped = words.tracked.shown(own_trip)
        time_s = given.waveforms.start_s + (tripped.argmax() - given.lead_in) / case.settings.sample_rate_hz
        trip_s = float(time_s) if tripped.any() else None
        return judge(trip_s, case.expect_trip, case.fault_time_s, case.facts.frequency_hz)

    return {name: verdict(VARIANTS[name]) for name in names}


def ablation_table(cases: Iterable[Case]) -> str:
    tallies = {name: Tally() for name in VARIANTS}
    spoiled: dict[str, Counter[str]] = {name: Counter() for name in VARIANTS}
    delayed: Counter[str] = Counter()
    for case in cases:
        judgements = judge_variants(case)
        whole = judgements[WHOLE]
        for name, judgement in judgements.items():
            tallies[name].add(judgement)
            if judgement.outcome.wrong and not whole.outcome.wrong:
                spoiled[name][case.kind] += 1
            if judgement.cycles is not None and whole.cycles is not None:
                delayed[name] += judgement.cycles > whole.cycles + _DELAY_CYCLES
    rows = [
        (
            name,
            tally.false_trips,
            tally.missed,
            delayed[name],
            f"{np.median(tally.cycles):.2f}" if tally.cycles else "-",
            ", ".join(kind for kind, _ in spoiled[name].most_common(2)),
        )
        for name, tally in tallies.items()
    ]
    header = ("Removed", "False trips", "Missed", "Delayed", "Median, cycles", "Wrong mostly on")
    return markdown_table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=800)
    parser.add_argument("--seed", type=int, default=21)
    parser.add_argument("--bays", action="store_true", help="draw every kind of bay, with frequency tracking")
    args = parser.parse_args()
    envelope = Envelope(bays=int(args.bays))
    print(ablation_table(random_case(args.seed, index, (), envelope) for index in range(args.cases)))


if __name__ == "__main__":
    main()
