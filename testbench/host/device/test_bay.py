"""A board that holds the largest bay, and what a plain one says to its settings."""

from dataclasses import replace

import numpy as np
import pytest

from relay87.host.counts import stimulus, to_counts
from relay87.host.device.calibration import CALIBRATION_PAGES, Level, calibrate
from relay87.host.device.directory import InForce
from relay87.host.device.scaling import scaling_for
from relay87.host.replay import replay
from relay87.records.loader import load_record
from relay87.scripts.device.status import _lines
from relay87.settings.errors import InputError
from relay87.settings.label import labelled_image
from relay87.settings.loader import parse_settings, with_options
from relay87.settings.protocol import ANNEX_REGISTERS, ENTRY_REGISTERS
from relay87.settings.words import NEUTRAL
from testbench.support.bay_records import earth_fault_record
from testbench.support.bays import ct_set, largest_bay, rewired
from testbench.support.stimuli import load_waveforms
from testbench.support.virtual_bench import CYCLE, SETTINGS, bench_for, verdict

FINE = 960  # rows in a cycle of the test set's waveform
DROOP = np.sinc(1 / CYCLE) ** 2  # of the decimation filter
FIXED = largest_bay(samples_per_cycle=CYCLE, **{"volts-per-hertz": {}})
BAY = with_options(FIXED, "relay", track_frequency=True)
SMALLER = rewired(SETTINGS, {2: {"neutral": "IN2", "ct_set": [ct_set("2X")]}})


@pytest.fixture
def board():
    with bench_for(BAY.config("harmonic")) as bench:
        yield bench


def fine_load(settings):
    spectrum = np.fft.rfft(load_waveforms(settings, CYCLE), axis=0)
    return np.fft.irfft(spectrum, FINE, axis=0) * FINE / CYCLE


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (SMALLER, r"has no neutral inputs.*leave out \[\[winding.ct_set\]\].*leave out neutral"),
        (with_options(SETTINGS, "relay", track_frequency=True), r"leave out \[relay\] track_frequency"),
        (parse_settings(SETTINGS.document | {"volts-per-hertz": {}}), r"leave out \[volts-per-hertz\]"),
    ],
)
def test_a_board_refuses_what_it_was_built_without(bench, settings, cause):
    with pytest.raises(InputError, match=cause):
        bench.device.configure(settings, "harmonic")
    assert not any(bench.device.registers().values())


def test_a_released_board_refuses_wiring_that_it_cannot_undo(bench):
    released = replace(bench.device.build, undoes_wiring=0)
    for settings in (
        rewired(SETTINGS, {1: {"ct_connection": "delta-ab"}}),
        rewired(SETTINGS, {2: {"currents": ["IA2", "", "IC2"]}}),
        rewired(SETTINGS, {}, phase_rotation="ACB"),
    ):
        bench.device.build.require(settings)
        with pytest.raises(InputError, match="of an earlier release"):
            released.require(settings)


def test_the_registers_that_a_record_keeps_give_back_each_channels_scale():
    calibrated = {"current_range_a": 40, "current_gain": [1.02, 0.97, 1.0], "current_offset": [30, -50, 20]}
    further = ct_set("2X", **calibrated) | {"currents": ["IA2X", "", "IC2X"]}
    neutral = {"neutral": "IN1", "neutral_ct": "100:1", "neutral_range_a": 20, "neutral_offset": 12}
    changes = {1: neutral, 2: {"ct_connection": "delta-ac", "ct_set": [further], **calibrated}}
    settings = rewired(SETTINGS, changes)
    image = labelled_image(settings, "harmonic")
    in_force = InForce.from_words(image[ENTRY_REGISTERS.start :], image[ANNEX_REGISTERS.start :])
    true, found = scaling_for(in_force, settings, "harmonic"), scaling_for(in_force, SETTINGS, "harmonic")
    assert not true.warnings and "other settings" in found.warnings[0]
    assert [each.word for each in found.inputs] == [each.word for each in true.inputs]
    assert [each.step for each in found.inputs] == pytest.approx(
        [each.step for each in true.inputs], rel=2e-3
    )
    assert [each.zero for each in found.inputs] == pytest.approx([each.zero for each in true.inputs], abs=4)


