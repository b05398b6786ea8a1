"""A board's event record, and its COMTRADE file."""

import itertools
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...records.comtrade.writer import write_comtrade
from ...records.record import Channel, Record, Status
from ...settings import protocol
from ...settings.elements import built_spec
from ...settings.model import Settings
from ...settings.named_inputs import input_label, is_voltage
from ...settings.process_bus.image import on_process_bus
from ...settings.words import NEUTRAL, input_words
from .directory import InForce, Summary, summarise
from .scaling import ScaledInput, Scaling, scaling_for
from .status import Build, named, scheme_name

Scale = tuple[float, float]  # value = a * count + b


@dataclass(frozen=True, eq=False)
class Event:
    """`verdicts` has an array for each field of `protocol.ROW_END`. `trigger` is a sample's number."""

    build: Build
    counts: NDArray[np.int16]  # [sample, channel]
    verdicts: dict[str, NDArray[np.int64]]
    outdated: bool  # the board's settings have changed since the oldest record
    time: datetime | None = None  # of the trigger
    in_force: InForce | None = None

    @classmethod
    def from_words(cls, words: list[int], build: Build, outdated: bool) -> "Event":
        """`words` run from the oldest, in whatever is left of an overwritten row, to the end of a row."""
        width, channels = build.record_row_words, build.config.channels
        rows = np.array(words[len(words) % width :], np.uint16).reshape(-1, width)
        ends = [protocol.unpack(protocol.ROW_END, end) for end in rows[:, channels:].tolist()]
        verdicts = {name: np.array([end[name] for end in ends], np.int64) for name in protocol.ROW_END}
        return cls(build, rows[:, :channels].astype(np.int16), verdicts, outdated)

    @property
    def trigger(self) -> int:
        return int(self.verdicts["triggered"].argmax())

    def at_trigger(self, field: str) -> int:
        return int(self.verdicts[field][self.trigger])

    @property
    def scheme(self) -> str | None:
        return scheme_name(self.at_trigger("scheme"))

    @property
    def cycles_before(self) -> float:
        return self.trigger / self.build.samples_per_cycle

    @property
    def cycles_after(self) -> float:
        return (len(self.counts) - 1 - self.trigger) / self.build.samples_per_cycle

    @property
    def summary(self) -> Summary:
        def row_end(row: int) -> dict[str, int]:
            return {name: int(values[row]) for name, values in self.verdicts.items()}

        return summarise(row_end, len(self.counts), self.time)

    def scaling(self, settings: Settings, scheme_file: str | None = None) -> Scaling:
        """By the settings that were in force, with a warning if those may not be `settings`."""
        self.build.require(settings)
        if self.build.source_page and not self.at_trigger("test_mode"):
            settings = on_process_bus(settings)  # as `configure` gave them to the board
        return scaling_for(self.in_force, settings, named(self.scheme, scheme_file))

    def _channel(self, scaled: ScaledInput) -> tuple[Channel, Scale]:
        word, ratio, sign = scaled.word, scaled.ratio, scaled.reference.sign
        is_secondary = bool(ratio) and scaled.is_secondary
        step = scaled.step / ratio.turns if ratio and is_secondary else scaled.step
        channel = Channel(
            scaled.reference.key if isinstance(scaled.reference.key, str) else input_label(word),
            "V" if is_voltage(word) else "A",
            sign * step * (self.counts[:, input_words(self.build.config).index(word)] - scaled.zero),
            "N" if word.quantity == NEUTRAL else "ABC"[word.phase],
            ratio.primary if ratio else None,
            ratio.secondary if ratio else None,
            is_secondary,
        )
        return channel, (step, 0.0 - sign * step * scaled.zero)

    def _analog(self, scaling: Scaling) -> list[tuple[Channel, Scale]]:
        """Each input, under the name or number and the polarity by which the settings will find it."""
        entries = [(scaled.reference.key, self._channel(scaled)) for scaled in scaling.inputs]
        by_name = [entry for key, entry in entries if isinstance(key, str)]
        by_number = {key: entry for key, entry in entries if isinstance(key, int)}
        spare = (Channel(f"spare{n}", "A", np.zeros(len(self.counts))) for n in itertools.count(1))
        others = itertools.chain(by_name, ((channel, (1.0, 0.0)) for channel in spare))
        total = max([len(by_name) + len(by_number), *by_number])
        return [by_number.get(number) or next(others) for number in range(1, total + 1)]

    def _digital(self, scheme: str | None) -> tuple[Status, ...]:
        lines = {"trip": "operated", "armed": "armed", "test_mode": "test_mode"}
        spec = built_spec(scheme, self.build.config) if scheme else None
        bits = {spec.label(name): bit for name, bit in spec.flag_bits.items()} if spec else {}
        return (
            *(Status(name, self.verdicts[field] == 1) for name, field in lines.items()),
            *(Status(name, self.verdicts["flags"] >> bit & 1 == 1) for name, bit in bits.items()),
        )

    def write(self, path: Path, settings: Settings, scheme_file: str | None = None) -> None:
        scaling, summary = self.scaling(settings, scheme_file), self.summary
        channels, scales = zip(*self._analog(scaling), strict=True)
        time_s = np.arange(len(self.counts)) / (scaling.frequency_hz * self.build.samples_per_cycle)
        trigger_s = float(time_s[self.trigger])
        record = Record(
            str(path),
            scaling.frequency_hz,
            time_s,
            channels,
            self._digital(named(self.scheme, scheme_file)),
            start=self.time - timedelta(seconds=trigger_s) if self.time else None,
            trigger_s=trigger_s,
            station="injected test" if summary.test else "manual trigger" if summary.manual else "",
        )
        write_comtrade(path, record, scales=scales)
