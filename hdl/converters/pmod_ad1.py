"""Digilent's Pmod AD1: two AD7476A converters of 12 bits, each with its own data line."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from .driver import WORD_SCLKS, Driver, SerialReader, clocks

_QUIET_NS = 36 + 50  # for the data line to be released, and then the quiet time


class PmodAd1(Driver):
    """All modules convert together. Mid-scale reads as zero.

    Missing: a frame does not open with four zeros, as when a pull-up alone holds the line.
    Stuck: a line reads all zeros without having come down through the lowest quarter of the range,
    as a waveform that clips does. There is no handshake to time out.
    """

    BITS = 12
    INPUTS_PER_MODULE = 2

    def __init__(self, inputs: int, clock_hz: int) -> None:
        super().__init__(inputs, clock_hz, {"cs_n": Out(1, init=1), "sclk": Out(1), "data": In(inputs)})

    @classmethod
    def conversion_clocks(cls, inputs: int, clock_hz: int) -> int:
        return SerialReader.word_clocks(inputs, clock_hz) + clocks(_QUIET_NS, clock_hz)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.reader = reader = SerialReader(self.inputs, self.BITS, self.clock_hz, on_rising=False)
        m.d.comb += [reader.start.eq(self.start), reader.data.eq(self.pins.data)]
        m.d.comb += self.pins.sclk.eq(reader.sclk)
        with m.If(self.start):
            m.d.sync += self.pins.cs_n.eq(0)
        with m.Elif(reader.o.valid):
            m.d.sync += self.pins.cs_n.eq(1)

        code, lane = reader.o.payload.value, reader.o.payload.lane
        m.d.comb += [self.o.valid.eq(reader.o.valid), reader.o.ready.eq(self.o.ready)]
        m.d.comb += [self.o.payload.value.eq(Cat(code[:-1], ~code[-1])), self.o.payload.last.eq(lane[-1])]

        leading = reader.capturing & (reader.bit < WORD_SCLKS - self.BITS)
        m.d.sync += self.faults.missing.eq(leading & (self.pins.data & self.needed).any())

        # A ring that turns with the lanes: whether each one's latest code above zero was a low one.
        was_low = Signal(self.inputs)
        m.d.sync += self.faults.stuck.eq(0)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += was_low.eq(Cat(was_low[1:], Mux(code.any(), ~code[-2:].any(), was_low[0])))
            m.d.sync += self.faults.stuck.eq(~code.any() & ~was_low[0] & (lane & self.needed).any())
        return m
