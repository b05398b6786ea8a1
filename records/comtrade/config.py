"""The configuration (.cfg) of a COMTRADE record, 1991 to 2013.

Lines are recognised by their shape, since the counts and the revision year are often wrong. A flaw is an
error only where it leaves values or times in doubt.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ...settings.errors import InputError
from ..limits import MAX_ANALOG_VALUES, MAX_CHANNELS, MAX_SAMPLES, check_count
from .dates import start_and_trigger, time_zone

DATA_FORMATS = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
Fields = list[str]
_RATE_EXPECTED = "expected a sample rate and the number of its last sample, as in 4000,2000"


class AnalogLine(NamedTuple):
    """A value is `a` times the stored number, plus `b`."""

    name: str
    phase: str
    unit: str
    a: float
    b: float
    skew_s: float
    lowest: float | None
    highest: float | None
    primary: float | None
    secondary: float | None
    is_secondary: bool


@dataclass(frozen=True)
class ComtradeConfig:
    analog: tuple[AnalogLine, ...]
    digital: tuple[str, ...]
    frequency_hz: float | None
    sections: tuple[tuple[float, int], ...]  # a rate, or 0 where the stamps give time, and its last sample
    data_format: str
    stamp_multiplier: float
    has_fine_dates: bool  # more than six decimals, which in the 2013 revision means stamps in nanoseconds
    warnings: tuple[str, ...]
    station: str
    device: str
    revision: int
    start: datetime | None
    trigger_s: float | None

    @property
    def samples(self) -> int:
        return self.sections[-1][1]


def parse_config(text: str, source: str) -> ComtradeConfig:
    lines = [list(map(str.strip, line.split(","))) for line in text.split("\n")]
    return _Parser(lines, source).parse()


def _number(fields: Fields, index: int) -> float | None:
    """A finite number, also with Fortran's D for the exponent."""
    try:
        value = float(fields[index].replace("d", "e").replace("D", "e"))
    except (IndexError, ValueError):
        return None
    return value if math.isfinite(value) else None


def _is_scaled(fields: Fields) -> bool:
    return _number(fields, 5) is not None and _number(fields, 6) is not None


def _filled(fields: Fields) -> int:
    """The number of fields, less empty ones at the end."""
    count = len(fields)
    while count and not fields[count - 1]:
        count -= 1
    return count


