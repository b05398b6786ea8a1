"""Replay of records that open far from nominal frequency."""

import numpy as np
import pytest

from relay87.api import replay
from relay87.host.counts import LEAD_IN_CYCLES, stimulus
from relay87.records.resampling.opening_cycle import opening_cycle
from testbench.support.off_nominal import angles, flawed, load, steady, times, tracking
from testbench.support.record_files import record_of

SETTINGS = tracking(samples_per_cycle=24)


def fault_after(cycles, hz):
    waves, time_s = steady(SETTINGS, hz, (cycles + 3) / hz), times(SETTINGS, (cycles + 3) / hz)
    waves[:, :3] *= np.where(time_s > cycles / hz, 6, 1)[:, None]
    return record_of(SETTINGS, waves + 0.3, time_s)


@pytest.mark.parametrize("hz", (20, 33, 48, 50, 70))
def test_a_record_is_tracked_from_its_first_sample_and_trips_in_its_own_time(hz):
    record = fault_after(1.5, hz)
    rtl, model = (replay(record, SETTINGS, "harmonic", engine, trace=True) for engine in ("rtl", "model"))
    assert np.allclose(rtl.time_s, record.time_s) and 1.5 < rtl.trip_time_s * hz < 3
    assert np.array_equal(rtl.flag_words, model.flag_words) and np.array_equal(rtl.trip, model.trip)
    assert all(np.array_equal(rtl.signals[name], model.signals[name]) for name in rtl.signals)
    assert 50 / rtl.signals["period"] == pytest.approx(hz, rel=0.003) and rtl.signals["locked"].all()
    before = rtl.time_s < 1.4 / hz
    assert rtl.signals["ct1_mag"][:, before] == pytest.approx(0.8, rel=0.005)
    assert np.abs(rtl.signals["id"][:, before]).max() < 0.01, "the offsets were learnt in the lead-in"
    assert rtl.stimulus.blocked - rtl.stimulus.lead_in == pytest.approx(1200 / hz, abs=1)


def test_at_nominal_frequency_the_lead_in_is_no_longer():
    assert stimulus(fault_after(2, 50), SETTINGS).lead_in == LEAD_IN_CYCLES * 24


@pytest.mark.parametrize("nominal_hz", (50, 60))
def test_the_opening_cycle_is_found_through_flaws_and_harmonics(nominal_hz):
    settings, rng = tracking(frequency_hz=nominal_hz), np.random.default_rng(0)
    for hz in np.arange(20, 71, 2.5):
        angle = angles(settings, hz, 0.1, rng.uniform(0, 7))
        waves = flawed(load(settings, angle, hz) + 0.1 * load(settings, 5 * angle, hz), settings, rng)
        assert opening_cycle(waves, 64) == pytest.approx(settings.sample_rate_hz / hz, rel=0.025), hz


def test_an_opening_with_no_steady_wave_is_taken_as_nominal():
    turns = np.arange(400)[:, None] / 64 + np.arange(3) / 3
    inrush = 5 * np.maximum(np.cos(2 * np.pi * turns) - 0.3, 0)
    noise = np.random.default_rng(0).normal(0, 0.2, turns.shape)
    assert [opening_cycle(waves, 64) for waves in (inrush, noise, 0 * noise, np.exp(-turns))] == [64] * 4
