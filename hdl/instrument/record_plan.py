"""How the recorder's memory is divided among records."""

from dataclasses import dataclass

from ...settings import protocol
from ...settings.config import Config
from ...settings.errors import InputError
from ...settings.protocol import CYCLES_AFTER_TRIGGER, CYCLES_BEFORE_TRIGGER, MOST_RECORDS, PAGE_WORDS
from ..parts.bulk_memory import SPRAM_DEPTH

RECORD_COUNTS = (MOST_RECORDS, 2, 1)
BLOCK_RAM_WORDS = 1024  # on an ECP5
_MOST_WORDS = 1 << protocol.RING["end"]
_TRACKING_CYCLES_AFTER = 6  # which leaves ten before: four cycles of 20 Hz


def full_record_words(config: Config) -> int:
    """A memory that holds a whole record: a power of two where that fits an SPRAM, which wraps for free."""
    rows = (CYCLES_BEFORE_TRIGGER + CYCLES_AFTER_TRIGGER) * config.samples_per_cycle + 1
    words = min(rows * protocol.row_words(config), _MOST_WORDS)
    return 1 << (words - 1).bit_length() if words <= SPRAM_DEPTH else words + -words % BLOCK_RAM_WORDS


@dataclass(frozen=True)
class RecordPlan:
    """Room for `records` records of `words` words each."""

    config: Config
    records: int
    words: int

    @property
    def _rows_beside_trigger(self) -> int:
        return self.words // protocol.row_words(self.config) - 1

    @property
    def rows_after(self) -> int:
        """These give way first, because a replay needs the rows before the trigger."""
        cycle = self.config.samples_per_cycle
        after = _TRACKING_CYCLES_AFTER if self.config.tracks_frequency else CYCLES_AFTER_TRIGGER
        return min(after * cycle, self._rows_beside_trigger - CYCLES_BEFORE_TRIGGER * cycle)

    @property
    def cycles_after(self) -> float:
        return self.rows_after / self.config.samples_per_cycle

    @property
    def cycles_before(self) -> float:
        return (self._rows_beside_trigger - self.rows_after) / self.config.samples_per_cycle

    @property
    def summary(self) -> str:
        return (
            f"{self.records} event record{'s' * (self.records > 1)} of {self.cycles_before:.1f} cycles "
            f"before the trigger and {self.cycles_after:.1f} after"
        )


def plan_records(config: Config, most_words: int | None = None, records: int | None = None) -> RecordPlan:
    """As many records as fit `most_words`, or else `records`, each as long as it can be."""
    if records not in (None, *RECORD_COUNTS):
        raise InputError(f"{records} event records: use one of {', '.join(map(str, RECORD_COUNTS))}")
    whole = full_record_words(config)
    for count in RECORD_COUNTS if records is None else (records,):
        share = whole if most_words is None else most_words // count // PAGE_WORDS * PAGE_WORDS
        plan = RecordPlan(config, count, min(whole, share))
        if plan.rows_after > 0:
            return plan
    raise InputError(
        f"{most_words:,} words of memory are too few for {count} event record{'s' * (count > 1)} with "
        f"{CYCLES_BEFORE_TRIGGER} cycles before the trigger; keep fewer, or lower [relay] samples_per_cycle"
    )
