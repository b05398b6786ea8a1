"""The recorder alone: with room to spare, and in a memory too small for a whole record."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import ClockCycles, FallingEdge

from relay87.hdl.instrument import recorder
from relay87.hdl.instrument.recorder import Recorder
from relay87.settings import protocol
from relay87.settings.config import Config
from testbench.support.harness import parameter, port, pulse, run_bench, start

CONFIG = Config(24, 2, ("harmonic",))
ROW = protocol.row_words(CONFIG)


class Core:
    """Plays the core's part, and remembers the rows that it should leave."""

    def __init__(self, dut):
        self.dut, self.rows, self.rng = dut, [], np.random.default_rng(1)
        dut.scheme.value = 5
        dut.verdict.value = 0

    async def samples(self, count, trip=0, triggered=0, manual=0, words=CONFIG.channels):
        dut = self.dut
        for _ in range(count):
            *counts, low, high = self.rng.integers(0, 1 << 16, CONFIG.channels + 2).tolist()
            port(dut, "i.valid").value = 1
            for word in counts[:words]:
                port(dut, "i.payload").value = word
                await FallingEdge(dut.clk)
                dut.core_busy.value = 1
            port(dut, "i.valid").value = 0
            dut.verdict.value = low | high << 16 | trip << 32 | 1 << 33
            await FallingEdge(dut.clk)
            dut.core_busy.value = 0
            await ClockCycles(dut.clk, ROW - words, FallingEdge)
            assert not dut.closing.value
            end = dict(
                flags=low | high << 16, triggered=triggered, operated=trip, armed=1, scheme=5, manual=manual
            )
            padded = counts[:words] + counts[words - 1 : words] * (CONFIG.channels - words)
            self.rows += padded + protocol.pack(protocol.ROW_END, **end)

    async def laps(self):
        """Two, which close a complete record's slot and open the next. Returns what the first found."""
        await ClockCycles(self.dut.clk, 2, FallingEdge)
        ring = [int(port(self.dut, f"slots.{name}").value) for name in ("end", "wrapped")]
        for _ in range(2):
            await pulse(self.dut, port(self.dut, "slots.lap"))
        await ClockCycles(self.dut.clk, 2, FallingEdge)
        return ring

    async def finish(self):
        """The place and the expected words of the record that has just ended."""
        before, expected = int(self.dut.records.value), self.rows[-parameter("words") :]
        ring, self.rows = await self.laps(), []
        assert self.dut.records.value == before + 1
        return ring, expected

    async def short_record(self):
        await self.samples(3)
        await self.samples(2, trip=1, triggered=1)
        await pulse(self.dut, self.dut.cut)
        return await self.finish()

    async def holds(self, record, selected=0):
        dut, ((end, wrapped), expected), words = self.dut, record, []
        dut.selected.value = selected
        await ClockCycles(dut.clk, 2, FallingEdge)
        for address in [*range(end, parameter("words") if wrapped else 0), *range(end)]:
            port(dut, "page.address").value = address
            while not port(dut, "page.ready").value:
                await FallingEdge(dut.clk)
            await ClockCycles(dut.clk, 2, FallingEdge)
            words.append(int(port(dut, "page.data").value))
        return words == expected


async def started(dut):
    core = Core(dut)
    await start(dut)
    await core.laps()
    return core


bench = cocotb.test(timeout_time=2, timeout_unit="ms")


@bench
async def keeps_a_whole_record_and_reads_it_while_the_next_ring_fills(dut):
    core = await started(dut)
    await core.samples(300)
    await pulse(dut, dut.release)
    await core.samples(parameter("after"), trip=1, triggered=1)
    await core.laps()
    assert (dut.records.value, dut.recording.value) == (0, 1)
    await core.samples(1, trip=1, triggered=1)
    rows = list(core.rows)
    await core.samples(2, trip=1)
    core.rows = rows
    record = await core.finish()
    cocotb.start_soon(core.samples(100, trip=1))
    assert await core.holds(record) and not dut.recording.value


@bench
async def keeps_four_in_order_and_counts_the_trips_that_find_no_room(dut):
    core = await started(dut)
    records = [await core.short_record() for _ in range(4)]
    for trips in range(1, 300):
        dut.verdict.value = 0
        await pulse(dut, dut.trigger)
        await ClockCycles(dut.clk, 2, FallingEdge)
        dut.verdict.value = 1 << 32
        await ClockCycles(dut.clk, 3, FallingEdge)
        assert dut.missed.value == min(trips, 255)
    await core.samples(3)
    for _ in range(3):
        assert all([await core.holds(record, place) for place, record in enumerate(records)])
        await pulse(dut, dut.release)
        await core.laps()
        core.rows = []
        records = [*records[1:], await core.short_record()]
    assert dut.missed.value == 0


@bench
async def a_trip_between_two_slots_triggers_the_second(dut):
    core = await started(dut)
    await core.samples(1, trip=1, triggered=1)
    await pulse(dut, dut.cut)
    await core.samples(1)
    await core.samples(1, trip=1)
    await core.finish()
    await core.samples(2, trip=1, triggered=1)
    await pulse(dut, dut.cut)
    assert await core.holds(await core.finish(), 1)


@bench
async def a_manual_record_shows_a_trip_that_follows(dut):
    core = await started(dut)
    await core.samples(2)
    await pulse(dut, dut.trigger)
    await core.samples(2, triggered=1, manual=1)
    await core.samples(1, trip=1, triggered=1)
    await pulse(dut, dut.trigger)
    await core.samples(1, trip=1, triggered=1)
    await pulse(dut, dut.cut)
    assert await core.holds(await core.finish())


@bench
async def forgets_what_came_before_a_cut_and_pads_an_abandoned_row(dut):
    core = await started(dut)
    await core.samples(3)
    last_of_the_old = cocotb.start_soon(core.samples(1))
    await ClockCycles(dut.clk, 4, FallingEdge)
    await pulse(dut, dut.cut)
    await last_of_the_old
    core.rows = []
    await core.samples(2)
    await core.samples(1, words=5)
    assert await core.holds(await core.short_record())


def test_gateware_in_banks(monkeypatch):
    monkeypatch.setattr(recorder, "_ONE_BANK_WORDS", 0)
    run_bench(Recorder(CONFIG, 8192, 4), __name__, words=8192, after=12 * 24)


@pytest.mark.parametrize(("words", "after"), [(8192, 12 * 24), (21 * 256, 21 * 256 // ROW - 4 * 24 - 1)])
def test_gateware(words, after):
    run_bench(Recorder(CONFIG, words, 4), __name__, words=words, after=after)
