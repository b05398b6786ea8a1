"""The same event in any bay: rewired records, further CT sets and neutrals, on both engines."""

import json
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from relay87.api import SCHEMES, Channel, InputError, load_record, load_settings, replay
from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.host.counts import stimulus, to_counts
from relay87.host.replay import replay_schemes
from relay87.host.rtl import run_rtl
from relay87.records.resampling.units import per_unit
from relay87.settings.formats import CURRENT, CURRENT_PHASOR
from relay87.settings.registers import register_image, register_values, registers_in
from relay87.settings.words import word_slots
from testbench import ROOT
from testbench.support import bays
from testbench.support.agreement import assert_engines_agree, expected_words
from testbench.support.release import run_released_python
from testbench.support.stimuli import example_settings, hostile_words, random_registers, three_phase

EXAMPLES = ROOT / "examples"
RECORDS = ("inrush", "external-fault", "internal-fault")
PUBLISHED = tuple(name for name in SCHEMES if name != "combined")
WAYS = {
    "acb": bays.in_acb,
    **{f"no-ct-on-{'abc'[phase]}": partial(bays.with_two_cts, number=2, missing=phase) for phase in range(3)},
    "delta-ab": partial(bays.with_delta_cts, number=1, connection="delta-ab"),
    "delta-ac": partial(bays.with_delta_cts, number=1, connection="delta-ac"),
    "two-in-delta": lambda event: bays.with_two_cts(bays.with_delta_cts(event, 1, "delta-ac"), 1, 2),
    "shift": partial(bays.with_shift, number=2, degrees=-22.5),
    "two-breakers": partial(bays.with_two_breakers, number=1, share=0.4),
    "two-breakers-on-2": partial(bays.with_two_breakers, number=2, share=1.0),
}


@cache
def example(name):
    """Without the residual current of saturated CTs on the delta side, which two CTs cannot show."""
    event = bays.Event(load_record(EXAMPLES / f"{name}.cfg"), load_settings(EXAMPLES / "settings.toml"))
    return event.mapped(event.side(2).currents, lambda phases: phases - phases.mean(axis=1, keepdims=True))


def outcome(event, engine="model", schemes=SCHEMES):
    results = list(replay_schemes(stimulus(*event), schemes, engine, trace=True))
    return results[0].signals["id"], [result.tripped for result in results]


@cache
def as_recorded(name):
    return outcome(example(name))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", RECORDS)
def test_a_rewired_event_has_the_same_differential_current_and_verdicts(name, way):
    expected, verdicts = as_recorded(name)
    found, found_verdicts = outcome(WAYS[way](example(name)))
    found = found[[0, 2, 1]] if way == "acb" else found
    assert np.abs(found - expected).max() < 0.012
    assert found_verdicts == verdicts
    assert verdicts[0] == (name == "internal-fault")


@pytest.mark.parametrize("way", [way for way in WAYS if way != "acb"])
def test_it_has_not_if_the_wiring_goes_unsaid(way):
    event = example("external-fault")
    found, _ = outcome(WAYS[way](event)._replace(settings=event.settings), schemes=["harmonic"])
    assert np.abs(found - as_recorded("external-fault")[0]).max() > 1


def test_an_energised_transformer_needs_no_record_of_its_open_side():
    event = example("inrush").described({2: {"currents": [], "voltages": None}})
    analog = tuple(channel for channel in event.record.analog if channel.name.endswith("1"))
    event = event._replace(record=replace(event.record, analog=analog))
    found, verdicts = outcome(event)
    assert np.abs(found - as_recorded("inrush")[0]).max() < 0.02
    assert verdicts == as_recorded("inrush")[1]
    assert "winding 2 is taken as open" in replay(*event, engine="model").notes[0]


def test_the_default_gateware_undoes_any_wiring():
    event = bays.with_delta_cts(bays.in_acb(example("internal-fault")), 1, "delta-ab")
    event = bays.with_two_cts(bays.with_shift(event, 2, 7.5), 2, 1)
    given = stimulus(*event)
    registers = register_values(given.settings, "harmonic")
    assert assert_engines_agree(given.counts, registers, example_settings().config("harmonic")).trip.any()


def words_of(settings, waves, scheme="harmonic"):
    return FrontEnd(to_counts(waves, settings), register_values(settings, scheme), settings.config(scheme))


