"""The core with a frequency tracker, against the model."""

from dataclasses import replace

import numpy as np
import pytest

from relay87.golden_model.tracking import track
from relay87.hdl.schemes import sample_clocks
from relay87.host.counts import to_counts
from relay87.host.rtl import run_rtl
from relay87.settings.registers import register_values
from relay87.settings.tracking import HOLD_BIT, added_clocks, level_registers
from testbench.support.agreement import assert_engines_agree, assert_same
from testbench.support.bays import largest_bay
from testbench.support.off_nominal import angles, flawed, load, steady, times, tracking
from testbench.support.stimuli import example_settings, fault_counts, hostile_words

SETTINGS = tracking(samples_per_cycle=24)
CONFIG, REGISTERS = SETTINGS.config("harmonic"), register_values(SETTINGS, "harmonic")


def eventful(settings, first_hz):
    """Locks, ramps faster than it may follow, loses its voltages, steps, dies, and comes on slow."""
    seconds, rate = 3.2, settings.sample_rate_hz
    hz = np.interp(
        times(settings, seconds), [0.3, 0.6, 1.2, 1.201, 1.6, 1.7], [first_hz, first_hz + 5, 62, 45, 45, 21]
    )
    waves = load(settings, angles(settings, hz, seconds), hz)
    voltages = slice(waves.shape[1] // 2, None) if waves.shape[1] == 12 else slice(9, 18)
    waves[round(0.7 * rate) : round(1.1 * rate), voltages] = 0
    waves[round(1.6 * rate) : round(2.0 * rate)] = 0
    waves[round(2.9 * rate) :, :3] *= 6
    return waves


@pytest.mark.parametrize("first_hz", (20, 50, 65))
def test_gateware(first_hz):
    clean = eventful(SETTINGS, first_hz)
    for waves in (clean, flawed(clean, SETTINGS, np.random.default_rng(first_hz))):
        counts = to_counts(waves, SETTINGS)
        outputs = assert_engines_agree(
            counts, REGISTERS, CONFIG, blocked=round(2.95 * SETTINGS.sample_rate_hz)
        )
        assert outputs.trip[-1] and (outputs.flags[len(counts) // 4 :] >> HOLD_BIT & 1).any()
        assert set(np.diff(track(counts, REGISTERS, CONFIG).latest)) == {0, 1, 2}


def test_gateware_timers():
    """Nothing live; then a wave too slow to lock to, for over a doubt and its respite; then it forgets."""
    waves = np.vstack([steady(SETTINGS, 12, 1.0), steady(SETTINGS, 25, 5.7)])
    waves[: SETTINGS.sample_rate_hz // 5] = waves[round(1.4 * SETTINGS.sample_rate_hz) :] = 0
    assert_engines_agree(to_counts(waves, SETTINGS), REGISTERS, CONFIG)
    assert_engines_agree(to_counts(waves[300:700], SETTINGS), REGISTERS, CONFIG)


def test_gateware_on_any_words_and_levels():
    rng = np.random.default_rng(0)
    square = np.where(steady(SETTINGS, 68, 0.3) > 0, 32767, -32768)
    counts = np.vstack([square, hostile_words(rng, 600, CONFIG.channels), square[::2], square]).astype(
        np.int16
    )
    levels = {name: int(rng.integers(1 << 15)) >> shift for shift, name in enumerate(level_registers(CONFIG))}
    for registers in (REGISTERS, REGISTERS | levels):
        assert_engines_agree(counts, registers, CONFIG)


def test_each_sample_has_a_bounded_time_and_nominal_frequency_a_constant_one():
    counts = to_counts(steady(SETTINGS, 70, 0.3), SETTINGS)
    latency, passes = (
        run_rtl(counts, REGISTERS, CONFIG).latency,
        np.diff(track(counts, REGISTERS, CONFIG).latest),
    )
    direct = latency[0]
    assert direct < latency[-1] and latency.max() + CONFIG.channels <= sample_clocks(CONFIG)["harmonic"]
    assert (latency[1:] <= np.maximum(passes, 1) * (direct + added_clocks(CONFIG))).all()
    assert set(run_rtl(fault_counts(SETTINGS, 200, 150), REGISTERS, CONFIG).latency) == {direct}


def test_settings_without_tracking_get_the_bits_of_a_build_without_it():
    plain = example_settings(samples_per_cycle=24)
    waves = steady(plain, 46, 0.3)
    waves[250:, :3] *= 6
    counts, registers = to_counts(waves, plain), register_values(plain, "harmonic")
    with_it, without = (
        run_rtl(counts, registers, replace(CONFIG, tracks_frequency=built), keep_words=True)
        for built in (True, False)
    )
    assert without.trip.any()
    assert_same("flags", with_it.flags, without.flags)
    assert_same("trip", with_it.trip, without.trip)
    shared = without.words.shape[1] - 1
    assert np.array_equal(with_it.words[:, :shared], without.words[:, :shared])
    assert set(with_it.latency - without.latency) == {1}
    assert_engines_agree(counts, registers, CONFIG)


@pytest.mark.slow
@pytest.mark.parametrize("cycle", (64, 96))
def test_gateware_in_the_largest_bay(cycle):
    settings = tracking(largest_bay(samples_per_cycle=cycle, frequency_hz=60))
    waves = flawed(eventful(settings, 20), settings, np.random.default_rng(1))[
        : round(1.4 * settings.sample_rate_hz)
    ]
    assert_engines_agree(
        to_counts(waves, settings), register_values(settings, "combined"), settings.config("combined")
    )
