"""Neutral CTs, further breakers, wirings and speeds against closed forms, and the bays that are drawn."""

import cmath
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from relay87.plant.cases import default_kinds, random_case, run_on
from relay87.plant.envelope import Envelope
from relay87.plant.events import (
    Fault,
    FrequencyRamp,
    OpenCt,
    Surge,
    TurnFault,
    TurnGroundFault,
    VoltageChange,
)
from relay87.plant.facts import BAY_FEATURES
from relay87.plant.flaws import WORST, Flaws, add_flaws, worst_flaws
from relay87.plant.instruments import through_cts
from relay87.plant.overflux import earliest_overflux_trip_s, true_overflux
from relay87.plant.primary import solve, source_angle
from relay87.plant.scenarios import BAY_KINDS
from relay87.plant.simulation import settings_for, simulate
from relay87.plant.system import NEUTRAL, Breaker, Ct, Load, Recorder, Source, Vt
from relay87.records.resampling.units import per_unit
from relay87.settings.errors import InputError
from relay87.settings.loader import parse_settings, with_options
from relay87.settings.nameplate import Ratio
from testbench.plant.test_plant import OMEGA, ZS, ZT, agrees, phasors, substation

IDEAL = Ct(Ratio(100, 1))
EXACT = Recorder(rate_hz=3200, filter_order=0, bits=None)
BAYS = Envelope(bays=1)
TURN = cmath.rect(1, math.radians(120))


def channels(system, events=(), duration_s=0.1):
    """The currents as recorded, per unit, by name."""
    record = simulate(replace(system, recorder=EXACT), events, duration_s)
    currents = [channel for channel in record.analog if channel.unit == "A"]
    return {c.name: c.values / (math.sqrt(2) * system.rated_a(int(c.name[2]))) for c in currents}


def own(*windings, group="YNd11", **top):
    tables = [{"kv": kv, **keys} for kv, keys in zip((220, 33, 11), windings, strict=False)]
    transformer = {"mva": 100, "vector_group": group}
    return parse_settings({"frequency_hz": 50, "transformer": transformer, "winding": tables, **top})


@pytest.mark.parametrize("position", [0.05, 0.2, 0.35])
def test_an_earth_fault_near_a_resistance_earthed_neutral(position):
    system = substation("Dyn11", neutral_pu=1.2, neutral_ct=IDEAL)
    primary = solve(system, [TurnGroundFault(0.01, 2, "A", position)], 0.1)
    delta = 2 / 3 * ZS + ZT / 2  # two lines, and the one coil between them
    expected = position / (1.2 + position * ZT / 2 + position**2 * delta)
    currents = phasors(primary, primary.ct_currents, 0.1)
    agrees("neutral current, near the neutral", currents[2, 0], expected * TURN**0.25, 0.002)
    line = currents[0, 0] - phasors(primary, primary.currents, 0.005)[0, 0]
    agrees("its line current", abs(line), abs(expected) * position / math.sqrt(3), 0.002)
    assert np.abs(currents[1]).max() < 0.001


@pytest.mark.parametrize(
    ("group", "zero_sequence"), [("Dyn11", ZT + 3 * 0.5), ("YNd11", 3 * (0.02 + 0.2j + 0.5))]
)
def test_a_neutral_returns_an_earth_fault_outside(group, zero_sequence):
    """A delta has no neutral, so its CT is an earthing transformer's."""
    primary = solve(substation(group, neutral_pu=0.5, neutral_ct=IDEAL), [Fault(0.01, 2, "AG", False)], 0.1)
    _, lines, (neutral, _, _) = phasors(primary, primary.ct_currents, 0.1)
    agrees("neutral current, outside", neutral, 3 * TURN**0.25 / (2 * (ZS + ZT) + zero_sequence), 0.002)
    assert abs(neutral + lines.sum()) < 0.002


