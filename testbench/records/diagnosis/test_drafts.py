"""What `relay87 init` finds in a record, and what it admits that it cannot."""

import re
from dataclasses import replace

import numpy as np
import pytest

from relay87.plant.cases import random_case
from relay87.records.comtrade.writer import write_comtrade
from relay87.records.record import Channel
from relay87.scripts.main import main
from relay87.settings.errors import InputError
from relay87.settings.loader import load_settings

from .substations import TIME_S, bay, drafted, inrush, names, renamed, shuffled, step, transformer, wave
from .test_wiring_and_init import warnings_of

THROUGH_FAULT, SETTINGS = transformer("YNd11", (step(0.5, 4), 30))
INTERNAL_FAULT, _ = transformer("YNd11", (0.5, 30), extra=wave(step(0, 4), -80) * [1, 0, 0])
# The first balances with winding 1 by chance.
FEEDERS = [*bay("Feeder 1 I{}", 700, 120), *bay("Feeder 2 I{}", 90, -13), *bay("Spare I{}", 0)]


def ratios(settings):
    first, *others = settings.nameplate.windings
    return pytest.approx([first.kv / other.kv for other in others], rel=0.05)


def only(record, channels):
    return replace(record, analog=tuple(channels))


@pytest.mark.parametrize("hertz", [50, 60])
@pytest.mark.parametrize("load", [0, 0.3])
def test_the_frequency_of_a_table_with_a_cleared_fault(tmp_path, hertz, load):
    record, _ = transformer("YNd1", (step(load, 15) * step(1, 0, 0.16), 80), hertz=hertz)
    offset = 5000 * step(0, 1) * step(1, 0, 0.16) * np.exp(-TIME_S / 0.1)
    columns = [TIME_S, *(c.values + offset * (c.name == "IA1") for c in record.analog[:6])]
    header = ",".join(["t", *(channel.name for channel in record.analog[:6])])
    np.savetxt(tmp_path / "r.csv", np.transpose(columns), delimiter=",", header=header, comments="")
    assert main(["init", str(tmp_path / "r.csv"), "-o", str(tmp_path / "s.toml")]) == 0
    assert re.search(rf"frequency_hz = {hertz} +# measured", (tmp_path / "s.toml").read_text())


def test_a_frequency_that_contradicts_the_header_is_a_guess():
    settings, draft = drafted(replace(THROUGH_FAULT, frequency_hz=60))
    assert settings.nameplate.frequency_hz == 50 and "the record states 60 Hz" in draft.cautions[0]


@pytest.mark.parametrize(
    ("high", "low"),
    [
        ("HV I{}", "LV I{}"),
        ("I{}HV", "I{}LV"),
        ("I{}W1", "I{}W2"),
        ("IAS|IBS|ICS", "IAT|IBT|ICT"),
        ("IL1|IL2|IL3", "IL1B|IL2B|IL3B"),
        ("IL1_A|IL2_A|IL3_A", "IL1_B|IL2_B|IL3_B"),
        ("iL1-S1|iL2-S1|iL3-S1", "iL1-S2|iL2-S2|iL3-S2"),
        ("Cardiff HV IR|Cardiff HV IY|Cardiff HV IB", "Cardiff LV IR|Cardiff LV IY|Cardiff LV IB"),
        ("HV red|HV yellow|HV blue", "LV red|LV yellow|LV blue"),
        ("Trafo 1 OS Strom {}", "Trafo 1 US Strom {}"),
        ("Corriente AT fase {}", "Corriente BT fase {}"),
        ("T-1 110 \u043a\u0412 I{} \u0412\u041d", "T-1 55 \u043a\u0412 I{} \u041d\u041d"),
        ("220kV 1号主变高压侧2201_I{}", "1号主变低压侧{}相电流"),
    ],
)
def test_windings_are_found_among_other_bays_by_name(high, low):
    windings = renamed(INTERNAL_FAULT.analog, high, low)
    neutrals = [Channel(f"IN{n}", "A", 0 * TIME_S) for n in (1, 2, 3)]
    computed = renamed(INTERNAL_FAULT.analog, "Idiff {}", "HV I{} RMS")
    settings, _ = drafted(shuffled(INTERNAL_FAULT, windings + FEEDERS + neutrals + computed))
    found = [name for table in settings.document["winding"] for name in table["currents"]]
    assert found == [channel.name for channel in windings]
    assert (settings.nameplate.windings[1].clock, ratios(settings)) == (11, [2])


def test_windings_without_telling_names_are_found_by_their_balance():
    channels = renamed(THROUGH_FAULT.analog, "Bay 17 I{}", "Bay 12 I{}", "Bus 20 U{}", "Bus 10 U{}")
    record = shuffled(THROUGH_FAULT, channels + FEEDERS)
    settings, draft = drafted(record)
    assert names(settings) == ["Bay 17 Ia", "Bay 12 Ia"]
    assert names(settings, "voltages") == ["Bus 20 Ua", "Bus 10 Ua"]
    assert warnings_of(record, settings) == [] and "balance alone" in draft.cautions[0]


