"""When the relay may trip, and what its pins say."""

import math

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...settings.config import Config
from ...settings.protocol import CONVERTER_FAULTS, STATE, STATE_ALARMS
from ...settings.spec import BAY_BITS, COMMON_BITS
from ..parts.ports import VERDICT, broadcast, stage
from .directory import LAP_CLOCKS
from .link import ORDERS

LOWEST_FREQUENCY_HZ = 50
SHORTEST_TICK = 4096  # clocks: longer than a restart and a sample together


def tick_clocks(config: Config, clock_hz: float) -> int:
    """The watchdog's period: a power of two, safely longer than the time between samples."""
    sample_clocks = clock_hz / (LOWEST_FREQUENCY_HZ * config.samples_per_cycle)
    return max(SHORTEST_TICK, 1 << math.ceil(math.log2(1.25 * sample_clocks)))


class Supervisor(wiring.Component):
    """Blocks the core during a fault and restarts it afterwards, so that it trips only on good windows.

    A fault is a converter's, or `stalled`: a whole tick without a verdict. A stalled core is aborted
    every tick until it answers. Test mode starts and ends with a restart too. It is refused while `trip`
    is latched, and ends by itself when no sample has come for `test_timeout_s`, or up to about twice that.

    `trip` follows the core's by one clock, and only a reset releases it. The button must be down at two
    ticks in a row, and resets once however long it is held.
    """

    # The core's ports
    verdict: In(broadcast(VERDICT))
    protecting: In(1)
    core_busy: In(1)
    block: Out(1)
    restart: Out(1)
    abort: Out(1)
    clear: Out(1)

    orders: In(ORDERS)
    converter_faults: In(len(CONVERTER_FAULTS))
    source_waiting: In(1)  # the source has no sample to give, and supervises that itself
    reset_button: In(1)
    trip: Out(1)
    alarm: Out(1)
    healthy: Out(1)
    test_mode: Out(1)
    test_drives_pins: Out(1)
    mode_changed: Out(1)
    stalled: Out(1)
    alarms: Out(len(STATE_ALARMS))
    held_samples: Out(STATE["held_samples"])
    tick: Out(1)
    phase: Out(range(LAP_CLOCKS))  # the low bits of the clocks since a tick

    def __init__(self, config: Config, clock_hz: float, test_timeout_s: float) -> None:
        self._tick = tick_clocks(config, clock_hz)
        self._flag_bits = COMMON_BITS | (BAY_BITS if config.volts_per_hertz else {})
        self._timeout_bits = math.ceil(test_timeout_s * clock_hz / self._tick).bit_length()
        super().__init__()

    def _watch(self, m: Module, tick: Value) -> None:
        quiet = Signal()
        m.d.sync += self.abort.eq(0)
        with m.If(self.verdict.valid | ((self.test_mode | self.source_waiting) & ~self.core_busy)):
            m.d.sync += [quiet.eq(0), self.stalled.eq(0)]
        with m.Elif(tick):
            m.d.sync += [quiet.eq(1), self.stalled.eq(quiet), self.abort.eq(quiet)]

    def _pressed(self, m: Module, tick: Value) -> Value:
        button = Signal()
        history = Signal(2, init=0b11)
        m.submodules.button = FFSynchronizer(self.reset_button, button, init=1)
        with m.If(tick):
            m.d.sync += history.eq(history << 1 | button)
        return tick & button & (history == 0b01)

    def _change_mode(self, m: Module, tick: Value) -> Value:
        """Enter and leave test mode. Returns a pulse in the clock before each change."""
        idle_ticks = Signal(self._timeout_bits + 1)
        entering = self.orders.enter_test & ~self.trip
        leaving = self.test_mode & (self.orders.leave_test | idle_ticks[-1] | (self.abort & self.core_busy))
        with m.If(entering | leaving):
            m.d.sync += self.test_mode.eq(entering)
            m.d.sync += self.test_drives_pins.eq(entering & self.orders.parameter)
        with m.If(~self.test_mode | self.verdict.valid | entering):
            m.d.sync += idle_ticks.eq(0)
        with m.Elif(tick):
            m.d.sync += idle_ticks.eq(idle_ticks + 1)
        return entering | leaving

    def elaborate(self, platform: object) -> Module:
        m = Module()
        prescaler = Signal(range(2 * self._tick))
        m.d.sync += prescaler.eq(prescaler[:-1] + 1)
        tick = prescaler[-1]
        m.d.comb += [self.tick.eq(tick), self.phase.eq(prescaler)]
        self._watch(m, tick)
        changing = self._change_mode(m, tick)

        faulty = Signal()
        was_faulty = Signal()
        m.d.sync += [faulty.eq(self.converter_faults.any() | self.stalled), was_faulty.eq(faulty)]
        m.d.comb += self.block.eq(Mux(self.test_mode, self.orders.parameter, faulty | was_faulty))
        m.d.sync += self.mode_changed.eq(changing)
        m.d.sync += self.restart.eq(changing | (was_faulty & ~faulty & ~self.test_mode))

        # The core's latch is cleared in the clock for which `was_isolated` outlasts the test.
        isolated = self.test_mode & ~self.test_drives_pins
        was_isolated = Signal()
        reset = Signal()
        m.d.sync += [was_isolated.eq(isolated), reset.eq(self.orders.reset | self._pressed(m, tick))]
        m.d.comb += self.clear.eq(reset | (self.mode_changed & was_isolated))
        m.d.sync += self.trip.eq((self.trip | (self.verdict.payload.trip & ~was_isolated)) & ~reset)

        # `protecting` falls only two clocks after a restart.
        in_service = stage(m, ~self.test_mode & ~self.block & ~self.restart, reset=True)
        m.d.sync += self.healthy.eq(in_service & self.protecting)

        with m.If(self.verdict.valid):
            flags = self.verdict.payload.flags
            for alarm, name in zip(self.alarms, STATE_ALARMS, strict=True):
                if name in self._flag_bits:
                    m.d.sync += alarm.eq(flags[self._flag_bits[name]])
            with m.If(~self.verdict.payload.trip):
                m.d.sync += self.held_samples.eq(self.held_samples + 1)
        with m.If(self.mode_changed):
            m.d.sync += self.alarms.eq(0)
        m.d.sync += self.alarm.eq(faulty | (self.alarms.any() & ~was_isolated))
        return m
