"""The third-difference detector of core saturation."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..settings.config import Config
from ..settings.formats import SAMPLE_BITS
from .parts.ports import PHASOR, SAMPLE

_KEPT = 9  # three differences of each phase


class SaturationDetector(wiring.Component):
    """del3[n] = id[n] - 3 id[n-1] + 3 id[n-2] - id[n-3], as three differences in a row.

    del3 follows id by 4 clocks. No multiplier, and nine words of RAM.

    i         id for phases A, B and C in turn
    o         for each, del3; whether it is a pulse; and whether there was one in the last cycle
    th1, th2  a pulse is |del3| > th1 while |id| < th2
    """

    i: In(stream.Signature(SAMPLE))
    o: Out(stream.Signature(PHASOR))
    th1: In(SAMPLE_BITS - 1)
    th2: In(SAMPLE_BITS - 1)

    LATENCY = 4

    def __init__(self, config: Config) -> None:
        self._cycle = config.samples_per_cycle
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        difference = Signal(signed(SAMPLE_BITS + 3), reset_less=True)
        order = Signal(range(3))
        id_is_small = Signal()
        pulse = Signal()
        # A shift register, whose oldest entry belongs to the phase in hand.
        timers = [Signal(range(self._cycle + 1), name=f"timer{phase}") for phase in range(3)]

        # A ring, in which each difference takes the place of that of the sample before.
        ring = Memory(shape=signed(SAMPLE_BITS + 2), depth=_KEPT, init=[], attrs={"no_rw_check": 1})
        m.submodules.ring = ring
        writer, reader = ring.write_port(), ring.read_port()
        place = Signal(range(_KEPT))
        filled = Signal()
        m.d.comb += [writer.addr.eq(place), writer.data.eq(difference), reader.addr.eq(place)]
        with m.If(writer.en):
            m.d.comb += reader.addr.eq(Mux(place == _KEPT - 1, 0, place + 1))
            m.d.sync += [place.eq(reader.addr), filled.eq(filled | (place == _KEPT - 1))]
        earlier = Mux(filled, reader.data, 0)

        size = abs(difference)
        with m.FSM():
            with m.State("TAKE"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += difference.eq(self.i.payload)
                    m.next = "DIFFERENCE"
            with m.State("DIFFERENCE"):
                m.d.comb += writer.en.eq(1)
                m.d.sync += [difference.eq(difference - earlier), order.eq(order + 1)]
                with m.If(order == 0):
                    m.d.sync += id_is_small.eq(size < self.th2)
                with m.If(order == 2):
                    m.d.sync += order.eq(0)
                    m.next = "DEL3"
            with m.State("DEL3"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(difference)]
                m.d.sync += pulse.eq(id_is_small & (size > self.th1))
                with m.If(self.o.ready):
                    m.next = "PULSE"
            with m.State("PULSE"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(pulse)]
                with m.If(self.o.ready):
                    left = Mux(pulse, self._cycle, timers[0] - timers[0].any())
                    m.d.sync += Cat(timers).eq(Cat(timers[1:], left))
                    m.next = "BLOCK"
            with m.State("BLOCK"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(timers[-1].any())]
                with m.If(self.o.ready):
                    m.next = "TAKE"
        return m
