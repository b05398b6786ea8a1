"""Bays that are not two plain sets of star CTs: silence if described, the key if not, and their drafts."""

import json
import re
import tomllib
from dataclasses import replace

import pytest

from relay87.host.replay import replay
from relay87.plant.cases import random_case
from relay87.plant.envelope import parse_envelope
from relay87.plant.flaws import WORST, Flaws, add_flaws, worst_flaws
from relay87.records.comtrade.writer import write_comtrade
from relay87.scripts.main import main
from relay87.settings.errors import InputError
from relay87.settings.loader import load_settings, parse_settings, with_options, without_voltages
from testbench.support.record_files import loaded_record
from testbench.support.stimuli import example_settings

from .rewiring import acb, delta_cts, described, second_breaker, shifted, two_cts, unrecorded
from .substations import drafted, inrush, renamed, step, transformer, wave
from .test_wiring_and_init import warnings_of

PLAIN = RECORD, SETTINGS = transformer("YNd11", (step(0.6, 3), 25))
THREE = transformer("YNyn0d11", (step(0.5, 3), 20), (0.3, 55))
ENERGISED = transformer("YNd11", (step(0, 0.4), 25), extra=inrush())
CROSSING = wave(step(0, 8), -80)
# Each way to rewire a record, and what a warning says if the settings leave it out.
WAYS = {
    "delta-ab": (
        lambda *bay: delta_cts(*bay, 0, "delta-ab"),
        'winding 1 behaves.*ct_connection = "delta-ab"',
    ),
    "delta-ac": (
        lambda *bay: delta_cts(*bay, 1, "delta-ac"),
        'winding 2 behaves.*ct_connection = "delta-ac"',
    ),
    "dead phase": (lambda *bay: two_cts(*bay, 1, 1, True), r'try currents = \["IA2", "", "IC2"\]'),
    "small shift": (lambda *bay: shifted(*bay, 1, 7.5), "try shift_deg = 7.5"),
    "large shift": (lambda *bay: shifted(*bay, 1, -20), "try shift_deg = -20"),
    "breaker": (lambda *bay: second_breaker(*bay, 0, 0.4), r'winding 1, add \[\[winding.ct_set\]\].*"IA1X"'),
    "idle breaker": (lambda *bay: second_breaker(*bay, 1, 0, CROSSING), r'winding 2, add \[\[w.*"IA2X"'),
}
REWIRED = {name: rewire(*PLAIN) for name, (rewire, _) in WAYS.items()} | {
    "acb": acb(*PLAIN),
    "two cts": two_cts(*PLAIN, 1, 0),
    "four sets": second_breaker(*second_breaker(*PLAIN, 0, 0.4, CROSSING), 1, 0.7),
    "three windings": second_breaker(*delta_cts(*THREE, 0, "delta-ab"), 1, 0.5),
    "converter": shifted(*shifted(*THREE, 1, 12.5), 2, 12.5),
    "all at once": two_cts(*delta_cts(*acb(*second_breaker(*PLAIN, 0, 0.3)), 0, "delta-ac"), 1, 2),
}


def wiring(settings):
    plate = settings.nameplate
    sets = [(cts.winding, cts.currents, cts.ct_connection) for cts in plate.ct_sets]
    return plate.phase_rotation, sets, [(winding.lag_deg % 360, winding.kv) for winding in plate.windings]


def of_wiring(record, settings):
    return [text for text in warnings_of(record, settings) if "clip" not in text]


@pytest.mark.parametrize("name", REWIRED)
def test_a_bay_that_is_described_gets_no_warning_even_with_every_flaw(name):
    record, settings = REWIRED[name]
    assert warnings_of(record, settings) == warnings_of(record, without_voltages(settings)) == []
    for seed, left_out in enumerate(("cable_pu", "station_load_pu")):
        flaws = worst_flaws(*(flaw for flaw in WORST if flaw != left_out), seed=seed)
        assert of_wiring(add_flaws(record, settings, flaws), settings) == []


@pytest.mark.parametrize("name", WAYS)
def test_a_wiring_that_is_left_out_is_named(name):
    # These records' voltages do not turn with the load.
    (warning,) = warnings_of(REWIRED[name][0], with_options(SETTINGS, "transformer", leakage_pu=0.01))
    assert re.search(WAYS[name][1], warning)


@pytest.mark.parametrize("name", ["delta-ac", "large shift"])
def test_load_between_inrush_pulses_shows_it_too(name):
    record, settings = WAYS[name][0](*ENERGISED)
    (warning,) = warnings_of(record, SETTINGS)
    assert re.search(WAYS[name][1], warning) and warnings_of(record, settings) == []


