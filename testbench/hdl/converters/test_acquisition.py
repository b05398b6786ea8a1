"""The front end against the converter models: counts, rate, timing limits and self-supervision."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import FallingEdge, ReadOnly, RisingEdge, Timer
from cocotb.utils import get_sim_time

from relay87.boards.catalogue import BOARDS
from relay87.golden_model.converters.decimator import decimate
from relay87.hdl.converters.acquisition import Acquisition
from relay87.hdl.converters.sampling import DRIVERS, ConversionTimer, Converter, converter_for, oversampling
from relay87.settings.config import SAMPLES_PER_CYCLE, Config
from relay87.settings.errors import InputError
from relay87.settings.registers import address
from testbench.support.converter_models import MODELS
from testbench.support.harness import clock_count, parameter, port, run_bench, send, start, to_signed
from testbench.support.stimuli import hostile_words

MISSING, STUCK, TIMED_OUT, OVERRUN = 1, 2, 4, 8
# For each word of the core's sample, the converter input that docs/boards.md gives it.
WIRING = {2: list(range(12)), 3: [*range(6), 12, 13, 14, *range(6, 12), 15, 16, 17]}
# Likewise for three windings, five CT sets and three neutrals.
BAY_WIRING = {
    "ad7606": [*range(6), 16, 17, 18, *range(8, 14), 19, 20, 21, *range(24, 30), 6, 7, 22],
    "pmod-ad1": [*WIRING[3], *range(18, 27)],
}
BAY = Config(96, 3, ct_sets=5, neutrals=True)
TIMEOUT = {"timeout_time": 30, "timeout_unit": "ms"}


class Bench:
    """The converters see `level` and a little noise, unless `convert` is replaced."""

    def __init__(self, dut):
        self.dut, self.level = dut, 0
        self.name, self.inputs, self.windings = map(parameter, ("converter", "inputs", "windings"))
        self.wiring = BAY_WIRING[self.name] if self.inputs > 18 else WIRING[self.windings]
        self.rng = np.random.default_rng(1)
        self.convert = lambda: self.level + self.rng.integers(0, 2, self.inputs)

    async def start(self, voltages=0, speed=1):
        await start(self.dut, int(1e9 / parameter("clock_hz") / speed))
        self.model = MODELS[self.name](self.dut, lambda: self.convert())
        port(self.dut, "o.ready").value = 1
        await self.set(frequency_hz=60, windings=self.windings, voltage_inputs=voltages)
        return self

    async def set(self, **registers):
        for name, value in registers.items():
            await send(self.dut, "sweep", address(f"relay.{name}") << 16 | value)

    async def sample(self, stalls=False):
        """The next sample, and the faults that are shown with its first word."""
        valid, ready = port(self.dut, "o.valid"), port(self.dut, "o.ready")
        if not valid.value:
            await RisingEdge(valid)
        await ReadOnly()
        faults, words = int(self.dut.faults.value), []
        # Another conversion may just have begun, which is no part of this sample.
        self.converted = np.searchsorted(self.model.times_ns, get_sim_time("ns") - 1000)
        while len(words) < len(self.wiring):
            await FallingEdge(self.dut.clk)
            ready.value = taking = not stalls or bool(self.rng.integers(2))
            assert valid.value
            if taking:
                words.append(to_signed(int(port(self.dut, "o.payload").value), 16))
        await FallingEdge(self.dut.clk)
        assert not valid.value
        return words, faults

    async def faults(self, samples):
        return [(await self.sample())[1] for _ in range(samples)]


@cocotb.test(**TIMEOUT)
async def gives_the_models_counts_in_the_cores_order(dut):
    bench = await Bench(dut).start()
    bits, ratio = DRIVERS[bench.name].BITS, parameter("ratio")
    await bench.faults(3)  # an AD7606 rests after its reset
    words = hostile_words(bench.rng, 6 * ratio, bench.inputs, bits)
    # Each input meets the extremes at its own time: all of them still at once would be a stuck converter.
    rows = iter(np.transpose([np.roll(column, n * ratio) for n, column in enumerate(words.T)]))
    bench.convert = lambda: next(rows)
    samples = [(await bench.sample(stalls=True))[0] for _ in range(5)]
    expected = decimate(np.array(bench.model.conversions[: bench.converted][-5 * ratio :]), ratio, bits)
    expected = np.pad(expected, ((0, 0), (0, max(0, len(bench.wiring) - bench.inputs))))
    assert samples[1:] == expected[1:, bench.wiring].tolist()
    assert bench.model.timing.violations == []


@cocotb.test(**TIMEOUT)
async def follows_the_frequency_register(dut):
    bench = await Bench(dut).start()
    await bench.faults(2)
    period_ns = int(1e9 / parameter("clock_hz"))
    for frequency in (60, 50):
        await bench.set(frequency_hz=frequency)
        await bench.sample()
        spacing = np.diff(bench.model.times_ns[-6:]) / period_ns
        assert (abs(spacing - parameter("clock_hz") / (frequency * 96 * parameter("ratio"))) < 1).all()


@cocotb.test(**TIMEOUT)
async def pmod_frames_keep_their_sixteen_clocks_inside_chip_select(dut):
    await Bench(dut).start()
    await FallingEdge(port(dut, "pins.cs_n"))
    levels = []
    for _ in range(34):
        await FallingEdge(dut.clk)
        levels.append((int(port(dut, "pins.cs_n").value), int(port(dut, "pins.sclk").value)))
    assert levels == [(0, 1), *[(0, 0), (0, 1)] * 16, (1, 1)]


@cocotb.test(**TIMEOUT)
async def the_model_rejects_a_driver_on_too_fast_a_clock(dut):
    bench = await Bench(dut).start(speed=3)
    await bench.faults(3)
    assert "SCLK period" in bench.model.timing.violations


@cocotb.test(**TIMEOUT)
async def supervises_only_the_inputs_in_use(dut):
    bench = await Bench(dut).start()
    bench.model.absent = 1 << len(port(dut, "pins.data")) - 1  # a voltage
    assert await bench.faults(3) == [0, 0, 0]
    await bench.set(voltage_inputs=0b11)
    assert await bench.faults(2) == [MISSING] * 2
    bench.model.absent = 0
    faults = await bench.faults(7)
    assert faults[:2] == [MISSING] * 2 and faults[-1] == 0
    assert bench.model.timing.violations == []


@cocotb.test(**TIMEOUT)
async def watches_a_further_set_only_while_it_has_a_gain(dut):
    bench = await Bench(dut).start()
    bench.model.absent = 1 << (3 if bench.name == "ad7606" else 23)
    assert await bench.faults(3) == [0, 0, 0]
    await send(dut, "sweep", address("bay.ct5_c_gain") << 16 | 0x100)
    assert await bench.faults(2) == [MISSING] * 2


@cocotb.test(**TIMEOUT)
async def an_open_side_needs_no_converter(dut):
    bench = await Bench(dut).start()
    for phase in "abc":
        await send(dut, "sweep", address(f"input.ct2_{phase}_gain") << 16)
    bench.model.absent = 0b111000
    assert await bench.faults(2) == [0, 0]
    await bench.set(windings=0)
    assert await bench.faults(1) == [MISSING]


@cocotb.test(**TIMEOUT)
async def misses_inputs_that_are_not_wired(dut):
    bench = await Bench(dut).start()
    assert await bench.faults(1) == [0]
    await bench.set(voltage_inputs=0b01)
    assert await bench.faults(1) == [MISSING]


@cocotb.test(**TIMEOUT)
async def waits_out_a_restart_and_drops_whole_samples_after_that(dut):
    bench = await Bench(dut).start()
    bench.level = 100
    await bench.faults(3)
    sample_us = round(1e6 / (60 * 96))
    for wait_us, fault in ((130, 0), (sample_us + 20, OVERRUN)):
        port(dut, "o.ready").value = 0
        await RisingEdge(port(dut, "o.valid"))
        bench.level = -bench.level
        await Timer(wait_us, "us")
        words, faults = await bench.sample()
        assert faults == fault and (np.sign(words) == -np.sign(bench.level)).all()
        assert (await bench.faults(4))[-1] == 0


@cocotb.test(**TIMEOUT)
async def ad7606_that_fails_is_reported_and_reset(dut):
    bench = await Bench(dut).start()
    await bench.faults(3)
    bench.model.hung = 0b01
    faults = await bench.faults(7)
    assert faults[:3] == [TIMED_OUT] * 3 and faults[-1] == 0
    bench.model.dead = 0b01
    assert await bench.faults(3) == [MISSING] * 3
    assert bench.model.timing.violations == []


@cocotb.test(**TIMEOUT)
@cocotb.parametrize(how=["frozen", "grounded"])
async def ad7606_that_is_stuck_is_reported_with_its_first_whole_sample(dut, how):
    bench = await Bench(dut).start()
    assert await bench.faults(3) == [0, 0, 0]
    if how == "frozen":
        bench.convert = lambda: 1000 * np.arange(bench.inputs)
    else:
        bench.model.grounded = 0b01
    assert await bench.faults(4) == [STUCK] * 4


@cocotb.test(**TIMEOUT)
async def pmod_that_clips_is_sound_and_one_that_is_grounded_is_stuck(dut):
    bench = await Bench(dut).start()
    await bench.faults(1)
    # Ten times beyond the range, through one whole clip.
    angle = iter(np.arange(1000) * 2 * np.pi / (96 * parameter("ratio")))
    bench.convert = lambda: np.full(bench.inputs, max(-2048, round(-20480 * np.sin(next(angle)))))
    assert await bench.faults(4) == [0] * 4
    assert (bench.model.conversions[-1] == -2048).all()
    bench.convert = lambda: np.full(bench.inputs, -1000)
    assert await bench.faults(1) == [0]
    bench.model.grounded = 0b100
    assert await bench.faults(4) == [STUCK] * 4


def run_front_end(converter, inputs, windings, board, only):
    config, clock_hz = Config(96, windings), BOARDS[board].clock_hz
    wired = Converter(converter, inputs)
    facts = {"converter": converter, "inputs": inputs, "windings": windings, "clock_hz": clock_hz}
    ratio = oversampling(config, wired, clock_hz)
    run_bench(Acquisition(config, wired, clock_hz), __name__, only=only, ratio=ratio, **facts)


def test_ad7606():
    run_front_end("ad7606", 12, 2, "icebreaker", "gives|follows|rejects|supervises|waits|ad7606_")


def test_pmod_ad1():
    run_front_end("pmod-ad1", 12, 2, "icebreaker", "gives|rejects|supervises|pmod_")


def test_currents_only():
    run_front_end("pmod-ad1", 6, 2, "icebreaker", "gives|misses|open_side")


@pytest.mark.parametrize("converter", DRIVERS)
def test_three_windings_on_the_fast_clock(converter):
    run_front_end(converter, 18, 3, "ulx3s", "gives")


@pytest.mark.parametrize("converter", ["ad7606", pytest.param("pmod-ad1", marks=pytest.mark.slow)])
def test_the_largest_bay(converter):
    wired, clock_hz = converter_for(BAY, converter), BOARDS["ecpix5"].clock_hz
    facts = {"converter": converter, "inputs": wired.inputs, "windings": 3, "clock_hz": clock_hz}
    ratio = oversampling(BAY, wired, clock_hz)
    run_bench(Acquisition(BAY, wired, clock_hz), __name__, only="gives|watches", ratio=ratio, **facts)


@cocotb.test(**TIMEOUT)
async def timer_is_exact_over_a_tenth_of_a_second(dut):
    await start(dut)
    for frequency in (50, 60):
        dut.sixty_hz.value = frequency == 60
        ticks = []
        for _ in range(7 * frequency // 10 + 3):
            await RisingEdge(dut.tick)
            ticks.append(clock_count())
        assert ticks[-1] - ticks[2] == 1234


def test_timer():
    run_bench(ConversionTimer(7, 12340), __name__, only="timer_is")


def test_every_board_has_time_for_every_sample_rate():
    for board in BOARDS.values():
        for name in DRIVERS:
            for samples in SAMPLES_PER_CYCLE:
                assert oversampling(Config(samples, 3), Converter(name, 18), board.clock_hz) >= 8
    with pytest.raises(InputError, match="too slow"):
        oversampling(Config(96), Converter("ad7606", 12), 12_000_000)
