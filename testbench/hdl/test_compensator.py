"""Compensation: gateware against the model, and the model against the closed-form matrices."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import ClockCycles, FallingEdge

from relay87.golden_model.front_end import FrontEnd
from relay87.hdl.compensator import Compensator
from relay87.host.counts import to_counts
from relay87.settings.formats import CURRENT
from relay87.settings.loader import parse_settings
from relay87.settings.registers import register_image, register_values
from relay87.settings.words import compensator_words, dft_inputs
from testbench.support.bays import largest_bay
from testbench.support.harness import (
    Collector,
    parameter,
    reset,
    run_bench,
    send,
    serve_registers,
    start,
    to_signed,
)
from testbench.support.stimuli import example_settings, hostile_words, load_waveforms, random_registers

SETTINGS = {2: example_settings("YNd11"), 3: example_settings("YNyn4d7"), 5: largest_bay()}
# For each number of CT sets, clocks from a sample's last count to its first result, last result and first
# channel for the DFT.
LATENCY = {2: (10, 83, 85), 3: (10, 125, 127), 5: (10, 206, 208)}


async def check(dut, config, counts, registers, stalls=None):
    words, channels = Collector(dut, "words"), Collector(dut, "o", stalls)
    taken = [[await send(dut, "i", count) for count in sample][-1] for sample in counts]
    await ClockCycles(dut.clk, 500, FallingEdge)
    words.stop()
    channels.stop()
    model = FrontEnd(counts, registers, config)
    for collector, order in ((words, compensator_words(config)), (channels, dft_inputs(config))):
        expected = np.array([model[quantity][phase] for quantity, phase in order]).T
        assert to_signed(np.array(collector.payloads), 16).tolist() == expected.ravel().tolist()
    marks = [(word.quantity == "id") | (word == ("id", 2)) << 1 for word in dft_inputs(config)]
    assert [payload >> 16 for payload in channels.payloads] == marks * len(counts)
    results, played = (np.reshape(each.clocks, (len(counts), -1)).T - taken for each in (words, channels))
    return set(zip(results[0], results[-1], played[0], strict=True))


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def matches_the_model_through_settings_changes_and_resets(dut):
    sets = parameter("sets")
    settings, rng = SETTINGS[sets], np.random.default_rng(sets)
    config, real = settings.config("harmonic"), register_values(settings, "harmonic")
    image = []
    serve_registers(dut, image)
    image[:] = register_image(real)
    await start(dut)
    for registers in (real, random_registers(rng, real), dict.fromkeys(real, -32768)):
        image[:] = register_image(registers)
        assert await check(dut, config, hostile_words(rng, 12, config.channels), registers) == {LATENCY[sets]}
        await send(dut, "offsets", 1234)  # for the first input; a reset must forget it
        for clocks in (0, 20):
            for count in range(config.channels - (clocks == 0)):
                await send(dut, "i", count)
            await ClockCycles(dut.clk, clocks + 1, FallingEdge)
            await reset(dut)
    image[:] = register_image(real)
    await check(dut, config, hostile_words(rng, 6, config.channels), real, stalls=rng)


@pytest.mark.parametrize("sets", [2, 3, pytest.param(5, marks=pytest.mark.slow)])
def test_gateware(sets):
    run_bench(Compensator(SETTINGS[sets].config("harmonic")), __name__, sets=sets)


def front_end(settings, per_unit):
    return FrontEnd(
        to_counts(per_unit, settings), register_values(settings, "harmonic"), settings.config("harmonic")
    )


@pytest.mark.parametrize("clock", range(12))
def test_model_is_the_closed_form_matrix_within_two_counts_and_a_part_in_five_thousand(clock):
    currents = np.random.default_rng(clock).uniform(-40, 40, (500, 12))
    rows, columns = np.indices((3, 3))
    matrix = 2 / 3 * np.cos(np.radians(30 * clock + 120 * (columns - rows)))
    found = front_end(example_settings(f"Yd{clock}"), currents)["i2"] / CURRENT.one
    assert np.abs(found - matrix @ currents[:, 3:6].T).max() < 2 / CURRENT.one + 40 * 2e-4


@pytest.mark.parametrize("group", ["YNyn0", "Dyn1", "Dz2", "Yd5", "Yy6", "Yzn7", "Dd10", "YNd11", "YNa0d1"])
def test_load_and_zero_sequence_leave_no_differential_current(group):
    settings = example_settings(group)
    waves = load_waveforms(settings, 64)
    waves[:, :3] += 30 * np.sin(np.arange(64) / 10)[:, None]
    words = front_end(settings, waves)
    assert np.abs(words["id"]).max() <= 2
    assert np.abs(words["through1"]).max() == pytest.approx(0.8 * CURRENT.one, abs=3)


def test_range_and_calibration_are_undone():
    document = example_settings().document
    hardware = {"current_range_a": 40, "current_gain": [1.02, 0.97, 1], "current_offset": [30, -12, 0]}
    settings = parse_settings(
        {**document, "winding": [document["winding"][0] | hardware, document["winding"][1]]}
    )
    counts = np.full((1, 12), 1000, np.int16)
    found = FrontEnd(counts, register_values(settings, "harmonic"), settings.config("harmonic"))["ct1"][:, 0]
    amperes = (1000 - np.array([30, -12, 0])) * [1.02, 0.97, 1] / 32768 * 40 * 400
    assert found == pytest.approx(amperes / (2**0.5 * 314.918) * CURRENT.one, abs=1)
