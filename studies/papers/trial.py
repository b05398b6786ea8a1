"""Running one of a paper's cases through the gateware."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...host.replay import replay
from ...host.result import Replay
from ...plant.system import System
from ...records.record import Record
from ...settings.model import Settings

EVENT_S = 0.1  # a rising zero of phase A's voltage at 50 and at 60 Hz


@dataclass(frozen=True)
class Trial:
    """A replay whose times are in milliseconds from an event."""

    result: Replay
    event_s: float

    @property
    def time_ms(self) -> NDArray[np.float64]:
        return 1e3 * (self.result.time_s - self.event_s)

    @property
    def trip_ms(self) -> float | None:
        return self.first_ms(self.result.trip)

    @property
    def verdict(self) -> str:
        return verdict(self.trip_ms)

    def first_ms(self, condition: NDArray[np.bool_]) -> float | None:
        return float(self.time_ms[condition.argmax()]) if condition.any() else None

    def trips_within(self, earliest_ms: float, latest_ms: float) -> bool:
        return self.trip_ms is not None and earliest_ms <= self.trip_ms <= latest_ms


def trial(record: Record, settings: Settings, scheme: str, event_s: float = EVENT_S) -> Trial:
    return Trial(replay(record, settings, scheme, "rtl", trace=True), event_s)


def verdict(trip_ms: float | None) -> str:
    return "holds" if trip_ms is None else f"{trip_ms:.1f} ms"


def dead(system: System, remanence: float = 0.0) -> System:
    """Switched off and unloaded, with `remanence` in limb A and half of it reversed in the others."""
    unloaded = system.with_side(1, closed=False).with_side(2, load=None)
    return unloaded.with_core(remanence=(remanence, -remanence / 2, -remanence / 2))


def trips(trials: Sequence[Trial]) -> str:
    return f"{sum(each.result.tripped for each in trials)} of {len(trials)}"
