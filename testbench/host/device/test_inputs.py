"""Offsets, frequency and calibration, against a test set whose errors the test knows."""

import numpy as np
import pytest

from relay87.host.counts import to_counts
from relay87.host.device.calibration import CALIBRATION_PAGES, Level, calibrate
from relay87.host.device.inputs import Inputs, Reading
from relay87.settings.errors import InputError
from relay87.settings.loader import parse_settings
from relay87.settings.registers import register_values
from testbench.support.stimuli import load_waveforms
from testbench.support.virtual_bench import SETTINGS

FINE = 960  # rows in a cycle of the test set's waveform
DROOP = np.sinc(1 / 24) ** 2  # what the decimation filter takes off the fundamental


def with_windings(*tables):
    windings = [old | new for old, new in zip(SETTINGS.document["winding"], tables, strict=True)]
    return parse_settings({**SETTINGS.document, "winding": windings})


def sines(*sizes):
    """A three-phase set of each size, for ct1, ct2, v1 and v2."""
    angle = 2 * np.pi * (np.arange(FINE)[:, None] / FINE - np.arange(3) / 3)
    return np.hstack([size * np.cos(angle) for size in sizes])


@pytest.mark.parametrize(("frequency_hz", "voltage"), [(50, 1), (47.3, 1), (56, 0)])
def test_frequency_and_offsets_are_measured(bench, frequency_hz, voltage):
    offsets = np.array([0.3, -0.1, 0, 0.02, 0.05, -0.2, 0.01, 0, -0.02, 0, 0, 0])
    bench.device.configure(SETTINGS, "harmonic")
    bench.board.feed(to_counts(sines(0.8, 0, voltage, voltage) + offsets, SETTINGS), FINE * frequency_hz)
    assert bench.device.inputs() == Inputs(None, {})
    bench.cycles(3.6)
    inputs = bench.device.inputs()
    assert inputs.frequency_hz == pytest.approx(frequency_hz, abs=0.03)
    errors = np.abs([reading.offset for phases in inputs.readings.values() for reading in phases] - offsets)
    assert errors[:3].max() < 0.004 and errors[3:6].max() < 0.009 and errors[6:].max() < 0.002


@pytest.mark.parametrize("frequency_hz", [50, 47.3, 56])
def test_rated_currents_are_measured_to_a_thousandth(bench, frequency_hz):
    """At 50 Hz every cycle is sampled at the same places, so the page's rounding never averages out."""
    sizes, lags = np.array([1, 1.03, 1.06, 1.09, 1.12, 1.15, *[1] * 6]), np.arange(12)
    waves = sizes * np.cos(2 * np.pi * np.arange(FINE)[:, None] / FINE - lags)
    bench.device.configure(SETTINGS, "harmonic")
    bench.board.feed(to_counts(waves, SETTINGS), FINE * frequency_hz)
    bench.cycles(5)
    readings = bench.device.inputs(CALIBRATION_PAGES).readings
    droop = np.sinc(frequency_hz / (50 * 24)) ** 2
    found = np.array([each.size for phases in readings.values() for each in phases])
    assert found == pytest.approx(sizes * droop, rel=1e-3)


def test_an_offset_is_still_shown_once_the_relay_has_removed_it_and_a_large_one_is_an_alarm(bench):
    offsets = np.array([0.7, *[0] * 11])
    bench.board.feed(to_counts(load_waveforms(SETTINGS, 24) + offsets, SETTINGS), 24 * 50)
    bench.device.configure(SETTINGS, "harmonic")
    bench.cycles(5)
    status = bench.device.status()
    assert status["alarms"] == ["offset_alarm"] and status["alarm"] and status["healthy"]
    assert bench.device.inputs().readings["ct1"][0].offset == pytest.approx(0.7, abs=0.004)


def test_with_no_signal_there_is_no_frequency(bench):
    bench.put_in_service()
    bench.feed(to_counts(0 * load_waveforms(SETTINGS, 24), SETTINGS))
    bench.cycles(1.2)
    inputs = bench.device.inputs(8)
    assert inputs.frequency_hz is None and list(inputs.readings) == ["ct1", "ct2", "v1", "v2"]


def test_calibration_finds_the_converters_errors_though_the_board_has_tripped_on_wrong_ones(bench):
    current = {"current_gain": [1.03, 0.96, 1.0], "current_offset": [120, -45, 7]}
    voltage = {"voltage_gain": [0.99, 1.02, 1.1], "voltage_offset": [-300, 0, 22]}
    ranges = {"current_range_a": 30, "voltage_range_v": 200}
    true = with_windings(ranges | current, ranges | voltage)
    loaded = with_windings(ranges | {"current_gain": [1.2] * 3, "current_offset": [-9, 9, 90]}, ranges)
    first, second = true.nameplate.windings
    bench.device.configure(loaded, "harmonic")
    waves = sines(2 * 400 / first.rated_a, 0, 0, 50 * 1100 * 2**0.5 / second.base_v)
    waves[:, 2] = 0
    bench.board.feed(to_counts(waves / DROOP, true), FINE * 50.1)
    bench.cycles(5)
    inputs, levels = bench.device.inputs(CALIBRATION_PAGES), {"current": Level(2), "voltage": Level(50)}
    assert bench.device.state["trip"]
    found = calibrate(inputs, bench.device.registers(), loaded, levels)
    assert found.inputs == ["ct1_a", "ct1_b", "v2_a", "v2_b", "v2_c"]
    assert found.keys == {
        1: {
            "current_gain": pytest.approx([1.03, 0.96, 1.2], rel=1e-3),
            "current_offset": pytest.approx([120, -45, 90], abs=2),
        },
        2: {
            "voltage_gain": pytest.approx(voltage["voltage_gain"], rel=1e-3),
            "voltage_offset": pytest.approx(voltage["voltage_offset"], abs=2),
        },
    }


@pytest.mark.parametrize(
    ("reading", "level", "cause"),
    [
        (Reading(0, 0.01, 0), Level(1, True), "no input carries a tenth"),
        (Reading(0, 0.05, 0), Level(0.05, True), "ct1_a: too small a signal"),
        (Reading(0, 1, 0.1), Level(1, True), "ct1_a: not a steady sine wave"),
        (Reading(0, 1, 0), Level(3, True), "more than calibration can put right"),
        (Reading(9, 1, 0), Level(1, True), "more than calibration can put right"),
    ],
)
def test_a_signal_that_cannot_calibrate_is_refused(reading, level, cause):
    registers = register_values(SETTINGS, "harmonic")
    with pytest.raises(InputError, match=cause):
        calibrate(Inputs(50, {"ct1": [reading] * 3}), registers, SETTINGS, {"current": level})
