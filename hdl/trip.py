"""Confirmation and the latched trip."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..settings.config import WARM_UP_CYCLES, Config
from ..settings.spec import CAUSE_BITS, FIRST_BAY_BIT, FLAG_BITS, PHASE_FLAGS, cause_bits
from .parts.ports import VERDICT, broadcast

CONFIRM_BITS = 8


class TripLogic(wiring.Component):
    """Trips when a phase has operated for `confirm` armed samples in a row, and holds until `clear`.

    An element beside the scheme needs only one. A sample is armed when `block` is low, `confirm` is not
    zero, and three cycles have passed since `rewarm`. Latency 1. No multiplier and no RAM.

    i      a sample's flags, which must stay for one more clock
    o      those flags, with `trip` and whether the sample was armed
    trip   the latch; `cause` keeps the flags of the sample that set it
    warm   the three cycles have passed
    """

    def __init__(self, config: Config) -> None:
        self._warm_up = WARM_UP_CYCLES * config.samples_per_cycle
        super().__init__(
            {
                "i": In(broadcast(FLAG_BITS)),
                "o": Out(broadcast(VERDICT)),
                "confirm": In(CONFIRM_BITS),
                "block": In(1),
                "rewarm": In(1),
                "clear": In(1),
                "trip": Out(1),
                "cause": Out(cause_bits(config)),
                "warm": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        age = Signal(range(self._warm_up + 1))
        operated = Signal(CONFIRM_BITS)
        m.d.comb += self.warm.eq(age == self._warm_up)
        armed = self.warm & ~self.block & ~self.rewarm & self.confirm.any()
        beside = self.i.payload[FIRST_BAY_BIT:][: len(self.cause) - CAUSE_BITS]
        latch = [self.trip.eq(1), self.cause.eq(Cat(self.i.payload[:CAUSE_BITS], beside))]

        with m.If(self.clear):
            m.d.sync += [self.trip.eq(0), self.cause.eq(0)]
        with m.If(self.i.valid):
            m.d.sync += [age.eq(age + ~self.warm), self.o.payload.armed.eq(armed)]
            with m.If(~(armed & self.i.payload[: len(PHASE_FLAGS)].any())):
                m.d.sync += operated.eq(0)
            with m.Elif(operated + 1 < self.confirm):
                m.d.sync += operated.eq(operated + 1)
            with m.Elif(~self.trip):
                m.d.sync += latch
            if len(beside):
                with m.If(armed & beside.any() & ~self.trip):
                    m.d.sync += latch
        with m.If(self.rewarm):
            m.d.sync += age.eq(0)

        m.d.sync += self.o.valid.eq(self.i.valid)
        m.d.comb += [self.o.payload.flags.eq(self.i.payload), self.o.payload.trip.eq(self.trip)]
        return m
