"""`combined`: its two implementations agree, and it behaves as docs/combined.md says."""

import json
from dataclasses import fields, replace

import numpy as np
import pytest

from relay87.api import load_record, load_settings
from relay87.golden_model.schemes.combined.quantities import latch
from relay87.hdl.schemes import microcode
from relay87.host.counts import count_scales, stimulus, to_counts
from relay87.host.replay import replay, replay_schemes
from relay87.plant.cases import random_case
from relay87.plant.envelope import Envelope
from relay87.plant.events import (
    BlownFuse,
    Close,
    CorruptSamples,
    Fault,
    OpenCt,
    Slip,
    TurnFault,
    VoltageChange,
)
from relay87.plant.flaws import Flaws
from relay87.plant.simulation import settings_for, simulate
from relay87.plant.system import Ct, Recorder, Source
from relay87.settings.config import Config
from relay87.settings.loader import with_options, without_voltages
from relay87.settings.nameplate import Ratio
from relay87.settings.registers import address, register_values
from relay87.settings.schemes.combined import SPEC
from relay87.settings.schemes.combined.design import Design
from testbench import ROOT
from testbench.support.agreement import assert_engines_agree, expected_words
from testbench.support.release import run_released_python
from testbench.support.stimuli import example_settings, hostile_words, load_waveforms, random_registers
from testbench.support.substation import ONE_PERCENT, START_S, SYSTEM

SETTINGS = settings_for(SYSTEM)
LATER_S = 0.3


def run(events, system=SYSTEM, settings=SETTINGS, duration_s=0.4, trace=False):
    return replay(simulate(system, events, duration_s), settings, "combined", "model", trace=trace)


def cycles_after(result, time_s):
    return (result.trip_time_s - time_s) * 50


def at_rate(rate_hz, system=SYSTEM):
    return replace(system, recorder=Recorder(rate_hz))


def test_latch_matches_a_loop():
    start, keep = np.random.default_rng(0).random((2, 3, 500)) < [[[0.05]], [[0.9]]]
    start[:, :3], keep[:, :3] = False, True
    state, expected = np.zeros(3, bool), []
    for now in range(500):
        state = start[:, now] | (state & keep[:, now])
        expected.append(state)
    assert (latch(start, keep) == np.transpose(expected)).all()


@pytest.mark.parametrize(("cycle", "group"), [(64, "YNyn0"), (24, "YNyn0d11")])
def test_engines_agree_on_hostile_input(cycle, group):
    settings, rng = example_settings(group, cycle), np.random.default_rng(cycle)
    registers, config = register_values(settings, "combined"), settings.config("combined")
    load = to_counts(load_waveforms(settings, 5 * cycle), settings)
    for attempt in range(6):
        chosen = random_registers(rng, registers) | {"combined.confirm": 1} if attempt else registers
        counts = np.vstack([load, hostile_words(rng, 12 * cycle, config.channels)]).astype(np.int16)
        assert_engines_agree(counts, chosen, config)


def test_engines_agree_on_cases_that_raise_every_flag():
    raised = 0
    for kind in ("terminal-hv", "evolving", "inrush", "overexcitation", "open-ct", "blown-fuse", "turn-turn"):
        for index in range(8):
            case = random_case(30, index, [kind], Envelope(field_mix=0), SETTINGS)
            given = stimulus(case.record, case.settings)
            inputs = given.counts, register_values(given.settings, "combined"), SETTINGS.config("combined")
            assert_engines_agree(*inputs)
            raised |= int(np.bitwise_or.reduce(expected_words(*inputs)[0].flags[given.blocked :]))
    assert [name for name in SPEC.flag_bits if not SPEC.is_set(raised, name)] == ["offset_alarm"]


@pytest.mark.parametrize("angle_deg", range(0, 180, 20))
def test_faults_in_service_trip_within_half_a_cycle(angle_deg):
    time_s = SYSTEM.time_of(angle_deg, START_S)
    for fault in (Fault(time_s, 1, "AG", True, 0.002), TurnFault(time_s, 1, "A", 0.06, resistance_pu=0.001)):
        result = run([fault], duration_s=0.16)
        assert (result.element, result.phases[0]) == ("sudden", "A")
        assert 0 < cycles_after(result, time_s) <= 0.5


# The smaller swings back by no more than inrush whose offset a CT has lost, so it waits for absent kinks.
@pytest.mark.parametrize(("turns", "element", "cycles"), [(0.06, "sinusoid", 2.5), (0.1, "bipolar", 2)])
def test_currents_alone_trip_and_say_what_is_off(turns, element, cycles):
    fault = TurnFault(START_S, 1, "B", turns, resistance_pu=0.001)
    result = run([fault], settings=without_voltages(SETTINGS))
    assert (result.element, result.phases) == (element, ["B"])
    assert 0 < cycles_after(result, START_S) <= cycles
    assert "no voltages" in result.notes[0]


