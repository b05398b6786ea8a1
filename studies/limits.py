"""Pushes one bound of the plant at a time until `combined` fails: `python -m relay87.studies.limits`."""

import argparse
from collections.abc import Iterator
from typing import NamedTuple

from ..host.parallel import available_cores
from ..plant.envelope import parse_envelope
from ..settings.reference import markdown_table
from .campaign import Plan
from .campaign.workers import run_cases
from .scoring import Judgement, Outcome, Tally

_SCHEME = "combined"
_ANY_SIZE = (
    "smallest_fault_pu=0.01",
    "smallest_fault_without_voltages_pu=0.01",
    "smallest_turn_fraction_without_voltages=0",
)
_NO_FLAWS = ("flawed_share=0",)  # they would add to the swept one


class Sweep(NamedTuple):
    title: str
    bound: str
    values: tuple[float, ...]
    kinds: tuple[str, ...] = ()  # all, if empty
    also: tuple[str, ...] = ()  # other bounds, moved so that the swept one is reached


SWEEPS = (
    Sweep(
        "CT time to saturation, cycles",
        "time_to_saturation_cycles",
        (0.25, 0.167, 0.125, 0.083, 0.042),
        ("external-lv",),
        ("ct_knee_ratio=2:6",),
    ),
    Sweep(
        "Share of turns shorted",
        "small_turn_fraction",
        (0.02, 0.015, 0.01, 0.007, 0.005, 0.003),
        ("turn-turn-small",),
        _ANY_SIZE,
    ),
    Sweep(
        "Frequency error, up to", "off_nominal", (0.05, 0.1, 0.15, 0.2), ("off-nominal", "off-nominal+fault")
    ),
    Sweep(
        "Smallest fault after one outside, pu",
        "smallest_fault_after_external_pu",
        (0.6, 0.15),
        ("external+fault",),
    ),
    Sweep("Converter bits over +/-64 pu", "bits", (14, 12, 11, 10, 9)),
    Sweep("Noise, pu rms, up to", "noise_pu", (0.03, 0.06, 0.12, 0.25), also=_NO_FLAWS),
    Sweep("Offset, pu, up to", "offset_pu", (0.4, 1.0), also=_NO_FLAWS),
)


def tally_at(sweep: Sweep, value: float, cases: int, seed: int, jobs: int = 1) -> Tally:
    envelope = parse_envelope([f"{sweep.bound}={value}", *sweep.also])
    tally = Tally()
    for row in run_cases(Plan(seed, (_SCHEME,), sweep.kinds, envelope, rtl_share=0), range(cases), jobs):
        tally.add(Judgement(Outcome(row[f"{_SCHEME}.outcome"]), row[f"{_SCHEME}.cycles"]))
    return tally


def _rows(cases: int, seed: int, jobs: int) -> Iterator[tuple[object, ...]]:
    for sweep in SWEEPS:
        for value in sweep.values:
            tally = tally_at(sweep, value, cases, seed, jobs)
            faults, median = len(tally.cycles) + tally.missed, tally.summary()["median_cycles"]
            yield (
                sweep.title if value == sweep.values[0] else "",
                value,
                f"{tally.false_trips} of {cases - faults}" if cases > faults else "-",
                f"{tally.missed} of {faults}" if faults else "-",
                "-" if median is None else f"{median:.2f}",
            )


def limits_table(cases: int, seed: int, jobs: int = 1) -> str:
    return markdown_table(
        ("Bound", "Value", "False trips", "Missed", "Median, cycles"), _rows(cases, seed, jobs)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=250, help="at each value")
    parser.add_argument("--seed", type=int, default=22)
    parser.add_argument("--jobs", type=int, default=available_cores())
    args = parser.parse_args()
    print(limits_table(args.cases, args.seed, args.jobs))


if __name__ == "__main__":
    main()
