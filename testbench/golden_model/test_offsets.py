import numpy as np
import pytest

from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.settings.loader import parse_settings
from relay87.settings.registers import register_values
from relay87.settings.spec import COMMON_BITS

from ..support.offset_cases import CYCLE, DOCUMENT, STANDING, counts_of, decaying, inrush, load, ramp

SETTINGS = parse_settings(DOCUMENT, "bay.toml")


def front_end(per_unit, settings=SETTINGS):
    return FrontEnd(counts_of(per_unit), register_values(settings, "harmonic"), settings.config("harmonic"))


def learnt(words):
    """Per unit, as [input, sample]."""
    return words.offsets.of(slice(None), len(words.counts)) / np.repeat([512, 8192], 6)[:, None]


def alarm(words):
    return run_core(words).flags >> COMMON_BITS["offset_alarm"] & 1


@pytest.mark.parametrize("frequency", [0.95, 1.0, 1.05])
def test_offsets_are_gone_before_the_warm_up_ends(frequency):
    noise = np.random.default_rng(1).normal(0, 0.03, (12, 6 * CYCLE))
    words = front_end(load(6, frequency) + STANDING + noise)
    assert np.abs(learnt(words)[:, 2 * CYCLE :] - STANDING).max() < 0.012
    assert abs(words["id"][:, 2 * CYCLE :].mean(axis=1)).max() < 0.012 * 512
    assert not alarm(words).any()


@pytest.mark.parametrize("event", [decaying, inrush])
def test_an_event_keeps_its_own_offset(event):
    words = front_end(load(200) + STANDING + event(200, start=5))
    assert np.abs(learnt(words)[:, 2 * CYCLE :] - STANDING).max() < 0.006


@pytest.mark.parametrize(
    "disturbance",
    [
        inrush(6, start=0),
        0.25 * inrush(6, start=0),
        load(6) * (np.arange(6 * CYCLE) > 1.3 * CYCLE) * 0.3,
        2 * load(6) + decaying(6, start=0),
        load(6) * (np.arange(12) == 0)[:, None],
        0.6 * load(6, 0.6) - load(6),
    ],
    ids=["inrush", "faint inrush", "load step", "through fault", "fault inside", "wrong frequency"],
)
def test_nothing_is_learnt_from_a_start_in_an_event(disturbance):
    assert not learnt(front_end(load(6) + STANDING + disturbance)).any()


@pytest.mark.parametrize("size", [0.05, 0.1, 0.15, 0.2])
def test_a_start_in_inrush_that_noise_could_hide_costs_little(size):
    assert np.abs(learnt(front_end(load(6) + size * inrush(6, start=0)))).max() < 0.05


def test_offsets_missed_at_the_start_are_learnt_without_a_trip_or_an_alarm():
    words = front_end(load(500) + STANDING + inrush(500, start=0) * (np.arange(500 * CYCLE) < 3 * CYCLE))
    assert np.abs(learnt(words)[:, -1:] - STANDING).max() < 0.01
    assert not run_core(words).trip.any()
    assert not alarm(words).any()


@pytest.mark.parametrize("channel", [4, 7])
def test_a_large_offset_raises_the_alarm(channel):
    assert alarm(front_end(load(4) + 0.6 * (np.arange(12) == channel)[:, None]))[2 * CYCLE :].all()


def test_a_drifting_offset_raises_the_alarm_until_it_stops():
    raised = alarm(front_end(load(500) + ramp(500, until=200)))
    assert raised[180 * CYCLE]
    assert not raised[-1]


def test_a_calibrated_offset_leaves_nothing_to_learn():
    windings = [dict(DOCUMENT["winding"][0], current_offset=[400, 0, 0]), DOCUMENT["winding"][1]]
    settings = parse_settings({**DOCUMENT, "winding": windings}, "calibrated.toml")
    words = front_end(load(4) + 400 / 512 * (np.arange(12) == 0)[:, None], settings)
    assert not learnt(words).any()
    assert not alarm(words).any()


def test_a_part_of_a_record_is_given_the_same_samples():
    whole, part = front_end(load(300) + ramp(300, until=300)), slice(130 * CYCLE, 170 * CYCLE)
    offsets = whole.offsets.within(part.start, part.stop)
    words = FrontEnd(whole.counts[part], whole.registers, whole.config, offsets)
    assert len(offsets.starts) > 1
    assert np.array_equal(words["id"], whole["id"][:, part])