def test_the_sudden_element_can_be_switched_off():
    result = run(
        [Fault(START_S, 2, "BC", True, 0.5)], settings=with_options(SETTINGS, "combined", sudden=False)
    )
    assert result.element == "bipolar"


@pytest.mark.parametrize("rate_hz", [1000, 1200, 1600, 2400, 3200, 4800])
def test_two_corrupt_samples_never_trip(rate_hz):
    """On a far tap, whose standing differential current has no gaps. The second value may clip."""
    system, rng = at_rate(rate_hz, SYSTEM.with_side(2, turns=1.1)), np.random.default_rng(rate_hz)
    for _ in range(25):
        first = rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 0)
        values = first, first * rng.choice([1, -1, rng.uniform(1, 4)])
        spoiled = CorruptSamples(START_S + rng.uniform(0, 0.02), rng.choice(["IA1", "IB2", "VA1"]), values)
        assert not run([spoiled], system, duration_s=0.22).tripped, spoiled


def test_a_slow_record_sets_the_input_rate_unless_the_user_has():
    def rate_given(rate_hz, settings=SETTINGS):
        return stimulus(simulate(at_rate(rate_hz), [], 0.1), settings).settings["combined"]["input_rate_hz"]

    assert rate_given(1000) == 1000
    assert rate_given(4800) is None
    assert rate_given(1000, with_options(SETTINGS, "combined", input_rate_hz=800)) == 800


@pytest.mark.parametrize("winding", [1, 2])
@pytest.mark.parametrize("phases", ["A", "BC", "ABC"])
def test_an_open_ct_alarms_and_holds(winding, phases):
    result = run([OpenCt(START_S, winding, phases)])
    assert (result.tripped, result.alarms, result.reasons[0]) == (False, ["ct_alarm"], "open_ct")


def test_a_ct_that_was_open_from_the_start_alarms_and_holds():
    result = run([OpenCt(0.0, 2, "B")])
    assert (result.tripped, result.alarms) == (False, ["ct_alarm"])


def test_an_open_ct_trips_if_asked_to():
    assert run([OpenCt(START_S, 2, "A")], settings=with_options(SETTINGS, "combined", open_ct="trip")).tripped


@pytest.mark.parametrize("phases", ["A", "ABC"])
def test_a_blown_fuse_alarms_and_its_flux_is_not_trusted(phases):
    result = run([BlownFuse(START_S, 1, phases), VoltageChange(0.2, 1.35, 0.06)])
    assert (result.tripped, result.alarms) == (False, ["vt_alarm"])
    assert not result.flags["high_flux"].any()


@pytest.mark.parametrize("defect", [OpenCt(START_S, 2, "A"), BlownFuse(START_S, 1, "A")])
def test_neither_defect_hides_a_heavy_fault(defect):
    assert 0 < cycles_after(run([defect, Fault(LATER_S, 1, "AB", True, 0.002)]), LATER_S) <= 0.5


def test_a_fault_outside_names_its_reason_and_raises_no_alarm():
    result = run([Fault(START_S, 2, "ABC", False, 0.002, clear_s=0.2)])
    assert (result.reasons[0], result.alarms) == ("external_fault", [])


@pytest.mark.parametrize("slip_hz", [0.5, 1, 4])
def test_a_power_swing_is_no_blown_fuse(slip_hz):
    system = SYSTEM.with_side(1, source=Source(0.3)).with_side(2, source=Source(0.3, lead_deg=-20), load=None)
    result = run([Slip(START_S, 2, slip_hz)], system, duration_s=START_S + 1 / slip_hz, trace=True)
    assert result.signals["v1_mag"].min() < 0.4
    assert (result.tripped, result.alarms) == (False, [])


@pytest.mark.parametrize("ramp_s", [0.1, 0.5])
def test_nor_is_a_slow_sag_that_lasts(ramp_s):
    result = run([VoltageChange(START_S, 0.4, ramp_s)], duration_s=2, trace=True)
    assert result.signals["v1_mag"][:, -1].max() < 0.45
    assert (result.tripped, result.alarms) == (False, [])


@pytest.mark.parametrize("angle_deg", range(0, 180, 30))
def test_offsets_do_not_cost_the_fast_path(angle_deg):
    fault = TurnFault(SYSTEM.time_of(angle_deg, START_S), 1, "A", 0.06, resistance_pu=0.001)
    given = stimulus(simulate(SYSTEM, [fault], 0.16), SETTINGS)
    offsets = np.random.default_rng(angle_deg).choice([-0.4, 0.4], 12) / count_scales(SETTINGS)[0]
    shifted = replace(given, counts=given.counts + offsets.astype(np.int16))
    (clean,), (result,) = (replay_schemes(each, ["combined"], "model") for each in (given, shifted))
    assert (result.element, result.alarms) == ("sudden", [])
    assert abs(result.trip.argmax() - clean.trip.argmax()) <= 1


