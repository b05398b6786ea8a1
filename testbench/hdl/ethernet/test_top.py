"""The whole relay at its RGMII port, clock by clock, in real time."""

from itertools import pairwise

import numpy as np
import pytest

from relay87.boards.process_bus import plan_bus_design
from relay87.golden_model.ethernet.subscriber import subscribe
from relay87.records.captures.merging_unit import delayed, in_order
from relay87.settings.process_bus.image import bus_values
from relay87.studies.latency.port import run_port
from relay87.studies.latency.process_bus import measure_buses
from testbench.support.process_bus import (
    MS,
    between,
    bus_settings,
    capture,
    goose_state,
    nuisances,
    units,
    with_check,
    without,
)

pytestmark = pytest.mark.slow

SETTINGS = bus_settings()
DESIGN = plan_bus_design("ecpix5", SETTINGS, schemes=["combined"])


def checked(*streams):
    """With check sequences, from when the relay has loaded its settings."""
    return [(at + MS, with_check(frame)) for at, frame in in_order(*streams)]


def expected_words(frames):
    asdus = capture(frames).asdus
    ticks = np.zeros(len(frames), np.int64)
    return subscribe(asdus, ticks, bus_values(SETTINGS), DESIGN.config).samples.ravel().tolist()


def states(run):
    found = [(at / 1e9, *goose_state(frame[:-4])) for at, frame in run.sent]
    return [(time_s, state) for time_s, pdu, state in found if pdu.sq_num == 0]


def test_100_000_nuisance_frames_in_a_heavy_through_current_change_no_sample():
    streams = [unit.frames() for unit in units(SETTINGS, 0.2, 20)]
    noise = [
        (at + MS, frame) for at, frame in nuisances(in_order(*streams), 100_000, np.random.default_rng(2))
    ]
    frames = checked(*streams)
    run = run_port(DESIGN, in_order(frames, noise), 1000, 215 * MS)
    assert len(run.received_ns) == 100_000 + len(frames) and run.words == expected_words(frames)
    assert run.trip_ns is None and all(run.healthy[200:])


@pytest.mark.parametrize("speed_mbps", [100, 1000])
def test_other_traffic_at_line_rate_loses_no_sample(speed_mbps):
    rng, frames = np.random.default_rng(3), checked(*(unit.frames() for unit in units(SETTINGS, 0.02, 5)))
    foreign = frames[0][1].replace(b"MU0101", b"MU0201")[:-4]
    others = [with_check(frame) for frame in (foreign, rng.bytes(60), foreign[:26] + rng.bytes(1488))]
    filler, time_ns = [], 0
    while time_ns < 21 * MS:
        filler.append((time_ns, others[rng.choice(3, p=[0.6, 0.39, 0.01])]))
        time_ns += (len(filler[-1][1]) + 20) * 8000 // speed_mbps
    line = in_order(frames, filler)
    run = run_port(DESIGN, line, speed_mbps, 24 * MS)
    gaps_ns = np.diff(run.received_ns) - [(len(frame) + 20) * 8000 // speed_mbps for _, frame in line[1:]]
    assert not gaps_ns.any(), "the line is never idle"
    assert run.words == expected_words(frames)


def test_a_stream_that_stops_slips_and_returns_blocks_until_the_relay_is_warm_again():
    # So heavy a through current is a fault outside, and a fault inside must outweigh it.
    first, second = units(SETTINGS, 0.215, 15, fault_s=0.185, fault_pu=40)
    flawed = without(between(second, 0.08, 0.09, synch=0, first_count=5), 0.07, 0.08)
    run = run_port(DESIGN, checked(first.frames(), delayed(flawed, 2, 0.2, 0.005)), 100, 245 * MS)
    changes = states(run)
    healthy_s = [time_s for (_, old), (time_s, new) in pairwise(changes) if "healthy" in new - old]
    assert all("alarm" in state for _, state in changes if "stream2" in state)
    assert 0.06 < healthy_s[0] < 0.068 and 0.15 < healthy_s[1] < 0.165
    assert 0.07 < next(time_s for time_s, state in changes if "stream2" in state) < 0.076
    trip_s, state = next(change for change in changes if "trip" in change[1])
    assert 0.188 < run.trip_ns / 1e9 < trip_s < 0.215 and "phase_a" in state
    assert not any("stream1" in state for time_s, state in changes if time_s < 0.23)
    assert {"stream1", "stream2", "alarm", "trip"} <= changes[-1][1] and "healthy" not in changes[-1][1]


def test_the_trip_is_published_within_its_limit():
    for latency in measure_buses("ecpix5", "combined"):
        assert 15 < latency.trip_us <= latency.worst_us <= latency.limit_us
