"""The records that wait on a board: their entries in its directory, and their rows."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ...settings import protocol
from ...settings.bay_registers import BAY
from ...settings.formats import REGISTER_BITS
from ...settings.label import LABEL, Label, read_label
from ...settings.protocol import ANNEX_REGISTERS, ENTRY_REGISTERS, ENTRY_WORDS, PAGE_WORDS
from ...settings.registers import register_map
from .status import Build, scheme_name, signed

_UPTIME = {"ticks": protocol.UPTIME_BITS}


class InForce(NamedTuple):
    """What a board knows of the settings under which it took a record."""

    registers: dict[str, int]  # those that scale it
    label: Label | None

    @classmethod
    def from_words(cls, words: Sequence[int], annex: Sequence[int] = ()) -> "InForce":
        """`words` start with the ENTRY_REGISTERS, and `annex` with the ANNEX_REGISTERS."""
        at = dict(zip(ENTRY_REGISTERS, words, strict=False)) | dict(zip(ANNEX_REGISTERS, annex, strict=False))
        registers = {
            name: signed(at[address], REGISTER_BITS)
            for name, (address, _) in register_map().items()
            if name.startswith(("relay.", "input.", f"{BAY}.")) and address in at
        }
        return cls(registers, read_label([at[address] for address in LABEL]))


@dataclass(frozen=True)
class Entry:
    """A board without a directory knows no `time`, nor what was `in_force` once its settings have changed."""

    end: int
    wrapped: bool
    time: datetime | None  # of the trigger, by this computer's clock
    in_force: InForce | None


def read_entries(
    page: list[int], count: int, build: Build, read_at_s: float, annex: Sequence[int] = ()
) -> list[Entry]:
    """`read_at_s` is when the directory's `page` was asked for, in seconds since the epoch."""
    now, entries = protocol.unpack(_UPTIME, page[protocol.ENTRY_NOW :])["ticks"], []
    for first in range(0, count * ENTRY_WORDS, ENTRY_WORDS):
        words = page[first : first + ENTRY_WORDS]
        ring = protocol.unpack(protocol.RING, words[protocol.ENTRY_RING :])
        then = protocol.unpack(_UPTIME, words[protocol.ENTRY_TRIGGER :])["ticks"]
        age_s = ((now - then) % (1 << protocol.UPTIME_BITS) << build.tick_bits) / build.clock_hz
        time = datetime.fromtimestamp(read_at_s - age_s).astimezone()
        in_force = InForce.from_words(words, annex[first:])
        entries.append(Entry(ring["end"], bool(ring["wrapped"]), time, in_force))
    return entries


@dataclass(frozen=True)
class Summary:
    """`trigger` and `trip` are rows. They differ only in a manual record, which may have no trip."""

    time: datetime | None
    scheme: str | None
    test: bool
    manual: bool
    rows: int
    trigger: int
    trip: int | None
    trip_flags: int


def summarise(row_end: Callable[[int], Mapping[str, int]], rows: int, time: datetime | None) -> Summary:
    """Looks at only a few rows, so that a listing need not download the rest."""
    trigger = bisect_left(range(rows - 1), 1, key=lambda row: row_end(row)["triggered"])
    at_trigger = row_end(trigger)
    trip = trigger
    if at_trigger["manual"]:
        trip = bisect_left(range(rows), True, lo=trigger, key=lambda row: not row_end(row)["manual"])
    return Summary(
        time=time,
        scheme=scheme_name(at_trigger["scheme"]),
        test=bool(at_trigger["test_mode"]),
        manual=bool(at_trigger["manual"]),
        rows=rows,
        trigger=trigger,
        trip=trip if trip < rows else None,
        trip_flags=row_end(trip)["flags"] if trip < rows else 0,
    )


class Ring:
    """A record's whole rows, from the oldest. Each page is fetched when it is first needed."""

    def __init__(self, build: Build, entry: Entry, read_page: Callable[[int], list[int]]) -> None:
        self._build, self._read_page = build, read_page
        self._pages: dict[int, list[int]] = {}
        self._size = build.record_pages * PAGE_WORDS
        self.rows = (self._size if entry.wrapped else entry.end) // build.record_row_words
        self._first = entry.end - self.rows * build.record_row_words

    def _word(self, position: int) -> int:
        page, offset = divmod((self._first + position) % self._size, PAGE_WORDS)
        if page not in self._pages:
            self._pages[page] = self._read_page(page)
        return self._pages[page][offset]

    def words(self) -> list[int]:
        return [self._word(position) for position in range(self.rows * self._build.record_row_words)]

    def row_end(self, row: int) -> dict[str, int]:
        first = row * self._build.record_row_words + self._build.config.channels
        words = [self._word(first + index) for index in range(protocol.words_in(protocol.ROW_END))]
        return protocol.unpack(protocol.ROW_END, words)
