"""Benchmarks of right verdicts on random cases: in plain bays, in real ones, and scheme by scheme."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...settings.config import DEFAULT_SCHEME
from ...settings.files import write_whole
from ...settings.reference import markdown_table
from ..campaign import Row
from ..campaign.results import read_results
from ..campaign.summary import CONFIDENCE
from ..campaign.tables import Figures
from ..latency.charts import headline_png
from ..latency.operate import read_operate_times
from .method import Target, at_most, number, run_command, target_table

SECURITY_SEED, SECURITY_CASES = 871_208, 100_000
BAYS_SEED, BAYS_CASES = 871_412, 50_000
COMPARISON_SEED, COMPARISON_CASES = 871_001, 5_000
PICTURE = "images/operate-time.png"
IN_SERVICE = (
    "terminal-hv",
    "terminal-lv",
    "terminal-resistive",
    "turn-turn",
    "turn-turn-small",
    "turn-ground",
)
MEDIAN_CYCLES = 0.15

_TIMES = {"median_cycles": "Median", "p95_cycles": "95th", "max_cycles": "Max"}
_MISSES_IN_1000 = 2
_ENERGISING = ("energise-onto-fault", "earths-left-on")
_FEW_ON_RTL = "--rtl-share", "0.002"


def _campaign_table(title: str, rows: Mapping[str, Figures]) -> str:
    def wrong(count: int, chances: int, bound: float | None) -> str:
        return "-" if bound is None else f"{count:,} of {chances:,} (under {100 * bound:.3g} %)"

    cells = [
        (
            f"`{name}`",
            wrong(each["false_trips"], each["records"] - each["faults"], each["false_trip_rate_bound"]),
            wrong(each["missed"], each["faults"], each["miss_rate_bound"]),
            *(number(each[key]) for key in _TIMES),
        )
        for name, each in rows.items()
    ]
    return markdown_table((title, "False trips", "Missed", *_TIMES.values()), cells)


def _folded(summary: str, table: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{table}\n\n</details>"


def _run(cases: int, seed: int, *flags: str) -> tuple[str, dict[str, Figures]]:
    arguments = "campaign", "--cases", str(cases), "--seed", str(seed), *flags
    lines = run_command(*arguments, quiet=False, worst_code=1).results
    return f"`relay87 {' '.join(arguments)}`.", {line["scheme"]: line for line in lines}


def _agreement(schemes: Sequence[Figures]) -> Target:
    compared, differing = (
        sum(each[key] for each in schemes) for key in ("engines_compared", "engine_disagreements")
    )
    name, measured = "Runs in which gateware and model differ in any flag", f"{differing:,} of {compared:,}"
    return Target(name, "0", measured, compared > 0 and not differing)


def security_targets(own: Figures, rows: Sequence[Row]) -> Iterator[Target]:
    def time(name: str, limit: float, percentile: int, chosen: Sequence[Row], digits: int = 2) -> Target:
        times = [cycles for row in chosen if (cycles := row[f"{DEFAULT_SCHEME}.cycles"]) is not None]
        return at_most(name, limit, float(np.percentile(times, percentile)) if times else None, digits=digits)

    def of(*kinds: str) -> list[Row]:
        return [row for row in rows if row["kind"] in kinds]

    yield at_most("False trips", 0, own["false_trips"])
    misses = 1000 * own["missed"] / own["faults"] if own["faults"] else None
    yield at_most("Misses in 1,000 faults", _MISSES_IN_1000, misses, digits=1)
    seen = [row for row in of(*IN_SERVICE) if row["voltage_windings"]]
    clean = [row for row in seen if not row["flaws"]]
    yield time("Faults in service, with voltages and no added flaw: median", MEDIAN_CYCLES, 50, clean, 3)
    offset = [row for row in seen if list(row["flaws"]) == ["offset_pu"]]
    yield time("The same with offsets alone: median", MEDIAN_CYCLES, 50, offset, 3)
    yield time(f"Energising onto a fault (`{'`, `'.join(_ENERGISING)}`): median", 1.5, 50, of(*_ENERGISING))
    yield time("The same: 95th percentile", 5, 95, of(*_ENERGISING))
    yield time("Evolving faults: 95th percentile", 3, 95, of("evolving"))
    yield _agreement([own])


def _late(own: Figures) -> str:
    return (
        f"Of the {own['missed']:,} faults that were missed within their case, {own['tripped_late']:,} trip "
        f"when it runs on for {own['run_on_s']:g} s."
    )


def security_section(cases: int = SECURITY_CASES, flags: Sequence[str] = _FEW_ON_RTL) -> str:
    command, schemes = _run(cases, SECURITY_SEED, "--scheme", DEFAULT_SCHEME, "--run-on", "2", *flags)
    own = schemes[DEFAULT_SCHEME]
    signals = {f"{flaw}, {how}": each for flaw, ways in own["flaws"].items() for how, each in ways.items()}
    parts = (
        f"{command} Times are in cycles, from the fault to the sample that trips. "
        f"Rates in brackets are {100 * CONFIDENCE:g} % upper bounds.",
        target_table(security_targets(own, list(read_results(Path(own["results"]))))),
        _campaign_table("Scheme", schemes),
        _late(own),
        _folded("By kind of event", _campaign_table("Kind", own["kinds"])),
        _folded("By flaw of measurement", _campaign_table("Flaw", signals)),
    )
    return "\n\n".join(parts)


def bays_section(cases: int = BAYS_CASES, flags: Sequence[str] = _FEW_ON_RTL) -> str:
    command, schemes = _run(cases, BAYS_SEED, "--scheme", DEFAULT_SCHEME, "--envelope", "bays=1", *flags)
    own = schemes[DEFAULT_SCHEME]
    elements = [(f"`{name}`", *map(number, counts.values())) for name, counts in own["elements"].items()]
    parts = (
        f"{command} Times are in cycles of the running frequency.",
        target_table([at_most("False trips", 0, own["false_trips"]), _agreement([own])]),
        _campaign_table("Scheme", schemes),
        _folded("By bay", _campaign_table("Bay", own["bays"])),
        _folded("By the element that tripped", markdown_table(("Element", "Trips", "False trips"), elements)),
        _folded("By kind of event", _campaign_table("Kind", own["kinds"])),
    )
    return "\n\n".join(parts)


def campaign_section(docs: Path, cases: int = COMPARISON_CASES, flags: Sequence[str] = ()) -> str:
    """Also writes PICTURE, under `docs`."""
    command, schemes = _run(cases, COMPARISON_SEED, *flags)
    results = Path(next(iter(schemes.values()))["results"])
    write_whole(docs / PICTURE, headline_png(read_operate_times(results, cases)))
    parts = (
        f"{command} The published schemes have their default settings, which allow for none of the flaws.",
        _campaign_table("All cases that it can run", schemes),
        "Some schemes cannot run on a bare nameplate. Like for like, on the cases that every scheme can run:",
        _campaign_table("Like for like", {name: each["common"] for name, each in schemes.items()}),
        target_table([_agreement(list(schemes.values()))]),
        f"![The share of faults that each scheme has tripped, against time]({PICTURE})",
    )
    return "\n\n".join(parts)