def test_turns_shorted_at_the_neutral_draw_nothing_through_its_ct():
    primary = solve(substation("Dyn11", neutral_ct=IDEAL), [TurnFault(0.01, 2, "A", 0.1)], 0.05)
    assert np.abs(primary.ct_currents[2]).max() < 0.002 < 0.5 < np.abs(primary.currents[0]).max()


def test_a_neutral_ct_saturates_when_its_own_ratio_says():
    """A sine of I amperes reaches a sharp knee where 1 - cos(angle) is the knee over I x R."""
    ct = Ct(Ratio(200, 1), knee_v=60, loop_ohm=5, exponent=201, knee_current=0.1)
    system = substation("Dyn11", neutral_pu=0.1, neutral_ct=ct)
    system = replace(system.with_side(1, source=Source(1e-4, 80)), leakage_pu=1e-4, copper_loss_pu=0)
    fault = Fault(system.time_of(330), 2, "AG", False)
    cts = through_cts(system, [], solve(system, [fault], 0.04))
    expected = math.acos(1 - 60 / (10 * system.rated_a(2) / 200 * 5)) / OMEGA
    agrees("neutral CT's time to saturation", cts.saturation_time_s(3) - fault.time_s, expected, 0.06)


@pytest.mark.parametrize(("beyond", "feeding_share"), [(1, 0.7), (0, 0.3)])
def test_a_fault_beyond_one_breaker_crosses_both_and_not_the_transformer(beyond, feeding_share):
    system = substation().with_side(1, breakers=(Breaker(0.3),))
    primary = solve(system, [Fault(0.01, 1, "ABCG", False, breaker=beyond)], 0.3)
    first, _, second = phasors(primary, primary.ct_currents, 0.3)[:, 0]
    agrees("current across two breakers", first if beyond else second, feeding_share / ZS, 0.002)
    assert abs(first + second) < 0.002


def test_five_breakers_share_the_source_and_the_load():
    plain = substation("YNd1", load=Load(0.8))
    system = plain.with_side(1, breakers=(Breaker(0.3, lead_deg=4),))
    system = system.with_side(2, breakers=(Breaker(0.2), Breaker(0.5)))
    primary, whole = solve(system, [], 0.04), solve(plain, [], 0.04)
    through, load = phasors(whole, whole.currents, 0.04)[:, 0]
    crossing = 0.3 * 0.7 * 1j * math.radians(4) / ZS
    expected = [0.7 * through - crossing, 0.3 * load, 0.3 * through + crossing, 0.2 * load, 0.5 * load]
    agrees("five breakers on load", phasors(primary, primary.ct_currents, 0.04)[:, 0], expected, 0.01)
    assert list(channels(system))[6:] == [f"I{phase}{end}" for end in ("1X", "2X", "2Y") for phase in "ABC"]


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
@pytest.mark.parametrize(("group", "shift_deg"), [("YNd11", 0), ("Dyn1", 7.5), ("YNd5", -20), ("YNyn0", 47)])
def test_a_winding_lags_by_its_clock_and_shift_or_leads_by_them(group, shift_deg, rotation):
    system = replace(substation(group, load=Load(0.8, 1), shift_deg=shift_deg), rotation=rotation)
    primary, sign = solve(system, [], 0.04), 1 if rotation == "ABC" else -1
    first = TURN ** (-sign * np.arange(3)) / (ZS + ZT + 1 / 0.8)
    second = -first * cmath.rect(1, -sign * math.radians(30 * system.connections[1].clock + shift_deg))
    agrees("rotation and shift", phasors(primary, primary.currents, 0.04), np.array([first, second]), 0.002)


