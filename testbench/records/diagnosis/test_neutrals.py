"""A neutral CT's polarity and ratio, in the wiring check and in drafts."""

from dataclasses import replace

import numpy as np
import pytest

from relay87.records.record import Channel

from .rewiring import delta_cts, described, with_values
from .substations import TIME_S, drafted, inrush, step, transformer, wave
from .test_wiring_and_init import warnings_of

_, PLAIN = transformer("YNd11", (0.5, 20))
SETTINGS = described(PLAIN, 0, neutral="IN1")
BASE_A = SETTINGS.nameplate.windings[0].base_a
EARTH = wave(step(0, 3), -80)[:, :1]


def event(phases, neutral, name="IN1", **keys):
    """Per-unit currents that enter winding 1 beside its load."""
    record, _ = transformer("YNd11", (0.5, 20), extra=phases)
    values = BASE_A * (np.ravel(neutral) + np.random.default_rng(5).normal(0, 0.0001, len(TIME_S)))
    return replace(record, analog=(*record.analog, Channel(name, "A", values, **keys)))


def outside(gain=1.0, **keys):
    """The star point feeds an earth fault on its own system."""
    return event(-EARTH / 3 * [1, 1, 1], gain * EARTH, **keys)


def energising(gain=1.0):
    phases = inrush() * [1, 0.3, 0]
    return event(phases, -gain * phases.sum(axis=1))


def saturating(gain=1.0):
    """The neutral CT holds for a fifth of a cycle, and then for half of each half-wave."""
    is_sound = (TIME_S < 0.104) | (np.ravel(EARTH) * np.gradient(np.ravel(EARTH)) > 0)
    return event(-EARTH / 3 * [1, 1, 1], gain * np.ravel(EARTH) * is_sound)


@pytest.mark.parametrize("made", [outside, energising, saturating])
def test_a_reversed_neutral_is_named_and_drafted_rightly(made):
    assert warnings_of(made(), SETTINGS) == []
    (warning,) = warnings_of(made(-1), SETTINGS)
    assert "is reversed" in warning and warning.endswith('try neutral = "-IN1"')
    for gain, name in ((1, "IN1"), (-1, "-IN1")):
        settings, draft = drafted(made(gain))
        assert settings.document["winding"][0]["neutral"] == name
        assert any("neutral is in doubt" in text for text in draft.cautions) == (gain < 0)


def test_a_wrong_ratio():
    secondary = outside(1 / 100, primary=400, secondary=1, is_secondary=True)
    (warning,) = warnings_of(secondary, SETTINGS)
    assert 'try neutral_ct = "100:1"' in warning
    assert warnings_of(secondary, described(SETTINGS, 0, neutral_ct="100:1")) == []
    assert drafted(secondary)[0].document["winding"][0]["neutral_ct"] == "100:1"
    (warning,) = warnings_of(outside(0.25), SETTINGS)
    assert "reads 0.25 of it" in warning and "recorder's ratio" in warning
    settings, draft = drafted(outside(0.25))
    assert settings.nameplate.windings[0].neutral is None and "left out" in draft.cautions[0]


@pytest.mark.parametrize(
    ("phases", "neutral"),
    [
        (EARTH * [1.67, -0.33, -0.33], EARTH),  # at a terminal, fed equally from both ends
        (np.sign(EARTH) * 3 * [1.67, -0.33, -0.33], np.sign(EARTH) * 3),  # through an arc
        (EARTH * [0.15, 0.1, 0.1], 0.35 * EARTH),  # near the neutral, beside a twin transformer
    ],
)
def test_a_fault_inside_is_no_reversed_neutral(phases, neutral):
    record = event(phases, neutral)
    assert warnings_of(record, SETTINGS) == []
    assert drafted(record)[0].nameplate.windings[0].neutral is None


def test_without_earth_current_the_neutral_is_offered_but_not_turned_on():
    settings, draft = drafted(event(0, 0 * TIME_S))
    assert settings.nameplate.windings[0].neutral is None
    assert '# neutral = "IN1"' in draft.text and "shows its polarity" in draft.text


def test_a_fault_near_the_neutral_turns_it_on_with_a_caution():
    settings, draft = drafted(event(0, 0.1 * EARTH))
    assert settings.document["winding"][0]["neutral"] == "IN1" and "a reversed one trips" in draft.cautions[0]


def test_the_neutral_is_preferred_to_the_sum_of_the_phases():
    record = outside(name="NCT")
    residual = Channel("IN", "A", sum(channel.values for channel in record.analog[:3]))
    settings, _ = drafted(replace(record, analog=(residual, *record.analog)))
    assert [table.get("neutral") for table in settings.document["winding"]] == ["NCT", None]


def test_cts_in_delta_get_no_neutral_whether_or_not_the_record_shows_them():
    record, _ = delta_cts(energising(), PLAIN, 0, "delta-ab")
    blind = with_values(record, [f"V{phase}{n}" for phase in "ABC" for n in (1, 2)], [None] * 6)
    assert [drafted(each)[0].nameplate.windings[0].neutral for each in (record, blind)] == [None, None]