@pytest.mark.parametrize(
    ("record", "settings", "expected"),
    [
        (REWIRED["acb"][0], example_settings("YNd1"), 'add phase_rotation = "ACB"'),
        (RECORD, parse_settings({**SETTINGS.document, "phase_rotation": "ACB"}), "leave out phase_rotation"),
        (RECORD, REWIRED["delta-ab"][1], 'try ct_connection = "star"'),
        (RECORD, REWIRED["large shift"][1], "leave out shift_deg"),
        (
            REWIRED["delta-ab"][0],
            described(SETTINGS, 0, ct_connection="delta-ac"),
            'ct_connection = "delta-ab"',
        ),
        (RECORD, described(SETTINGS, 1, currents=[]), r'winding 2, try currents = \["IA2", "IB2", "IC2"\]'),
        (*unrecorded(*PLAIN, 1), r"currents = \[\], but is not open"),
        (RECORD, described(SETTINGS, 1, currents=["IA2", "", "-IC2"]), r'currents = \["IA2", "", "IC2"\]'),
        (REWIRED["converter"][0], THREE[1], "winding 1 behaves.*shift_deg = -12.5"),
        (
            REWIRED["breaker"][0],
            described(SETTINGS, 0, ct_set=[{"currents": ["-IA1X", "-IB1X", "-IC1X"]}]),
            "winding 1's ct_set 1 has reversed polarity",
        ),
    ],
)
def test_a_wiring_that_is_described_wrongly(record, settings, expected):
    (warning,) = warnings_of(record, settings)
    assert re.search(expected, warning)


def test_a_cable_is_no_shift_and_a_station_load_no_ratio_but_a_surplus_that_leaves_the_zone_is():
    light, _ = transformer("YNd11", (0.23, 26))  # a cable then turns it by one clock step
    for flaws in (Flaws(cable_pu=0.12), Flaws(station_load_pu=0.12)):
        assert warnings_of(add_flaws(light, SETTINGS, flaws), SETTINGS) == []
    (warning,) = warnings_of(light, example_settings("YNyn0"))
    assert "clock number 11" in warning
    (warning,) = warnings_of(transformer("YNd11", (0.3, 26), extra=wave(-0.12, -26))[0], SETTINGS)
    assert "a ratio is wrong" in warning


def test_a_spare_set_that_repeats_a_winding_is_no_breaker():
    record, _ = transformer("YNd11", (0, 0), extra=wave(step(0, 6), -80))
    copies = renamed(record.analog, "IA1X|IB1X|IC1X")
    copies = tuple(replace(channel, values=channel.values.copy()) for channel in copies)
    assert warnings_of(replace(record, analog=record.analog + copies), SETTINGS) == []


@pytest.mark.parametrize("hertz", [21, 27, 36, 44, 67])
def test_a_system_far_off_its_frequency(hertz):
    record = loaded_record(SETTINGS, hertz=hertz)
    tracking = with_options(SETTINGS, "relay", track_frequency=True)
    (warning,) = warnings_of(record, SETTINGS)
    assert f"runs at {hertz} Hz" in warning and "track_frequency = true" in warning
    assert warnings_of(record, tracking) == []
    (warning,) = warnings_of(record, described(tracking, 1, currents=["-IA2", "-IB2", "-IC2"]))
    assert "reversed polarity" in warning
    settings, draft = drafted(record)
    assert settings["relay"]["track_frequency"] and f"runs at {hertz}.0 Hz" in draft.cautions[0]
    assert (settings.nameplate.frequency_hz, settings.nameplate.windings[1].clock) == (50, 11)


def test_tracking_does_not_excuse_the_wrong_nominal_frequency():
    tracking = with_options(SETTINGS, "relay", track_frequency=True)
    (warning,) = warnings_of(replace(loaded_record(SETTINGS, hertz=60), frequency_hz=60), tracking)
    assert "try frequency_hz = 60" in warning


def test_the_plants_bays_get_no_warning_and_drafts_that_load():
    envelope = parse_envelope(["bays=1", "wiring_share=0.6", "second_breaker_share=0.4"])
    for index in range(25):
        case = random_case(7, index, envelope=envelope)
        assert of_wiring(case.record, case.settings) == [], index
        assert drafted(case.record)[0].nameplate.frequency_hz == case.settings.nameplate.frequency_hz


@pytest.mark.parametrize("name", REWIRED)
def test_a_draft_recovers_the_wiring_and_holds_on_a_through_fault(name):
    record, true = REWIRED[name]
    settings, _ = drafted(record)
    assert wiring(settings) == wiring(true)
    assert warnings_of(record, settings) == []
    assert not replay(record, settings, "harmonic", "model").tripped


def test_a_reversed_second_breaker_is_put_right():
    record, _ = REWIRED["breaker"]
    channels = [replace(c, values=-c.values) if c.name.endswith("X") else c for c in record.analog]
    settings, _ = drafted(replace(record, analog=tuple(channels)))
    assert settings.document["winding"][0]["ct_set"][0]["currents"] == ["-IA1X", "-IB1X", "-IC1X"]