def test_one_steady_load_does_not_pick_the_windings():
    record = only(INTERNAL_FAULT, renamed(INTERNAL_FAULT.analog, "Bay 17 I{}", "Bay 12 I{}") + FEEDERS)
    with pytest.raises(InputError, match=r"(?s)cannot tell.*Bay 12 Ia.*1,2 +they balance at one level.*1,3"):
        drafted(record)


def test_two_transformers_are_listed_and_one_is_chosen(tmp_path, capsys):
    other, _ = transformer("YNd1", (0.3, 10))
    channels = renamed(THROUGH_FAULT.analog, "T1 HV I{}", "T1 LV I{}", "HV bus U{}", "LV bus U{}")
    write_comtrade(
        tmp_path / "r.cfg", only(other, channels + renamed(other.analog, "T2 HV I{}", "T2 LV I{}"))
    )
    output = tmp_path / "s.toml"
    arguments = ["init", str(tmp_path / "r.cfg"), "-o", str(output)]
    assert main(arguments) == 2 and not output.exists()
    assert re.search(r"(?s)1,2 +named as its sides.*3,4 +named as.*--windings 1,2", capsys.readouterr().err)
    for wrong in ("3", "3,3", "3,9", "0,0", "1,2,3,4", "3,4 --voltages 1", "3,4 --voltages 1,5"):
        assert main([*arguments, "--windings", *wrong.split()]) == 2
        assert "sets:" in capsys.readouterr().err
    assert main([*arguments, "--windings", "3,4", "--voltages", "1,0"]) == 0
    settings = load_settings(output)
    assert (names(settings), names(settings, "voltages")) == (["T2 HV Ia", "T2 LV Ia"], ["HV bus Ua", None])
    assert settings.nameplate.vector_group == "YNd1"


def test_channels_without_names_are_grouped_by_their_waveforms():
    a, neutral = THROUGH_FAULT.analog, Channel("", "A", 0 * TIME_S)
    channels = [replace(c, name=f"CH{n}") for n, c in enumerate([*a[:3], neutral, *a[3:6], neutral], 1)]
    settings, draft = drafted(only(THROUGH_FAULT, channels))
    assert names(settings) == ["CH1", "CH5"] and "phases by position" in draft.text


def test_voltages_that_could_be_on_either_side_are_left_out():
    a = THROUGH_FAULT.analog
    record = only(THROUGH_FAULT, [*a[:6], *renamed(a[9:], "U{}"), *renamed(a[6:9], "Uab|Ubc|Uca")])
    settings, draft = drafted(record)
    assert names(settings, "voltages") == [None, None] and "--voltages" in draft.cautions[0]
    assert [winding.kv for winding in drafted(record, (), (0, 1))[0].nameplate.windings] == [220, 110]


def test_secondary_values_without_ratios_still_replay_cleanly():
    scales = [400] * 3 + [800] * 3 + [2200] * 3 + [1100] * 3
    channels = [replace(c, values=c.values / k) for c, k in zip(THROUGH_FAULT.analog, scales, strict=True)]
    settings, draft = drafted(record := only(THROUGH_FAULT, channels))
    assert warnings_of(record, settings) == [] and re.search('ct = "1:1" +# GUESS', draft.text)


def test_currents_that_contradict_the_voltages_ratio_are_a_caution():
    channels = list(THROUGH_FAULT.analog)
    channels[3:6] = [replace(channel, values=5 * channel.values) for channel in channels[3:6]]
    (caution,) = drafted(only(THROUGH_FAULT, channels))[1].cautions
    assert "winding 2's kv is in doubt: the load balances at 22 kV" in caution


def test_an_energising_shows_its_load_between_the_pulses():
    record, _ = transformer("YNd1", (step(0, 0.3), 25), extra=inrush())
    settings, draft = drafted(only(record, record.analog[:6]))
    assert (settings.nameplate.vector_group, ratios(settings), draft.cautions) == ("YNd1", [2], [])


def test_a_fault_fed_from_both_sides_does_not_reverse_a_winding():
    record, _ = transformer("YNd11", (step(0, -4), 80), extra=wave(step(0, 10), -80))
    for channels in (record.analog, record.analog[:6]):
        settings, draft = drafted(only(record, channels))
        assert names(settings)[1] == "IA2" and "fault inside the zone" in draft.cautions[0]


def test_buses_either_side_of_an_open_breaker_leave_the_clock_in_doubt():
    assert "a breaker may be open" in drafted(transformer("YNd1", (0, 0), extra=inrush())[0])[1].cautions[0]


