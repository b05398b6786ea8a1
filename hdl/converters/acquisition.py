"""The front end: converter pins in, whole samples and the converters' health out."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...settings.bay_registers import gain_registers, input_name
from ...settings.config import Config
from ...settings.registers import MAX_WINDINGS, address
from ...settings.words import Word
from ..parts.ports import SAMPLE, broadcast, register_word, wired_register
from ..parts.scratch_memory import scratch_memory
from ..parts.table import look_up
from .decimator import Decimator
from .sampling import ConversionTimer, Converter, core_channel, oversampling, wiring_order

# A bad conversion spoils two samples, and the second is in the core until the third is ready.
_FAULT_SAMPLES = 3


class Acquisition(wiring.Component):
    """
        timer -> driver -> decimator -> buffer -> o

    `o` gives each sample's counts in the core's order, with zero where no converter is wired, and keeps
    its rate through any fault. `faults` has bit 0 for a missing converter, 1 for a stuck one, 2 for one
    that timed out, and 3 for a sample that was dropped because the one before had not been taken.
    They stay high for as long as samples are affected. Only inputs that the settings use are supervised.
    """

    def __init__(self, config: Config, converter: Converter, clock_hz: int) -> None:
        self._wiring = wiring_order(config, converter.name)
        assert converter.inputs <= len(self._wiring)
        self._config, self._clock_hz = config, clock_hz
        self._ratio = oversampling(config, converter, clock_hz)
        self._driver = converter.driver(clock_hz)
        self._places = [core_channel(config, index, converter.name) for index in self._driver.order]
        ports = {
            "pins": Out(self._driver.pins.signature),
            "o": Out(stream.Signature(SAMPLE)),
            "sweep": In(broadcast(register_word(config.register_pages))),
            "faults": Out(4),
        }
        super().__init__(ports)

    def _has_gain(self, m: Module, word: Word, init: bool) -> Signal:
        has_gain, register = Signal(name=f"{input_name(word)}_has_gain", init=init), self.sweep.payload
        with m.If(self.sweep.valid & (register.address == address(gain_registers(word)[word.phase]))):
            m.d.sync += has_gain.eq(register.value.any())
        return has_gain

    def _needed_inputs(self, m: Module) -> Value:
        """A current that no CT feeds has no gain. Without settings, the first two CT sets are needed."""
        windings = wired_register(m, self.sweep, address("relay.windings"), 2)
        voltages = wired_register(m, self.sweep, address("relay.voltage_inputs"), MAX_WINDINGS)

        def is_needed(word: Word | None) -> Value:
            if word is None:
                return Const(0, 1)
            if word.quantity.startswith("v"):
                return voltages[int(word.quantity[-1]) - 1]
            if word.quantity in ("ct1", "ct2"):
                if self._driver.INPUTS_PER_MODULE >= 6:  # one module has both sets, and one of them is in use
                    return Const(1)
                return self._has_gain(m, word, init=True) | ~windings.any()
            return self._has_gain(m, word, init=False)

        return Cat(map(is_needed, self._wiring))

    def _buffer(self, m: Module, decimator: Decimator) -> Value:
        """Put the results in order and play them out. Returns a pulse for each sample that is dropped."""
        channels = self._config.channels
        rows = max(channels, max(self._places) + 1)
        m.submodules.buffer = buffer = scratch_memory(SAMPLE, rows)
        writer, reader = buffer.write_port(), buffer.read_port()
        result = decimator.o.payload
        channel = Signal(range(channels))
        dropping = Signal()
        complete = decimator.o.valid & result.last
        refused = self.o.valid | dropping
        m.d.comb += writer.addr.eq(look_up(m, range(rows), self._places, result.position, name="place"))
        m.d.comb += [writer.data.eq(result.value), writer.en.eq(decimator.o.valid & ~refused)]
        with m.If(decimator.o.valid):
            m.d.sync += dropping.eq(refused & ~result.last)

        m.d.comb += [reader.addr.eq(channel), self.o.payload.eq(reader.data)]
        m.d.sync += channel.eq(reader.addr)
        with m.If(self.o.valid & self.o.ready):
            m.d.comb += reader.addr.eq(channel + 1)
            with m.If(channel == channels - 1):
                m.d.comb += reader.addr.eq(0)
                m.d.sync += self.o.valid.eq(0)
        with m.If(complete & ~refused):
            m.d.sync += self.o.valid.eq(1)
        return complete & refused

    def elaborate(self, platform: object) -> Module:
        m = Module()
        per_cycle = self._config.samples_per_cycle * self._ratio
        m.submodules.timer = timer = ConversionTimer(per_cycle, self._clock_hz)
        m.submodules.driver = driver = self._driver
        m.submodules.decimator = decimator = Decimator(driver.inputs, driver.BITS, self._ratio)
        wiring.connect(m, driver.pins, wiring.flipped(self.pins))
        wiring.connect(m, driver.o, decimator.i)
        frequency = wired_register(m, self.sweep, address("relay.frequency_hz"), 6)
        m.d.comb += [timer.sixty_hz.eq(frequency == 60), driver.start.eq(timer.tick)]
        needed = self._needed_inputs(m)
        m.d.comb += driver.needed.eq(needed)

        unwired = needed[driver.inputs :].any()
        found = Cat(driver.faults.as_value() | unwired, self._buffer(m, decimator))
        remaining = Signal(range(_FAULT_SAMPLES + 1))
        with m.If(found.any()):
            m.d.sync += [self.faults.eq(self.faults | found), remaining.eq(_FAULT_SAMPLES)]
        with m.Elif(remaining == 0):
            m.d.sync += self.faults.eq(0)
        with m.Elif(decimator.o.valid & decimator.o.payload.last):
            m.d.sync += remaining.eq(remaining - 1)
        return m
