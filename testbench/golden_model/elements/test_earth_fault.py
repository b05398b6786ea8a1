"""Restricted earth fault: what it must find, and what it must ride through."""

import numpy as np
import pytest

from relay87.api import replay
from relay87.plant.cases import random_case
from relay87.plant.envelope import parse_envelope
from relay87.settings.elements import earth_fault
from relay87.settings.spec import BAY_ELEMENT_MASK
from testbench.support import element_cases as cases
from testbench.support.bays import ct_set
from testbench.support.element_cases import ONSET, Waves, at, earthed, near_the_neutral

SETTINGS = earthed()
FLAG = "earth_fault_1"


def delay(waves):
    return waves.first(FLAG) - ONSET


@pytest.mark.parametrize("samples_per_cycle", [24, 64, 96])
def test_six_hundredths_trip_within_a_cycle_and_a_quarter_at_any_angle(samples_per_cycle):
    settings = earthed(samples_per_cycle)
    delays = [delay(near_the_neutral(settings, at(0.06, degrees))) for degrees in range(0, 180, 30)]
    assert min(delays) > 0.5 and max(delays) < 1.25


@pytest.mark.parametrize("case", cases.SUDDEN_FAULTS)
def test_a_sudden_fault_trips(case):
    assert 0 < delay(case(SETTINGS)) < 1.5


def test_a_slow_fault_trips_three_cycles_after_it_passes_the_steady_threshold():
    passes = 52 * (0.2 + 0.15 * 0.8) / 0.5 + 0.5
    assert delay(cases.growing_slowly(SETTINGS)) == pytest.approx(passes + 3, abs=0.7)


@pytest.mark.parametrize("case", cases.HEALTHY)
def test_it_holds(case):
    assert case(SETTINGS).first(FLAG) is None


def test_hum_that_beats_with_a_tracked_frequency_is_no_rise(monkeypatch):
    waves = cases.ct_opens_as_hum_beats(earthed(relay={"track_frequency": True}))
    assert waves.first(FLAG) is None
    monkeypatch.setattr(earth_fault, "BEATING", 1)
    assert waves.first(FLAG) > 16


@pytest.mark.parametrize("speed", [0.4, 1.4])
def test_it_is_as_sensitive_at_a_tracked_frequency(speed):
    waves = Waves(earthed(relay={"track_frequency": True}), 40, speed=speed, voltage=speed)
    assert 0.5 < (waves.add_earth_current(waves.sine(0.06, 32)).first(FLAG) - 32) * speed < 1.5


def test_the_block_ends_fifty_cycles_after_a_fault_outside():
    def after(cycles):
        waves = Waves(SETTINGS, 80)
        waves.add_earth_current(waves.sine(5, ONSET, 12), through=True)
        return waves.add_earth_current(waves.sine(0.1, 14 + cycles)).first(FLAG)

    assert after(45) is None and after(51) == pytest.approx(66, abs=0.5)


def test_offsets_hum_and_gain_errors_do_not_cost_it_the_fault():
    rng = np.random.default_rng(0)
    for _ in range(10):
        waves = near_the_neutral(SETTINGS, 0.11)
        inputs = waves.samples.shape[1]
        waves.samples *= 1 + rng.uniform(-0.06, 0.06, inputs)
        waves.samples += rng.uniform(-0.4, 0.4, inputs)
        waves.samples += waves.sine(at(0.04, rng.uniform(0, 360, inputs)), 0).T
        assert 0 < delay(waves) < 1.5


def test_each_ct_set_counts_on_its_own_winding():
    settings = earthed(winding={"ct_set": [ct_set("1X")]})
    outside = near_the_neutral(settings, 0.5)
    outside["ct3"][1] -= outside.sine(0.5)
    assert outside.first(FLAG) is None
    inside = near_the_neutral(settings, 0.5)
    inside["ct2"][1] -= inside.sine(0.5)
    assert 0 < delay(inside) < 1.5 and inside.first("earth_fault_2") is None


def test_it_follows_its_settings():
    def trips(size, **keys):
        return near_the_neutral(earthed(**{"earth-fault": keys}), size).first(FLAG) is not None

    assert trips(0.16, pickup_pu=0.15) and not trips(0.14, pickup_pu=0.15)
    assert not trips(5, enabled=False)


@pytest.mark.slow
def test_no_healthy_case_of_the_hardest_kinds_sets_it():
    envelope = parse_envelope(["bays=1", "neutral_ct_share=1", "flawed_share=1", "rate_hz=1000:2400"])
    kinds = ("external-earth", "corrupt-neutral", "open-ct", "open-neutral-ct", "gic", "inrush-staggered")
    for index in range(200):
        case = random_case(87, index, kinds, envelope)
        result = replay(case.record, case.settings, "harmonic", "model")
        assert not (result.flag_words[case.settings.samples_per_cycle :] & BAY_ELEMENT_MASK).any(), case.note
