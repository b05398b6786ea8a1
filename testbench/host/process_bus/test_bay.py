"""Further CT sets and neutral CTs as streams, and the elements beside the scheme in GOOSE."""

import os
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree
from open61850 import scl
from open61850.pcap import read_pcap

from relay87.host.replay import replay
from relay87.records.captures.merging_unit import MergingUnit, merging_units
from relay87.settings.process_bus import goose
from relay87.settings.process_bus.icd import icd_text
from relay87.settings.process_bus.subscription import subscription
from testbench.support.bay_records import earth_fault_record
from testbench.support.bays import largest_bay, rewired
from testbench.support.process_bus import capture, goose_state
from testbench.support.stimuli import example_settings

RECORD = earth_fault_record(largest_bay())
UNITS, SETTINGS = merging_units(RECORD, largest_bay())


def on_model(units, settings=SETTINGS):
    return replay(capture(*(unit.frames() for unit in units)), settings, "harmonic", "model")


def test_each_ct_set_is_a_stream_and_its_in_is_the_neutral():
    subscribed = subscription(SETTINGS)
    assert subscribed.streams == tuple(f"R87MU0{number}01" for number in (1, 4, 2, 5, 3))
    assert (subscribed.sources["neutral2"].stream, subscribed.sources["neutral2"].index) == (2, 3)
    direct, sent = replay(RECORD, largest_bay(), "harmonic", "model"), on_model(UNITS)
    assert sent.element == direct.element == "earth_fault_2" and not sent.alarms
    assert sent.trip_time_s == pytest.approx(direct.trip_time_s, abs=0.002)


def test_an_in_that_is_only_the_sum_of_the_phases_is_no_neutral():
    result = on_model([replace(unit, quality=MergingUnit.quality) for unit in UNITS])
    assert not result.tripped and sorted(result.alarms) == [f"stream_quality:R87MU0{n}01" for n in (1, 2, 3)]


def test_cts_in_delta_and_a_phase_with_none_balance_on_load():
    changes = {1: {"ct_connection": "delta-ab"}, 2: {"currents": ["IA2", "", "IC2"]}}
    settings = rewired(example_settings(), changes)
    units, subscribing = merging_units(earth_fault_record(settings), settings)
    frames = capture(*(unit.frames() for unit in units))
    signals = replay(frames, subscribing, "harmonic", "model", trace=True).signals
    assert (
        signals["i1_mag"][..., -1] == pytest.approx(0.8, abs=0.01) and signals["id_mag"][..., -1].max() < 0.01
    )


def test_the_icd_has_the_elements_only_where_the_settings_do(tmp_path):
    (path := tmp_path / "relay.icd").write_text(icd_text(SETTINGS, "combined"), encoding="utf-8")
    classes = [entry.get("lnClass") for entry in etree.parse(path).findall(".//{*}FCDA")]
    assert classes[len(goose.MEMBERS) :] == ["PDIF", "PDIF", "PDIF", "PVPH", "GGIO"] and scl.load_model(path)
    assert "PDIF" not in icd_text(None, "combined")
    if "SCL_SCHEMA" in os.environ:
        etree.XMLSchema(etree.parse(os.environ["SCL_SCHEMA"])).assertValid(etree.parse(path))


@pytest.mark.slow
def test_the_gateware_subscribes_as_the_model_does_and_publishes_the_element(tmp_path):
    frames = capture(*(unit.frames() for unit in UNITS))
    result = replay(frames, SETTINGS, "harmonic", goose=tmp_path / "goose.pcap")
    np.testing.assert_array_equal(result.stimulus.counts, on_model(UNITS).stimulus.counts)
    *_, last = read_pcap(tmp_path / "goose.pcap")
    assert goose_state(last.data, bay=True)[1] == {"healthy", "trip", "earth_fault_2"}
    derived = [replace(unit, quality=MergingUnit.quality) for unit in UNITS]
    blocked = replay(capture(*(unit.frames() for unit in derived)), SETTINGS, "harmonic")
    assert blocked.alarms == on_model(derived).alarms
