"""The report of a bay with a neutral CT, a further CT set, ACB rotation, offsets and a tracked frequency."""

import numpy as np
import pytest

from relay87.studies.report import focus
from testbench.support.bays import ct_set
from testbench.support.browser import IS_INSTALLED, chromium
from testbench.support.element_cases import PHASES, Waves, earthed

from .reading import data_of, panels_of, reported, times_of, values_of

SETTINGS = earthed(
    winding={"ct_set": [ct_set("1X")]},
    relay={"track_frequency": True},
    phase_rotation="ACB",
    **{"volts-per-hertz": {}},
)
SPEED, FAULT_CYCLE = 0.6, 150


def record():
    waves = Waves(SETTINGS, 170, load=0, speed=SPEED, voltage=0)
    for quantity, size in {
        "ct1": 0.5,
        "ct3": 0.3,
        "ct2": -0.8,
        "v1": 1.08 * SPEED,
        "v2": 1.08 * SPEED,
    }.items():
        waves[quantity] += waves.sine(size * PHASES.conj(), 0)
    waves["ct1"][0] += 0.3
    return waves.add_earth_current(waves.sine(0.2, FAULT_CYCLE)).record()


@pytest.mark.parametrize("kept_s", [10.0, 0.5])
def test_the_panels_hold_the_relays_own_words(kept_s, tmp_path, monkeypatch):
    monkeypatch.setattr(focus, "_DETAIL_S", (0.25, kept_s))
    page, result = reported(tmp_path / "r.html", record(), settings=SETTINGS)
    data = data_of(page)
    panels = {panel["title"]: panel["series"] for panel in panels_of(data)}
    assert [series["label"] for series in panels["CT set 3 (winding 1) currents"]] == ["IA1X", "IB1X", "IC1X"]
    assert [series["label"] for series in panels["Winding 1 neutral current"]] == ["IN1"]
    time_s, is_exact = times_of(data["axes"]["relay"])
    assert (
        is_exact.all() == (kept_s == 10) and np.abs(values_of(panels["Differential current"][0])).max() < 0.02
    )

    at_trip = np.searchsorted(time_s, result.trip_time_s + 0.015)
    neutral, spill, _ = (values_of(series)[at_trip] for series in panels["Restricted earth fault, winding 1"])
    flux, hertz = (values_of(panels[title][0])[at_trip] for title in ("Volts per hertz", "Tracked frequency"))
    assert [neutral, spill, flux, hertz] == pytest.approx([0.2, 0.2, 1.08, 30], rel=0.02)
    rows = {row["label"]: row["kind"] for row in data["timelines"][0]["rows"]}
    assert (rows["earth fault 1"], rows["volts per hertz alarm"]) == ("element", "alarm")
    assert "trip (earth_fault_1)" in page and data["deciding"] == result.trip_time_s


@pytest.mark.skipif(not IS_INSTALLED, reason="needs chromium and chromedriver on the PATH")
def test_phasors_follow_the_frequency_and_sequences_the_rotation(tmp_path):
    reported(tmp_path / "r.html", record(), settings=SETTINGS)
    with chromium(tmp_path / "profile") as browser:
        browser.open(tmp_path / "r.html", height=1100)
        rows = browser.run(
            "return [...phasors.rows].map((row) => [...row.cells].map((cell) => cell.textContent))"
        )
    sizes = {row[0]: row for row in rows}
    assert [float(sizes[name][1]) for name in ("IA2", "IB2")] == pytest.approx([0.8, 0.8], abs=0.005)
    assert [(sizes[name][3], round(float(sizes[name][4]), 2)) for name in ("IA2", "IB2")] == [
        ("I1", 0.8),
        ("I2", 0),
    ]
