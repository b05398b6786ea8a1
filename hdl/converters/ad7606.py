"""AD7606 modules in serial mode, which share every line but BUSY and DOUTA."""

import math
from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..parts.ports import stage
from .driver import Driver, SerialReader, clocks

_CONVERSION_NS = 5000  # the whole period at the part's top rate; also RESET's width
_AFTER_RESET_NS = 253_000  # for the AD7606B; the AD7606 is ready at once
_CRC_BITS, _CRC_POLYNOMIAL = 8, 0x07
_REPEATS = 7


class Ad7606(Driver):
    """Converts, waits a fixed time, and reads V1 to V6.

    Missing: BUSY did not rise. Timed out: it did not fall in time. Stuck: eight conversions in a row
    were alike on every input, which the part's own noise rules out. After power-on and after any
    fault, the modules are reset and left to rest, while `o` goes on with words that mean nothing.
    """

    BITS = 16
    INPUTS_PER_MODULE = 6

    def __init__(self, inputs: int, clock_hz: int) -> None:
        self._modules = inputs // self.INPUTS_PER_MODULE
        shared = {"convst": Out(1), "reset": Out(1), "cs_n": Out(1, init=1), "sclk": Out(1)}
        super().__init__(inputs, clock_hz, shared | {"busy": In(self._modules), "data": In(self._modules)})

    @property
    def order(self) -> Sequence[int]:
        return sorted(range(self.inputs), key=lambda index: index % self.INPUTS_PER_MODULE)

    @classmethod
    def conversion_clocks(cls, inputs: int, clock_hz: int) -> int:
        word = SerialReader.word_clocks(inputs // cls.INPUTS_PER_MODULE, clock_hz)
        return clocks(_CONVERSION_NS, clock_hz) + cls.INPUTS_PER_MODULE * word + 2

    def _frozen(self, m: Module, reader: SerialReader, lane: int, compare: Value) -> Value:
        """Whether a module's conversions repeat, judged by a checksum of each."""
        crc, previous = Signal(_CRC_BITS), Signal(_CRC_BITS)
        repeats = Signal(range(_REPEATS + 1))
        with m.If(reader.capturing):
            m.d.sync += crc.eq(crc << 1 ^ Mux(crc[-1] ^ reader.data[lane], _CRC_POLYNOMIAL, 0))
        with m.If(self.start):
            m.d.sync += crc.eq(0)
        with m.If(compare):
            m.d.sync += [previous.eq(crc), repeats.eq(Mux(crc == previous, repeats + ~repeats.all(), 0))]
        return repeats.all()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pins, size = self.pins, self.INPUTS_PER_MODULE
        m.submodules.reader = reader = SerialReader(self._modules, self.BITS, self.clock_hz, on_rising=True)
        m.d.comb += [reader.data.eq(pins.data), pins.sclk.eq(reader.sclk)]
        channel, last_lane = Signal(range(size)), reader.o.payload.lane[-1]
        m.d.comb += [self.o.valid.eq(reader.o.valid), reader.o.ready.eq(self.o.ready)]
        m.d.comb += self.o.payload.value.eq(reader.o.payload.value)
        m.d.comb += self.o.payload.last.eq(last_lane & (channel == size - 1))

        wait = clocks(_CONVERSION_NS, self.clock_hz)
        period = self.conversion_clocks(self.inputs, self.clock_hz)
        rest_conversions = 1 + math.ceil(clocks(_AFTER_RESET_NS, self.clock_hz) / period)
        timer, rest = Signal(range(wait)), Signal(range(rest_conversions + 1), init=rest_conversions)
        resting = rest.any()

        busy, rose, late = (Signal(self._modules, name=name) for name in ("busy", "rose", "late"))
        m.submodules.busy = FFSynchronizer(pins.busy, busy)
        m.d.sync += rose.eq(rose | (busy & ~stage(m, busy)))
        needed = Cat(self.needed.word_select(module, size).any() for module in range(self._modules))
        compare = Signal()
        frozen = Cat(self._frozen(m, reader, lane, compare) for lane in range(self._modules))

        with m.FSM():
            with m.State("IDLE"):
                with m.If(self.start):
                    m.d.sync += [pins.convst.eq(~resting), pins.reset.eq(rest == rest_conversions)]
                    m.d.sync += [timer.eq(0), rose.eq(0), channel.eq(0)]
                    m.next = "CONVERT"
            with m.State("CONVERT"):
                m.d.sync += timer.eq(timer + 1)
                with m.If(timer == wait - 1):
                    m.d.comb += reader.start.eq(1)
                    m.d.sync += [pins.convst.eq(0), pins.reset.eq(0), pins.cs_n.eq(resting), late.eq(busy)]
                    m.next = "READ"
            with m.State("READ"):
                with m.If(self.o.valid & self.o.ready & self.o.payload.last):
                    m.d.comb += compare.eq(~resting)
                    m.d.sync += pins.cs_n.eq(1)
                    m.next = "JUDGE"
                with m.Elif(self.o.valid & self.o.ready & last_lane):
                    m.d.comb += reader.start.eq(1)
                    m.d.sync += channel.eq(channel + 1)
            with m.State("JUDGE"):
                found = Cat(
                    (needed & ~rose).any(), (needed & rose & frozen).any(), (needed & rose & late).any()
                )
                with m.If(resting):
                    m.d.sync += rest.eq(rest - 1)
                with m.Else():
                    m.d.sync += [self.faults.eq(found), rest.eq(Mux(found.any(), rest_conversions, 0))]
                m.next = "IDLE"
        return m


class WholeAd7606(Ad7606):
    """Reads V7 and V8 too, which carry the neutral CTs."""

    INPUTS_PER_MODULE = 8
