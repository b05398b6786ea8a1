"""A campaign's figures as text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...plant.scenarios import SCENARIOS
from .summary import CONFIDENCE, NO_FLAW, PLAIN_BAY

Figures = Mapping[str, Any]

_HEADINGS = ("cases", "false trips", "rate under", "missed", "rate under", "median", "between", "95th", "max")


def report(schemes: Mapping[str, Figures], judged: Sequence[str], run_on_s: float = 0.0) -> Iterator[str]:
    """Paragraphs: the `judged` schemes in detail, and then all side by side."""
    for scheme in judged:
        if failures := list(_failures(scheme, schemes[scheme])):
            yield "\n".join(failures)
        yield _figures_table(f"{scheme}, by kind", schemes[scheme]["kinds"])
        if set(flaws := schemes[scheme]["flaws"]) - {NO_FLAW}:
            rows = {f"{flaw}, {key}": each for flaw in flaws for key, each in flaws[flaw].items()}
            yield _figures_table(f"{scheme}, by flaw", rows)
        if set(schemes[scheme]["bays"]) - {PLAIN_BAY}:
            yield _figures_table(f"{scheme}, by bay", schemes[scheme]["bays"])
        if elements := schemes[scheme]["elements"]:
            counts = [
                [name, str(each["tripped"]), str(each["false_trips"])] for name, each in elements.items()
            ]
            yield aligned([[f"{scheme}, by element", "faults tripped", "false trips"], *counts])
    if len(schemes) > 1:
        yield _kinds_side_by_side(schemes)
    yield _figures_table("cases that each can run", schemes)
    if len(schemes) > 1 and any(figures["skipped"] for figures in schemes.values()):
        yield _figures_table(
            "cases that all can run", {name: each["common"] for name, each in schemes.items()}
        )
    notes = [f"Times are in cycles from the fault. Bounds have {CONFIDENCE:.0%} confidence."]
    for scheme, figures in schemes.items():
        if figures["skipped"]:
            notes.append(
                f"{scheme} could not run {figures['skipped']} cases, whose settings lack its inputs."
            )
        if count := figures["overflux_trips"]:
            notes.append(
                f"{scheme}: {count} cases rightly trip on volts per hertz, and are judged without it."
            )
        if run_on_s and figures["missed"]:
            late = f"{figures['tripped_late']} of {figures['missed']}"
            notes.append(f"{scheme}: {late} misses trip when the case runs on for {run_on_s:g} s.")
        notes += [f"{scheme}: the engines disagree: {case['command']}" for case in figures["disagreeing"]]
    compared, differing = (
        sum(figures[key] for figures in schemes.values())
        for key in ("engines_compared", "engine_disagreements")
    )
    yield "\n".join([*notes, f"The model and the gateware differ in {differing} of {compared} runs on both."])


def _failures(scheme: str, figures: Figures) -> Iterator[str]:
    for case in figures["wrong"]:
        yield f"{scheme}: {case['outcome']} ({case['why']}): {case['command']}"
    if more := figures["false_trips"] + figures["missed"] - len(figures["wrong"]):
        yield f"{scheme}: {more} more are in the results file"


def _cycles(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _percent(rate: float | None) -> str:
    return "-" if rate is None else f"{100 * rate:.3g} %"


def _figures_table(title: str, rows: Mapping[str, Figures]) -> str:
    cells = [
        [
            name,
            str(figures["records"]),
            str(figures["false_trips"]),
            _percent(figures["false_trip_rate_bound"]),
            str(figures["missed"]),
            _percent(figures["miss_rate_bound"]),
            _cycles(figures["median_cycles"]),
            "-".join(map(_cycles, figures["median_cycles_bounds"] or [None])),
            _cycles(figures["p95_cycles"]),
            _cycles(figures["max_cycles"]),
        ]
        for name, figures in rows.items()
    ]
    return aligned([[title, *_HEADINGS], *cells])


def _kinds_side_by_side(schemes: Mapping[str, Figures]) -> str:
    def cell(figures: Figures | None) -> str:
        if figures is None:
            return "-"
        median = "" if figures["median_cycles"] is None else f" ({_cycles(figures['median_cycles'])})"
        return f"{figures['false_trips'] + figures['missed']}/{figures['records']}{median}"

    kinds = [kind for kind in SCENARIOS if any(kind in figures["kinds"] for figures in schemes.values())]
    rows = [[kind, *(cell(figures["kinds"].get(kind)) for figures in schemes.values())] for kind in kinds]
    return aligned([["wrong/cases (median)", *schemes], *rows])


def aligned(rows: Sequence[Sequence[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows)