class _Parser:
    def __init__(self, lines: list[Fields], source: str) -> None:
        self.lines = lines
        self.source = source
        self.position = 0  # lines taken, so also the number of the last one
        self.warnings: list[str] = []

    def parse(self) -> ComtradeConfig:
        counts = self._counts()
        station, device, revision = self._identity()
        analog, digital = self._channels(*counts)
        frequency = self._frequency()
        sections = self._sections()
        check_count(self.source, sections[-1][1] * len(analog), "analogue values", MAX_ANALOG_VALUES)
        dates, data_format = self._dates_and_format()
        stamp_multiplier = self._stamp_multiplier()
        zone = time_zone(self._peek(1)[0]) if revision >= 2013 and self._peek(1) else None
        start, trigger_s = start_and_trigger(dates, zone, month_first=revision == 1991)
        return ComtradeConfig(
            analog=analog,
            digital=digital,
            frequency_hz=frequency,
            sections=sections,
            data_format=data_format,
            stamp_multiplier=stamp_multiplier,
            has_fine_dates=any(re.search(r"\.\d{7}", date) for date in dates),
            warnings=tuple(self.warnings),
            station=station,
            device=device,
            revision=revision,
            start=start,
            trigger_s=trigger_s,
        )

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: line {self.position}: {cause}")

    def _warn(self, flaw: str) -> None:
        self.warnings.append(f"{self.source}: {flaw}")

    def _peek(self, ahead: int = 0) -> Fields:
        index = self.position + ahead
        return self.lines[index] if index < len(self.lines) else []

    def _take(self, what: str) -> Fields:
        if self.position >= len(self.lines):
            raise InputError(f"{self.source}: the file is cut short: it ends before {what}")
        self.position += 1
        return self.lines[self.position - 1]

    def _skip_blank_lines(self) -> None:
        while self._peek() == [""]:
            self.position += 1

    def _counts(self) -> tuple[float | None, int, int]:
        for index, fields in enumerate(self.lines[:5]):
            line = ",".join(fields).upper().replace(" ", "")
            # The second letter of each pair is the Cyrillic one.
            if match := re.fullmatch(r"([^,]*),(\d{1,18})[A\u0410](?:,(\d{0,18})[D\u0414]?)?,*", line):
                self.position = index + 1
                analog, digital = int(match[2]), int(match[3] or 0)
                check_count(self.source, analog + digital, "channels", MAX_CHANNELS)
                total = _number(fields, 0)
                check_count(self.source, int(total or 0), "channels", MAX_CHANNELS)
                return total, analog, digital
        raise InputError(
            f"{self.source}: not a COMTRADE configuration: line 2 should count the channels, as in 8,6A,2D"
        )

    def _identity(self) -> tuple[str, str, int]:
        """The station, the device and the revision, from the line before the counts."""
        fields = [*(self.lines[self.position - 2] if self.position > 1 else []), "", ""]
        years = [int(field) for field in fields[2:] if re.fullmatch(r"(19|20)\d\d", field)]
        return fields[0].strip('"'), fields[1].strip('"'), years[-1] if years else 1991

    def _channels(
        self, total: float | None, analog_count: int, digital_count: int
    ) -> tuple[tuple[AnalogLine, ...], tuple[str, ...]]:
        analog: list[AnalogLine] = []
        digital: list[str] = []
        while True:
            start = self.position
            self._skip_blank_lines()
            fields = self._peek()
            is_expected = len(analog) + len(digital) < analog_count + digital_count
            if _filled(fields) < 3 and not (is_expected and len(fields) >= 2 and self._is_named(fields)):
                self.position = start
                break
            self.position += 1
            check_count(self.source, len(analog) + len(digital) + 1, "channels", MAX_CHANNELS)
            if not digital and len(fields) >= 6 and (len(analog) < analog_count or _is_scaled(fields)):
                analog.append(self._analog(fields, len(analog) + 1))
            else:
                digital.append(fields[1] or f"D{len(digital) + 1}")
        if (total, analog_count, digital_count) != (len(analog) + len(digital), len(analog), len(digital)):
            self._warn(
                f"the channel counts disagree with the list, which has {len(analog)} analogue "
                f"and {len(digital)} digital channels; using the list"
            )
        return tuple(analog), tuple(digital)

    @staticmethod
    def _is_named(fields: Fields) -> bool:
        """Tells a digital channel that omits its last fields from the frequency line."""
        return len(fields) >= 3 or (bool(fields[1]) and _number(fields, 1) is None)

    def _analog(self, fields: Fields, number: int) -> AnalogLine:
        extra = _filled(fields) - 13
        if extra > 0 and fields[12 + extra].upper() in ("P", "S"):
            if _number(fields, 4 + extra) is not None:
                raise self._error("too many fields for an analogue channel; are these decimal commas?")
            fields = [fields[0], ",".join(fields[1 : 2 + extra]), *fields[2 + extra :]]  # commas in the name
        fields = fields + [""] * (13 - len(fields))
        name = fields[1] or f"A{number}"
        a, b = _number(fields, 5), _number(fields, 6)
        if (a is None and fields[5]) or (b is None and fields[6]):
            raise self._error(f"the multiplier and offset of channel {name[:40]!r} must be numbers")
        if a is None:
            self._warn(f"channel {name!r} has no multiplier; using 1")
        return AnalogLine(
            name=name,
            phase=fields[2],
            unit=fields[4],
            a=1.0 if a is None else a,
            b=b or 0.0,
            skew_s=(_number(fields, 7) or 0.0) * 1e-6,
            lowest=_number(fields, 8),
            highest=_number(fields, 9),
            primary=_number(fields, 10),
            secondary=_number(fields, 11),
            is_secondary=fields[12].upper().startswith("S"),
        )

    def _frequency(self) -> float | None:
        # A blank line is an empty frequency only if the number of rates comes next.
        while self._peek() == [""] and _filled(self._peek(2)) < 2:
            self.position += 1
        fields = self._take("the line frequency")
        frequency = _number([fields[0].lower().removesuffix("hz")], 0)
        if frequency is None and fields[0]:
            self._warn(f"the line frequency {fields[0][:20]!r} is not a number")
        return frequency if frequency and frequency > 0 else None

    def _sections(self) -> tuple[tuple[float, int], ...]:
        self._skip_blank_lines()
        if _filled(self._peek()) < 2:
            self._take("the number of sample rates")  # the list settles it
        sections: list[tuple[float, int]] = []
        while True:
            self._skip_blank_lines()
            fields = self._peek()
            rate, last = _number(fields, 0) if fields and fields[0] else 0.0, _number(fields, 1)
            if rate is None or last is None or (sections and not last > 0):
                break
            self.position += 1
            if _filled(fields) > 2 or last < 0 or not (rate == 0 or 1e-6 <= rate <= 1e10):
                raise self._error(_RATE_EXPECTED)
            check_count(self.source, int(last), "samples", MAX_SAMPLES)
            sections.append((rate, int(last)))
        if not sections:
            self._take("the sample rate")
            raise self._error(_RATE_EXPECTED)
        return tuple(sections)

    def _dates_and_format(self) -> tuple[list[str], str]:
        dates = []
        while (word := self._take("the data format (ASCII or BINARY)")[0].upper()) not in DATA_FORMATS:
            if re.fullmatch(r"(ASC|BIN|FLO)\w*", word):
                raise self._error(f"unknown data format {word[:20]!r}; expected {', '.join(DATA_FORMATS)}")
            dates.append(",".join(self.lines[self.position - 1]))
        return [date for date in dates if date], word

    def _stamp_multiplier(self) -> float:
        self._skip_blank_lines()
        multiplier = _number(self._peek(), 0)
        return multiplier if multiplier is not None and 0 < multiplier < 1e12 else 1.0
