"""The keys that describe a bay: what they load as, what is refused, and what a build must hold for them."""

import tomllib

import pytest

from relay87.settings.capacity import require_holds, shortfalls
from relay87.settings.config import Config
from relay87.settings.errors import InputError
from relay87.settings.label import settings_check
from relay87.settings.loader import parse_settings
from relay87.settings.registers import register_image, register_values
from relay87.settings.wiring import wiring_notes
from relay87.settings.words import slot_bits
from relay87.settings.writer import to_toml
from testbench import ROOT
from testbench.support.bays import ct_set, largest_bay, rewired
from testbench.support.stimuli import example_settings

YND11 = example_settings()
TWO_CTS = {"currents": ["IA2", "", "IC2"]}
OPEN = {"currents": []}
DELTA = {"ct_connection": "delta-ab"}


def test_further_sets_follow_the_windings_own_and_inherit_all_but_calibration():
    own = {"current_gain": [1.1, 1, 1], "ct_set": [ct_set("X", ct="800:1"), ct_set("Y")]}
    sets = rewired(YND11, {1: own, 2: {"ct_set": [ct_set("Z")]}}).nameplate.ct_sets
    assert [(cts.winding, cts.currents[0].key, cts.ct.primary) for cts in sets] == [
        (0, "IA1", 400),
        (1, "IA2", 800),
        (0, "IAX", 800),
        (0, "IAY", 400),
        (1, "IAZ", 800),
    ]
    assert (sets[2].ct_knee_v, sets[2].current_gain) == (300, (1, 1, 1))


def test_added_inputs_follow_the_released_ones():
    quantities = [word.quantity for word in largest_bay().inputs[::3]]
    assert quantities == ["ct1", "ct2", "ct3", "v1", "v2", "v3", "ct4", "ct5", "neutral"]
    assert [slot_bits(config) for config in (Config(windings=3), largest_bay().config("fcdp"))] == [8, 9]


def test_a_bay_is_written_as_it_was_read():
    settings = rewired(largest_bay(), {3: {"currents": [], "neutral": None}}, phase_rotation="acb")
    assert parse_settings(tomllib.loads(to_toml(settings.document))).nameplate == settings.nameplate
    assert register_values(settings, "harmonic")["relay.acb"] == 1


def test_the_manuals_example_loads():
    example = (ROOT / "docs" / "bay.md").read_text().split("```")[1].removeprefix("toml")
    assert parse_settings(tomllib.loads(example)).config("harmonic").channels == 18


def test_wiring_alone_needs_only_the_default_build():
    settings = rewired(YND11, {1: DELTA, 2: TWO_CTS | {"shift_deg": 7.5}}, phase_rotation="ACB")
    assert settings.config("harmonic") == Config(schemes=("harmonic",))
    assert len(register_image(register_values(settings, "harmonic"))) == 256


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({1: {"currents": ["IA1", "", "IC1"]}}, "winding]] 1: two CTs cannot stand for three on an earthed"),
        ({2: {"currents": ["IA2", "", ""]}}, 'of which one may be ""'),
        ({2: {"voltages": ["VA2", "", "VC2"]}}, "voltages = .* is not allowed"),
        ({1: OPEN, 2: OPEN}, "nothing to measure"),
        ({1: DELTA | {"neutral": "IN"}}, "CTs in delta pass no zero sequence"),
        ({1: {"neutral": "IN", "ct_set": [ct_set("X", **DELTA)]}}, "ct_set]] 1: CTs in delta"),
        ({2: TWO_CTS | {"neutral": "IN"}}, "needs the sum of three CTs"),
        ({2: TWO_CTS | {"ct_set": [ct_set("X")]}}, "lacks the same phase"),
        ({1: OPEN | {"ct_set": [ct_set("X")]}}, "is for a whole side"),
        ({1: {"ct_set": [OPEN]}}, "is for a whole side"),
        ({1: {"ct_set": [ct_set(name) for name in "WXYZ"]}}, "6 CT sets, but the relay takes 5"),
        ({1: {"ct_set": ct_set("X")}}, "write each further CT set as a table"),
        ({1: {"ct_set": [{"ct": "5:1"}]}}, "ct_set]] 1: currents is missing"),
        ({1: {"ct_set": [ct_set("X", kv=3)]}}, "unknown key 'kv'"),
        ({1: {"ct_sets": []}}, "did you mean ct_set"),
        ({1: {"ct_set": [ct_set("2")]}}, "'IA2' is named twice"),
        ({1: {"neutral": "IA1"}}, "'IA1' is named twice"),
        ({1: {"neutral": ""}}, "neutral = '' is not allowed"),
        ({1: {"neutral_ct": "100:1"}}, "neutral_ct needs neutral"),
        ({1: {"neutral": "IN", "ct": None, "neutral_range_a": 5}}, "needs neutral_ct or ct"),
        ({1: {"ct_connection": "delta"}}, 'one of "star", "delta-ab", "delta-ac"'),
        ({2: {"shift_deg": 400}}, "from -180 to 180"),
    ],
)
def test_what_cannot_work_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        rewired(YND11, changes)


@pytest.mark.parametrize(
    ("scheme", "group", "changes", "need"),
    [
        ("fcdp", "YNd11", {1: OPEN}, "currents on winding 1"),
        ("fcdp", "YNyn0", {1: DELTA}, "star CTs on all or none"),
        ("fcdp", "YNd11", {2: {"ct_set": [ct_set("X", **DELTA)]}}, "star CTs on all or none"),
        ("adaptive", "YNd11", {2: {"ct": None, "ct_set": [ct_set("X")]}}, r"ct on CT set 3 \(winding 2\)"),
    ],
)
def test_a_scheme_names_what_it_needs_of_the_bay(scheme, group, changes, need):
    with pytest.raises(InputError, match=need):
        register_values(rewired(example_settings(group), changes), scheme)


@pytest.mark.parametrize("scheme", ["adaptive", "fcdp"])
def test_an_open_side_needs_no_instruments(scheme):
    bare = OPEN | dict.fromkeys(("voltages", "ct", "ct_knee_v", "ct_loop_ohm"))
    assert register_values(rewired(YND11, {2: bare}), scheme)[f"{scheme}.confirm"]


def test_notes_say_what_each_wiring_gives_up():
    settings = rewired(example_settings("YNy0d11"), {1: DELTA, 2: TWO_CTS, 3: OPEN})
    first, second, third = wiring_notes(settings.nameplate)
    assert "winding 1 has its CTs in delta" in first and "no CT on phase B" in second and "open" in third
    assert not wiring_notes(largest_bay().nameplate)


def test_a_build_that_holds_too_little_says_what_to_leave_out():
    bay = rewired(YND11, {1: {"neutral": "IN", "ct_set": [ct_set("X")]}})
    assert not shortfalls(largest_bay().config("harmonic"), bay)
    with pytest.raises(InputError, match=r"one CT set for each winding.*no neutral.*leave out neutral"):
        require_holds(Config(windings=3), bay)
    assert [lack for lack, _ in shortfalls(bay.config("harmonic"), largest_bay())] == [
        "has 2 windings, not 3",
        "has 3 CT sets, not 5",
    ]


def test_the_settings_check_tells_the_ratios_of_added_cts_apart():
    checks = {
        settings_check(rewired(YND11, {1: {"neutral": "IN", **keys}}), "harmonic")
        for ratio in ("100:1", "200:1")
        for keys in ({"neutral_ct": ratio}, {"ct_set": [ct_set("X", ct=ratio)]})
    }
    assert len(checks) == 4
