"""What frequency tracking must do, on the model. testbench/hdl/test_tracking.py holds the gateware to it."""

import numpy as np
import pytest

from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.golden_model.tracking import crossings, track
from relay87.host.counts import to_counts
from relay87.settings.config import SAMPLES_PER_CYCLE, SCHEME_NAMES
from relay87.settings.formats import CURRENT
from relay87.settings.registers import register_values
from relay87.settings.spec import COMMON_BITS
from testbench.support.off_nominal import (
    CURRENTS,
    VOLTAGES,
    angles,
    flawed,
    followed,
    load,
    steady,
    times,
    tracking,
)
from testbench.support.stimuli import example_settings, fault_counts

SETTINGS = tracking()
RATE = SETTINGS.sample_rate_hz
FREQUENCIES = (20, 23, 25, 30, 37, 45, 49, 51, 55, 65, 70)
EVENT = RATE // 2


def words_of(waves, scheme="harmonic", settings=SETTINGS):
    return FrontEnd(to_counts(waves, settings), register_values(settings, scheme), settings.config(scheme))


def trip_time_s(waves, scheme, settings=SETTINGS):
    trip = run_core(words_of(waves, scheme, settings)).trip
    return trip.argmax() / settings.sample_rate_hz if trip.any() else None


def only(waves, columns):
    kept = np.zeros_like(waves)
    kept[:, columns] = waves[:, columns]
    return kept


WIRINGS = {
    "whole": lambda waves: waves,
    "ACB": lambda waves: waves[:, [0, 2, 1, 3, 5, 4, 6, 8, 7, 9, 11, 10]],
    "no voltages": lambda waves: only(waves, CURRENTS),
    "two CTs": lambda waves: only(waves, [0, 2, 3, 5]),
    "one current": lambda waves: only(waves, [4]),
    "a blown fuse": lambda waves: only(waves, [7, 8]),
}


