"""What the relay made of a record."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..golden_model.arithmetic import Booleans, Integers
from ..settings.spec import Flag, SchemeSpec
from .counts import Stimulus
from .explanation import STREAMS_BLOCKED, explain


class Signals(Mapping[str, NDArray[np.float64]]):
    """Per-unit arrays by name, each converted when it is asked for."""

    def __init__(self, names: list[str], fetch: Callable[[str], NDArray[np.float64]]) -> None:
        self._names, self._fetch = names, fetch

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name not in self._names:
            raise KeyError(name)
        return self._fetch(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True, eq=False)
class Replay:
    """Arrays have an entry for each of the relay's samples, at `time_s` from the record's first sample.

    `signals` is empty unless the replay was traced. It then has the pipeline's quantities as
    [phase, sample], and the scheme's monitors as [sample].
    """

    spec: SchemeSpec = field(repr=False)
    engine: str
    time_s: NDArray[np.float64] = field(repr=False)
    flag_words: Integers = field(repr=False)
    trip: Booleans = field(repr=False)
    signals: Mapping[str, NDArray[np.float64]] = field(repr=False)
    notes: tuple[str, ...] = ()  # what is off with these settings
    warnings: tuple[str, ...] = ()  # about the record
    stimulus: Stimulus | None = field(default=None, repr=False)  # what the relay was given
    coverage: str = ""  # if only part of the record was replayed, which: "0.000 s to 0.100 s of 0.500 s"
    # Each section's own result, if the record has several that are fast enough to replay.
    # This result is then that of the first that trips, or else of the longest.
    sections: tuple["Replay", ...] = field(default=(), repr=False)
    input_alarms: tuple[Flag, ...] = ()  # of the streams, if the record is a capture

    @property
    def scheme(self) -> str:
        return self.spec.name

    @property
    def tripped(self) -> bool:
        return bool(self.trip[-1])

    @cached_property
    def _trip_index(self) -> int:
        return int(self.trip.argmax())

    @property
    def _cause(self) -> int:
        return int(self.flag_words[self._trip_index]) if self.tripped else 0

    @property
    def trip_time_s(self) -> float | None:
        return float(self.time_s[self._trip_index]) if self.tripped else None

    @property
    def element(self) -> str | None:
        element = self.spec.element_of(self._cause)
        return element.name if element else None

    @property
    def phases(self) -> list[str]:
        return self.spec.phases_of(self._cause)

    def flag(self, name: str, samples: slice = slice(None)) -> Booleans:
        """One of `flags`, without working out the others."""
        return self.flag_words[samples] & 1 << self.spec.flag_bits[name] != 0

    @cached_property
    def flags(self) -> dict[str, Booleans]:
        return {name: self.flag(name) for name in self.spec.flag_bits}

    @property
    def _restraints(self) -> list[Flag]:
        """What held the relay before it tripped, the longest first."""
        until = self._trip_index if self.tripped else None
        states = self.spec.restraints
        lengths = {flag: int(self.flag(flag.name, slice(until)).sum()) for flag in states}
        return sorted((flag for flag in states if lengths[flag]), key=lambda flag: -lengths[flag])

    @property
    def reasons(self) -> list[str]:
        """Why the relay held; empty if it tripped."""
        if self.tripped:
            return []
        if self.stimulus and self.stimulus.blocked >= len(self.stimulus.counts) and self.input_alarms:
            return [STREAMS_BLOCKED]
        return [flag.name for flag in self._restraints] or ["below_threshold"]

    @property
    def alarms(self) -> list[str]:
        raised = [flag.name for flag in self.spec.alarms if self.flag(flag.name).any()]
        return raised + [flag.name for flag in self.input_alarms]

    @cached_property
    def explanation(self) -> str:
        """The verdict, its cause and the figures behind it."""
        return explain(self)
