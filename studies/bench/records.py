"""Benchmarks of right verdicts on labelled records, as they are and with flaws added."""

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...host.replay import replay
from ...plant.flaws import WORST, add_flaws, worst_flaws
from ...records.loader import load_record
from ...records.manifest import load_manifest
from ...settings.config import SCHEME_NAMES
from ...settings.errors import InputError
from ...settings.loader import load_settings
from ...settings.reference import markdown_table
from ...settings.schemes import scheme_spec
from ..campaign.tables import Figures
from ..scoring import Outcome, judge
from .campaigns import IN_SERVICE, MEDIAN_CYCLES
from .method import Target, at_most, number, run_command, target_table

_MORE_MISSES_IN_1000 = 4


def _score(manifest: Path, scheme: str, *flags: str) -> Figures | None:
    """None if every record's settings lack the scheme's inputs. Any other reason to skip one is an error."""
    lacks = scheme_spec(scheme).missing_inputs
    able = sum(not lacks(load_settings(entry.settings)) for entry in load_manifest(manifest))
    if not able:
        return None
    run = run_command("score", manifest, "--scheme", scheme, "--engine", "rtl", *flags, worst_code=2)
    if not run.results or run.results[0]["records"] != able:
        raise InputError(f"{manifest}: not every record was replayed; see `relay87 score --scheme {scheme}`")
    return run.results[0]


def _score_row(name: str, score: Figures | None) -> Sequence[str]:
    if score is None:
        return name, "0", "-", "-", "-", "-"
    missed = ", ".join(f"`{kind}`" for kind, each in score["kinds"].items() if each["missed"])
    cells = {
        key: number(score[key]) for key in ("records", "false_trips", "missed", "median_cycles", "max_cycles")
    }
    return name, *(cells | ({"missed": f"{score['missed']} ({missed})"} if missed else {})).values()


def _judged(manifest: Path, scheme: str) -> dict[str, list[tuple[str, Outcome, float | None]]]:
    """On the model: each record's kind, outcome and time, as it is ("") and with each flaw at its limit."""
    found: dict[str, list[tuple[str, Outcome, float | None]]] = {name: [] for name in ("", *WORST)}
    for seed, entry in enumerate(load_manifest(manifest)):
        record, settings = load_record(entry.record), load_settings(entry.settings)
        for name, runs in found.items():
            given = add_flaws(record, settings, worst_flaws(name, seed=seed)) if name else record
            trip_s, hertz = (
                replay(given, settings, scheme, "model").trip_time_s,
                settings.nameplate.frequency_hz,
            )
            runs.append((entry.kind, *judge(trip_s, entry.expect_trip, entry.fault_time_s, hertz)))
    return found


def record_targets(
    score: Figures, judged: dict[str, list[tuple[str, Outcome, float | None]]]
) -> Iterator[Target]:
    yield at_most("False trips and misses", 0, score["false_trips"] + score["missed"])
    if times := [cycles for kind, _, cycles in judged[""] if kind in IN_SERVICE and cycles is not None]:
        yield at_most("Faults in service: median, cycles", MEDIAN_CYCLES, statistics.median(times), digits=3)
    runs = [
        (plain, outcome)
        for name in WORST
        for (_, plain, _), (_, outcome, _) in zip(judged[""], judged[name], strict=True)
    ]
    title = f"With each flaw added, {len(runs):,} runs on the model"
    yield at_most(f"{title}: false trips", 0, sum(outcome is Outcome.FALSE_TRIP for _, outcome in runs))
    more = sum(outcome is Outcome.MISSED and plain is not Outcome.MISSED for plain, outcome in runs)
    yield at_most(
        "The same: more misses in 1,000 runs", _MORE_MISSES_IN_1000, 1000 * more / len(runs), digits=1
    )


def records_section(manifests: Sequence[tuple[Path, str]], schemes: Sequence[str] = SCHEME_NAMES) -> str:
    """Each manifest comes with the words that name its records on the page. The first scheme is judged."""
    judged = schemes[0]
    parts = [
        "`relay87 score MANIFEST --scheme S --engine rtl`, with default protection settings, on records that "
        f"are not in this repository. Times are in cycles. The targets are for `{judged}`."
    ]
    for manifest, label in manifests:
        scores = {f"`{scheme}`": _score(manifest, scheme) for scheme in schemes}
        full, bare = scores[f"`{judged}`"], _score(manifest, judged, "--without-voltages")
        if not (full and bare):
            raise InputError(f"{manifest}: {judged} could replay none of its records")
        scores = {f"`{judged}`": full, f"`{judged}` without voltages": bare} | scores
        header = ("Scheme", "Records that it can run", "False trips", "Missed", "Median", "Max")
        table = markdown_table(header, [_score_row(*item) for item in scores.items()])
        parts += [f"### {label}", table, target_table(record_targets(full, _judged(manifest, judged)))]
    return "\n\n".join(parts)