@pytest.mark.parametrize("nominal_hz", (50, 60))
@pytest.mark.parametrize("wiring", WIRINGS)
def test_it_locks_within_four_cycles_of_a_restart_or_of_energising(nominal_hz, wiring):
    settings, rng = tracking(frequency_hz=nominal_hz), np.random.default_rng(0)
    for hz in FREQUENCIES:
        for dead in (0, settings.sample_rate_hz // 10):
            waves = WIRINGS[wiring](steady(settings, hz, 0.4, rng.uniform(0, 7)))
            waves[:dead] = 0
            found, locked, _ = followed(waves + 0.4, settings)
            after = dead + round(4 * settings.sample_rate_hz / hz)
            assert locked[after:].all() and np.abs(found[after:] / hz - 1).max() < 0.008, (hz, dead)


@pytest.mark.parametrize("cycle", SAMPLES_PER_CYCLE)
def test_a_clean_period_is_exact_to_a_part_in_a_thousand(cycle):
    settings = tracking(samples_per_cycle=cycle)
    for hz in FREQUENCIES:
        assert followed(steady(settings, hz, 0.4), settings)[0][-1] == pytest.approx(hz, rel=0.001)


@pytest.mark.parametrize("wiring", ("whole", "no voltages"))
def test_it_locks_through_offsets_noise_hum_and_harmonics(wiring):
    rng = np.random.default_rng(1)
    for hz in FREQUENCIES:
        angle = angles(SETTINGS, hz, 1.0, rng.uniform(0, 7))
        waves = sum(
            share * load(SETTINGS, order * angle, hz) for order, share in ((1, 1), (3, 0.05), (5, 0.08))
        )
        found, locked, held = followed(flawed(WIRINGS[wiring](waves), SETTINGS, rng), SETTINGS)
        after = round(4 * RATE / hz)
        assert locked[after] and np.abs(found[after:] / hz - 1).max() < 0.025, hz
        assert not held[2 * after :].any()


def since_event(seconds=1.0):
    return np.maximum(times(SETTINGS, seconds) - EVENT / RATE, 0)[:, None]


def phase_jump(hz, degrees):
    return load(SETTINGS, angles(SETTINGS, hz, 1.0) + np.radians(degrees) * (since_event()[:, 0] > 0), hz)


def fault(hz):
    """A dip with a phase jump and a fully offset current, cleared after five cycles."""
    waves, since = steady(SETTINGS, hz, 1.0), since_event()
    current = 10 * (np.exp(-since / 0.06) - np.cos(2 * np.pi * hz * since))
    faulted = 0.4 * phase_jump(hz, -25) + current * [1, -1, 0, -1, 1, 0, 0, 0, 0, 0, 0, 0]
    return np.where((since > 0) & (since < 5 / hz), faulted, waves)


def inrush(hz):
    waves, since = steady(SETTINGS, hz, 1.0), since_event()
    flux = 1.3 * np.exp(-since / 0.3) * [1, -0.4, -0.6] - np.cos(2 * np.pi * (hz * since - np.arange(3) / 3))
    waves[:, :3] += 5 * (flux - flux.clip(-1.15, 1.15)) * (since > 0)
    return waves


def swing(hz):
    """Seen from near this source, as the other slips away by 4 % for two turns."""
    waves, slip = (
        steady(SETTINGS, hz, 1.6),
        np.minimum(2 * np.pi * 0.04 * hz * since_event(1.6)[:, 0], 4 * np.pi),
    )
    other = load(SETTINGS, angles(SETTINGS, hz, 1.6) + slip, hz)
    return waves + (other - waves) * np.repeat([3, 0.15], 6)


def ring_down(hz):
    """Switched off, with a cable that rings at 0.7 of the frequency."""
    since = since_event()
    ringing = only(steady(SETTINGS, 0.7 * hz, 1.0), VOLTAGES) * np.exp(-0.2 * hz * since)
    return np.where(since > 0, ringing, steady(SETTINGS, hz, 1.0))


DISTURBANCES = {
    **{
        f"{degrees} degrees": lambda hz, degrees=degrees: phase_jump(hz, degrees)
        for degrees in (5, -20, 45, 180)
    },
    "dip": lambda hz: steady(SETTINGS, hz, 1.0) * np.where(since_event() > 0, 0.3, 1),
    "dead": lambda hz: steady(SETTINGS, hz, 1.0) * (since_event() == 0),
    "fault": fault,
    "inrush": inrush,
    "ring-down": ring_down,
}


@pytest.mark.parametrize("wiring", ("whole", "no voltages"))
@pytest.mark.parametrize("disturbance", DISTURBANCES)
def test_a_disturbance_neither_pulls_the_frequency_nor_holds_trips(disturbance, wiring):
    for hz in (25, 40, 50, 70):
        found, _, held = followed(WIRINGS[wiring](DISTURBANCES[disturbance](hz)), SETTINGS)
        assert np.abs(found[EVENT:] / hz - 1).max() < 0.01 and not held[EVENT:].any(), hz


def test_a_swing_moves_it_no_further_than_the_voltage_itself_does():
    for hz in (25, 50):
        found, _, held = followed(swing(hz), SETTINGS)
        assert np.abs(found[EVENT:] / hz - 1).max() < 0.01 and not held[EVENT:].any(), hz


def test_the_voltages_take_precedence_and_the_currents_take_over():
    waves = only(steady(SETTINGS, 40, 1.5), VOLTAGES) + only(steady(SETTINGS, 42, 1.5), CURRENTS)
    waves[RATE // 2 :, VOLTAGES] = 0
    found, locked, _ = followed(waves, SETTINGS)
    assert found[[RATE // 2, -1]] == pytest.approx([40, 42], abs=0.05) and locked[RATE // 5 :].all()


def test_a_dead_transformer_keeps_its_frequency_for_five_seconds():
    waves = steady(SETTINGS, 30, 6.0)
    waves[EVENT:] = 0
    found, locked, held = followed(flawed(waves, SETTINGS, np.random.default_rng(2)), SETTINGS)
    assert found[[EVENT + 5 * RATE, -1]] == pytest.approx([30, 50], abs=0.5)
    assert locked[EVENT] and not locked[EVENT + RATE // 4 :].any() and not held[EVENT:].any()


def mismatched(waves):
    """With the largest standing differential current of a tap changer."""
    return waves * np.repeat([1.16, 1, 1, 1], 3)


@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_no_scheme_trips_while_it_locks_or_on_a_ramp(scheme):
    for hz in FREQUENCIES:
        assert trip_time_s(mismatched(steady(SETTINGS, hz, 0.6)), scheme) is None, hz
    for first_hz, last_hz in ((20, 30), (30, 20), (47, 57), (70, 60)):
        hz = np.interp(times(SETTINGS, 2.6), [0.5, 2.5], [first_hz, last_hz])
        waves = load(SETTINGS, angles(SETTINGS, hz, 2.6), hz)
        assert trip_time_s(waves * np.repeat([1.05, 1, 1, 1], 3), scheme) is None, first_hz
        found, _, held = followed(waves, SETTINGS)
        assert np.abs(found / hz - 1)[EVENT:].max() < 0.04 and not held[EVENT:].any()


@pytest.mark.parametrize("nominal_hz", (50, 60))
def test_pickup_is_within_one_per_cent(nominal_hz):
    settings = tracking(frequency_hz=nominal_hz)
    for hz in FREQUENCIES:
        injected = only(steady(settings, hz, 0.8, size=settings["harmonic"]["pickup_pu"]), [0, 1, 2])
        assert trip_time_s(0.99 * injected, "harmonic", settings) is None, hz
        assert trip_time_s(1.01 * injected, "harmonic", settings) is not None, hz


@pytest.mark.parametrize("scheme", ("combined", "harmonic"))
def test_a_fault_trips_before_any_lock_and_where_none_can_come(scheme):
    for hz in (20, 35, 50, 70):
        for dead in (0, EVENT):
            waves = only(steady(SETTINGS, hz, 1.2, size=5), [0, 1, 2])
            waves[:dead] = 0
            assert dead / RATE < trip_time_s(waves, scheme) < dead / RATE + 8 / hz, (hz, dead)
    too_slow = only(steady(SETTINGS, 12, 1.2, size=30), [0, 1, 2])
    assert not followed(too_slow, SETTINGS)[1].any() and trip_time_s(too_slow, scheme) < 0.5


def test_a_slow_wave_that_comes_on_holds_trips_until_the_lock_and_a_nominal_one_never_does():
    for hz in (20, 25, 30, 47.5, 50, 52.5):
        for start in np.linspace(0, 2 * np.pi, 12, endpoint=False):
            waves = steady(SETTINGS, hz, 1.0, start, size=5)
            waves[:, CURRENTS] -= waves[EVENT, CURRENTS] * np.exp(-since_event() / 0.1)
            waves[:EVENT] = 0
            _, locked, held = followed(waves, SETTINGS)
            doubted = held[EVENT + 3 * SETTINGS.samples_per_cycle // 2 : locked.argmax()]
            assert doubted.all() if hz < 40 else not held[EVENT:].any(), (hz, start)


@pytest.mark.parametrize("cycle", (24, 64))
def test_interpolation_adds_less_to_a_third_difference_than_the_wave_has(cycle):
    settings = tracking(samples_per_cycle=cycle)
    for hz in (20, 51, 70):
        words = words_of(only(steady(settings, hz, 0.6, size=20), [0, 1, 2]), "third-difference", settings)
        own = 20 * (2 * np.sin(np.pi / cycle)) ** 3 * CURRENT.one
        assert np.abs(words["del3"][:, -4 * cycle :]).max() < 1.2 * own + 6, hz


@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_at_nominal_frequency_it_changes_no_verdict(scheme):
    plain, armed = example_settings(), 3 * SETTINGS.samples_per_cycle
    counts = fault_counts(plain, 800, 450)
    with_it, without = (
        run_core(FrontEnd(counts, register_values(each, scheme), each.config(scheme)))
        for each in (SETTINGS, plain)
    )
    assert without.trip.any() and np.array_equal(with_it.trip, without.trip)
    assert np.array_equal(with_it.flags[armed:], without.flags[armed:])


def test_offsets_are_learnt_at_the_frequency_that_it_locks_to():
    words = words_of(steady(SETTINGS, 31, 0.5, size=0.1) + 0.3)
    for quantity, one in (("ct1", 512), ("v1", 8192)):
        assert np.abs(words[quantity][:, -128:].mean(axis=1)).max() < 0.003 * one
    assert not (run_core(words).flags >> COMMON_BITS["offset_alarm"] & 1).any()


def test_a_long_record_is_measured_an_input_at_a_time_to_the_same_effect(monkeypatch):
    counts = to_counts(flawed(fault(33), SETTINGS, np.random.default_rng(3)), SETTINGS)
    arguments = counts, register_values(SETTINGS, "harmonic"), SETTINGS.config("harmonic")
    together = track(*arguments)
    monkeypatch.setattr(crossings, "_BATCHED_WORDS", 0)
    assert np.array_equal(track(*arguments).counts, together.counts)
