"""Volts per hertz, against its curve."""

import numpy as np
import pytest

from testbench.support.element_cases import ONSET, PHASES, Waves, earthed, overfluxed

HERTZ = 50


def settings_with(samples_per_cycle=64, tracking=False, **keys):
    return earthed(samples_per_cycle, relay={"track_frequency": tracking}, **{"volts-per-hertz": keys})


def curve_s(flux, time_dial=1.0):
    return 0.18 * time_dial / (flux / 1.1 - 1) ** 2


def seconds(waves, flag="volts_per_hertz"):
    first = waves.first(flag)
    return None if first is None else (first - ONSET) / HERTZ


def on_time(expected_s, speed=1.0):
    return pytest.approx(expected_s, abs=max(0.02 * expected_s, 2 / HERTZ / speed))


@pytest.mark.parametrize(
    ("samples_per_cycle", "tracking", "speed", "flux"),
    [
        (64, False, 1, 1.2),
        (64, False, 0.96, 1.3),
        (64, False, 1.04, 1.3),
        (24, False, 1.02, 1.2),
        (64, True, 0.994, 1.3),
        (64, True, 0.45, 1.3),
        (32, True, 1.35, 1.38),
    ],
)
def test_the_inverse_stage_keeps_to_its_curve(samples_per_cycle, tracking, speed, flux):
    expected_s = curve_s(flux, 0.5)
    settings = settings_with(samples_per_cycle, tracking, time_dial=0.5)
    assert seconds(overfluxed(settings, (flux, expected_s * 1.1 + 0.2), speed=speed)) == on_time(
        expected_s, speed
    )


@pytest.mark.parametrize(("tracking", "speed"), [(False, 1), (True, 0.6)])
def test_the_alarm_and_the_definite_stage_count_seconds(tracking, speed):
    waves = overfluxed(settings_with(32, tracking, alarm_s=0.5, definite_s=1.5), (1.45, 2), speed=speed)
    assert seconds(waves, "volts_per_hertz_alarm") == on_time(0.5, speed)
    assert seconds(waves) == on_time(1.5, speed)


def test_a_definite_timer_starts_again_after_a_dip():
    waves = overfluxed(settings_with(32, definite_s=0.5, time_dial=60), (1.5, 0.4), (1.3, 0.1), (1.5, 1))
    assert seconds(waves) == on_time(1.0)


def test_the_curve_is_flat_above_the_definite_level():
    assert seconds(overfluxed(settings_with(32, definite_s=10), (1.9, 3))) == on_time(curve_s(1.4))


def test_heat_is_kept_and_cools_at_the_set_rate():
    half_s = curve_s(1.35) / 2
    waves = overfluxed(settings_with(32, cooling_s=30), (1.35, half_s), (1, 6), (1.35, 3))
    assert seconds(waves) == pytest.approx(half_s + 6 + 0.7 * curve_s(1.35), abs=0.06)


def test_it_drops_off_with_the_flux_and_cools_from_a_trip():
    named = overfluxed(settings_with(32, cooling_s=30, time_dial=0.5), (1.39, 3), (1, 3)).run()
    assert named["volts_per_hertz"].any() and not named["volts_per_hertz"][-140 * 32 :].any()
    assert named["overflux_heat"].max() == 1 and named["overflux_heat"][-1] == pytest.approx(0.9, abs=0.002)


def test_an_earth_fault_that_displaces_the_neutral_is_no_overflux():
    waves = Waves(settings_with(32))
    waves["v2"] -= waves.sine(PHASES[0])
    assert waves.run()["overflux"].max() == pytest.approx(1, abs=0.003)


def test_it_reads_the_chosen_winding_and_nothing_once_that_is_dead():
    waves = Waves(settings_with(32, winding=1), 20)
    waves["v1"] *= 1.2 * ~waves.during()
    flux = waves.run()["overflux"]
    assert flux[ONSET * 32 - 1] == pytest.approx(1.2, abs=0.003) and not flux[(ONSET + 5) * 32 :].any()


def test_noise_does_not_split_a_cycle():
    waves = Waves(settings_with(96), 40, speed=0.95)
    waves.samples += np.random.default_rng(0).normal(0, 0.05, waves.samples.shape)
    assert waves.run()["overflux"][3 * 96 :] == pytest.approx(1 / 0.95, abs=0.03)