def test_each_wiring_records_what_its_name_says():
    system, events = substation("YNd11", load=Load(0.8)), [Fault(0.02, 2, "BC", False, 0.3)]
    star = channels(system, events)

    def wired(**wiring):
        return channels(system.with_side(2, ct=replace(IDEAL, **wiring)), events)

    for connection, partners in (("delta-ab", "BCA"), ("delta-ac", "CAB")):
        delta = wired(connection=connection)
        for phase, partner in zip("ABC", partners, strict=True):
            assert delta[f"I{phase}2"] == pytest.approx(star[f"I{phase}2"] - star[f"I{partner}2"], abs=1e-9)
    two = wired(phases="AC")
    assert "IB2" not in two and -two["IA2"] - two["IC2"] == pytest.approx(star["IB2"], abs=0.002)
    assert list(wired(phases="")) == ["IA1", "IB1", "IC1"]


@pytest.mark.parametrize("running_hz", [20, 70])
def test_at_another_speed_the_voltage_is_in_proportion(running_hz):
    speed = running_hz / 50
    primary = solve(replace(substation(load=Load(1, 1)), speed=speed), [], 0.1)
    current = speed / (1 + (ZS + ZT).real + 1j * speed * (ZS + ZT).imag)
    expected = (current * np.exp(2j * math.pi * running_hz * primary.time_s)).imag
    agrees("load at 20 and 70 Hz", primary.currents[0, 0], expected, 0.002)


def test_a_ramp_keeps_the_flux_at_its_rating():
    system = replace(substation(), speed=0.4).with_side(1, vt=Vt())
    ramp = FrequencyRamp(0, 5, 22, with_voltage=True)
    primary = solve(system, [ramp], 0.6)
    time_s, ramping_s = primary.time_s, np.clip(primary.time_s, 0, 0.4)
    angle = 2 * math.pi * (20 * time_s + 5 * ramping_s * (time_s - ramping_s / 2))
    agrees("ramp of 5 Hz/s", primary.voltages[1, 0], (20 + 5 * ramping_s) / 50 * np.sin(angle), 0.002)
    assert source_angle(system, [ramp], time_s) == pytest.approx(angle)


def test_an_open_neutral_ct_leaves_the_phases_alone():
    system, fault = substation("Dyn11", neutral_ct=IDEAL), Fault(0.01, 2, "AG", False)
    whole, lost = (channels(system, [fault, *more]) for more in ([], [OpenCt(0.05, 2, "A", breaker=NEUTRAL)]))
    assert np.abs(lost["IN2"][161:]).max() == 0 and np.abs(whole["IN2"][161:]).max() > 5
    assert np.array_equal(lost["IA2"], whole["IA2"]) and np.array_equal(lost["IN2"][:160], whole["IN2"][:160])


@pytest.mark.parametrize("name", [name for name in WORST if name not in ("cable_pu", "station_load_pu")])
def test_flaws_reach_the_added_channels_in_the_plant_and_in_any_record(name):
    system = substation("Dyn11", load=Load(0.5), neutral_ct=IDEAL, breakers=(Breaker(0.5),))
    events, flaws = [Fault(0.03, 2, "AG", False, breaker=1)], replace(worst_flaws(name), winding=2)
    system = replace(system.with_side(1, source=Source(0.005)), leakage_pu=0.05, recorder=EXACT)
    clean = simulate(system, events, 0.2)
    in_plant = simulate(replace(system, recorder=replace(EXACT, flaws=flaws)), events, 0.2)
    for flawed in (in_plant, add_flaws(clean, settings_for(system), flaws)):
        pairs = zip(clean.analog, flawed.analog, strict=True)
        assert {a.name for a, b in pairs if np.abs(a.values - b.values).max() > 1} >= {"IN2", "IA2X"}


def test_what_the_zone_draws_passes_delta_cts_as_differences():
    system = replace(substation().with_side(1, ct=replace(IDEAL, connection="delta-ab")), recorder=EXACT)
    settings = settings_for(system)
    flawed = add_flaws(simulate(system, [], 0.1), settings, Flaws(station_load_pu=0.1))
    assert np.abs(per_unit(flawed, settings)[:, :3]).max() == pytest.approx(0.1 * math.sqrt(3), rel=0.02)


