"""Judging a verdict against its label, and counting the results."""

import enum
import statistics
from dataclasses import dataclass, field
from typing import NamedTuple


class Outcome(enum.Enum):
    HELD = "held"
    TRIPPED = "tripped"
    FALSE_TRIP = "false trip"
    MISSED = "missed"

    @property
    def wrong(self) -> bool:
        return self in (Outcome.FALSE_TRIP, Outcome.MISSED)


class Judgement(NamedTuple):
    outcome: Outcome
    cycles: float | None = None  # from the fault to a right trip


def judge(
    trip_time_s: float | None, expect_trip: bool, fault_time_s: float | None, frequency_hz: float
) -> Judgement:
    """A trip before the fault is a false trip too."""
    if trip_time_s is None:
        return Judgement(Outcome.MISSED if expect_trip else Outcome.HELD)
    if not expect_trip or (fault_time_s is not None and trip_time_s < fault_time_s):
        return Judgement(Outcome.FALSE_TRIP)
    return Judgement(
        Outcome.TRIPPED, None if fault_time_s is None else (trip_time_s - fault_time_s) * frequency_hz
    )


@dataclass
class Tally:
    records: int = 0
    false_trips: int = 0
    missed: int = 0
    cycles: list[float] = field(default_factory=list)

    def add(self, judgement: Judgement) -> None:
        self.records += 1
        self.false_trips += judgement.outcome is Outcome.FALSE_TRIP
        self.missed += judgement.outcome is Outcome.MISSED
        if judgement.cycles is not None:
            self.cycles.append(judgement.cycles)

    def summary(self) -> dict[str, float | None]:
        return {
            "records": self.records,
            "false_trips": self.false_trips,
            "missed": self.missed,
            "median_cycles": round(statistics.median(self.cycles), 4) if self.cycles else None,
            "max_cycles": round(max(self.cycles), 4) if self.cycles else None,
        }
