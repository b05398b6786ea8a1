"""Random cases: repeatable, within their envelope, and labelled as their waveforms show."""

import re
from dataclasses import replace

import numpy as np
import pytest

from relay87.plant.cases import default_kinds, random_case, run_on
from relay87.plant.envelope import Envelope, parse_envelope
from relay87.plant.events import is_internal
from relay87.plant.flaws import WORST
from relay87.plant.primary import differential, solve
from relay87.plant.scenarios import FIELD_KINDS, SCENARIOS
from relay87.records.loader import load_record
from relay87.records.resampling.units import per_unit
from relay87.settings.errors import InputError
from relay87.settings.loader import parse_settings
from testbench import ROOT

BASIC, FIELD = Envelope(field_mix=0), Envelope(field_mix=1)


def values(case):
    return np.array([channel.values for channel in case.record.analog])


def own_transformer(**ct):
    return parse_settings(
        {
            "frequency_hz": 60,
            "transformer": {"mva": 30, "vector_group": "Dyn1", "leakage_pu": 0.09},
            "source": {"impedance_ohm": 12, "angle_deg": 81},
            "winding": [
                {"kv": 115, "currents": [1, 2, -3], "voltages": ["a", "b", "c"], **ct},
                {"kv": 13.8, "currents": [4, 5, 6]},
            ],
        }
    )


def test_a_case_depends_on_seed_index_and_kind_alone():
    case = random_case(5, 17)
    assert np.array_equal(values(case), values(random_case(5, 17, [case.kind])))
    assert len({case.note, random_case(6, 17, [case.kind]).note, random_case(5, 18, [case.kind]).note}) == 3


@pytest.mark.parametrize("kind", SCENARIOS)
def test_each_kind_is_labelled_as_its_waveforms_show(kind):
    for index in range(4):
        case = random_case(1, index, [kind], FIELD if index % 2 else BASIC)
        assert (case.kind, case.expect_trip) == (kind, SCENARIOS[kind].expect_trip)
        assert case.expect_trip == any(map(is_internal, case.events))
        assert np.isfinite(values(case)).all()
        assert (case.facts.time_to_saturation_cycles or 1) >= 1 / 6
        if not case.expect_trip:
            assert case.fault_time_s is None
            continue
        healthy = [event for event in case.events if not is_internal(event)]
        faulty, sound = (solve(case.system, e, case.record.time_s[-1]) for e in (case.events, healthy))
        change = np.abs(differential(case.system, faulty.currents - sound.currents)).max(axis=0)
        size_pu = case.facts.fault_pu
        if kind == "near-neutral":  # the phases' CTs hardly see it
            change, size_pu = np.abs(faulty.ct_currents - sound.ct_currents)[-1, 0], case.facts.earth_fault_pu
        onset = np.argmax(change > 0.02)
        onset_cycles = (faulty.time_s[onset] - case.fault_time_s) * case.system.cycle_hz
        assert 0 <= onset_cycles < 0.5
        crest = np.pi / 4 if case.system.side(1).source.limit_pu else 1  # a square wave's
        assert change[-round(300 / case.system.speed) :].max() / crest > 0.8 * size_pu
        smallest = Envelope.smallest_turn_fault_pu if kind == "turn-turn-tiny" else Envelope.smallest_fault_pu
        assert case.facts.fault_pu > smallest or case.facts.earth_fault_pu > Envelope.smallest_earth_fault_pu


def test_the_population_reaches_the_hard_corners():
    def facts(kind):
        return [random_case(2, index, [kind]).facts for index in range(60)]

    assert max(f.peak_pu for f in facts("inrush-deep")) > 7
    through = facts("external-lv")
    assert max(f.worst_ct_error_pu / f.peak_pu for f in through) > 0.85
    assert min(f.time_to_saturation_cycles or 1 for f in through) < 0.25
    assert {f.voltage_windings for f in through} == {0, 1, 2, 3}
    assert {f.frequency_hz for f in through} == {50, 60}
    assert min(f.rate_hz for f in through) == 1000


def test_inception_angle_is_that_of_the_voltage_across_the_fault():
    for index in range(20):
        case = random_case(3, index, ["terminal-hv"])
        primary, phases = solve(case.system, [], 0.2), case.events[-1].phases
        across = primary.voltages[0, "ABC".index(phases[0])]
        if case.facts.fault_type in ("LL", "LLG"):
            across = across - primary.voltages[0, "ABC".index(phases[1])]
        sine = np.interp(case.fault_time_s, primary.time_s, across) / across.max()
        assert sine == pytest.approx(np.sin(np.radians(case.facts.inception_deg)), abs=0.25)


def test_the_field_mix_adds_kinds_instruments_and_flaws():
    assert set(default_kinds(FIELD)) - set(default_kinds(BASIC)) == FIELD_KINDS
    cases = [random_case(2, index, ["load"], FIELD) for index in range(120)]
    flawed = [case.facts.flaws for case in cases if case.facts.flaws]
    assert 60 <= len(flawed) < 100
    assert {name for flaws in flawed for name in flaws} == set(WORST)
    assert {1, 2, 3} < {len(flaws) for flaws in flawed}
    assert all(case.system.recorder.board_hz == case.settings.sample_rate_hz for case in cases)
    assert {0, 1, 2, 3, 4} == {case.system.recorder.filter_order for case in cases}
    assert min(case.facts.rate_hz for case in cases) == 1000
    assert 10 < sum(case.facts.gapped_cts for case in cases) < 40
    assert 20 < sum(bool(case.facts.recorder_high_pass_s) for case in cases) < 60