def test_a_draft_says_what_it_could_not_tell():
    record, _ = REWIRED["delta-ab"]
    currents_only = replace(record, analog=record.analog[:6])
    assert drafted(currents_only)[1].text.count("# ct_connection") == 2
    named = renamed(record.analog, "IAB1|IBC1|ICA1", "IA2|IB2|IC2")
    settings, _ = drafted(replace(record, analog=tuple(named)))
    assert (settings.nameplate.windings[0].ct_connection, settings.nameplate.windings[1].clock) == (
        "delta-ab",
        11,
    )
    steady, _ = shifted(*transformer("YNd11", (0.6, 25)), 1, 10)
    settings, draft = drafted(replace(steady, analog=steady.analog[:6]))
    assert settings.nameplate.windings[1].shift_deg == 10 and "would look the same" in draft.cautions[0]
    assert "circuit may be open" in drafted(REWIRED["dead phase"][0])[1].cautions[0]
    dead, _ = transformer("YNd11", (0, 0), voltage=0, extra=inrush())
    assert "# phase_rotation" in drafted(dead)[1].text


def test_a_cable_is_not_drafted_as_a_shift():
    record = add_flaws(transformer("YNd11", (0.4, 10))[0], SETTINGS, Flaws(cable_pu=0.12))
    assert drafted(record)[0].nameplate.windings[1].shift_deg == 0


def test_a_fault_between_two_phases_and_earth_is_not_two_cts():
    record, _ = transformer("YNd11", (0.1, 10), extra=wave(step(0, 9), -80) * [1, 1, 0])
    assert all(drafted(record)[0].nameplate.windings[0].currents)


@pytest.mark.parametrize("index", [0, 1])
def test_a_side_that_is_not_recorded(index):
    energised = transformer("YNd11", (0, 0), voltage=step(0, 1))[0].analog
    live = transformer("YNd11", (0, 0), extra=inrush())[0].analog[:3]
    live = renamed(live, "|".join(f"I{phase}{2 - index}" for phase in "ABC"))
    record = replace(RECORD, analog=(*live, *energised[6:]))
    settings, draft = drafted(record)
    assert wiring(settings) == wiring(described(SETTINGS, index, currents=[]))
    assert "taken as open" in draft.cautions[0] and warnings_of(record, settings) == []
    assert "take for a fault" in drafted(unrecorded(*PLAIN, index)[0])[1].cautions[-1]


def test_breakers_that_lack_different_phases_are_refused():
    record, _ = second_breaker(*PLAIN, 1, 0.5)
    without = [channel for channel in record.analog if channel.name != "IB2X"]
    settings, _ = drafted(replace(record, analog=tuple(without)))
    assert [cts.missing_phase for cts in settings.nameplate.ct_sets] == [None, 1, 1]
    with pytest.raises(InputError, match=r"made.cfg.*cannot be protected.*lacks the same phase"):
        drafted(replace(record, analog=tuple(c for c in without if c.name != "IA2")))


def test_breakers_and_open_sides_are_chosen_by_the_numbers_that_info_gives(tmp_path, capsys):
    record, _ = REWIRED["all at once"]
    write_comtrade(path := tmp_path / "r.cfg", record)
    assert main(["info", str(path), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["current_sets"] == [["IA1", "IB1", "IC1"], ["IA2", "IB2", ""], ["IA1X", "IB1X", "IC1X"]]
    assert (summary["phase_rotation"], summary["measured_hz"]) == ("ACB", pytest.approx(50, abs=0.05))
    assert main(["info", str(path)]) == 0
    assert re.search(r'(?s)3  \["IA1X".*phase rotation ACB', capsys.readouterr().out)
    assert main(["init", str(path), "--windings", "1+3,2,0", "-o", str(tmp_path / "s.toml")]) == 0
    settings = load_settings(tmp_path / "s.toml")
    assert [len(cts.currents) for cts in settings.nameplate.ct_sets] == [3, 3, 0, 3]
    assert main(["init", str(path), "--windings", "1,2,3"]) == 0
    assert len(parse_settings(tomllib.loads(capsys.readouterr().out)).nameplate.windings) == 3
    for wrong in ("1+1,2", "1+0,2", "0,0", "1+2+3"):
        assert main(["init", str(path), "--windings", wrong]) == 2
        assert "--windings takes" in capsys.readouterr().err


def test_a_bus_behind_an_open_breaker_may_stand_at_any_angle():
    record, _ = transformer("YNd11", (0, 0), voltage=step(0, 1), extra=inrush())
    other_bus = shifted(*transformer("YNd11", (0, 0)), 1, 15)[0].analog[9:]
    record = replace(record, analog=record.analog[:9] + other_bus)
    settings, draft = drafted(record)
    assert warnings_of(record, SETTINGS) == []
    assert not settings.nameplate.windings[1].shift_deg and "a breaker may be open" in draft.cautions[0]


def test_a_tertiary_that_has_only_voltages_is_a_caution():
    record, _ = unrecorded(*transformer("YNyn0d11", (0.5, 20), (0, 0)), 2)
    assert "third voltage level" in drafted(record)[1].cautions[0]
    settings, _ = drafted(record, (1, 2, 0))
    assert wiring(settings) == wiring(described(THREE[1], 2, currents=[]))
