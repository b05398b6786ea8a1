"""Captures through the subscriber and the core: what trips, what blocks, and what is published."""

import json
from dataclasses import replace

import numpy as np
import pytest
from open61850.pcap import read_pcap

from relay87.host.replay import replay
from relay87.records.captures.merging_unit import capture_bytes, delayed
from relay87.scripts.main import main
from relay87.settings.errors import InputError
from relay87.settings.loader import parse_settings
from relay87.settings.writer import to_toml
from testbench.support.process_bus import (
    between,
    bus_settings,
    capture,
    goose_state,
    nuisances,
    units,
    with_check,
    without,
)

SETTINGS = bus_settings()
FAULT_S = 0.15


def on_model(*streams, settings=SETTINGS, **options):
    return replay(capture(*streams), settings, engine="model", **options)


def stopped_for(seconds):
    return lambda unit: without(unit.frames(), 0.1, 0.1 + seconds)


def changed(**changes):
    return lambda unit: between(unit, 0.1, 0.2, **changes)


def twinned(unit):
    twin = replace(unit, values=-unit.values).frames()
    return unit.frames() + delayed(twin[400:800], 0, 0.2)


FLAWS = {
    "two samples lost": (stopped_for(0.0005), {"lost"}),
    "stops": (stopped_for(0.1), {"lost"}),
    "late": (lambda u: without(u.frames(), 0.1, 0.2) + delayed(u.frames()[400:800], 3.6), {"lost"}),
    "restarts with another count": (changed(first_count=2000), {"lost"}),
    "loses its clock and slips": (changed(synch=0, first_count=3), {"clock"}),
    "local clock": (changed(synch=1), {"clock"}),
    "invalid": (changed(quality=(0, 1, 0, 0) * 2), {"quality"}),
    "questionable": (changed(quality=(0, 0, 0, 0, 0, 0, 3, 0)), {"quality"}),
    "test": (changed(quality=(1 << 11,) * 8), {"test"}),
    "simulated": (changed(simulated=True), {"test"}),
    "confRev": (changed(conf_rev=2), {"conf_rev"}),
    "another unit of the same name": (twinned, {"conflict"}),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_a_bad_stream_blocks_is_named_and_recovers(flaw):
    spoil, causes = FLAWS[flaw]
    first, second = units(SETTINGS, 0.4, through_pu=15)
    held = on_model(first.frames(), spoil(second))
    assert not held.tripped and "stream 'LV1'" in held.explanation
    assert {f"stream_{cause}:LV1" for cause in causes} <= set(held.alarms)
    assert not any(alarm.endswith("MU0101") for alarm in held.alarms)

    first, second = units(SETTINGS, 0.4, fault_s=0.11)
    recovered_s = 0.1 if flaw == "two samples lost" else 0.2
    tripped = on_model(first.frames(), spoil(second))
    assert recovered_s + 0.06 <= tripped.trip_time_s < recovered_s + 0.1 and "Alarm" in tripped.explanation


def test_streams_that_all_stop_and_restart_on_another_count_recover():
    made = units(SETTINGS, 0.4, 15, fault_s=0.3, fault_pu=40)
    result = on_model(*(without(between(u, 0.1, 1, first_count=777), 0.1, 0.15) for u in made))
    assert result.alarms == ["stream_lost:HV_MU0101", "stream_lost:LV1"]
    assert 0.3 < result.trip_time_s < 0.34 and len(result.sections) == 2


def test_a_window_replays_as_if_the_capture_held_no_more():
    first, second = units(SETTINGS, 0.4, fault_s=0.3)
    streams = first.frames(), without(second.frames(), 0.1, 0.12)
    late = on_model(*streams, window_s=(0.25, 0.38))
    assert late.trip_time_s == pytest.approx(on_model(*streams).trip_time_s) and not late.alarms
    with pytest.raises(InputError, match="before 5 s"):
        on_model(*streams, window_s=(5, 6))


def test_streams_that_never_share_a_clock_never_trip():
    result = on_model(*(unit.frames() for unit in units(SETTINGS, 0.3, fault_s=FAULT_S, synch=0)))
    assert not result.tripped and result.alarms == ["stream_clock:HV_MU0101", "stream_clock:LV1"]
    assert result.reasons == ["streams_blocked"] and "never good" in result.explanation


@pytest.mark.parametrize(
    ("options", "fields", "alarm"),
    [
        ({}, {"synch": 1, "conf_rev": 100, "quality": (0, 0, 0, 3) * 2}, None),
        ({"clock": "global"}, {"synch": 1}, "clock"),
        ({"conf_rev": 100}, {"conf_rev": 100}, None),
        ({"conf_rev": [100, 1]}, {"conf_rev": 100}, "conf_rev"),
        ({"test_mode": True}, {"simulated": True, "quality": (1 << 11,) * 8}, None),
    ],
)
def test_what_the_settings_accept(options, fields, alarm):
    made = units(SETTINGS, 0.2, fault_s=FAULT_S, **fields)
    result = on_model(*(unit.frames() for unit in made), settings=bus_settings(**options))
    assert result.tripped == (alarm is None) and (f"stream_{alarm}:LV1" in result.alarms) == bool(alarm)


def test_in_test_mode_a_simulated_stream_replaces_the_real_one():
    real, tested = units(SETTINGS, 0.25), units(SETTINGS, 0.25, fault_s=FAULT_S, simulated=True)
    streams = [unit.frames() for unit in real] + [delayed(unit.frames(), 0.1) for unit in tested]
    assert on_model(*streams, settings=bus_settings(test_mode=True)).tripped
    assert not on_model(*streams).tripped


def test_one_stream_needs_no_clock_and_channels_may_be_numbered():
    first, second = units(SETTINGS, 0.2, fault_s=FAULT_S, synch=0)
    both = replace(
        first,
        sv_id="padded\0\0",
        values=np.hstack([first.values[:, :3], second.values[:, :3]]),
        quality=(0,) * 6,
    )
    windings = [{"kv": 220, "currents": [1, 2, 3]}, {"kv": 110, "currents": [4, 5, 6]}]
    result = on_model(both.frames(), settings=parse_settings({**SETTINGS.document, "winding": windings}))
    assert FAULT_S < result.trip_time_s < FAULT_S + 0.04 and not result.alarms


def test_nuisance_frames_change_nothing():
    streams = [[(at, with_check(frame)) for at, frame in unit.frames()] for unit in units(SETTINGS, 0.25, 15)]
    plain = [(at, frame[:-4]) for frames in streams for at, frame in frames]
    noise = nuisances(plain, 5000, np.random.default_rng(1))
    quiet, noisy = on_model(*streams), replay(capture(*streams, noise), SETTINGS)
    assert not noisy.tripped and not noisy.alarms and not noisy.coverage
    np.testing.assert_array_equal(noisy.stimulus.counts, quiet.stimulus.counts)


def test_a_rate_that_contradicts_the_settings_is_refused_and_others_replay_as_records():
    fast = units(bus_settings(rate_hz=4800), 0.2, fault_s=FAULT_S)
    assert on_model(*(unit.frames() for unit in fast)).tripped
    with pytest.raises(InputError, match=r"4800 samples a second, but .* rate_hz = 4000"):
        on_model(*(unit.frames() for unit in fast), settings=bus_settings(rate_hz=4000))
    tripled = [replace(unit, values=unit.values.repeat(3, 0), rate_hz=14400, asdus=6) for unit in fast]
    assert on_model(*(unit.frames() for unit in tripled)).tripped


def test_goose_tells_of_the_alarm_and_then_of_the_trip(tmp_path):
    first, second = units(SETTINGS, 0.35, fault_s=0.3)
    record = capture(first.frames(), delayed(without(second.frames(), 0.1, 0.12), 1))
    result = replay(record, SETTINGS, goose=tmp_path / "goose.pcap")
    sent = [(frame.timestamp, *goose_state(frame.data)) for frame in read_pcap(tmp_path / "goose.pcap")]
    changes = [(time_s, state) for time_s, pdu, state in sent if pdu.sq_num == 0]
    element = f"element{[flag.name for flag in result.spec.elements].index(result.element) + 1}"
    tripped = {"healthy", "trip", element, *(f"phase_{phase.lower()}" for phase in result.phases)}
    alarm = {"alarm", "stream2"}
    assert [state for _, state in changes] == [
        set(),
        {"healthy"},
        alarm,
        alarm | {"healthy"},
        {"healthy"},
        tripped,
    ]
    assert 0.001 < changes[-1][0] - result.trip_time_s < 0.0016
    assert result.trip_time_s == on_model(first.frames(), without(second.frames(), 0.1, 0.12)).trip_time_s


def test_from_the_plant_to_a_verdict_by_the_commands(tmp_path, capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out.splitlines()[-1])

    direct, sent = (run("simulate", "terminal-hv", "--out", tmp_path, *flags) for flags in ([], ["--pcap"]))
    verdicts = [
        run("replay", each["record"], "--settings", each["settings"], "--engine", "model")
        for each in (direct, sent)
    ]
    assert verdicts[0]["tripped"] and abs(verdicts[1]["trip_time_s"] - verdicts[0]["trip_time_s"]) < 0.002
    assert "R87MU0101/Ia" in json.dumps(run("info", sent["record"]))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--engine", "model", "--goose", "out.pcap"], "needs the rtl engine"),
        (["--goose", "in.pcap"], "in.pcap"),
    ],
)
def test_goose_is_refused_where_it_cannot_be_written(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.pcap").write_bytes(content := capture_bytes(units(SETTINGS, 0.1)))
    (tmp_path / "s.toml").write_text(to_toml(SETTINGS.document))
    assert main(["replay", "in.pcap", "--settings", "s.toml", *flags]) == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "in.pcap").read_bytes() == content and not (tmp_path / "out.pcap").exists()
