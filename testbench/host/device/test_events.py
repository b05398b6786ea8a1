"""Event records on the virtual board: their order, dates and scaling, and what a download may cost."""

import contextlib
import time
from dataclasses import replace

import numpy as np
import pytest

from relay87.hdl.instrument.record_plan import plan_records
from relay87.host.counts import stimulus, to_counts
from relay87.host.device import Device
from relay87.host.device.event import Event
from relay87.host.device.link import DeviceError
from relay87.host.device.status import Build
from relay87.host.replay import replay, replay_schemes
from relay87.plant.cases import random_case
from relay87.plant.envelope import Envelope
from relay87.records.loader import load_record
from relay87.settings.errors import InputError
from relay87.settings.loader import parse_settings, with_options
from relay87.settings.protocol import ROW_END, Command
from relay87.settings.registers import register_image, register_values
from testbench.support.stimuli import example_settings, fault_counts, load_waveforms
from testbench.support.virtual_bench import CONFIG, CYCLE, SETTINGS, bench_for, case_of, verdict

FAULT = stimulus(case_of("terminal-hv"), SETTINGS)


def with_winding(settings, **keys):
    first, *others = settings.document["winding"]
    return parse_settings({**settings.document, "winding": [first | keys, *others]})


@contextlib.contextmanager
def interrupted(bench, after_pieces):
    """Ctrl-C in the middle of a reply, and then a new host."""
    pieces = iter(range(after_pieces))

    def line(data):
        if next(pieces, None) is None:
            raise KeyboardInterrupt
        return data

    bench.port.damage = line
    with pytest.raises(KeyboardInterrupt):
        yield
    bench.port.damage = None
    bench.device = Device(bench.port)


def test_four_records_are_kept_in_order_and_dated_and_a_fifth_trip_is_counted(bench, monkeypatch, tmp_path):
    monkeypatch.setattr(time, "time", lambda: 1.8e9 + bench.board.uptime_s)
    device, spans = bench.device, []
    bench.put_in_service()
    for take, then_s in (("inject", 3), ("trigger", 60 * 86_400), ("inject", 7200), ("inject", 1)):
        start = time.time()
        assert device.trigger() is None if take == "trigger" else device.inject(FAULT, "harmonic").recorded
        spans.append((start, time.time()))
        bench.board.skip(then_s)
    assert not device.inject(FAULT, "harmonic").recorded and device.state["missed_events"] == 1
    with pytest.raises(DeviceError, match="the recorder is full"):
        device.trigger()

    listed = device.list_events()
    assert [(event.manual, event.test, event.trip is None) for event in listed[:2]] == [(0, 1, 0), (1, 0, 1)]
    assert all(
        start < event.time.timestamp() < end for event, (start, end) in zip(listed, spans, strict=True)
    )
    # A manual trigger comes 12 cycles, and a few requests, before the end of its span.
    assert listed[1].time.timestamp() == pytest.approx(spans[1][1] - 12 / 50, abs=0.015)

    with interrupted(bench, 100):
        device.download_event()
    device = bench.device
    assert device.records_waiting == 4
    last, first = device.download_event(3), device.download_event()
    assert (first.counts == last.counts).all() and first.time < last.time
    first.write(tmp_path / "first.cfg", SETTINGS)
    record = load_record(tmp_path / "first.cfg")
    assert record.start.timestamp() + record.trigger_s == pytest.approx(listed[0].time.timestamp(), abs=0.002)
    again, before = replay(record, SETTINGS, "harmonic", "model"), device.inject(FAULT, "harmonic")
    assert (again.element, again.phases, again.trip.argmax()) == (
        before.element,
        before.phases,
        first.trigger,
    )

    device.release_event()
    assert device.inject(FAULT, "harmonic").recorded
    assert [event.manual for event in device.list_events()] == [True, False, False, False]


def test_a_record_is_scaled_by_the_settings_in_force_whatever_file_is_given(bench, tmp_path):
    in_force = with_winding(SETTINGS, current_range_a=30, current_offset=[40, -25, 0])
    bench.put_in_service()
    given = stimulus(case_of("terminal-hv"), in_force)
    assert bench.device.inject(given, "harmonic").recorded
    bench.device.configure(with_options(SETTINGS, "transformer", mva=63), "harmonic")
    assert bench.device.has_event()
    event = bench.device.download_event()
    assert event.scaling(in_force).warnings == ()
    event.write(tmp_path / "true.cfg", in_force)
    true = load_record(tmp_path / "true.cfg")

    no_range = with_winding(in_force, current_range_a=60)
    larger = with_options(no_range, "transformer", mva=240)  # has the same registers
    assert register_values(larger, "harmonic", only=True) == register_values(in_force, "harmonic", only=True)
    no_voltages = {key: value for key, value in in_force.document["winding"][0].items() if key != "voltages"}
    for other, said in (
        (SETTINGS, "input.ct1_a_gain differs"),
        (larger, "they were for 120 MVA and 220/110 kV"),
        (example_settings(samples_per_cycle=CYCLE, frequency_hz=60), "relay.frequency_hz differs"),
        (
            parse_settings(in_force.document | {"winding": [no_voltages, in_force.document["winding"][1]]}),
            "voltage",
        ),
        (with_options(in_force, "harmonic", pickup_pu=0.5), "of the harmonic scheme"),
    ):
        (warning,) = event.scaling(other).warnings
        assert "recorded with other settings" in warning and said in warning
        event.write(tmp_path / "other.cfg", other)
        record = load_record(tmp_path / "other.cfg")
        assert record.time_s == pytest.approx(true.time_s)
        for channel, expected in zip(record.analog, true.analog, strict=True):
            assert channel.name == expected.name
            assert np.abs(channel.values - expected.values).max() < 5e-4 * np.abs(expected.values).max()


