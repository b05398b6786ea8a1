"""The instrument at its ports: supervision, test mode and the link, around a real core."""

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge, RisingEdge, Timer

from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.hdl.instrument import Instrument
from relay87.hdl.instrument.supervisor import tick_clocks
from relay87.hdl.schemes import sample_clocks
from relay87.host.device.link import decode_frame, encode_frame, request_words
from relay87.settings import protocol
from relay87.settings.config import WARM_UP_CYCLES
from relay87.settings.protocol import DELIMITER, PAGE_WORDS, Command, Result
from relay87.settings.registers import register_image, register_values
from relay87.settings.words import word_slots
from testbench.support.harness import PERIOD_NS, clock_count, run_bench, send, start, to_signed
from testbench.support.stimuli import example_settings, fault_counts, hostile_words

CYCLE, CLOCK_HZ, CLOCKS_PER_BIT, TIMEOUT_S = 24, 1e6, 8, 0.1
WARM_UP = WARM_UP_CYCLES * CYCLE
SETTINGS = example_settings(samples_per_cycle=CYCLE)
CONFIG, REGISTERS = SETTINGS.config("harmonic"), register_values(SETTINGS, "harmonic", only=True)
IMAGE, OTHER_IMAGE = register_image(REGISTERS), register_image(REGISTERS | {"harmonic.confirm": 5})
TICK = tick_clocks(CONFIG, CLOCK_HZ)
LOAD, FAULT = fault_counts(SETTINGS, CYCLE, CYCLE), fault_counts(SETTINGS, CYCLE, 0)
LONG_FAULT = np.tile(FAULT, (4, 1))
# From a restart straight into the fault.
SAMPLES_TO_TRIP = 1 + run_core(FrontEnd(LONG_FAULT, REGISTERS, CONFIG)).trip.argmax()

bench = cocotb.test(timeout_time=20, timeout_unit="ms")


