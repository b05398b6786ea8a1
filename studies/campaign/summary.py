"""A campaign's figures: rates and times with their confidence bounds, by scheme, kind, flaw and bay."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from ...plant.facts import BAY_FEATURES
from ...plant.flaws import WORST
from ...plant.scenarios import SCENARIOS
from ..scoring import Judgement, Outcome, Tally
from . import Row

CONFIDENCE = 0.95
MOST_LISTED = 50  # failing cases of a scheme; the results file has them all
NO_FLAW, _SEVERAL = "none", "several"
PLAIN_BAY = "plain"
_VOLTAGES = ("with voltages", "without voltages")


def rate_bound(events: int, trials: int) -> float | None:
    """The rate that the true one is below, with `CONFIDENCE` (Clopper and Pearson, one-sided)."""
    if events == trials:
        return 1.0 if trials else None
    return float(f"{special.betaincinv(events + 1, trials - events, CONFIDENCE):.3g}")


def median_bounds(values: Sequence[float]) -> list[float] | None:
    """The two of `values` that enclose the true median with `CONFIDENCE`, whatever their distribution."""
    outside = int((special.bdtr(np.arange(len(values)), len(values), 0.5) <= (1 - CONFIDENCE) / 2).sum())
    ordered = sorted(values)
    return [round(ordered[outside - 1], 4), round(ordered[-outside], 4)] if outside else None


@dataclass
class BoundedTally(Tally):
    @property
    def faults(self) -> int:
        """Internal faults that the relay lived to see. The other records are its chances to trip falsely."""
        return len(self.cycles) + self.missed

    def figures(self) -> dict[str, Any]:
        return self.summary() | {
            "faults": self.faults,
            "false_trip_rate_bound": rate_bound(self.false_trips, self.records - self.faults),
            "miss_rate_bound": rate_bound(self.missed, self.faults),
            "median_cycles_bounds": median_bounds(self.cycles),
            "p95_cycles": round(float(np.percentile(self.cycles, 95)), 4) if self.cycles else None,
        }


@dataclass
class _SchemeScore:
    total: BoundedTally = field(default_factory=BoundedTally)
    common: BoundedTally = field(default_factory=BoundedTally)
    kinds: dict[str, BoundedTally] = field(default_factory=lambda: defaultdict(BoundedTally))
    flaws: dict[tuple[str, str], BoundedTally] = field(default_factory=lambda: defaultdict(BoundedTally))
    bays: dict[str, BoundedTally] = field(default_factory=lambda: defaultdict(BoundedTally))
    elements: dict[str, Counter[Outcome]] = field(default_factory=lambda: defaultdict(Counter))
    tripped_late: int = 0
    overflux_trips: int = 0
    skipped: int = 0
    compared: int = 0
    disagreements: int = 0
    wrong: list[dict[str, Any]] = field(default_factory=list)
    disagreeing: list[dict[str, Any]] = field(default_factory=list)

    def add(self, row: Row, scheme: str, is_common: bool) -> None:
        if row[f"{scheme}.outcome"] is None:
            self.skipped += 1
            return
        judgement = Judgement(Outcome(row[f"{scheme}.outcome"]), row[f"{scheme}.cycles"])
        for tally in (
            self.total,
            self.kinds[row["kind"]],
            self.flaws[_signals(row)],
            *(self.bays[feature] for feature in row.get("bay") or [PLAIN_BAY]),
            *[self.common] * is_common,
        ):
            tally.add(judgement)
        if judgement.outcome in (Outcome.TRIPPED, Outcome.FALSE_TRIP):
            self.elements[row[f"{scheme}.why"]][judgement.outcome] += 1
        self.overflux_trips += row.get(f"{scheme}.overflux_s") is not None
        self.tripped_late += row.get(f"{scheme}.late_cycles") is not None
        case, agree = {"case": row["case"], "kind": row["kind"]}, row[f"{scheme}.engines_agree"]
        if judgement.outcome.wrong and len(self.wrong) < MOST_LISTED:
            self.wrong.append(case | {"outcome": judgement.outcome.value, "why": row[f"{scheme}.why"]})
        self.compared += agree is not None
        self.disagreements += agree is False
        if agree is False and len(self.disagreeing) < MOST_LISTED:
            self.disagreeing.append(case)

    def figures(self) -> dict[str, Any]:
        flaws: dict[str, dict[str, Any]] = defaultdict(dict)
        for flaw, voltages in product((NO_FLAW, *WORST, _SEVERAL), _VOLTAGES):
            if (flaw, voltages) in self.flaws:
                flaws[flaw][voltages] = self.flaws[flaw, voltages].figures()
        return self.total.figures() | {
            "skipped": self.skipped,
            "confidence": CONFIDENCE,
            "common": self.common.figures(),
            "kinds": {kind: self.kinds[kind].figures() for kind in SCENARIOS if kind in self.kinds},
            "flaws": dict(flaws),
            "bays": {bay: self.bays[bay].figures() for bay in (PLAIN_BAY, *BAY_FEATURES) if bay in self.bays},
            "elements": {
                element: {"tripped": counts[Outcome.TRIPPED], "false_trips": counts[Outcome.FALSE_TRIP]}
                for element, counts in sorted(self.elements.items())
            },
            "overflux_trips": self.overflux_trips,
            "tripped_late": self.tripped_late,
            "wrong": self.wrong,
            "engines_compared": self.compared,
            "engine_disagreements": self.disagreements,
            "disagreeing": self.disagreeing,
        }


def _signals(row: Row) -> tuple[str, str]:
    """The case's flaw, if it has one alone, and whether it has voltages. Older results name no flaws."""
    names = list(row.get("flaws") or [NO_FLAW])
    return names[0] if len(names) == 1 else _SEVERAL, _VOLTAGES[not row.get("voltage_windings")]


def summarise(rows: Iterable[Row], schemes: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Each scheme's figures on the cases that it can run; under `common`, on those that all `schemes` can."""
    scores = {scheme: _SchemeScore() for scheme in schemes}
    for row in rows:
        is_common = all(row[f"{scheme}.outcome"] for scheme in schemes)
        for scheme, score in scores.items():
            score.add(row, scheme, is_common)
    return {scheme: score.figures() for scheme, score in scores.items()}
