"""What `combined` gets wrong without each of its parts: `python -m relay87.studies.ablation`."""

import argparse
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..golden_model.front_end import FrontEnd
from ..golden_model.schemes import combined
from ..host.counts import stimulus
from ..plant.cases import Case, random_case
from ..settings.formats import CURRENT
from ..settings.reference import markdown_table
from ..settings.registers import register_values
from ..settings.schemes.combined import SPEC
from ..settings.schemes.combined.design import DESIGN, Design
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


VARIANTS = {
    WHOLE: Variant(),
    **{f"`{flag.name}`": Variant(flag.name) for flag in SPEC.elements},
    "External-fault detector": Variant(design=replace(DESIGN, heavy_swing=_NEVER, through_offset=_NEVER)),
    "Flux check": Variant(design=replace(DESIGN, safe_flux=_NEVER)),
    "Impulse filter": Variant(registers={"combined.impulse_samples": 0}),
    "Open-CT supervision": Variant(registers={"combined.open_ct_level": 0, "combined.lost_weight": 0}),
    "Over-excitation block": Variant(design=replace(DESIGN, most_exciting=0)),
    "Allowance for CT tails": Variant(design=replace(DESIGN, tail_share=0, fall_share=1)),
}


def judge_variants(case: Case, names: Iterable[str] = VARIANTS) -> dict[str, Judgement]:
    given = stimulus(case.record, case.settings)
    registers = register_values(given.settings, SPEC.name, only=True)
    words = FrontEnd(given.counts, registers, given.settings.config(SPEC.name))
    whole: dict[str, Any] = combined.run(words)

    def verdict(variant: Variant) -> Judgement:
        is_changed = variant.registers or variant.design != DESIGN
        changed = words.with_scheme({**registers, **variant.registers})
        flags: dict[str, Any] = combined.run(changed, variant.design) if is_changed else whole
        operating = np.any(
            [flags[flag.name] for flag in SPEC.elements if flag.name != variant.element], axis=0
        )
        operating[: given.blocked] = False
        time_s = given.waveforms.start_s + (operating.argmax() - given.lead_in) / case.settings.sample_rate_hz
        trip_s = float(time_s) if operating.any() else None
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
    parser.add_argument("--cases", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=21)
    args = parser.parse_args()
    print(ablation_table(random_case(args.seed, index) for index in range(args.cases)))


if __name__ == "__main__":
    main()