def unexplained(case):
    """The differential current and each winding's earth current, from the settings and the true currents."""
    plate, primary = case.settings.nameplate, solve(case.system, case.events, case.record.time_s[-1])
    by_place = dict(zip([each[:2] for each in case.system.ct_sets], primary.ct_currents, strict=True))
    totals = np.zeros((len(plate.windings), *primary.currents.shape[1:]))
    for index, cts in enumerate(plate.ct_sets):
        lines = by_place[cts.winding + 1, plate.sets_on(cts.winding).index(index)].copy()
        if cts.missing_phase is not None:
            lines[cts.missing_phase] -= lines.sum(axis=0)
        totals[cts.winding] += lines * bool(cts.currents)
    shifts = 120 * (np.arange(3) - np.arange(3)[:, None])
    differential = sum(
        2 / 3 * side.turns * np.cos(np.radians(winding.lag_deg + shifts)) @ total
        for winding, side, total in zip(plate.windings, case.system.sides, totals, strict=True)
    )
    earthed = [n for n, winding in enumerate(plate.windings, 1) if winding.neutral]
    return differential, *(by_place[n, NEUTRAL][0] + totals[n - 1].sum(axis=0) for n in earthed)


def test_a_drawn_bay_balances_as_its_settings_describe_it():
    envelope = replace(BAYS, wiring_share=0.4, second_breaker_share=0.4, core_knee_pu=(9, 9))
    kinds, seen = ["external-hv", "external-lv", "external-cross-country", "external-earth"], Counter()
    for index in range(60):
        case = random_case(3, index, kinds, envelope)
        assert max(np.abs(current).max() for current in unexplained(case)) < 0.04, case.note
        assert case.settings["relay"]["track_frequency"] and 20 <= case.facts.running_hz <= 70
        assert ("volts-per-hertz" in case.settings.document) == bool(case.facts.voltage_windings)
        assert len(case.settings.nameplate.ct_sets) == case.facts.ct_sets
        assert {c.name for c in case.record.analog if c.unit == "A"} == {
            name for each in case.system.ct_sets for name in each.channels if name
        }
        seen.update([*case.facts.bay, case.facts.ct_sets])
    assert set(seen) == {*BAY_FEATURES, 2, 3, 4, 5}


def test_two_cts_are_never_drawn_where_an_arrester_or_a_cable_returns_current_to_earth():
    cases = [
        random_case(4, n, ["arrester", "inrush-cable"], replace(BAYS, wiring_share=1)) for n in range(24)
    ]
    assert any("two-cts" in case.facts.bay for case in cases)
    for case in cases:
        surged = [event.winding for event in case.events if isinstance(event, Surge)]
        for winding, side in enumerate(case.system.sides, 1):
            assert len(side.ct.phases) != 2 or not (side.cable or winding in surged)


def test_the_switch_adds_its_kinds_and_a_kind_by_name_adds_only_what_it_needs():
    assert set(default_kinds(BAYS)) - set(default_kinds()) == BAY_KINDS
    needs = {
        "near-neutral": "neutral-ct",
        "low-frequency": "off-speed",
        "two-breaker-external": "second-breaker",
    }
    for kind, feature in needs.items():
        case = random_case(1, 0, [kind])
        assert case.facts.bay == [feature]
        assert case.settings["relay"]["track_frequency"] == (kind == "low-frequency")
        longer = run_on(case, 0.1).record.analog[-1].values
        assert np.array_equal(longer[: len(case.record.time_s)], case.record.analog[-1].values)