def test_settings_without_a_label_scale_a_record_only_if_their_registers_agree(bench):
    image = register_image(register_values(SETTINGS, "harmonic", only=True))
    bench.device._request(Command.CONFIGURE, 0, image)
    bench.device._request(Command.TRIGGER)
    assert bench.device.configure(SETTINGS, "harmonic") and bench.device.has_event()
    event = bench.device.download_event()
    assert "right only if the MVA and kV" in event.scaling(SETTINGS).warnings[0]
    with pytest.raises(InputError, match=r"other settings \(input.ct1_a_gain differs"):
        event.scaling(with_winding(SETTINGS, current_range_a=30))


def test_a_files_converter_keys_are_no_difference_to_a_record_from_the_process_bus(bench):
    bench.device.configure(SETTINGS, "harmonic")
    bench.device._request(Command.TRIGGER)
    assert bench.device.has_event()
    event, calibrated = bench.device.download_event(), with_winding(SETTINGS, current_range_a=30)
    from_bus = replace(event, build=replace(event.build, source_page=1))
    assert event.scaling(calibrated).warnings and not from_bus.scaling(calibrated).warnings


def test_a_board_without_settings_records_at_its_own_rate(bench):
    bench.device.trigger()
    sixty = example_settings(samples_per_cycle=CYCLE, frequency_hz=60)
    scaling = bench.device.download_event().scaling(sixty)
    assert scaling.frequency_hz == 50 and "the board had no settings" in scaling.warnings[0]


def test_a_trip_during_a_manual_record_is_found_in_it(bench):
    bench.put_in_service()
    bench.device._request(Command.TRIGGER)
    bench.cycles(2)
    bench.feed(fault_counts(SETTINGS, CYCLE, 0))
    assert bench.device.has_event()
    (event,) = bench.device.list_events()
    assert event.manual and 2 * CYCLE < event.trip - event.trigger < 4 * CYCLE and event.trip_flags


def test_neither_a_download_nor_watching_moves_the_trip_by_a_clock():
    def download(bench):
        bench.device.download_event()

    def break_off(bench):
        with interrupted(bench, 50):
            download(bench)

    def watch(bench):
        bench.device.inputs(8)
        bench.device.status()

    trips, waveform = [], fault_counts(SETTINGS, 12 * CYCLE, 5 * CYCLE)
    for activity in (lambda bench: bench.cycles(1), download, break_off, watch):
        with bench_for(CONFIG) as bench:
            bench.device.inject(FAULT, "harmonic")
            bench.device.configure(SETTINGS, "harmonic")
            bench.feed(waveform)
            while bench.board.trip_clock is None:
                activity(bench)
            trips.append(bench.board.trip_clock)
    assert len(set(trips)) == 1


@pytest.mark.slow
def test_the_icebreakers_four_short_records_replay_to_the_trips_that_it_made(tmp_path):
    settings = example_settings()
    with bench_for(settings.config("combined"), record_words=1 << 14) as bench:
        device, kinds = bench.device, ["terminal-hv", "terminal-lv"]
        given = [stimulus(case_of(kind, settings), settings) for kind in kinds]
        made = [(each.settings, device.inject(each, "combined")) for each in given]
        device.configure(settings, "combined")
        bench.board.feed(to_counts(load_waveforms(settings, 64), settings), 3200)
        for _ in range(2):
            bench.cycles(5)
            device.trigger()
        events = [device.download_event(place) for place in range(4)]
    assert [(event.cycles_before, event.cycles_after) for event in events] == [(4, 0.25)] * 4
    for event, (in_force, injection) in zip(events, made, strict=False):
        event.write(tmp_path / "event.cfg", settings)
        again = replay(load_record(tmp_path / "event.cfg"), in_force, engine="model")
        assert injection.tripped and verdict(again) == verdict(injection) | {"trip_time_s": 4 / 50}


@pytest.mark.slow
def test_the_shortest_records_trip_again_if_they_hold_the_events_start_and_most_within_a_sample(tmp_path):
    settings, alike = example_settings(), []
    plan, build = plan_records(settings.config("combined"), 1 << 14), Build(1, 64, 2, (), 0, 1, 16, 15)
    before = round(64 * plan.cycles_before)
    for number in range(300):
        case = random_case(15, number, (), Envelope(field_mix=0), settings)
        given = stimulus(case.record, settings)
        (first,) = replay_schemes(given, ["combined"], "model")
        if first.tripped:
            trip = given.lead_in + first.trip.argmax()
            counts = given.counts[trip - before : trip + plan.rows_after + 1]
            verdicts = dict.fromkeys(ROW_END, np.zeros(len(counts), int))
            Event(build, counts, verdicts, outdated=False).write(tmp_path / "event.cfg", settings)
            again = replay(load_record(tmp_path / "event.cfg"), given.settings, engine="model")
            # A replay needs a cycle from before the event, and learns the offsets afresh from it.
            elapsed_cycles = 50 * (first.trip_time_s - min(event.time_s for event in case.events))
            if not again.tripped and elapsed_cycles <= plan.cycles_before - 1:
                # Those offsets differ by the noise, which decides a trip at the very threshold.
                step_pu = 1.1 * settings["combined"]["step_pu"]
                duller = stimulus(case.record, with_options(settings, "combined", step_pu=step_pu))
                (later,) = replay_schemes(duller, ["combined"], "model")
                assert not later.trip[: first.trip.argmax() + plan.rows_after + 1].any(), number
            is_same = (again.element, again.phases) == (first.element, first.phases)
            alike.append(is_same and abs(again.trip.argmax() - before) <= 1)
    assert len(alike) > 100 and np.mean(alike) > 0.9
