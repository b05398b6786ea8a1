"""The subscriber, from parsed ASDUs to the core's samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...settings.config import Config
from ...settings.process_bus import CAUSE_BIT, TABLE
from ...settings.process_bus.frames import QUALITY_DERIVED, QUALITY_TEST, QUALITY_VALIDITY
from ...settings.process_bus.registers import SOURCE, input_names, name_code
from ...settings.process_bus.status import STREAM_COUNTERS
from ...settings.protocol import unpack
from ...settings.words import NEUTRAL, input_words
from ..arithmetic import Booleans, Integers
from .aligner import ABSENT, Aligner
from .samples import bridged, converted, output_places, scaled
from .screen import Arrival, stream_number

_CHUNK = 1 << 15  # ASDUs that are Python objects at once


class Asdus(Protocol):
    """Arrays with an entry for each ASDU, in order of arrival, as records/captures reads them."""

    @property
    def names(self) -> list[str]: ...
    @property
    def stream(self) -> Integers: ...
    @property
    def frame(self) -> Integers: ...
    @property
    def in_frame(self) -> Integers: ...
    @property
    def count(self) -> Integers: ...
    @property
    def conf_rev(self) -> Integers: ...
    @property
    def synch(self) -> Integers: ...
    @property
    def simulated(self) -> Booleans: ...
    def column(self, rows: Integers, index: int) -> tuple[Integers, Integers]: ...
    def content_of(self, row: int) -> bytes: ...


@dataclass(frozen=True, eq=False)
class Subscribed:
    """What the subscriber made of a capture, on either engine."""

    samples: NDArray[np.int16]  # [sample, channel], at the core's rate
    blocked: Booleans
    counts: Integers  # the smpCnt of the newest input that each sample reads
    deciding_frames: Integers  # the frame whose arrival let each sample go
    alarms: Integers  # rows of tick, frame or -1, and every stream's causes from then on
    counters: Integers  # [stream, counter]


def _subscribed_streams(asdus: Asdus, registers: Mapping[str, int]) -> Integers:
    """Each ASDU's stream, or ABSENT."""
    count = registers[f"{TABLE}.streams"].bit_length()
    numbers = {stream_number(registers, stream, "id"): stream for stream in range(count)}
    return np.array([numbers.get(name_code(name), ABSENT) for name in asdus.names], np.int64)[asdus.stream]


def _align(asdus: Asdus, ticks: Integers, stream: Integers, causes: Integers, aligner: Aligner) -> None:
    subscribed = np.flatnonzero(stream != ABSENT)
    frames = asdus.frame[subscribed]
    ends_frame = np.diff(frames, append=-1) != 0
    columns = stream, asdus.count, asdus.conf_rev, asdus.synch, asdus.simulated, asdus.in_frame > 1, causes
    for start in range(0, len(subscribed), _CHUNK):
        part = slice(start, start + _CHUNK)
        rows = subscribed[part]
        arrivals = map(Arrival, rows.tolist(), *(column[rows].tolist() for column in columns))
        for arrival, tick, last in zip(arrivals, ticks[frames[part]].tolist(), ends_frame[part], strict=True):
            aligner.pass_time(tick)
            aligner.take(arrival)
            if last:
                aligner.note_alarms(arrival.row)
    aligner.pass_time(int(ticks[-1]))


def subscribe(asdus: Asdus, ticks: Integers, registers: Mapping[str, int], config: Config) -> Subscribed:
    """`ticks` is how many have passed before each frame of the capture."""
    stream = _subscribed_streams(asdus, registers)
    inputs = {
        channel: (gain, unpack(SOURCE, [registers[f"{TABLE}.{name}_source"]]))
        for channel, name in enumerate(input_names(config))
        if (gain := registers[f"{TABLE}.{name}_gain"])
    }
    causes = np.zeros(len(stream), np.int64)
    for channel, (_, source) in inputs.items():
        rows = np.flatnonzero(stream == source["stream"])
        quality = asdus.column(rows, source["index"])[1]
        bad = QUALITY_VALIDITY | QUALITY_DERIVED * (input_words(config)[channel].quantity == NEUTRAL)
        causes[rows] |= CAUSE_BIT["quality"] * (quality & bad > 0)
        causes[rows] |= (
            CAUSE_BIT["test"] * (quality & QUALITY_TEST > 0) * (1 - registers[f"{TABLE}.test_mode"])
        )

    aligner = Aligner(registers, lambda one, other: asdus.content_of(one) == asdus.content_of(other))
    _align(asdus, ticks, stream, causes, aligner)

    read = np.array(aligner.rows, np.int64).reshape(-1, len(aligner.counters))
    aligned = np.zeros((len(read), config.channels), np.int64)
    for channel, (gain, source) in inputs.items():
        rows = read[:, source["stream"]]
        values = asdus.column(rows[rows != ABSENT], source["index"])[0]
        aligned[rows != ABSENT, channel] = scaled(values, gain, source["shift"])
    step = registers[f"{TABLE}.step"]
    newest = output_places(len(aligned), step)[0]
    alarms = np.array(aligner.alarms, np.int64).reshape(-1, 3)
    alarms[:, 1] = np.where(alarms[:, 1] == ABSENT, ABSENT, asdus.frame[alarms[:, 1]])
    return Subscribed(
        samples=converted(bridged(aligned, np.array(aligner.gaps, np.int64)), step).astype(np.int16),
        blocked=np.array(aligner.blocked, np.bool_)[newest],
        counts=np.array(aligner.counts, np.int64)[newest],
        deciding_frames=asdus.frame[np.array(aligner.deciding_rows, np.int64)[newest]],
        alarms=alarms,
        counters=np.array([[count[name] for name in STREAM_COUNTERS] for count in aligner.counters]) & 0xFFFF,
    )