@pytest.mark.parametrize(
    ("keys", "channels"),
    [
        ({"currents": ["", "IB2", "IC2"]}, lambda lines: lines * [0, 1, 1]),
        ({"ct_connection": "delta-ab"}, lambda lines: lines - lines[:, [1, 2, 0]]),
        ({"ct_connection": "delta-ac"}, lambda lines: lines - lines[:, [2, 0, 1]]),
    ],
)
def test_ct_words_are_the_line_currents_whatever_each_channels_calibration(keys, channels):
    calibration = {"current_gain": [1.05, 1.1, 1.2], "current_offset": [300, -120, 45]}
    settings = bays.rewired(example_settings(), {2: keys | calibration})
    lines = three_phase(64, 64, 40) + three_phase(64, 64, 15, 70)[:, ::-1]
    waves = np.zeros((64, 12))
    waves[:, 3:6] = channels(lines)
    assert np.abs(words_of(settings, waves)["ct2"].T / CURRENT.one - lines).max() < 0.02


def crossing(settings, first, second, error):
    """10 pu enters by one CT set and leaves by another, which reads low."""
    waves = np.zeros((6 * 64, len(settings.inputs)))
    for number, size in ((first, 10), (second, -10 * (1 - error))):
        column = settings.inputs.index((f"ct{number}", 0))
        waves[4 * 64 :, column : column + 3] = three_phase(2 * 64, 64, size)
    return waves


@pytest.mark.parametrize(("first", "second"), [(1, 4), (4, 1), (2, 5), (5, 2)])
@pytest.mark.parametrize("scheme", ["harmonic", "third-difference", "adaptive"])
def test_current_across_two_breakers_restrains(scheme, first, second):
    settings = bays.largest_bay()
    words = words_of(settings, crossing(settings, first, second, 0.12), scheme)
    assert words["id_mag"][:, -1] == pytest.approx(1.2 * CURRENT_PHASOR.one, rel=0.01)
    assert words["restraint"][:, -1].min() > 9.3 * CURRENT_PHASOR.one
    assert not words["operate"].any()


def test_a_further_set_that_is_not_in_use_does_not_restrain():
    settings, large = example_settings(), bays.largest_bay().config("harmonic")
    waves = np.zeros((128, 12))
    waves[:, :3], waves[:, 3:6] = three_phase(128, 64, 5), three_phase(128, 64, 5, 30)
    counts = np.hstack([to_counts(waves, settings)[:, :6], np.zeros((128, large.channels - 6), np.int16)])
    words = FrontEnd(counts, register_values(settings, "harmonic"), large)
    assert words["id_mag"][:, -1].min() > 9.9 * CURRENT_PHASOR.one
    assert words["restraint"].max() < 0.01 * CURRENT_PHASOR.one


@pytest.mark.parametrize("scheme", PUBLISHED)
def test_two_windings_with_a_further_set_trip_alike_on_the_largest_build(scheme):
    given = stimulus(*bays.with_two_breakers(example("internal-fault"), 1, 0.5))
    small, large = given.settings.config(scheme), bays.largest_bay().config(scheme)
    counts = np.zeros((len(given.counts), large.channels), np.int16)
    counts[:, [bays.largest_bay().inputs.index(word) for word in given.settings.inputs]] = given.counts
    registers = register_values(given.settings, scheme)
    found, _ = expected_words(counts, registers, large)
    expected, _ = expected_words(given.counts, registers, small)
    assert expected.trip.any() and np.array_equal(found.flags, expected.flags)


@pytest.mark.parametrize(
    ("keys", "stated", "turns"),
    [({"neutral_ct": "100:1"}, (50, 1), 100), ({}, (50, 1), 50), ({}, (None, None), 400)],
)
def test_a_neutral_is_on_its_windings_base(keys, stated, turns):
    event = example("inrush").described({1: {"neutral": "-IN", **keys}})
    ones = np.ones_like(event.record.time_s)
    neutral = Channel("IN", "A", ones, "N", *stated, is_secondary=True)
    found = per_unit(replace(event.record, analog=(*event.record.analog, neutral)), event.settings)
    assert found[0, 12:] == pytest.approx([-turns / (2**0.5 * 314.918), 0, 0], rel=1e-5)


def test_a_neutral_has_its_own_range_and_calibration():
    keys = {"neutral_ct": "100:1", "neutral_range_a": 20, "neutral_gain": 1.1, "neutral_offset": 200}
    settings = bays.rewired(example_settings(), {2: {"neutral": "IN", **keys}})
    counts = np.full((1, 15), 20_200, np.int16)
    found = FrontEnd(counts, register_values(settings, "harmonic"), settings.config("harmonic"))["neutral"]
    amperes = 20_000 * 1.1 / 32768 * 20 * 100
    assert found[:, 0] == pytest.approx([0, amperes / (2**0.5 * 629.837) * CURRENT.one, 0], abs=2)


