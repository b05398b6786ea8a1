"""A verdict's words: the cause that the samples show, and figures that are the relay's own."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from relay87.api import SCHEMES, load_record, load_settings, replay, with_options
from relay87.host.explanation.figures import against, number
from relay87.host.replay import replay_schemes
from relay87.plant.simulation import settings_for, simulate
from relay87.settings.loader import without_voltages
from testbench import ROOT
from testbench.support.record_files import record_of
from testbench.support.stimuli import hostile_words, load_waveforms
from testbench.support.substation import ONE_PERCENT, SYSTEM

SETTINGS = load_settings(ROOT / "examples/settings.toml")
EVERY_SCHEME = (*SCHEMES, str(ROOT / "examples/my_scheme.py"))
TIME_S = np.arange(1600) / SETTINGS.sample_rate_hz
ANGLE = 2 * np.pi * 50 * TIME_S[:, None] - 2 * np.pi / 3 * np.arange(3)
AFTER = (TIME_S >= 0.1)[:, None]
A_TO_B = np.array([1, -1, 0])


@cache
def example(name, scheme, engine="model"):
    return replay(
        load_record(ROOT / f"examples/{name}.cfg"), SETTINGS, scheme, engine, trace=engine == "model"
    )


def explained(extra=0.0, scheme="combined", settings=SETTINGS, scales=1.0, samples=None):
    """Load, each input times its scale, with `extra` current into winding 1."""
    waves = load_waveforms(SETTINGS, len(TIME_S)) * scales
    waves[:, :3] += extra
    return replay(
        record_of(SETTINGS, waves[:samples], TIME_S[:samples]), settings, scheme, "model"
    ).explanation


def figures(pattern, text):
    found = re.search(pattern.replace("#", r"(-?[\d.]*\d)"), text)
    assert found, text
    return [float(each) for each in found.groups()]


@pytest.mark.parametrize("scheme", EVERY_SCHEME)
def test_the_event_leads_under_every_scheme(scheme):
    inrush = 4 * np.maximum(np.sin(ANGLE[:, :1] + np.pi / 6) - 0.4, 0) * A_TO_B * AFTER
    assert explained(inrush, scheme, scales=[0] * 6 + [1] * 6).startswith("No trip: inrush on phase")
    text = explained(scheme=scheme, scales=np.where(AFTER, [8] * 6 + [1] * 6, 1))
    assert text.startswith("No trip: external fault, ")


@pytest.mark.parametrize("scheme", ["combined", "harmonic", "third-difference"])
def test_the_figures_of_an_inrush_are_the_relays_own(scheme):
    result = example("inrush", scheme)
    pattern = "# pu peak, # % second harmonic; differential # pu against a threshold of #, at # s"
    peak, second, size, threshold, at_s = figures(pattern, result.explanation)
    sizes = result.signals["id_mag"]
    phase, sample = np.unravel_index(sizes.argmax(), sizes.shape)
    assert f"on phase {'ABC'[phase]}" in result.explanation
    assert at_s == pytest.approx(result.time_s[sample], abs=0.002)
    assert second == pytest.approx(100 * result.signals["id2_mag"][phase, sample] / sizes.max(), abs=1)
    limit = result.spec.characteristic(SETTINGS).threshold_pu(result.signals["restraint"][phase, sample])
    highest = np.abs(result.signals["id"][phase, sample - 63 : sample + 1]).max()
    assert [peak, size, threshold] == pytest.approx([highest, sizes.max(), limit], rel=0.04)


@pytest.mark.parametrize("scheme", ["harmonic", "third-difference", "adaptive"])
def test_the_figures_of_a_trip_are_the_relays_own(scheme):
    result = example("internal-fault", scheme)
    size, threshold = figures("differential # pu against a threshold of #", result.explanation)
    sample, phases = result.trip.argmax(), ["ABC".index(letter) for letter in result.phases]
    phase = phases[result.signals["id_mag"][phases, sample].argmax()]
    limit = result.spec.characteristic(SETTINGS).threshold_pu(result.signals["restraint"][phase, sample])
    assert [size, threshold] == pytest.approx([result.signals["id_mag"][phase, sample], limit], rel=0.04)


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
def test_a_turn_fault_gives_the_relays_own_negative_sequence(rotation):
    system = replace(SYSTEM, rotation=rotation).with_side(2, turns=1.05)
    result = replay(simulate(system, [ONE_PERCENT], 0.3), settings_for(system), engine="model", trace=True)
    now, before = figures("negative-sequence differential # pu, up from # pu", result.explanation)
    assert now == pytest.approx(result.signals["unbalance"][result.trip.argmax()], rel=0.08)
    assert before < 0.005


def test_a_sudden_trip_gives_the_relays_own_change():
    result = example("internal-fault", "combined")
    (step,) = figures("a step of # pu", result.explanation)
    assert step == pytest.approx(result.signals["change"][result.trip.argmax()], rel=0.02)


def test_a_bipolar_trip_gives_its_swing():
    text = explained(2 * np.sin(ANGLE[:, :1]) * A_TO_B * AFTER, settings=without_voltages(SETTINGS))
    earlier, now = figures("a swing from # pu to # pu in half a cycle", text)
    assert abs(now) > 0.4 and earlier == pytest.approx(-now, rel=0.05)


def test_a_trip_below_the_characteristic_gives_the_current_from_before_the_fault():
    text = explained(0.3 * np.cos(ANGLE) * AFTER, settings=without_voltages(SETTINGS))
    assert figures("differential # pu, up from # pu", text) == pytest.approx([0.3, 0], abs=0.01)


def test_fcdp_gives_its_powers():
    result = example("internal-fault", "fcdp")
    (power,) = figures("differential power # pu against a threshold of 0.10", result.explanation)
    assert power == pytest.approx(result.signals["pd"][result.trip.argmax()], rel=0.04)


@pytest.mark.parametrize("name", ["inrush", "external-fault", "internal-fault"])
def test_both_engines_say_the_same_without_a_trace(name):
    assert example(name, "combined", "rtl").explanation == example(name, "combined").explanation


def test_a_harmonic_block_on_a_saturated_ct_is_not_called_inrush():
    text = example("external-fault", "adaptive").explanation
    assert "Held because" in text and "inrush" not in text


def test_a_distorted_fault_that_is_missed_is_not_given_a_healthy_cause():
    both_ways = 2 * np.cos(ANGLE[:, :1]) + 0.6 * np.sin(2 * ANGLE[:, :1])
    text = explained(both_ways * A_TO_B * AFTER, "harmonic")
    assert text.startswith("No trip: even harmonics restrained") and "inrush" not in text
    assert figures("raised the threshold to # pu", text) == pytest.approx([0.3 + 0.6 / 0.15], abs=0.3)


def test_a_fault_far_from_the_nominal_frequency_is_not_called_inrush():
    slow = 3 * (1 - np.cos(0.55 * (ANGLE[:, :1] - ANGLE[320, 0]))) * A_TO_B * AFTER
    text = explained(slow * 0.3, "harmonic")
    assert text.startswith("No trip: even harmonics restrained"), text


def test_load_is_below_the_threshold():
    assert explained().startswith("No trip: below the threshold; differential on phase")


@pytest.mark.parametrize("settings", [SETTINGS, without_voltages(SETTINGS)], ids=["voltages", "currents"])
def test_over_excitation(settings):
    exciting = (0.4 * np.cos(ANGLE) + 0.16 * np.cos(5 * ANGLE)) * AFTER
    text = explained(exciting, "harmonic", settings, scales=np.where(AFTER, [1] * 6 + [1.3] * 6, 1))
    assert text.startswith("No trip: over-excitation") and "40 % fifth harmonic" in text
    assert ("at 1.30 pu voltage" in text) == (settings is SETTINGS)


def test_saturation_that_creeps_up_is_not_called_inrush():
    pulses = np.maximum(np.cos(ANGLE[:, :1]) - 0.7, 0) * A_TO_B * 4 * TIME_S[:, None]
    assert explained(pulses).startswith("No trip: half-cycle saturation that built up slowly")


def test_a_pulse():
    pulse = np.zeros((len(TIME_S), 3))
    pulse[500:502] = 9 * A_TO_B
    assert figures("No trip: a single pulse .*, # pu peak and # ms wide", explained(pulse)) == [9, 0.62]


def test_an_open_ct_is_located():
    text = explained(scales=np.where(AFTER, np.arange(12) != 4, 1))
    assert text.startswith("No trip: open CT circuit on phase B of winding 2, which reads 0 pu")
    assert re.search(r"Alarm at 0\.1\d\d s: a CT circuit is open\.$", text)


def test_a_swing_is_not_called_a_fault():
    text = explained(scales=1 + np.outer(8 * TIME_S, [1] * 6 + [0] * 6))
    assert text.startswith("No trip: through current") and "fault" not in text


def test_a_trip_after_a_through_fault_says_so():
    through = np.where(AFTER, [8] * 6 + [1] * 6, 1)
    text = explained(9 * np.cos(ANGLE) * (TIME_S[:, None] > 0.16), "harmonic", scales=through)
    assert text.startswith("Tripped") and "Through current had risen first" in text
    assert "Through" not in explained(9 * np.cos(ANGLE) * AFTER, "harmonic")


def test_a_trip_on_a_standing_current_points_at_the_settings():
    assert "flows from the first sample" in explained(scheme="harmonic", scales=[1] * 3 + [-1] * 3 + [1] * 6)


def test_a_record_that_ends_too_soon_says_so():
    text = explained(2 * np.cos(ANGLE) * AFTER, "harmonic", samples=350)
    assert text.startswith("No trip") and "The samples end only" in text and "inrush" not in text


def test_a_blocking_mode_gives_its_setting():
    settings = with_options(SETTINGS, "harmonic", mode="cross-block", even_ratio=0.12)
    text = replay(load_record(ROOT / "examples/inrush.cfg"), settings, "harmonic", "model").explanation
    assert "against a setting of 12 %, in cross-block mode" in text


def test_a_hold_on_part_of_a_record_says_so_and_explains_the_section_with_the_event():
    quiet = replay(record_of(SETTINGS, load_waveforms(SETTINGS, 1600), TIME_S), SETTINGS, engine="model")
    joined = replace(
        quiet, coverage="0.000 s to 0.500 s of 2.000 s", sections=(quiet, example("inrush", "combined"))
    )
    assert joined.explanation.startswith(
        "No trip in the part replayed (0.000 s to 0.500 s of 2.000 s): inrush"
    )


@pytest.mark.parametrize("scheme", EVERY_SCHEME)
def test_any_samples_at_all_get_a_sentence(scheme):
    rng = np.random.default_rng(13)
    given = example("inrush", "combined").stimulus
    for samples, lead_in in ((81, 256), (81, 0), (400, 0), (900, 256)):
        for bits in (1, 8, 16):
            counts = hostile_words(rng, samples + lead_in, 12, bits).astype(np.int16)
            (result,) = replay_schemes(replace(given, counts=counts, lead_in=lead_in), [scheme], "model")
            for verdict in (result, replace(result, trip=np.zeros_like(result.trip))):
                assert re.fullmatch(r"(Tripped at|No trip:) .*\.", verdict.explanation)
                assert not re.search(r"\b(nan|inf)\b", verdict.explanation)


def test_a_short_lead_in_is_not_taken_for_a_voltage_dip():
    waves = load_waveforms(SETTINGS, 640)
    waves[64:, :3] += (4 * np.maximum(np.sin(ANGLE[:, :1] + np.pi / 6) - 0.4, 0) * A_TO_B)[64:640]
    given = replay(record_of(SETTINGS, waves, TIME_S[:640]), SETTINGS, "harmonic", "model").stimulus
    short = replace(given, counts=given.counts[given.lead_in :], lead_in=0)
    assert next(replay_schemes(short, ["harmonic"], "model")).explanation.startswith(
        "No trip: inrush on phase"
    )


def test_numbers():
    assert [number(each) for each in (0, 1e-5, 0.0123, 0.3, 9.96, 123.4)] == [
        "0",
        "0",
        "0.012",
        "0.30",
        "10",
        "123",
    ]
    assert against(0.304, 0.301) == "0.304 pu against a threshold of 0.301"
