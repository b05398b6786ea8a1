"""Per-unit waveforms to the counts that the converters would read, and back."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..records.record import Record
from ..records.resampling.lead_in import lead_in
from ..records.resampling.resample import Waveforms, relay_waveforms
from ..settings.config import WARM_UP_CYCLES
from ..settings.formats import CURRENT
from ..settings.loader import with_options
from ..settings.model import Settings
from ..settings.wiring import calibration
from ..settings.words import quantity_format

LEAD_IN_CYCLES = WARM_UP_CYCLES + 1
_LONG_SAMPLES = 1 << 16
_RATE_STEPS = 16  # a rate is taken over this many steps, since time stamps are rounded


@lru_cache(maxsize=16)
def count_scales(settings: Settings) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each input, the per-unit value of a count (zero if unused) and the count that reads as zero."""
    scales = [
        (gain / quantity_format(word.quantity).one, offset)
        for word in settings.inputs
        for gain, offset in [calibration(settings.nameplate, word)]
    ]
    table = np.array(scales).T
    table.flags.writeable = False  # it is shared
    step, zero = table
    return step, zero


def to_counts(per_unit: NDArray[np.float64], settings: Settings) -> NDArray[np.int16]:
    """What is beyond a converter's range clips, as it would there."""
    step, zero = count_scales(settings)
    counts = per_unit * np.divide(1, step, out=np.zeros_like(step), where=step > 0)
    counts += zero
    return np.clip(np.rint(counts, out=counts), CURRENT.lowest, CURRENT.highest, out=counts).astype(np.int16)


@dataclass(frozen=True, eq=False)
class Stimulus:
    """A record as the relay is given it: a lead-in made from its opening cycle, and then the record."""

    settings: Settings
    waveforms: Waveforms
    counts: NDArray[np.int16]  # [sample, channel]
    lead_in: int  # samples before the record's first

    @property
    def blocked(self) -> int:
        """The lead-in has shown the relay the opening cycle, so no trip may come before its end."""
        return self.lead_in + self.settings.samples_per_cycle


def _with_input_rate(settings: Settings, record: Record, waveforms: Waveforms) -> Settings:
    """Tell the relay of a recorder that is slower than itself, as it would be told of a slow merging unit."""
    if settings["combined"]["input_rate_hz"]:
        return settings
    end_s = waveforms.start_s + len(waveforms.samples) / settings.sample_rate_hz
    time_s = record.time_s[(record.time_s >= waveforms.start_s) & (record.time_s <= end_s)]
    steps = min(_RATE_STEPS, len(time_s) - 1)
    rate_hz = round(steps / (time_s[steps:] - time_s[:-steps]).max())
    if rate_hz >= settings.sample_rate_hz:
        return settings
    return _at_rate(settings, rate_hz)


@lru_cache(maxsize=16)
def _at_rate(settings: Settings, rate_hz: int) -> Settings:
    """One object for a folder of like records, so that its registers are worked out once."""
    return with_options(settings, "combined", input_rate_hz=rate_hz)


def section_stimulus(record: Record, settings: Settings, waveforms: Waveforms) -> Stimulus:
    settings = _with_input_rate(settings, record, waveforms)
    parts = lead_in(waveforms.samples, settings.samples_per_cycle, LEAD_IN_CYCLES), waveforms.samples
    counts = np.concatenate([to_counts(part, settings) for part in parts])
    if len(counts) > _LONG_SAMPLES:
        # From here on they serve only the wiring check, which has no use for the other half of their memory.
        waveforms = replace(waveforms, samples=waveforms.samples.astype(np.float32))
    return Stimulus(settings, waveforms, counts, len(parts[0]))


def stimulus(record: Record, settings: Settings) -> Stimulus:
    """Of the record's longest section."""
    return section_stimulus(record, settings, relay_waveforms(record, settings))
