"""The whole core under cocotb: every word of every sample for every scheme, selected by register."""

from itertools import pairwise

import cocotb
import numpy as np
import pytest
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

from relay87.hdl.core import Core
from relay87.hdl.schemes import microcode
from relay87.hdl.timetable import timetable
from relay87.settings.config import SCHEME_NAMES, Config
from relay87.settings.formats import WORD
from relay87.settings.registers import register_image, register_values
from testbench.support.agreement import assert_flags, assert_same, expected_words
from testbench.support.harness import (
    Collector,
    parameter,
    port,
    pulse,
    reset,
    run_bench,
    send,
    start,
    to_signed,
)
from testbench.support.stimuli import example_settings, fault_counts, hostile_words

CYCLE = 24
CONFIG = Config(CYCLE, 2)
SETTINGS = example_settings(samples_per_cycle=CYCLE)
VERDICT_CLOCKS = 6  # from a program's cue to its verdict, less the program


async def stage_settings(dut, registers):
    for address, value in enumerate(register_image(registers)):
        await send(dut, "registers.write", address << 16 | value)


async def configure(dut, registers):
    await stage_settings(dut, registers)
    await pulse(dut, port(dut, "registers.commit"))


async def check(dut, counts, registers, during_last=None):
    """From a restart. `during_last` runs while the last sample is in the pipeline."""
    words, verdicts, taken = Collector(dut, "words"), Collector(dut, "o"), []
    for sample in counts:
        taken.append([await send(dut, "i", count) for count in sample][-1])
    if during_last:
        await during_last
    await RisingEdge(port(dut, "o.valid"))
    await ClockCycles(dut.clk, 2, FallingEdge)
    words.stop()
    verdicts.stop()

    outputs, expected = expected_words(counts, registers, CONFIG)
    payloads = np.sort(np.reshape(words.payloads, (len(counts), -1)))
    assert (payloads >> WORD.bits == list(expected)).all()
    for found, (name, values) in zip(to_signed(payloads, WORD.bits).T, expected.values(), strict=True):
        assert_same(name, found, values)
    scheme = SCHEME_NAMES[registers["relay.scheme"]]
    assert_flags(scheme, np.array(verdicts.payloads) & 0xFFFFFFFF, outputs.flags)
    assert_same("trip", np.array(verdicts.payloads) >> 32 & 1, outputs.trip)
    assert set(np.array(verdicts.clocks) - taken) == {parameter("ends")[scheme] + VERDICT_CLOCKS}
    return outputs


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def each_scheme_matches_the_model_and_trips(dut):
    await start(dut)
    registers = register_values(SETTINGS, parameter("scheme"))
    await configure(dut, registers)
    outputs = await check(dut, fault_counts(SETTINGS, 11 * CYCLE // 2, 7 * CYCLE // 2), registers)
    assert dut.trip.value
    assert int(dut.cause.value) == outputs.flags[outputs.trip.argmax()] & 0x3FFF
    for count in range(CONFIG.channels):
        await send(dut, "i", count)
    await ClockCycles(dut.clk, 400, FallingEdge)
    await reset(dut)
    await check(dut, hostile_words(np.random.default_rng(0), 18, CONFIG.channels), registers)


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def settings_change_between_samples_and_read_back(dut):
    await start(dut)
    counts = hostile_words(np.random.default_rng(1), 6, CONFIG.channels)
    other = example_settings("Dyn5", CYCLE, 60)
    changes = [register_values(settings, scheme) for scheme in SCHEME_NAMES for settings in (SETTINGS, other)]
    await configure(dut, changes[0])
    await ClockCycles(dut.clk, 2, FallingEdge)
    for registers, following in pairwise(changes):
        await check(dut, counts, registers, during_last=configure(dut, following))

    await stage_settings(dut, changes[0])
    port(dut, "registers.read").value = 1
    for address, value in enumerate(register_image(changes[-1])):
        port(dut, "registers.read_address").value = address
        await RisingEdge(port(dut, "registers.read_valid"))
        await FallingEdge(dut.clk)
        assert port(dut, "registers.read_data").value == value


def bench(only, **parameters):
    built, arrivals = microcode(CONFIG), timetable(CONFIG).arrivals
    ends = {name: arrivals[built.cues[name]] + len(code) for name, code in built.programs.items()}
    run_bench(Core(CONFIG), __name__, only=only, ends=ends, **parameters)


@pytest.mark.parametrize("scheme", SCHEME_NAMES)
def test_gateware(scheme):
    bench("each_scheme", scheme=scheme)


def test_gateware_settings():
    bench("settings_change")
