"""A capture through the subscriber: what the core is given, and which streams were in alarm."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ...golden_model.arithmetic import Integers
from ...golden_model.ethernet.subscriber import Subscribed, subscribe
from ...records.captures.reader import CaptureRecord, Stream
from ...records.limits import MAX_REPLAY_S
from ...records.record import Record
from ...records.resampling.resample import Waveforms
from ...records.resampling.units import relay_inputs
from ...settings.config import WARM_UP_CYCLES
from ...settings.errors import InputError
from ...settings.loader import parse_settings
from ...settings.model import Settings
from ...settings.named_inputs import named_inputs, renamed_windings
from ...settings.process_bus import CAUSES, PHASE_STEPS, STREAM_RATES_HZ, TABLE, TICK_HZ
from ...settings.process_bus.image import bus_values, on_process_bus
from ...settings.process_bus.status import STREAM_COUNTERS
from ...settings.process_bus.subscription import subscription
from ...settings.spec import Flag
from ...settings.words import Word
from ..counts import Stimulus, count_scales, lead_in_counts
from .rtl import subscribe_rtl

Array = NDArray[np.float64]

TICK_NS = 1_000_000_000 // TICK_HZ
_AFTER_LAST_SAMPLE_NS = 1_000_000_000  # other traffic beyond this does not lengthen a replay
_LISTED_SPANS = 4
_CONVERTER_LAG = 2  # samples by which the rate converter's output trails its newest input


@dataclass(frozen=True, eq=False)
class _BlockedStimulus(Stimulus):
    """Samples for which the core's `block` input stays high."""

    @property
    def blocked(self) -> int:
        return len(self.counts)


@dataclass(frozen=True, eq=False)
class _RestartedStimulus(Stimulus):
    """Its lead-in is the real samples that the core warms up on after a block."""

    @property
    def blocked(self) -> int:
        return self.lead_in


