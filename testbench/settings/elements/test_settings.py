"""The elements' tables, and the flags that a build adds to a scheme."""

import pytest

from relay87.settings.capacity import require_holds
from relay87.settings.config import Config
from relay87.settings.elements import built_spec, element_notes
from relay87.settings.errors import InputError
from relay87.settings.loader import without_voltages
from relay87.settings.registers import register_values
from relay87.settings.schemes import scheme_spec
from relay87.settings.spec import BAY_BITS, flags_of_cause
from relay87.studies.steady_load import example_settings
from testbench.support.bays import rewired
from testbench.support.element_cases import earthed

PLAIN = example_settings("YNyn0")
TABLE = "volts-per-hertz"


def test_a_build_without_them_adds_nothing():
    config = PLAIN.config("harmonic")
    assert built_spec("harmonic", config) is scheme_spec("harmonic")
    assert not config.has_elements and config.register_pages == 1


def test_a_build_with_them_keeps_the_schemes_bits_and_slots():
    own, built = (
        scheme_spec("fcdp"),
        built_spec("fcdp", Config(windings=3, neutrals=True, volts_per_hertz=True)),
    )
    assert built.flag_bits == own.flag_bits | BAY_BITS and built.monitors[: len(own.monitors)] == own.monitors
    assert len(set(built.flag_bits.values())) == len(built.flag_bits)


def test_a_latched_cause_names_the_element_beside_the_scheme_first():
    spec = scheme_spec("harmonic")
    assert spec.element_of(flags_of_cause(1 << 7)).name == "differential"
    assert spec.element_of(flags_of_cause(1 << 15 | 1 << 7)).name == "earth_fault_2"


@pytest.mark.parametrize(
    ("changes", "keys", "cause"),
    [
        ({1: {"voltages": None}, 2: {"voltages": None}}, {}, "needs voltages on a winding"),
        ({2: {"voltages": None}}, {"winding": 2}, "winding = 2 has no voltages; use 1$"),
        ({}, {"winding": 3}, "winding = 3 has no voltages; use 1 or 2"),
        ({}, {"inverse_pu": 1.5}, "definite_pu must be above inverse_pu"),
        ({}, {"time_dial": 0}, "time_dial = 0 is not allowed"),
    ],
)
def test_volts_per_hertz_that_cannot_work_is_refused(changes, keys, cause):
    with pytest.raises(InputError, match=cause):
        rewired(PLAIN, changes, **{TABLE: keys})


def test_volts_per_hertz_takes_the_low_voltage_side_and_needs_a_build_that_has_it():
    settings = rewired(PLAIN, {}, **{TABLE: {}})
    assert (
        settings[TABLE]["winding"] == 2 and not without_voltages(settings).config("harmonic").volts_per_hertz
    )
    with pytest.raises(InputError, match=r"leave out \[volts-per-hertz\]"):
        require_holds(Config(), settings)


@pytest.mark.parametrize(("samples_per_cycle", "hertz"), [(24, 50), (96, 60)])
def test_the_ends_of_each_range_fit_the_registers(samples_per_cycle, hertz):
    for keys in (
        {"time_dial": 0.5, "cooling_s": 30, "inverse_pu": 1},
        {"time_dial": 60, "cooling_s": 3600, "definite_pu": 1.9, "definite_s": 300},
    ):
        values = register_values(earthed(samples_per_cycle, frequency_hz=hertz, **{TABLE: keys}), "harmonic")
        assert min(values[f"{TABLE}.{name}"] for name in ("heating", "cooling")) >= 50


def test_an_earth_fault_element_that_is_off_is_noted():
    assert element_notes(PLAIN) == element_notes(earthed()) == []
    assert "enabled = false" in element_notes(earthed(**{"earth-fault": {"enabled": False}}))[0]
    assert "no winding names a neutral" in element_notes(rewired(PLAIN, {}, **{"earth-fault": {}}))[0]


@pytest.mark.parametrize(("group", "off"), [("YNa0d1", [1, 2]), ("YNd1a0", [1, 3]), ("YNyn0d1", [])])
def test_it_is_off_on_the_shared_neutral_of_an_autotransformer(group, off):
    settings = rewired(example_settings(group), {number: {"neutral": f"IN{number}"} for number in (1, 2, 3)})
    values = register_values(settings, "harmonic")
    assert [number for number in (1, 2, 3) if not values[f"earth-fault.pickup{number}"]] == off
    assert [note.partition(":")[0][-1] for note in element_notes(settings)] == list(map(str, off))
