"""Verdicts name the elements beside the scheme, and their figures hold in any bay and at any frequency."""

import numpy as np
import pytest

from relay87.api import replay, score
from relay87.records.comtrade.writer import write_comtrade
from relay87.settings.writer import to_toml
from testbench.support import element_cases as cases
from testbench.support.bays import ct_set
from testbench.support.element_cases import ONSET, PHASES, Waves, earthed

from .test_explanation import figures

TRACKING = {"relay": {"track_frequency": True}}


def replayed(waves, scheme="harmonic"):
    return replay(waves.record(), waves.settings, scheme, "model")


@pytest.mark.parametrize("scheme", ["combined", "fcdp"])
def test_an_earth_fault_is_named_with_no_phase(scheme):
    result = replayed(cases.near_the_neutral(earthed(), 0.3), scheme)
    assert (result.element, result.phases) == ("earth_fault_1", [])
    assert result.flags["earth_fault_1"].any() and "volts_per_hertz" not in result.flags
    text = "s: restricted earth fault .87N. .* winding 1; neutral current # pu, and a sudden spill of # pu"
    assert figures(text, result.explanation) == pytest.approx([0.3, 0.3], abs=0.07)


def test_a_score_counts_trips_by_element(tmp_path):
    waves = cases.near_the_neutral(earthed(), 0.3)
    write_comtrade(tmp_path / "r.cfg", waves.record())
    (tmp_path / "s.toml").write_text(to_toml(waves.settings.document))
    (tmp_path / "m.csv").write_text("record,settings,expect\nr.cfg,s.toml,trip\nr.cfg,s.toml,restrain\n")
    scored = score(tmp_path / "m.csv", "harmonic", "model", jobs=1)
    assert scored["elements"] == {"earth_fault_1": 2} and scored["alarms"] == {}
    assert [each["element"] for each in scored["wrong"]] == ["earth_fault_1"]


def test_the_steady_stage_gives_its_own_threshold():
    text = replayed(cases.growing_slowly(earthed())).explanation
    assert figures("a steady spill of # pu against a threshold of #", text) == pytest.approx(
        [0.35, 0.32], abs=0.01
    )


@pytest.mark.parametrize(
    ("case", "why"),
    [
        (cases.long_phase_fault_goes_to_earth, "was blocked after a heavy change of through current"),
        (cases.corrupt_neutral, "could not tell its spill of"),
        (cases.ct_opens_on_unbalanced_load, "restricted earth fault"),
    ],
)
def test_a_neutral_current_that_did_not_trip_is_accounted_for(case, why):
    waves = case(earthed(harmonic={"pickup_pu": 1}))
    waves["ct2"] = -waves["ct1"]
    assert why in replayed(waves).explanation


def test_volts_per_hertz_and_its_alarm_in_tracked_time():
    settings = earthed(**TRACKING, **{"volts-per-hertz": {"alarm_s": 0.2, "definite_s": 0.5}})
    result = replayed(cases.overfluxed(settings, (1.5, 0.8), speed=0.6))
    assert (result.element, result.alarms) == ("volts_per_hertz", ["volts_per_hertz_alarm"])
    text = "# pu, and above the definite stage's 1.4 for # s. The tracked .* # Hz. Alarm .* reached # pu"
    assert figures(text, result.explanation) == pytest.approx([1.5, 0.5, 30, 1.5], abs=0.01)


def test_a_large_offset_raises_its_alarm_and_stays_out_of_the_figures():
    waves = Waves(earthed(), 200)
    waves["ct1"][0] += 0.7
    waves["ct1"][1] += 3 * waves.during(190, 190.06)
    waves["ct1"][2] -= 3 * waves.during(190, 190.06)
    result = replayed(waves)
    assert result.alarms == ["offset_alarm"] and "an input's offset is large" in result.explanation
    assert figures("a single pulse .*, # pu peak", result.explanation) == [3]


def test_a_fault_across_two_breakers_at_low_frequency():
    waves = Waves(earthed(winding={"ct_set": [ct_set("1X")]}, **TRACKING), 30, speed=0.5, voltage=0.5)
    waves["ct1"] -= waves.sine(8 * PHASES, 2 * ONSET)
    waves["ct3"] += waves.sine(8.4 * PHASES, 2 * ONSET)
    result = replay(waves.record(), waves.settings, "harmonic", "model", trace=True)
    text = r"external fault, # pu on phase . of CT set 3 \(winding 1\); differential .* most # pu .* at # s"
    size, differential, time_s = figures(text, result.explanation)
    sample = np.searchsorted(result.time_s, time_s)
    assert size == pytest.approx(8.4, abs=0.1) and time_s > 2 * ONSET / 50
    assert differential == pytest.approx(result.signals["id_mag"][:, sample].max(), abs=0.02)
