"""From the plant, through the front end in ngspice and the converter's pins, to the gateware's trip pin."""

import numpy as np
import pytest

from relay87.host.counts import count_scales
from relay87.host.device import Device
from relay87.plant.system import Recorder
from relay87.settings.config import DEFAULT_SCHEME
from testbench.support.front_end import front_end_settings, needs_ngspice, secondary_values, through_front_end
from testbench.support.pin_bench import PinBench
from testbench.support.pin_cases import CYCLE, FREQUENCY_HZ, model_trip, pin_board, plant_record

pytestmark = [needs_ngspice, pytest.mark.parametrize("converter", ["ad7606", "pmod-ad1"])]

EVENT_CYCLE, ROWS = 6, 2
EVENT = EVENT_CYCLE * CYCLE
TRIPS_ON_A_STEP = "harmonic"  # the default scheme holds on one, which would leave the interlock untested


def power_on(converter, event, fails_at_sample=None):
    """A configured board, its settings, and the plant's record."""
    scheme = TRIPS_ON_A_STEP if fails_at_sample else DEFAULT_SCHEME
    design, built_with, verilog = pin_board(converter, scheme) if fails_at_sample else pin_board(converter)
    settings = front_end_settings(built_with, converter)
    record = plant_record(
        event, EVENT_CYCLE, Recorder(ROWS * CYCLE * FREQUENCY_HZ, filter_order=0, bits=None)
    )
    fails = fails_at_sample and fails_at_sample / (CYCLE * FREQUENCY_HZ)
    counts = through_front_end(converter, record.time_s, secondary_values(record, settings), fails)
    bench = PinBench(design, verilog, counts, FREQUENCY_HZ, ROWS, optimise="-O1")
    Device(bench).configure(settings, scheme)
    return bench, settings, record


def test_a_fault_trips(converter):
    bench, settings, record = power_on(converter, "fault")
    with bench:
        bench.run_to_sample(EVENT + 2 * CYCLE)
    (trip_clock,), samples = bench.changes["trip"], bench.model_samples()
    tripping = int(trip_clock / bench.sample_clocks) - 1
    assert EVENT < tripping < EVENT + 1.5 * CYCLE
    assert tripping == model_trip(samples, settings, pin_board(converter)[0].config)

    # The manual's settings lines give the load its true size, on every input in use.
    step, windings = count_scales(settings)[0], settings.nameplate.windings
    bases = np.repeat([each.base_a for each in windings] + [each.base_v / 1e3 for each in windings], 3)
    true = np.array([channel.values[: ROWS * CYCLE].std() for channel in record.analog]) / bases
    read = samples[CYCLE : 2 * CYCLE].std(axis=0) * step
    assert read[step > 0] == pytest.approx(true[step > 0], rel=0.02)


def test_an_inrush_does_not_trip(converter):
    bench, settings, _ = power_on(converter, "inrush")
    with bench:
        bench.run_to_sample(EVENT + 4 * CYCLE)
    assert abs(bench.model_samples()[:, :3] * count_scales(settings)[0][:3]).max() > 2
    assert (len(bench.changes["healthy"]), bench.changes["trip"], bench.changes["alarm"]) == (1, [], [])


def test_the_interlock_stops_a_failed_amplifier_from_tripping(converter):
    failing = EVENT - CYCLE + 0.3
    bench, settings, _ = power_on(converter, "fault", failing)
    with bench:
        bench.run_to_sample(failing)
        bench.unplug_busy() if converter == "ad7606" else bench.unplug(0, failing)
        bench.run_to_sample(EVENT)
    _, dropped = bench.changes["healthy"]
    assert 0 < dropped / bench.sample_clocks - failing < 0.3 and not bench.changes["trip"]
    config = pin_board(converter, TRIPS_ON_A_STEP)[0].config
    assert failing < model_trip(bench.model_samples(), settings, config, TRIPS_ON_A_STEP) < EVENT