@pytest.mark.slow
def test_status_shows_every_input_under_its_own_name(board):
    sizes = 0.3 + 0.02 * np.arange(len(FIXED.inputs))
    board.device.configure(FIXED, "harmonic")
    wave = np.cos(2 * np.pi * np.arange(FINE) / FINE) / DROOP
    board.board.feed(to_counts(np.outer(wave, sizes), FIXED), 50 * FINE)
    board.cycles(4)
    status = board.device.status()
    names = ("ct1", "ct2", "ct3", "v1", "v2", "v3", "ct4", "ct5", "neutral1", "neutral2", "neutral3")
    shown = [size for name in names for size in status["measurements"][name]["pu"]]
    assert shown == pytest.approx(sizes, abs=0.005)
    spills = [sum(sizes[[*range(0, 3), *range(18, 21), 24]]), sum(sizes[[6, 7, 8, 26]])]
    assert [status["measurements"][f"spill{n}"]["pu"][0] for n in (1, 3)] == pytest.approx(spills, abs=0.01)
    assert status["tripped"] and status["element"].startswith("earth_fault")
    assert "tracked_frequency_hz" not in status


@pytest.mark.slow
@pytest.mark.parametrize("settings", [BAY, SMALLER], ids=["largest", "smaller"])
def test_an_earth_fault_is_injected_named_and_replays_from_its_record(board, settings, tmp_path):
    record = earth_fault_record(settings)
    expected = replay(record, settings, "harmonic", "model")
    assert expected.element == "earth_fault_2"
    board.device.configure(SETTINGS, "harmonic")
    assert verdict(board.device.inject(stimulus(record, settings), "harmonic")) == verdict(expected)
    assert board.device.has_event()
    event = board.device.download_event()
    assert not event.scaling(settings).warnings
    event.write(tmp_path / "event.cfg", settings)
    event.write(tmp_path / "other.cfg", SETTINGS)
    saved, other = load_record(tmp_path / "event.cfg"), load_record(tmp_path / "other.cfg")
    again = replay(saved, settings, "harmonic", "model")
    assert (again.element, again.trip_time_s) == ("earth_fault_2", pytest.approx(saved.trigger_s, abs=1e-4))
    assert {line.name: line.values for line in saved.digital}["earth_fault_2"][event.trigger]
    for channel, true in zip(other.analog, saved.analog, strict=True):
        assert channel.values == pytest.approx(true.values, rel=1e-3)


@pytest.mark.slow
def test_the_tracked_frequency_and_overfluxing_are_shown(board):
    waves = fine_load(BAY) / DROOP
    waves[:, :3] += 0.05  # only the page's samples show an offset, so this tells that they are ct1's
    board.board.feed(to_counts(waves, BAY), 46.3 * FINE)
    board.device.configure(with_options(BAY, "volts-per-hertz", alarm_s=0.1), "harmonic")
    board.cycles(20)
    status = board.device.status()
    assert status["tracked_frequency_hz"] == pytest.approx(46.3, abs=0.05) and status["frequency_locked"]
    assert status["overflux"] == pytest.approx(50 / 46.3, abs=0.01)
    assert status["alarms"] == ["volts_per_hertz_alarm"] and status["alarm"] and not status["tripped"]
    assert "Hz, locked" in "\n".join(_lines(status))
    inputs = board.device.inputs(pages=256)  # enough for some reads to follow an input that made no sample
    assert inputs.frequency_hz == pytest.approx(46.3, abs=0.05)
    assert inputs.readings["v3"][0] == pytest.approx((0, 1, 0), abs=0.01)
    first, second, _ = inputs.readings["ct1"]
    assert first == pytest.approx(second, abs=0.01)
    assert first.offset == pytest.approx(0.05, abs=0.004)


@pytest.mark.slow
def test_a_further_set_and_a_neutral_are_calibrated(board):
    own = {"current_gain": [1.03, 0.96, 1.0], "current_offset": [120, -45, 7]}
    neutral = {"neutral_gain": 1.05, "neutral_offset": -33}
    true = rewired(SMALLER, {2: neutral | {"ct_set": [ct_set("2X", **own)]}})
    sizes = [2 * (word.quantity in ("ct3", NEUTRAL)) for word in true.inputs]
    counts = np.zeros((FINE, len(BAY.inputs)), np.int16)
    wave = np.cos(2 * np.pi * np.arange(FINE) / FINE) / DROOP
    counts[:, board.device.build.channels_of(true)] = to_counts(np.outer(wave, sizes), true)
    board.device.configure(SMALLER, "harmonic")
    board.board.feed(counts, 50.1 * FINE)
    board.cycles(5)
    inputs, registers = board.device.inputs(CALIBRATION_PAGES), board.device.registers()
    found = calibrate(inputs, registers, SMALLER, {"current": Level(2, True)})
    assert found.inputs == ["ct3_a", "ct3_b", "ct3_c", "neutral2"]
    for keys, wanted in ((found.keys[2], neutral), (found.ct_set_keys[2, 1], own)):
        assert keys == {key: pytest.approx(wanted[key], abs=0.002 if "gain" in key else 2) for key in wanted}
    with pytest.raises(InputError, match="winding 1: the board undoes its CTs' delta"):
        calibrate(inputs, registers | {"relay.ct_connections": 1}, SMALLER, {"current": Level(2, True)})
