"""What the converter drivers share: their ports, their faults, and the reading of serial words."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import ClassVar

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .decimator import CLOCKS_PER_WORD, conversion_word

DRIVER_FAULTS = data.StructLayout({"missing": 1, "stuck": 1, "timed_out": 1})
WORD_SCLKS = 16
# At most 11 MHz, which both converters take, and which leaves 50 ns for pads and wires.
_SCLK_HALF_PERIOD_NS = 45


def clocks(nanoseconds: float, clock_hz: int) -> int:
    """The fewest clocks that last so long."""
    return math.ceil(nanoseconds * clock_hz / 1e9)


class Driver(wiring.Component):
    """On `start`, converts every input at once and gives the results on `o`, in the order of `order`.

    It does so in a fixed time, whatever the converters do. `faults` concern only the `needed` inputs,
    and show no later than a few clocks after the conversion's last word.
    """

    BITS: ClassVar[int]
    INPUTS_PER_MODULE: ClassVar[int]

    def __init__(self, inputs: int, clock_hz: int, pins: Mapping[str, wiring.Member]) -> None:
        self.inputs, self.clock_hz = inputs, clock_hz
        ports = {
            "pins": Out(wiring.Signature(pins)),
            "start": In(1),
            "needed": In(inputs),
            "o": Out(stream.Signature(conversion_word(self.BITS))),
            "faults": Out(DRIVER_FAULTS),
        }
        super().__init__(ports)

    @property
    def order(self) -> Sequence[int]:
        return range(self.inputs)

    @classmethod
    def conversion_clocks(cls, inputs: int, clock_hz: int) -> int:
        """The least time from one `start` to the next, when `o` feeds the decimator."""
        raise NotImplementedError


class SerialReader(wiring.Component):
    """On `start`, 16 periods of `sclk`, which idles high; then each lane's last `bits` bits on `o`.

    A bit is captured on the edge that makes the converter replace it, so it has had a whole period
    to settle. `o.payload.lane` is one-hot.
    """

    def __init__(self, lanes: int, bits: int, clock_hz: int, *, on_rising: bool) -> None:
        self._lanes, self._bits, self._on_rising = lanes, bits, on_rising
        self._half_period = clocks(_SCLK_HALF_PERIOD_NS, clock_hz)
        ports = {
            "start": In(1),
            "sclk": Out(1, init=1),
            "data": In(lanes),
            "capturing": Out(1),
            "bit": Out(range(WORD_SCLKS)),
            "o": Out(stream.Signature(data.StructLayout({"value": bits, "lane": lanes}))),
        }
        super().__init__(ports)

    @staticmethod
    def word_clocks(lanes: int, clock_hz: int) -> int:
        """From `start` until the decimator takes the last lane's word."""
        return 1 + 2 * WORD_SCLKS * clocks(_SCLK_HALF_PERIOD_NS, clock_hz) + (lanes - 1) * CLOCKS_PER_WORD

    def elaborate(self, platform: object) -> Module:
        m = Module()
        running, timer = Signal(), Signal(range(self._half_period))
        edge = running & (timer == self._half_period - 1)
        m.d.sync += timer.eq(Mux(running & ~edge, timer + 1, 0))
        m.d.comb += self.capturing.eq(edge & (self.sclk != self._on_rising))
        lane = self.o.payload.lane
        with m.If(self.start):
            m.d.sync += running.eq(1)
        with m.If(edge):
            m.d.sync += [self.sclk.eq(~self.sclk), self.bit.eq(self.bit + ~self.sclk)]
            with m.If(~self.sclk & self.bit.all()):
                m.d.sync += [running.eq(0), self.o.valid.eq(1), lane.eq(1)]

        # The words leave by moving down the lanes, which needs no multiplexer.
        words = [Signal(self._bits, reset_less=True, name=f"word{n}") for n in range(self._lanes)]
        m.d.comb += self.o.payload.value.eq(words[0])
        with m.If(self.capturing):
            m.d.sync += [word.eq(Cat(self.data[n], word)) for n, word in enumerate(words)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [lower.eq(upper) for lower, upper in pairwise(words)]
            m.d.sync += [lane.eq(lane << 1), self.o.valid.eq(~lane[-1])]
        return m
