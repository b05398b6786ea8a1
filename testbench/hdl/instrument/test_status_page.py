"""The status page alone, behind a core that tracks the frequency and so makes no sample of some inputs."""

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge

from relay87.hdl.instrument.status_page import StatusPage
from relay87.settings.config import Config
from relay87.settings.measurement_page import page_addresses
from relay87.settings.protocol import MEASUREMENT_SHIFT, SAMPLE_COUNT_ADDRESS, SAMPLE_COUNT_BITS
from testbench.support.harness import port, pulse, run_bench, start

CONFIG = Config(schemes=("harmonic",), tracks_frequency=True)


async def take_input(dut, sample=None):
    """The core works on an input, and makes of it the sample whose first word is `sample`, if any."""
    dut.core_busy.value = 1
    await ClockCycles(dut.clk, 3, FallingEdge)
    if sample is not None:
        dut.uncorrected.value = sample << MEASUREMENT_SHIFT
        port(dut, "words.payload").value = 0  # slot 0
        await pulse(dut, port(dut, "words.valid"))
    await ClockCycles(dut.clk, 3, FallingEdge)
    await pulse(dut, dut.verdict)
    dut.core_busy.value = 0
    await ClockCycles(dut.clk, 2, FallingEdge)


async def read(dut, meanwhile=()):
    """The count and the first word. The core makes the samples of `meanwhile` during the read."""
    port(dut, "page.reading").value, words = 1, []
    await ClockCycles(dut.clk, 2, FallingEdge)
    for sample in meanwhile:
        await take_input(dut, sample)
    for address in (SAMPLE_COUNT_ADDRESS, page_addresses(CONFIG)[0]):
        port(dut, "page.address").value = address
        await ClockCycles(dut.clk, 3, FallingEdge)
        words.append(int(port(dut, "page.data").value))
    port(dut, "page.reading").value = 0
    await ClockCycles(dut.clk, 2, FallingEdge)
    return words[0] % (1 << SAMPLE_COUNT_BITS), words[1]


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def the_count_is_always_that_of_the_words_beside_it(dut):
    await start(dut)
    for sample in (101, None, 102):
        await take_input(dut, sample)
    assert await read(dut, meanwhile=(103, 104)) == (2, 102)
    await take_input(dut)
    assert await read(dut) == (2, 102)
    await take_input(dut, 105)
    assert await read(dut) == (5, 105)


def test_gateware():
    run_bench(StatusPage(CONFIG, 62.5e6, 8192), __name__)