@pytest.mark.parametrize("schemes", [PUBLISHED, pytest.param(("combined",), marks=pytest.mark.slow)])
def test_engines_agree_on_every_word_of_the_largest_bay(schemes):
    settings, rng = bays.largest_bay(), np.random.default_rng(5)
    config = settings.config(*schemes)
    waves = crossing(settings, 2, 5, 0.6) + rng.normal(0.01, 0.003, (6 * 64, config.channels))
    waves[:, 9:18] += np.tile(three_phase(6 * 64, 64), 3)
    counts = np.concatenate([to_counts(waves, settings), hostile_words(rng, 120, config.channels)])
    for scheme in schemes:
        registers = register_values(settings, scheme)
        assert assert_engines_agree(counts, registers, config).trip.any()
    bay = {name: 0 for name in registers_in(2) if name.split(".")[0] in ("bay", "wiring")}
    wild = random_registers(rng, bay | {"relay.scheme": registers["relay.scheme"]})
    assert_engines_agree(counts[-200:], registers | wild | {"relay.ct_sets": 4}, config)
    assert run_rtl(counts[:1], registers, config).latency[0] < 2500


POWER = """
ELEMENTS = {"large": "winding 1 carried a large current"}
MONITORS = {"current": "Phase A of winding 1"}

def equations(relay):
    current = CURRENT[0]
    relay.monitor("current", current)
    relay.trip("large", abs(current) > 50)
"""


def test_a_users_scheme_sums_a_windings_sets_and_may_not_overlook_one(tmp_path):
    event = example("internal-fault")
    split = bays.with_two_breakers(event, 1, 0.4)
    for name, current in (("sums.py", "relay.winding_current(1)"), ("overlooks.py", 'relay["ct1"]')):
        (tmp_path / name).write_text(POWER.replace("CURRENT", current))
    found, expected = (
        replay(*each, tmp_path / "sums.py", "model", trace=True).signals["current"] for each in (split, event)
    )
    assert np.abs(found - expected).max() < 0.006 < np.abs(expected).max()
    with pytest.raises(InputError, match=r"needs to read CT set 3 \(winding 1\) too"):
        replay(*split, tmp_path / "overlooks.py", "model")


RELEASED_BITS = """
import json, sys
import numpy as np
from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.settings.loader import parse_settings
from relay87.settings.registers import register_values
from relay87.settings.words import word_slots

settings, counts, found = parse_settings(json.loads(sys.argv[1])), np.load(sys.argv[2]), {}
for scheme in sys.argv[4:]:
    words = FrontEnd(counts, register_values(settings, scheme), settings.config(scheme))
    outputs = run_core(words)
    rows = [words[word.quantity][word.phase] for word in word_slots(words.config)]
    found[scheme] = np.array([*rows, *outputs.monitors.values(), outputs.flags, outputs.trip])
np.savez(sys.argv[3], **found)
"""


@pytest.mark.parametrize("group", ["YNd11", "YNyn4d7"])
def test_settings_without_the_new_keys_give_the_released_bits(group, tmp_path):
    """The record is never steady, so that no offset is learnt."""
    calibration = {"current_range_a": 50, "current_gain": [1.02, 0.97, 1], "current_offset": [30, -12, 0]}
    settings = bays.rewired(example_settings(group), {1: calibration})
    fault = stimulus(*example("external-fault")).counts
    counts = np.hstack([fault, fault[:, ::-1] // 3])[:, : len(settings.inputs)]
    counts = np.concatenate([counts, hostile_words(np.random.default_rng(0), 300, counts.shape[1])])
    counts = counts.astype(np.int16)
    counts[:128, 0] = 5000 * np.sin(np.arange(128) * np.pi / 32)
    np.save(tmp_path / "counts.npy", counts)
    files = tmp_path / "counts.npy", tmp_path / "released.npz"
    run_released_python(RELEASED_BITS, json.dumps(settings.document), *files, *PUBLISHED, check=True)
    for scheme, released in np.load(files[1]).items():
        registers = register_values(settings, scheme)
        words = FrontEnd(counts, registers, settings.config(scheme))
        outputs = run_core(words)
        rows = [words[word.quantity][word.phase] for word in word_slots(words.config)]
        assert np.array_equal([*rows, *outputs.monitors.values(), outputs.flags, outputs.trip], released), (
            scheme
        )
        assert len(register_image(registers)) == 256


@pytest.mark.slow
def test_engines_agree_on_a_users_sum_of_a_windings_sets(tmp_path):
    scheme = tmp_path / "sums.py"
    scheme.write_text(POWER.replace("CURRENT", 'relay.winding_current(1, "_re")'))
    given = stimulus(*bays.with_two_breakers(example("internal-fault"), 1, 0.4))
    registers, config = register_values(given.settings, str(scheme)), given.settings.config(str(scheme))
    assert assert_engines_agree(given.counts, registers, config).monitors["current"].any()
