"""Confirmation, warm-up and the latch."""

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from relay87.golden_model.trip import trip
from relay87.hdl.trip import TripLogic
from relay87.settings.config import Config
from relay87.settings.spec import BAY_BITS, BAY_ELEMENT_MASK, BAY_ELEMENTS, cause_bits, flags_of_cause
from testbench.support.harness import Collector, pulse, reset, run_bench, send, start

CYCLE = 24
WARM_UP = 3 * CYCLE


async def feed(dut, flags, blocked):
    """The trip output after each sample."""
    verdicts, taken = Collector(dut, "o"), []
    for word, block in zip(flags, blocked, strict=True):
        dut.block.value = int(block)
        taken.append(await send(dut, "i", word))
        await FallingEdge(dut.clk)
    verdicts.stop()
    assert set(np.array(verdicts.clocks) - taken) == {1}
    assert [payload & 0xFFFFFFFF for payload in verdicts.payloads] == list(flags)
    return [bool(payload >> 32 & 1) for payload in verdicts.payloads]


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def matches_the_model(dut):
    rng = np.random.default_rng(0)
    await start(dut)
    for confirm, share in ((1, 1), (1, 0.05), (2, 0.4), (5, 0.7), (9, 0.85), (0, 1), (255, 1)):
        dut.confirm.value = confirm
        samples = WARM_UP + 80 + confirm
        flags = rng.integers(0, 1 << 29, samples) << 3 | (rng.random(samples) < share) << rng.integers(
            0, 3, samples
        )
        flags &= ~BAY_ELEMENT_MASK
        blocked = rng.random(samples) < (0.05 if share < 1 else 0)
        expected = trip(flags, blocked, confirm, CYCLE)
        assert expected.any() == (confirm > 0)
        assert await feed(dut, flags, blocked) == expected.tolist()
        assert int(dut.cause.value) == (flags[expected.argmax()] & 0x3FFF if confirm else 0)
        await reset(dut)


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def holds_through_a_new_warm_up_until_cleared(dut):
    await start(dut)
    dut.confirm.value = 1
    operating = [1] * (WARM_UP + 1), [False] * (WARM_UP + 1)
    assert (await feed(dut, *operating))[-2:] == [False, True]
    await pulse(dut, dut.rewarm)
    assert await feed(dut, [0, 0], [False, True]) == [True, True]
    await pulse(dut, dut.clear)
    assert not dut.trip.value
    assert (await feed(dut, *operating)).index(True) == WARM_UP - 2


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def an_element_beside_the_scheme_needs_one_armed_sample(dut):
    await start(dut)
    for element, confirm in zip((*BAY_ELEMENTS, BAY_ELEMENTS[0]), (1, 9, 255, 2, 0), strict=True):
        dut.confirm.value = confirm
        flags, blocked = (
            np.full(WARM_UP + 6, 1 << BAY_BITS["volts_per_hertz_alarm"] | 8),
            np.arange(WARM_UP + 6) == WARM_UP,
        )
        flags[[WARM_UP - 1, WARM_UP, WARM_UP + 3]] |= 1 << BAY_BITS[element.name]
        flags[-1] |= BAY_ELEMENT_MASK
        expected = trip(flags, blocked, confirm, CYCLE)
        assert expected.sum() == (3 if confirm else 0)
        assert await feed(dut, flags, blocked) == expected.tolist()
        assert flags_of_cause(int(dut.cause.value)) == (1 << BAY_BITS[element.name] | 8 if confirm else 0)
        await reset(dut)


def test_gateware():
    run_bench(TripLogic(Config(CYCLE, neutrals=True)), __name__)


def test_a_build_without_such_elements_has_the_released_cause():
    assert cause_bits(Config()) == 14


def test_model_needs_an_unbroken_run_after_the_warm_up():
    flags = np.zeros(120, np.int64)
    flags[: WARM_UP + 2] = flags[80:82] = flags[90:93] = 4
    assert trip(flags, np.zeros(120, bool), 3, CYCLE).argmax() == 92