@pytest.mark.parametrize("flaw", ["cable_pu", "station_load_pu"])
@pytest.mark.parametrize(("angle_deg", "remanence"), [(0, 0.85), (0, 0.4), (60, 0), (100, -0.6)])
def test_what_stands_in_the_zone_before_closing_changes_no_verdict(flaw, angle_deg, remanence):
    dead = SYSTEM.with_side(1, closed=False, ct=Ct(Ratio(400, 1), 360, 8)).with_side(2, load=None)
    dead = dead.with_core(remanence=(remanence, -remanence / 2, -remanence / 2))
    closing = Close(SYSTEM.time_of(angle_deg, START_S))
    fault = TurnFault(0, 1, "B", 0.15, resistance_pu=0.001)
    for size in np.linspace(0, 0.12, 13):
        system = replace(dead, recorder=Recorder(flaws=Flaws(**{flaw: size})))
        healthy = run([closing], system, duration_s=0.3, trace=True)
        assert healthy.signals["id_mag"][:, 200] == pytest.approx(size, abs=0.005)
        assert not healthy.tripped, size
        assert cycles_after(run([closing, fault], system, duration_s=0.5), closing.time_s) > 0, size


@pytest.mark.parametrize("power_factor", [1, 0.85, 0.3])
@pytest.mark.parametrize("angle_deg", [0, 45, 90])
def test_a_station_load_that_is_switched_on_in_service_holds(angle_deg, power_factor):
    impedance = np.exp(1j * np.arccos(power_factor)) / 0.12
    load = Fault(SYSTEM.time_of(angle_deg, START_S), 2, "ABC", True, impedance.real, impedance.imag)
    result = run([load], trace=True)
    assert result.signals["id_mag"][:, -1] == pytest.approx(0.12, abs=0.015)
    assert (result.tripped, result.alarms) == (False, [])


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
def test_one_turn_in_a_hundred_trips_by_its_own_element_only(rotation):
    """On a far tap, whose mismatch is as large as the fault's current."""
    system = replace(SYSTEM, rotation=rotation).with_side(2, turns=1.1)
    settings = settings_for(system)
    result = run([ONE_PERCENT], system, settings)
    assert result.element == "turn_fault" and 2 < cycles_after(result, START_S) < 3.5
    assert not run([ONE_PERCENT], system, with_options(settings, "combined", turn_fault=False)).tripped


@pytest.mark.parametrize("connection", ["delta-ab", "delta-ac"])
@pytest.mark.parametrize("phase", "ABC")
def test_an_open_ct_of_a_delta_alarms_and_holds(connection, phase):
    system = SYSTEM.with_side(1, ct=Ct(Ratio(400, 1), connection=connection))
    result = run([OpenCt(START_S, 1, phase)], system, settings_for(system))
    assert (result.tripped, result.alarms) == (False, ["ct_alarm"])


_RELEASED_IMAGE = """
import sys
from relay87.api import load_settings
from relay87.settings.registers import register_image, register_values
print(register_image(register_values(load_settings(sys.argv[1]), "combined")))
"""


def test_the_releases_register_image_still_configures_it(tmp_path):
    path = ROOT / "examples/settings.toml"
    image = json.loads(run_released_python(_RELEASED_IMAGE, path, check=True, cwd=tmp_path).stdout)
    words, settings = dict(enumerate(np.array(image, np.uint16).view(np.int16).tolist())), load_settings(path)
    registers = {name: words.get(address(name), 0) for name in register_values(settings, "combined")}
    for name, element in {"internal-fault": "sudden", "inrush": None, "external-fault": None}.items():
        given = stimulus(load_record(ROOT / f"examples/{name}.cfg"), settings)
        outputs = assert_engines_agree(given.counts, registers, settings.config("combined"), given.blocked)
        assert outputs.trip.any() == bool(element), name
        assert not element or SPEC.is_set(outputs.flags[outputs.trip.argmax()], element)


def test_the_design_has_at_most_seventy_constants():
    assert len(fields(Design)) <= 70


@pytest.mark.parametrize("windings", [2, 3])
@pytest.mark.parametrize("cycle", [24, 64, 96])
def test_the_program_fits_the_icebreakers_block_ram(cycle, windings):
    code = microcode(Config(cycle, windings, ("combined",)))
    assert code.address_bits == 8 and len(code.programs["combined"]) <= 1280 and code.delay_lines <= 32
