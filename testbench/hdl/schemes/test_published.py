"""`third-difference`, `fcdp` and `adaptive` in gateware, against their golden models."""

from dataclasses import replace

import numpy as np
import pytest

from relay87.hdl.schemes import microcode
from relay87.host.counts import stimulus
from relay87.plant.events import Close, Fault, TurnFault, VoltageChange
from relay87.plant.simulation import simulate
from relay87.plant.system import Ct, Load, Side, Source, System
from relay87.settings.config import SAMPLES_PER_CYCLE, Config
from relay87.settings.loader import with_options
from relay87.settings.registers import register_values
from relay87.settings.schemes import scheme_spec
from relay87.settings.schemes.adaptive import MODES
from relay87.settings.spec import ALARM_FLAGS, OFFSET_ALARM
from testbench.support.agreement import assert_engines_agree
from testbench.support.stimuli import HIGHEST, LOWEST, example_settings, fault_counts, hostile_words

SCHEMES = ("third-difference", "fcdp", "adaptive")
BUILDS = [example_settings("YNd11", 64), example_settings("YNyn0d11", 24)]
every_scheme = pytest.mark.parametrize("scheme", SCHEMES)
every_build = pytest.mark.parametrize("settings", BUILDS, ids=["two windings", "three windings"])


def agree(counts, settings, scheme):
    return assert_engines_agree(counts, register_values(settings, scheme), settings.config(scheme))


def substation(settings):
    plate = settings.nameplate
    sides = [Side(w.kv, load=Load(0.3), ct=Ct(w.ct, w.ct_knee_v * 4, w.ct_loop_ohm)) for w in plate.windings]
    sides[0] = replace(sides[0], source=Source(0.05, 88), load=None, ct=replace(sides[0].ct, knee_v=200))
    return System(50, plate.mva, plate.vector_group, tuple(sides), copper_loss_pu=0.003)


def plant_counts(settings):
    system = substation(settings)
    cases = {
        "terminal": (system, [Fault(0.04, 1, "ABC", True)]),
        "arcing": (system, [Fault(0.04, 1, "AG", True, 0.02)]),
        "turns": (system, [TurnFault(0.04, 1, "B", 0.05, resistance_pu=0.003)]),
        "on load": (system.with_side(1, closed=False).with_core(remanence=(0.6, 0, -0.6)), [Close(0.04)]),
        "slow dc": (system, [Fault(0.04, 2, "ABC", False, 0.004, 0.33)]),
        "over-excitation": (system, [VoltageChange(0.04, 1.5, 0.02)]),
    }
    return {name: stimulus(simulate(*case, 0.24), settings).counts for name, case in cases.items()}


@every_build
@every_scheme
def test_engines_agree_on_plant_cases_that_reach_every_flag(scheme, settings):
    runs = [agree(counts, settings, scheme) for counts in plant_counts(settings).values()]
    reached = np.bitwise_or.reduce(np.concatenate([outputs.flags for outputs in runs]))
    spec = scheme_spec(scheme)
    assert {name for name in spec.flag_bits if not spec.is_set(reached, name)} == {
        *ALARM_FLAGS,
        OFFSET_ALARM.name,
    }
    assert all(any(outputs.monitors[monitor.name].any() for outputs in runs) for monitor in spec.monitors)


@every_build
def test_engines_agree_in_every_way_of_adapting(settings):
    counts = plant_counts(settings)["slow dc"]
    for mode in MODES:
        outputs = agree(
            counts, with_options(settings, "adaptive", mode=mode, harmonic_block=False), "adaptive"
        )
        assert scheme_spec("adaptive").is_set(np.bitwise_or.reduce(outputs.flags), "adapted") == (
            mode != "off"
        )


def hostile_events(settings):
    """Each follows a steady start, so that the start-up element sees it and the memory holds something."""
    rng, cycle, channels = (
        np.random.default_rng(3),
        settings.samples_per_cycle,
        settings.config("fcdp").channels,
    )
    time = np.arange(4 * cycle)[:, None] / cycle

    def square_waves():
        return np.where((time + rng.random(channels)) % 1 < 0.5, HIGHEST, LOWEST)

    def offset_sines(size):
        waves = np.exp(-time / rng.uniform(0.1, 40, channels)) - np.cos(2 * np.pi * time)
        return size * rng.uniform(-1, 1, channels) * waves

    events = [
        (np.zeros((4 * cycle, channels)), hostile_words(rng, 12 * cycle, channels)),
        (np.full((4 * cycle, channels), HIGHEST), np.full((4 * cycle, channels), LOWEST)),
        (square_waves(), square_waves()),
        *((offset_sines(0), offset_sines(size)) for size in (150, 1000, 16000)),
    ]
    return [np.concatenate(event).astype(np.int16) for event in events]


def at_limits(settings, scheme, limit):
    numeric = [o for o in scheme_spec(scheme).options if not o.choices and not isinstance(o.default, bool)]
    return with_options(settings, scheme, **{option.name: getattr(option, limit) for option in numeric})


@every_build
@every_scheme
def test_engines_agree_on_hostile_inputs_and_extreme_settings(scheme, settings):
    for counts in hostile_events(settings):
        for chosen in (settings, at_limits(settings, scheme, "low"), at_limits(settings, scheme, "high")):
            agree(counts, chosen, scheme)


@every_build
@pytest.mark.parametrize("scheme", ["fcdp", "adaptive"])
def test_engines_agree_through_a_run_of_events(scheme, settings):
    """Gaps of every length, so that events begin before, as and after the last one ends."""
    rng, cycle = np.random.default_rng(5), settings.samples_per_cycle
    counts = fault_counts(settings, 150 * cycle, 150 * cycle).astype(float)
    for start in np.cumsum(rng.integers(2 * cycle, 8 * cycle, 20)):
        time = np.arange(len(counts) - start)[:, None] / cycle
        counts[start:, :3] += rng.normal(0, 250, 3) * (np.exp(-time / 1.5) - np.cos(2 * np.pi * time))
    settings = with_options(settings, "fcdp", memory_cycles=3)
    settings = with_options(settings, "adaptive", knee_current_pu=0.1)
    flags = agree(counts.astype(np.int16), settings, scheme).flags
    begun = flags >> scheme_spec(scheme).flag_bits["pickup" if scheme == "fcdp" else "estimating"] & 1
    assert (np.diff(begun) == 1).sum() >= 6


@every_scheme
@pytest.mark.parametrize(("windings", "most_clocks"), [(2, 750), (3, 1000)])
def test_programs_fit_the_smallest_board(scheme, windings, most_clocks):
    for cycle in (min(SAMPLES_PER_CYCLE), max(SAMPLES_PER_CYCLE)):
        code = microcode(Config(cycle, windings, (scheme,)))
        assert len(code.programs[scheme]) <= most_clocks
        assert code.address_bits == 8
        assert code.delay_lines <= 32