def test_a_cases_flaws_are_all_that_sets_it_apart_from_its_clean_twin():
    seen = set()
    for index in range(60):
        flawed, clean = (
            random_case(4, index, ["ratio-mismatch"], replace(FIELD, flawed_share=share)) for share in (1, 0)
        )
        assert (flawed.events, clean.facts.flaws) == (clean.events, {})
        if list(flawed.facts.flaws) == ["offset_pu"]:
            added = per_unit(flawed.record, flawed.settings) - per_unit(clean.record, clean.settings)
            assert np.ptp(added, axis=0).max() < 0.01
            assert 0.4 < np.abs(added).max() / flawed.facts.flaws["offset_pu"] < 1.1
            seen.add("offset")
        if mismatch := flawed.facts.flaws.get("tap_mismatch"):
            fitted = flawed.system.recorder.flaws
            total = (1 + fitted.tap_mismatch) / flawed.system.side(fitted.winding).turns - 1
            assert total == pytest.approx(mismatch)
            seen.add("tap")
        if len(seen) == 2:
            return
    pytest.fail(f"drew only {seen}")


@pytest.mark.parametrize("kind", ["inrush+fault", "corrupt-samples", "open-ct", "gic", "inverter-fed"])
def test_a_case_runs_on_from_the_same_beginning(kind):
    for index, envelope in enumerate([BASIC, *[replace(FIELD, flawed_share=1)] * 3]):
        case = random_case(7, index, [kind], envelope)
        longer = run_on(case, 0.2)
        assert longer.record.time_s[-1] == pytest.approx(case.record.time_s[-1] + 0.2, abs=0.001)
        assert np.array_equal(values(longer)[:, : len(case.record.time_s)], values(case))
        assert (longer.fault_time_s, longer.settings) == (case.fault_time_s, case.settings)


def test_a_kind_that_the_users_transformer_rules_out_is_left_out_or_refused():
    settings = own_transformer()
    assert set(default_kinds(FIELD)) - set(default_kinds(FIELD, settings)) == {"gic"}
    with pytest.raises(InputError, match="gic needs an earthed star as winding 1, which Dyn1 lacks"):
        random_case(1, 0, ["gic"], settings=settings)


def test_without_the_field_mix_a_case_has_the_samples_that_were_released():
    case = random_case(870010, 8466, envelope=BASIC)
    stored = load_record(ROOT / "testbench" / "plant" / "regressions" / f"{case.record.source}.cfg")
    assert values(case) == pytest.approx(np.array([channel.values for channel in stored.analog]), rel=1e-6)


def test_the_users_transformer_and_cts_are_kept():
    settings = own_transformer(ct="200:5", ct_knee_v=20, ct_loop_ohm=1.5)
    cases = [random_case(1, index, ["terminal-hv", "inrush-deep"], settings=settings) for index in range(8)]
    for case in cases:
        first = case.system.side(1)
        assert (case.system.vector_group, case.system.leakage_pu, first.ct.knee_v) == ("Dyn1", 0.09, 20)
        assert first.source.impedance_pu == pytest.approx(12 * 30 / 115**2)
        assert [bool(w.voltages) for w in case.settings.nameplate.windings] == [True, False]
        assert case.settings.nameplate.windings[0].currents[2].key == "IC1"
    assert min(case.facts.time_to_saturation_cycles or 1 for case in cases) < 1 / 6


def test_a_widened_envelope_is_honoured():
    envelope = parse_envelope(
        [
            "small_turn_fraction=0.005",
            "smallest_fault_pu=0.01",
            "bits=10:11",
            "rate_hz=777",
        ]
    )
    settings = own_transformer()
    facts = random_case(1, 0, ["turn-turn-small"], envelope, settings).facts
    assert (facts.turn_fraction, facts.rate_hz) == (pytest.approx(0.005), 777)
    assert facts.bits in (10, 11)
    with pytest.raises(InputError, match="no turn-turn-small fault reaches"):
        random_case(1, 0, ["turn-turn-small"], Envelope(small_turn_fraction=(0.001, 0.001)), settings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("bit=12", "did you mean bits"),
        ("bits=16:12", "LOW:HIGH"),
        ("bits", "from 4 to 16"),
        ("off_nominal=0:0.1", "a number"),
        ("off_nominal=nan", "a number"),
        ("field_mix=0.5", "a whole number from 0 to 1"),
    ],
)
def test_a_bad_envelope_is_named(change, message):
    with pytest.raises(InputError, match=message):
        parse_envelope([change])


def test_the_manual_states_the_default_envelope():
    manual = (ROOT / "docs" / "plant.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| ([\d.:]+) \|", manual, re.MULTILINE)
    stated = parse_envelope(f"{name}={value}" for name, value in rows)
    assert [name for name, _ in rows] == list(vars(stated))
    for name, value in vars(Envelope()).items():
        assert getattr(stated, name) == pytest.approx(value, rel=0.01), name