@dataclass(frozen=True, eq=False)
class SubscribedCapture:
    """`settings` name each channel by its svID, and `arrival_ns` is when each frame of the capture came."""

    record: CaptureRecord
    settings: Settings
    arrival_ns: Integers
    output: Subscribed
    time_s: Array  # of each of the core's samples, from the record's first
    window_s: tuple[float, float]

    @cached_property
    def _chosen(self) -> NDArray[np.bool_]:
        return (self.time_s.clip(0) >= self.window_s[0]) & (self.time_s <= self.window_s[1])

    @cached_property
    def runs(self) -> list[tuple[slice, bool]]:
        """Each run of good samples on which the core is warm, and whether it opens the replay.

        The core restarts for each. The opening one is given a lead-in, as any record is.
        """
        cycle = self.settings.samples_per_cycle
        edges = np.flatnonzero(np.diff(self._chosen & ~self.output.blocked, prepend=False, append=False))
        runs: list[tuple[slice, bool]] = []
        for start, stop in edges.reshape(-1, 2).tolist():
            if not runs and start < self._chosen.argmax() + cycle and stop - start > cycle:
                runs.append((slice(start, stop), True))
            elif stop - start > WARM_UP_CYCLES * cycle:
                runs.append((slice(start + WARM_UP_CYCLES * cycle, stop), False))
        return runs

    def _waveforms(self, run: slice) -> Waveforms:
        offsets_s = self.time_s[run] - np.arange(run.stop - run.start) / self.settings.sample_rate_hz
        return Waveforms(
            float(np.median(offsets_s)), self.output.samples[run] * count_scales(self.settings)[0]
        )

    def _opening(self, run: slice, kind: type[Stimulus] = Stimulus) -> Stimulus:
        settings, waveforms = self.settings, self._waveforms(run)
        before, opening = lead_in_counts(waveforms, settings)
        counts = np.concatenate([before, self.output.samples[run]])
        return kind(settings, waveforms, counts, len(before), opening)

    def _restarted(self, run: slice) -> Stimulus:
        warm_up = WARM_UP_CYCLES * self.settings.samples_per_cycle
        counts = self.output.samples[run.start - warm_up : run.stop]
        return _RestartedStimulus(self.settings, self._waveforms(run), counts, warm_up)

    def stimuli(self) -> list[Stimulus]:
        """One for each run; with none, one that is blocked throughout."""
        if self.runs:
            return [self._opening(run) if opens else self._restarted(run) for run, opens in self.runs]
        chosen = np.flatnonzero(self._chosen)
        if len(chosen) <= self.settings.samples_per_cycle or not self.alarms:
            raise InputError(
                f"{self.record.source}: too short to replay: the relay warms up on a whole cycle"
            )
        return [self._opening(slice(chosen[0], chosen[-1] + 1), _BlockedStimulus)]

    @property
    def coverage(self) -> str:
        """The part that was replayed, if an alarm or the window left some out."""
        if not self.runs or (self._chosen.all() and not self.alarms):
            return ""
        spans = [
            f"{self.time_s[run.start]:.4f} s to {self.time_s[run.stop - 1]:.4f} s" for run, _ in self.runs
        ]
        more = len(spans) - _LISTED_SPANS
        listed = spans[:_LISTED_SPANS] + [f"{more} more sections"] * (more > 0)
        return f"{' and '.join(listed)} of {self.record.time_s[-1]:.4f} s"

    def _spells(self) -> Iterator[tuple[str, str, Array]]:
        """Each stream and cause of alarm, and the times at which it was raised."""
        ticks, _, words = self.output.alarms.T
        for number, name in enumerate(subscription(self.settings).streams):
            for bit, cause in enumerate(CAUSES, number * len(CAUSES)):
                changes_s = ticks[np.diff(words >> bit & 1, prepend=0) != 0] / TICK_HZ
                raised_s, cleared_s = changes_s[::2], np.append(changes_s, np.inf)[1::2]
                shown = (raised_s <= self.window_s[1]) & (cleared_s >= self.window_s[0])
                if shown.any():
                    yield name, cause, raised_s[shown]

    @cached_property
    def alarms(self) -> tuple[Flag, ...]:
        return tuple(
            Flag(
                f"stream_{cause}:{name}",
                f"stream {name!r} {CAUSES[cause]}, which blocked tripping at {times_s[0]:.4f} s"
                + f" and {len(times_s) - 1} more times" * (len(times_s) > 1),
            )
            for name, cause, times_s in self._spells()
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        bridged = self.output.counters[:, STREAM_COUNTERS.index("bridged")]
        counts = zip(subscription(self.settings).streams, bridged, strict=True)
        found = [f"lost samples of {name!r} were bridged: {count}" for name, count in counts if count]
        found += [flag.doc for flag in self.alarms]
        return tuple(f"{self.record.source}: {text}" for text in found)


def _streams(record: CaptureRecord, settings: Settings) -> list[Stream]:
    labels = {item.channel.name.rpartition("/")[0] for item in relay_inputs(record, settings)}
    return [stream for stream in record.streams if stream.label in labels]


def goes_through_subscriber(record: Record, settings: Settings) -> bool:
    """A capture at any other rate, or of mixed rates, is replayed as an ordinary record."""
    if not isinstance(record, CaptureRecord):
        return False
    rates = {stream.rate_hz for stream in _streams(record, settings)}
    return len(rates) == 1 and rates <= set(STREAM_RATES_HZ)


@lru_cache(maxsize=16)
def _subscribing(settings: Settings, names: tuple[tuple[Word, str], ...], rate_hz: int) -> Settings:
    """With each channel under its exact name, whether the settings number it or spell it loosely."""
    windings = renamed_windings(settings, dict(names))
    options = {"rate_hz": rate_hz, **settings.document.get(TABLE, {})}
    document = {**settings.document, "winding": windings, TABLE: options}
    return on_process_bus(parse_settings(document, settings.source))


def _arrivals(record: CaptureRecord, streams: list[Stream]) -> Integers:
    """Each frame's time, which never runs back, and stands still until the first sample has come."""
    asdus = record.asdus
    stamps = asdus.frames.time_ns
    if not all(stream.stamped for stream in streams):
        stamps = np.zeros_like(stamps)
        for stream in streams:
            stamps[asdus.frame[stream.rows]] = np.rint(stream.time_s * 1e9)
    placed = np.concatenate([asdus.frame[stream.rows[stream.group >= 0]] for stream in streams])
    first_ns, last_ns = stamps[placed.min()], stamps[placed].max()
    if last_ns - first_ns > MAX_REPLAY_S * 1e9:
        seconds = (last_ns - first_ns) / 1e9
        raise InputError(
            f"{record.source}: {seconds:,.0f} s is over the limit of {MAX_REPLAY_S} s for a replay"
        )
    # A frame whose stamp is far from those of the samples must not stop the clock for the rest.
    credible = (stamps <= last_ns + _AFTER_LAST_SAMPLE_NS) & (np.arange(len(stamps)) >= placed.min())
    return np.maximum.accumulate(np.where(credible, stamps, first_ns).clip(first_ns))


def _sample_times(record: CaptureRecord, streams: list[Stream], output: Subscribed, step: int) -> Array:
    """From the place in the record of an ASDU in each sample's deciding frame."""
    asdus, rate_hz = record.asdus, streams[0].rate_hz
    zero_s = np.zeros(len(asdus.frames))  # when the count of each frame's stream was 0
    counts = np.zeros(len(asdus.frames), np.int64)
    for stream in streams:
        counts[asdus.frame[stream.rows]] = asdus.count[stream.rows]
        zero_s[asdus.frame[stream.rows]] = stream.time_s - asdus.count[stream.rows] / rate_hz
    deciding = counts[output.deciding_frames]
    newest = deciding + (output.counts - deciding + rate_hz // 2) % rate_hz - rate_hz // 2
    phase = np.arange(len(newest)) * step % PHASE_STEPS / PHASE_STEPS
    return np.asarray(zero_s[output.deciding_frames] + (newest - _CONVERTER_LAG + phase) / rate_hz)


def subscribe_capture(
    record: Record, settings: Settings, engine: str, window_s: tuple[float, float] = (0.0, np.inf)
) -> SubscribedCapture:
    """The frames go through the generated subscriber on `rtl`, and else through its model."""
    assert isinstance(record, CaptureRecord)
    if window_s[0] > record.time_s[-1]:
        raise InputError(f"{record.source}: it ends at {record.time_s[-1]:.4f} s, before {window_s[0]:g} s")
    streams = _streams(record, settings)
    sv_ids = {stream.label: stream.name for stream in streams}
    signs = {named.word: "-" * (named.reference.sign < 0) for named in named_inputs(settings.nameplate)}
    labelled = {
        settings.inputs[item.column]: item.channel.name.rpartition("/")
        for item in relay_inputs(record, settings)
    }
    names = tuple(
        (word, f"{signs[word]}{sv_ids[label]}/{value}") for word, (label, _, value) in labelled.items()
    )
    settings = _subscribing(settings, names, streams[0].rate_hz)
    if settings[TABLE]["rate_hz"] != streams[0].rate_hz:
        raise InputError(
            f"{record.source}: the streams have {streams[0].rate_hz} samples a second, but {settings.source} "
            f"sets [{TABLE}] rate_hz = {settings[TABLE]['rate_hz']}"
        )
    registers, arrival_ns = bus_values(settings), _arrivals(record, streams)
    ticks = (arrival_ns - arrival_ns[0]) // TICK_NS
    run = subscribe_rtl if engine == "rtl" else subscribe
    output = run(record.asdus, ticks, registers, settings.config("combined"))
    time_s = _sample_times(record, streams, output, registers[f"{TABLE}.step"])
    return SubscribedCapture(record, settings, arrival_ns, output, time_s, window_s)
