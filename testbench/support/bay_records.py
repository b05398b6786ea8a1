"""A record of any bay, under its settings' channel names."""

import numpy as np

from relay87.records.record import Channel, Record
from relay87.settings.named_inputs import is_voltage, named_inputs
from relay87.settings.words import NEUTRAL, Word
from relay87.studies.steady_load import load_waveforms


def earth_fault_record(settings):
    """Load, and after six cycles 0.5 pu in winding 2's neutral alone, if that has a CT."""
    cycle = settings.samples_per_cycle
    samples = np.arange(10 * cycle)
    waves = dict(zip(settings.inputs, load_waveforms(settings, len(samples)).T, strict=True))
    waves[Word(NEUTRAL, 1)] = 0.5 * np.sin(2 * np.pi * samples / cycle) * (samples >= 6 * cycle)
    channels = (
        Channel(named.reference.key, "V" if is_voltage(named.word) else "A", named.base * waves[named.word])
        for named in named_inputs(settings.nameplate)
    )
    frequency_hz = settings.nameplate.frequency_hz
    return Record("earth fault", frequency_hz, samples / settings.sample_rate_hz, tuple(channels), ())