def test_the_users_own_bay_is_built_and_its_channels_renamed():
    settings = own(
        {"currents": [1, 2, 3], "neutral": 4, "neutral_ct": "50:1", "ct_set": [{"currents": [5, 6, 7]}]},
        {"currents": [8, "", 9], "shift_deg": 7.5, "ct": "2000:5", "values": "secondary"},
        {"currents": []},
        group="YNd11d1",
        phase_rotation="ACB",
    )
    kinds = default_kinds(BAYS, settings)
    assert {"near-neutral", "two-breaker-external"} <= set(kinds) and "low-frequency" not in kinds
    for index in range(12):
        case = random_case(
            1, index, ["external-lv", "external-earth"], replace(BAYS, core_knee_pu=(9, 9)), settings
        )
        assert case.facts.bay == ["neutral-ct", "second-breaker", "acb", "shift", "two-cts", "open-side"]
        assert case.system.side(1).neutral_ct.ratio == Ratio(50, 1)
        assert max(np.abs(current).max() for current in unexplained(case)) < 0.04, case.note
        assert np.abs(per_unit(case.record, case.settings)).max() < 70


def test_what_the_users_bay_rules_out_is_left_out_or_refused():
    settings = own({"currents": [1, 2, 3]}, {"currents": []})
    kinds = default_kinds(BAYS, settings)
    assert {"inrush", "external-hv", "terminal-lv"} <= set(kinds) and not {"swing", "external-lv"} & set(
        kinds
    )
    for kind, lack in (
        ("swing", "a side in service"),
        ("run-up", "track_frequency"),
        ("near-neutral", "an earthed"),
    ):
        with pytest.raises(InputError, match=f"{kind} needs {lack}"):
            random_case(1, 0, [kind], settings=settings)


def test_the_smallest_earth_fault_follows_the_settings():
    settings = own({"currents": [1, 2, 3]}, {"currents": [4, 5, 6], "neutral": 7}, group="Dyn11")
    facts = [random_case(1, index, ["near-neutral"], settings=settings).facts for index in range(12)]
    assert min(f.earth_fault_pu for f in facts) > 0.06 > min(f.fault_pu for f in facts)
    without = with_options(settings, "earth-fault", enabled=False)
    assert set(default_kinds(BAYS, settings)) - set(default_kinds(BAYS, without)) == {"near-neutral"}
    with pytest.raises(InputError, match="no near-neutral fault reaches"):
        random_case(1, 0, ["near-neutral"], settings=without)


def test_kinds_are_left_out_when_their_element_is_off():
    sides = {"currents": [1, 2, 3], "neutral": 7}, {"currents": [4, 5, 6]}
    kinds = set(default_kinds(BAYS, own(*sides, group="YNyn0")))
    auto = with_options(own(*sides, group="YNa0"), "combined", turn_fault=False)
    assert kinds - set(default_kinds(BAYS, auto)) == {"near-neutral", "turn-turn-tiny"}


def test_a_transformer_that_the_plant_cannot_feed_is_refused():
    settings = own({"currents": []}, {"currents": []}, {"currents": [1, 2, 3]}, group="YNd1d1")
    with pytest.raises(InputError, match="one of them must have currents"):
        random_case(1, 0, settings=settings)


@pytest.mark.parametrize(
    ("speed", "flux", "table", "delay_s"),
    [
        (1, 1.5, {"definite_s": 0.3}, 0.3),
        (0.5, 1.7, {"definite_pu": 1.9, "time_dial": 0.5}, 0.09 / (1.02 * 1.7 / 1.1 - 1) ** 2),
        (1, 1.35, {"definite_s": 0.1}, math.inf),
    ],
)
def test_the_circuits_own_flux_says_when_volts_per_hertz_may_trip(speed, flux, table, delay_s):
    system, events = replace(substation(), speed=speed), (VoltageChange(0.1, flux),)
    settings = with_options(settings_for(system), "volts-per-hertz", **table)
    record = simulate(system, events, 0.6)
    case = replace(
        random_case(1, 0, ["load"]), system=system, events=events, record=record, settings=settings
    )
    agrees("volts per hertz", true_overflux(case, 2)[1][[0, -1]], np.array([1, flux]), 0.002)
    cycle_s = 1 / system.running_hz
    assert earliest_overflux_trip_s(case) == pytest.approx(0.1 + delay_s - 1.5 * cycle_s, abs=cycle_s / 2)
