"""The gateware's elements give the model's bits, in cases that each guard decides."""

import numpy as np
import pytest

from relay87.hdl.schemes import microcode
from relay87.settings.config import Config
from relay87.settings.registers import register_values
from relay87.settings.spec import BAY_BITS
from testbench import ROOT
from testbench.support import element_cases as cases
from testbench.support.agreement import assert_engines_agree
from testbench.support.bays import ct_set, largest_bay, rewired
from testbench.support.stimuli import hostile_words

QUICK = {
    "volts-per-hertz": {
        "time_dial": 0.5,
        "alarm_s": 0.1,
        "definite_s": 0.2,
        "definite_pu": 1.7,
        "cooling_s": 30,
    }
}
SETTINGS = cases.earthed(24, relay={"track_frequency": True}, **QUICK)
BUILD = cases.earthed(24, {"ct_set": [ct_set("1X")]}, relay={"track_frequency": True}, **QUICK).config(
    "harmonic"
)


def raised(waves, config=BUILD, scheme="harmonic"):
    """The names of the elements' flags that rise after the warm-up. A spare CT set reads zero."""
    counts = waves.counts
    counts = np.insert(counts, [-3] * (config.channels - counts.shape[1]), 0, axis=1)
    outputs = assert_engines_agree(counts, register_values(waves.settings, scheme), config)
    flags = np.bitwise_or.reduce(outputs.flags[waves.during(4)])
    return {name for name, bit in BAY_BITS.items() if flags >> bit & 1}


def test_earth_faults():
    for case in (*cases.SUDDEN_FAULTS, cases.growing_slowly):
        assert raised(case(SETTINGS)) == {"earth_fault_1"}, case
    for case in cases.HEALTHY:
        assert not raised(case(SETTINGS)), case
    assert not raised(cases.ct_opens_as_hum_beats(SETTINGS))


def test_earth_fault_with_a_further_ct_set_and_on_a_winding_that_is_off():
    waves = cases.near_the_neutral(rewired(SETTINGS, {1: {"ct_set": [ct_set("1X")]}}), 0.5)
    waves["ct3"][1] -= waves.sine(0.5)
    assert not raised(waves)
    assert not raised(cases.at_a_terminal(rewired(SETTINGS, {}, **{"earth-fault": {"enabled": False}})))


@pytest.mark.parametrize("speed", [0.994, 0.7])
def test_volts_per_hertz(speed):
    spells = (1.8, 0.1), (1, 0.3), (1.8, 0.3), (1.5, 0.8), (1, 0.3), (0, 0.2), (1.2, 0.2)
    waves = cases.overfluxed(SETTINGS, *spells, speed=speed)
    waves["v2"] += np.random.default_rng(0).normal(0, 0.02, waves["v2"].shape)
    assert raised(waves) == {"volts_per_hertz", "volts_per_hertz_alarm"}


def test_hostile_samples():
    counts = hostile_words(np.random.default_rng(0), 2400, BUILD.channels).astype(np.int16)
    settings = rewired(SETTINGS, {1: {"ct_set": [ct_set("1X")]}}, relay={"samples_per_cycle": 24})
    assert_engines_agree(counts, register_values(settings, "harmonic"), BUILD)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme", ["combined", str(ROOT / "examples/my_scheme.py")], ids=["combined", "user"]
)
def test_every_winding_of_the_largest_bay(scheme):
    own_sets = {number: {"ct_set": None} for number in (1, 2)}  # the example reads no others
    settings = rewired(largest_bay(), {} if scheme == "combined" else own_sets, **QUICK)
    waves = cases.overfluxed(settings, (1, 0.1), (1.8, 0.3))
    waves["v3"] += waves["v2"]
    waves["neutral"] += waves.sine(np.array([0.06, 0.1j, -0.3]))
    assert raised(waves, settings.config(scheme), scheme) == set(BAY_BITS)


def test_their_cost_in_clocks():
    def clocks(**options):
        return len(microcode(Config(64, 3, ("harmonic",), **options)).programs["harmonic"])

    assert clocks(neutrals=True) - clocks() < 3 * 130 and clocks(volts_per_hertz=True) - clocks() < 100
