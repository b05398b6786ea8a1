"""Per-unit waveforms to the counts that the converters would read, and back."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..golden_model.front_end import FrontEnd
from ..golden_model.tracking import Tracked, track
from ..records.record import Record
from ..records.resampling.lead_in import lead_in
from ..records.resampling.opening_cycle import opening_cycle
from ..records.resampling.resample import Waveforms, relay_waveforms
from ..settings.config import DEFAULT_SCHEME, WARM_UP_CYCLES
from ..settings.formats import CURRENT
from ..settings.loader import with_options
from ..settings.model import Settings
from ..settings.registers import group_values, register_values
from ..settings.tracking import LOST_CYCLES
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
    counts = per_unit * np.divide(1, step, out=np.zeros(len(step)), where=step > 0)
    if np.count_nonzero(zero):
        counts += zero
    np.rint(counts, out=counts)
    return counts.clip(float(CURRENT.lowest), float(CURRENT.highest), out=counts).astype(np.int16)


@dataclass(frozen=True, eq=False)
class Stimulus:
    """A record as the relay is given it: a lead-in made from its opening cycle, and then the record."""

    settings: Settings
    waveforms: Waveforms
    counts: NDArray[np.int16]  # [sample, channel]
    lead_in: int  # samples before the record's first
    opening: int = 0  # samples in the record's opening cycle, if it is not a nominal one

    @property
    def blocked(self) -> int:
        """The lead-in has shown the relay the opening cycle, so no trip may come before its end."""
        return self.lead_in + (self.opening or self.settings.samples_per_cycle)

    @cached_property
    def tracked(self) -> Tracked:
        """The relay's own samples."""
        return _tracked(self.counts, self.settings)

    @cached_property
    def _compensated(self) -> list[FrontEnd]:
        return []

    def front_end(self, scheme: str) -> FrontEnd:
        """All of them share the offsets and a short record's compensation, which no scheme changes."""
        registers, config = register_values(self.settings, scheme, only=True), self.settings.config(scheme)
        if not self._compensated:
            self._compensated.append(FrontEnd(self.tracked, registers, config))
            self._compensated[0].prepare()
        return self._compensated[0].with_scheme(registers, config)


def _tracked(counts: NDArray[np.int16], settings: Settings) -> Tracked:
    config = settings.config(DEFAULT_SCHEME)
    return track(counts, group_values(settings, "tracking") if config.tracks_frequency else {}, config)


def lead_in_counts(waveforms: Waveforms, settings: Settings) -> tuple[NDArray[np.int16], int]:
    """What arms the relay before a record, and the samples in the opening cycle that it is made from."""
    samples, cycle = waveforms.samples, settings.samples_per_cycle
    if not settings["relay"]["track_frequency"]:
        return to_counts(lead_in(samples, cycle, LEAD_IN_CYCLES), settings), cycle
    opening = opening_cycle(samples, cycle)
    if opening == cycle:
        counts = to_counts(lead_in(samples, cycle, LEAD_IN_CYCLES), settings)
        tracked = _tracked(counts, settings)
        if len(tracked.counts) == len(counts) and not tracked.blocked(0)[-1]:
            return counts, cycle
    # The warm-up begins again once the frequency is known.
    cycles = math.ceil(LOST_CYCLES * cycle / opening) + LEAD_IN_CYCLES + 1
    return to_counts(lead_in(samples, opening, cycles), settings), opening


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
    before, opening = lead_in_counts(waveforms, settings)
    counts = np.concatenate([before, to_counts(waveforms.samples, settings)])
    if len(counts) > _LONG_SAMPLES:
        # From here on they serve only the wiring check, which has no use for the other half of their memory.
        waveforms = replace(waveforms, samples=waveforms.samples.astype(np.float32))
    return Stimulus(settings, waveforms, counts, len(before), opening)


def stimulus(record: Record, settings: Settings) -> Stimulus:
    """Of the record's longest section."""
    return section_stimulus(record, settings, relay_waveforms(record, settings))