class Rig:
    """Feeds a cycle of `waveform` round and round, and plays the host."""

    def __init__(self, dut):
        self.dut, self.waveform, self.tag = dut, LOAD, 0
        self.taken = []  # the clock of each live sample's last word

    async def clocks(self, count):
        await Timer(count * PERIOD_NS - 1, "ns")
        await FallingEdge(self.dut.clk)

    async def start(self):
        self.dut.rx.value, self.dut.converter_faults.value = 1, 0
        await start(self.dut)
        await self.clocks(1000)
        return self

    async def samples(self, count):
        """Returns the trip and healthy pins after each."""
        pins = []
        for _ in range(count):
            for word in self.waveform[len(self.taken) % len(self.waveform)]:
                clock = await send(self.dut, "samples", word)
            self.taken.append(clock)
            await self.clocks(sample_clocks(CONFIG)["harmonic"])
            pins.append((int(self.dut.trip.value), int(self.dut.healthy.value)))
        return np.array(pins).T

    async def forever(self):
        while True:
            await self.samples(1)

    async def write(self, data):
        for byte in data:
            for level in (0, *(byte >> bit & 1 for bit in range(8)), 1):
                self.dut.rx.value = level
                await Timer(CLOCKS_PER_BIT * PERIOD_NS, "ns")

    async def read_frame(self):
        data = bytearray()
        while data.count(DELIMITER) < 2:
            await FallingEdge(self.dut.tx)
            await Timer(CLOCKS_PER_BIT * PERIOD_NS // 2, "ns")
            data.append(0)
            for bit in range(8):
                await Timer(CLOCKS_PER_BIT * PERIOD_NS, "ns")
                data[-1] |= int(self.dut.tx.value) << bit
        await FallingEdge(self.dut.clk)
        return decode_frame(bytes(data[1:-1]))

    async def exchange(self, words):
        reply = cocotb.start_soon(self.read_frame())
        await self.write(encode_frame(words))
        return await reply

    async def request(self, command, parameter=0, payload=(), retry=False):
        self.tag = (self.tag + (not retry)) % 16
        reply = await self.exchange(request_words(command, self.tag, parameter, payload))
        header = dict(command=command.value, tag=self.tag, version=protocol.VERSION, result=0)
        assert protocol.unpack(protocol.HEADER, reply) == header
        self.page = reply[-PAGE_WORDS:]
        return protocol.unpack(protocol.STATE, reply[1:])

    async def inject(self, counts, **keywords):
        for first in range(0, len(counts), 20):
            payload = counts[first : first + 20].view(np.uint16).ravel().tolist()
            state = await self.request(Command.INJECT, 0, payload, **keywords)
        return state

    async def settings(self):
        await self.request(Command.READ_SETTINGS)
        return self.page

    async def trips_on_full_windows_only(self):
        self.waveform = FAULT
        trip, healthy = await self.samples(SAMPLES_TO_TRIP)
        assert trip.tolist() == [0] * (SAMPLES_TO_TRIP - 1) + [1]
        assert healthy.argmax() == WARM_UP - 1 and healthy[-1]


def never_rises(signal):
    async def watch():
        await RisingEdge(signal)
        raise AssertionError(f"{signal._name} rose")

    assert not signal.value
    return cocotb.start_soon(watch())


@bench
async def a_trip_waits_for_full_windows_and_then_outlasts_everything_but_a_reset(dut):
    rig = await Rig(dut).start()
    await rig.trips_on_full_windows_only()
    rig.waveform, dut.converter_faults.value = LOAD, 1
    await rig.samples(2)
    dut.converter_faults.value = 0
    state = await rig.request(Command.ENTER_TEST)
    assert (state["trip"], state["test_mode"]) == (1, 0)
    state = await rig.request(Command.LEAVE_TEST)
    assert state["trip"] and state["cause"]
    assert not (await rig.request(Command.RESET))["trip"]

    # A reset whose reply was lost must not release a later trip.
    await rig.samples(1)
    await rig.trips_on_full_windows_only()
    assert (await rig.request(Command.RESET, retry=True))["trip"]


@bench
async def a_converter_fault_blocks_until_good_samples_fill_the_windows(dut):
    rig = await Rig(dut).start()
    await rig.samples(WARM_UP)
    assert (dut.healthy.value, dut.alarm.value) == (1, 0)
    rig.waveform = hostile_words(np.random.default_rng(1), CYCLE, CONFIG.channels)
    for bit in range(4):
        dut.converter_faults.value = 1 << bit
        assert not (await rig.samples(8)).any()
        assert dut.alarm.value
    dut.converter_faults.value, watch = 0, never_rises(dut.healthy)
    await rig.clocks(10)
    watch.cancel()
    await rig.trips_on_full_windows_only()


@bench
async def a_hung_pipeline_drops_healthy_and_is_restarted(dut):
    rig = await Rig(dut).start()
    await rig.samples(WARM_UP)
    last = cocotb.start_soon(rig.samples(1))
    await RisingEdge(dut.core.sequencer.running)
    await FallingEdge(dut.clk)
    dut.core.sequencer.running.value = 0
    await last
    await rig.clocks(2 * TICK)
    assert (dut.healthy.value, dut.alarm.value) == (0, 1)
    assert (await rig.request(Command.LEAVE_TEST))["stalled"]
    # Until the core answers, each tick aborts the sample in hand. One cannot abort two in a row.
    await rig.samples(1)
    await rig.samples(int(dut.alarm.value))
    assert not dut.alarm.value
    await rig.trips_on_full_windows_only()


@bench
async def an_abandoned_test_leaks_no_trip_and_gives_the_settings_and_protection_back(dut):
    rig = await Rig(dut).start()
    rig.waveform, watch = FAULT, never_rises(dut.trip)
    await rig.samples(SAMPLES_TO_TRIP - 3)
    live = cocotb.start_soon(rig.forever())
    await rig.write(encode_frame(request_words(Command.ENTER_TEST, 15)))
    await rig.clocks(3000)
    await rig.request(Command.CONFIGURE, 1, OTHER_IMAGE)
    before = await rig.inject(LONG_FAULT[:1])
    assert (await rig.inject(LONG_FAULT[:1], retry=True))["held_samples"] == before["held_samples"]
    await rig.request(Command.CONFIGURE, 0, [0] * PAGE_WORDS)
    state = await rig.inject(LONG_FAULT[1:81])
    assert (state["operated"], state["test_mode"], state["healthy"]) == (1, 1, 0)
    assert await rig.settings() == OTHER_IMAGE

    await FallingEdge(dut.test_mode)
    drained = len(rig.taken)
    assert drained > SAMPLES_TO_TRIP + 100
    watch.cancel()
    await RisingEdge(dut.trip)
    assert len(rig.taken) - drained in (SAMPLES_TO_TRIP, SAMPLES_TO_TRIP + 1)
    live.cancel()
    assert await rig.settings() == IMAGE


@bench
async def part_of_an_injected_sample_ends_the_test_and_shifts_no_channel(dut):
    rig = await Rig(dut).start()
    await rig.request(Command.ENTER_TEST)
    assert not (await rig.request(Command.INJECT, 0, [1] * 5))["test_mode"]
    never_rises(dut.trip)
    await rig.samples(WARM_UP + CYCLE)
    assert dut.healthy.value


@bench
async def measurements_are_the_models_words_for_one_sample(dut):
    rig = await Rig(dut).start()
    rig.waveform = hostile_words(np.random.default_rng(2), 600, CONFIG.channels)[:100]
    cocotb.start_soon(rig.forever())
    await rig.clocks(20_000)
    await rig.request(Command.STATUS)
    model = FrontEnd(rig.waveform, REGISTERS, CONFIG)
    phasors = {
        word: slot for word, slot in word_slots(CONFIG).items() if word.quantity.endswith(("_re", "_mag"))
    }
    expected = (
        np.array([model[quantity][phase] for quantity, phase in phasors]).T >> protocol.MEASUREMENT_SHIFT
    )
    shown = to_signed(np.array(rig.page), 16)[list(phasors.values())]
    (sample,) = np.flatnonzero((expected.clip(-32768, 32767) == shown).all(axis=1))
    assert rig.page[protocol.SAMPLE_COUNT_ADDRESS] % (1 << protocol.SAMPLE_COUNT_BITS) == sample


@bench
async def a_source_may_pause_between_bursts_and_has_a_page_of_its_own(dut):
    async def answer():
        while True:
            await dut.source_address.value_change
            await RisingEdge(dut.clk)
            dut.source_word.value = 7 * int(dut.source_address.value)

    rig = await Rig(dut).start()
    cocotb.start_soon(answer())
    await rig.samples(WARM_UP)
    dut.source_waiting.value = 1
    state = await rig.request(Command.STATUS, protocol.StatusPage.SOURCE)
    assert rig.page == list(range(0, 7 * PAGE_WORDS, 7)) and state["healthy"] and dut.healthy.value
    dut.source_waiting.value = 0
    await rig.clocks(2 * TICK + 10)
    assert not dut.healthy.value


@bench
async def requests_delay_no_sample_and_odd_ones_are_refused(dut):
    rig = await Rig(dut).start()
    await rig.samples(WARM_UP)
    cocotb.start_soon(rig.forever())
    since = clock_count()
    assert await rig.settings() == IMAGE
    await rig.request(Command.STATUS)
    await rig.request(Command.TRIGGER)
    await rig.inject(FAULT[:3])
    for command, version, length, result in (
        (Command.ENTER_TEST.value, protocol.VERSION + 1, 0, Result.UNKNOWN_VERSION),
        (31, protocol.VERSION, 2, Result.UNKNOWN_COMMAND),
        (Command.CONFIGURE.value, protocol.VERSION, 100, Result.WRONG_LENGTH),
    ):
        header = protocol.pack(protocol.HEADER, command=command, tag=9 + result.value, version=version)
        reply = await rig.exchange([*header, length, *[0] * length])
        assert protocol.unpack(protocol.HEADER, reply)["result"] == result.value
        assert protocol.unpack(protocol.STATE, reply[1:])["healthy"]

    # Good checksums, but not the stated length; then a frame that lacks only its last delimiter.
    enter = request_words(Command.ENTER_TEST, 14, payload=[0])
    await rig.write(encode_frame(enter[:-1]) + encode_frame([*enter, 0]) + encode_frame(enter)[:-1])
    state = await rig.request(Command.RELEASE_RECORD)
    assert (state["bad_frames"], state["healthy"], state["test_mode"]) == (3, 1, 0)
    assert len(set(np.diff(rig.taken))) == 1 and rig.taken[-1] > since + 90_000


def test_gateware():
    options = {"baud": CLOCK_HZ / CLOCKS_PER_BIT, "test_timeout_s": TIMEOUT_S, "record_words": 8192}
    design = Instrument(CONFIG, CLOCK_HZ, IMAGE, source_page=True, **options)
    run_bench(design, __name__, inner_nets=[("*sequencer", "running")])