def test_three_windings_from_currents_alone_take_a_change_of_share():
    record, true = transformer("YNyn0d11", (step(0.5, 3), 20), (0.3, 55))
    settings, _ = drafted(shuffled(record, record.analog[:9]))
    assert (settings.nameplate.vector_group, names(settings)) == ("YNyn0d11", names(true))
    assert ratios(settings) == [2, 220 / 33]
    steady, _ = transformer("YNyn0d11", (0.5, 20), (0.3, 55))
    settings, draft = drafted(only(steady, steady.analog[:9]))
    assert names(settings) == names(true) and "winding 2's ratio or winding 3's ratio" in draft.cautions[0]


def test_three_windings_with_a_reversed_set_among_other_bays():
    record, _ = transformer("YNyn0d1", (0.5, 20), (0.3, 55))
    channels = renamed(record.analog, *(f"{side} {q}{{}}" for q in "IU" for side in ("HV", "MV", "LV")))
    channels[6:9] = [replace(channel, values=-channel.values) for channel in channels[6:9]]
    settings, draft = drafted(record := shuffled(record, channels + FEEDERS))
    assert (settings.nameplate.vector_group, names(settings)) == ("YNyn0d1", ["HV Ia", "MV Ia", "-LV Ia"])
    assert warnings_of(record, settings) == draft.cautions == []


def test_a_second_breaker_is_kept_and_named():
    record, _ = transformer("YNd11", (0.6, 30))
    circulating, base = wave(step(0.2, 6), -80), SETTINGS.nameplate.windings[0].base_a
    first = [replace(c, values=c.values + base * circulating[:, n]) for n, c in enumerate(record.analog[:3])]
    second = [Channel(f"I{phase}1X", "A", -base * circulating[:, n]) for n, phase in enumerate("ABC")]
    settings, draft = drafted(record := only(record, [*first, *record.analog[3:], *second]))
    assert names(settings) == ["IA1", "IA2"] and "at one voltage" in draft.cautions[0]
    assert settings.document["winding"][0]["ct_set"] == [{"currents": ["IA1X", "IB1X", "IC1X"]}]
    assert warnings_of(record, settings) == []


def test_acb_rotation_is_said_and_keeps_the_nameplates_clock_number():
    record, _ = transformer("YNd1", (0.5, 30))  # exchanging B and C throughout mirrors the clock
    channels = renamed(record.analog, *(f"{q}A{n}|{q}C{n}|{q}B{n}" for q in "IV" for n in (1, 2)))
    settings, draft = drafted(only(record, channels))
    assert settings.document["winding"][1]["currents"] == ["IA2", "IB2", "IC2"]
    assert settings.nameplate.vector_group == "YNd11" and "A-C-B" in draft.cautions[0]


def test_a_long_record_with_slow_sections_gaps_and_a_short_event():
    time_s = np.r_[np.arange(0, 2, 0.1), 2 + np.arange(24_000) / 1200]
    size = np.where(np.abs(time_s - 13.33) < 0.04, 100.0, 0)
    values = np.hstack([wave(size, 0, 60, time_s), -wave(5 * size, -30, 60, time_s)])
    values += np.random.default_rng(0).normal(0, 0.3, values.shape)
    values[500:600, 1] = np.nan
    channels = [Channel(c.name, "A", v) for c, v in zip(THROUGH_FAULT.analog, values.T, strict=False)]
    settings, _ = drafted(replace(only(THROUGH_FAULT, channels), time_s=time_s, frequency_hz=None))
    plate = settings.nameplate
    assert (plate.frequency_hz, plate.windings[1].clock, ratios(settings)) == (60, 1, [5])


def test_the_plants_drafts_are_right_or_say_that_they_may_not_be():
    sure = 0
    for index in range(60):
        case = random_case(7, index)
        settings, draft = drafted(shuffled(case.record, case.record.analog))
        if not draft.cautions:
            sure += 1
            ours, true = (s.nameplate for s in (settings, case.settings))
            assert ours.frequency_hz == true.frequency_hz
            assert list(map(_wiring, ours.windings)) == list(map(_wiring, true.windings)), index
    assert sure >= 35


def _wiring(winding):
    return winding.currents, winding.clock


def test_a_relay_with_inputs_to_spare():
    def terminals(channels):
        spare = [channel for _ in "UWX" for channel in bay("{}", 0)]
        return only(INTERNAL_FAULT, renamed([*channels, *spare], *(f"IA{t}|IB{t}|IC{t}" for t in "STUWX")))

    assert names(drafted(terminals(INTERNAL_FAULT.analog[:6]))[0]) == ["IAS", "IAT"]
    energised, _ = transformer("YNd11", (0, 0), extra=inrush())
    with pytest.raises(InputError, match="cannot tell"):
        drafted(terminals([*energised.analog[:3], *bay("{}", 700)]))
