"""A sound transformer at any frequency, with what disturbs it."""

import numpy as np

from relay87.golden_model.tracking import track
from relay87.host.counts import to_counts
from relay87.settings.formats import PERIOD
from relay87.settings.loader import with_options
from relay87.settings.registers import register_values
from relay87.studies.steady_load import example_settings, load_waveforms

CURRENTS, VOLTAGES = slice(0, 6), slice(6, 12)


def tracking(settings=None, **keys):
    return with_options(settings or example_settings(**keys), "relay", track_frequency=True)


def times(settings, seconds):
    return np.arange(round(seconds * settings.sample_rate_hz)) / settings.sample_rate_hz


def angles(settings, hz, seconds, start=0.0):
    """`hz` is a number, or has one for each sample."""
    return start + 2 * np.pi * np.cumsum(hz + 0 * times(settings, seconds)) / settings.sample_rate_hz


def load(settings, angle, hz, size=0.8):
    """Per-unit inputs at rated flux, so that the voltage falls with the frequency."""
    cycle = settings.samples_per_cycle
    waves = load_waveforms(settings, cycle, size)
    waves = waves[0] * np.cos(angle[:, None]) + waves[cycle // 4] * np.sin(angle[:, None])
    waves[:, waves.shape[1] // 2 :] *= np.minimum(
        np.reshape(hz, (-1, 1)) / settings.nameplate.frequency_hz, 1
    )
    return np.pad(waves, [(0, 0), (0, len(settings.inputs) - waves.shape[1])])


def steady(settings, hz, seconds, start=0.0, size=0.8):
    return load(settings, angles(settings, hz, seconds, start), hz, size)


def flawed(waves, settings, rng):
    """With the largest offset, noise and hum that the relay is made for, on every input."""
    turn = 2 * np.pi * np.arange(len(waves))[:, None] / settings.samples_per_cycle
    hum = 0.04 * np.cos(turn + rng.uniform(0, 2 * np.pi, waves.shape[1]))
    return waves + rng.uniform(-0.4, 0.4, waves.shape[1]) + rng.normal(0, 0.03, waves.shape) + hum


def followed(waves, settings):
    """After each input sample: the frequency that the relay runs at, its lock, and whether it holds trips."""
    found = track(
        to_counts(waves, settings), register_values(settings, "harmonic"), settings.config("harmonic")
    )
    period = np.where(found.latest < 0, PERIOD.one, found.shown(found.period))
    held = found.shown(found.blocked(0)) | (found.latest < 0)
    return settings.nameplate.frequency_hz * PERIOD.one / period, found.shown(found.locked), held
