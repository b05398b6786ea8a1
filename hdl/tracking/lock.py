"""The period that the relay follows: which measurements it believes, and how fast."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...settings import tracking as design
from ...settings.config import Config
from ...settings.formats import PERIOD
from ..parts.ports import broadcast, stage
from ..parts.table import look_up
from .crossings import MEASUREMENT, PERIOD_BITS


class Lock(wiring.Component):
    """Takes the measurements of the best input that is steady. The period moves only for an error beyond the
    measurement's margin: at once on locking, and after that no faster than a system's can.

    Latency 4. No multiplier and no RAM.

    i          a measurement, which must stay for four clocks
    crossed    a pulse: some input is live
    tick       a pulse after each sample's measurements have taken effect
    period     over the nominal one, to which it returns after 256 nominal cycles without a lock
    locked     a measurement was believed in the last ten nominal cycles
    searching  from a restart to the first lock; for three cycles if nothing is live, and never over ten
    jumped     a pulse: the period has changed by enough to spoil the relay's windows
    """

    i: In(broadcast(MEASUREMENT))
    crossed: In(1)
    tick: In(1)
    period: Out(PERIOD_BITS, init=PERIOD.one)
    locked: Out(1)
    searching: Out(1, init=1)
    jumped: Out(1)

    LATENCY = 4

    def __init__(self, config: Config) -> None:
        self._cycle, self._lanes = config.samples_per_cycle, design.lanes(config)
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cycle, found, period = self._cycle, self.i.payload, self.period
        lost, fresh = design.LOST_CYCLES * cycle, design.FRESH_CYCLES * cycle
        forgets = design.FORGET_CYCLES * cycle
        silence = Signal(range(forgets + 1))
        fresh_left = Signal(range(fresh + 1))
        leader = Signal(len(found.rank), init=self._lanes)
        is_live = Signal()

        error = stage(m, found.period - period)
        size = stage(m, abs(error))
        slew = stage(m, look_up(m, 8, design.slews(), period[design.SLEW_SHIFT :], name="slew_row"))
        is_certain = stage(m, size > found.margin)
        is_near = stage(m, size <= period >> design.NEAR)
        is_jump = stage(m, size > period >> design.JUMP)
        is_far = stage(m, size > period >> design.FAR)
        is_gentle = stage(m, size <= slew)
        slewed = stage(m, Mux(error < 0, period - slew, period + slew)[:PERIOD_BITS])
        has_turn = stage(m, (found.rank <= leader) | (silence >= design.YIELD_CYCLES * cycle))
        is_due = stage(m, self.i.valid, self.LATENCY - 1, reset=True)

        is_believed = Mux(self.locked, found.is_firm | ~is_far, is_certain | is_near)
        locks = is_far | ~self.locked
        is_fresh = locks | fresh_left.any()
        m.d.sync += [self.jumped.eq(0), is_live.eq(is_live | self.crossed)]
        with m.If(is_due & has_turn & is_believed):
            m.d.sync += [leader.eq(found.rank), silence.eq(0), self.locked.eq(1), self.searching.eq(0)]
            with m.If(locks):
                m.d.sync += fresh_left.eq(fresh)
            with m.If(is_certain):
                m.d.sync += period.eq(Mux(is_fresh | is_gentle, found.period, slewed))
                m.d.sync += self.jumped.eq(is_fresh & is_jump)
        with m.If(self.tick):
            m.d.sync += [
                silence.eq(silence + (silence != forgets)),
                fresh_left.eq(fresh_left - fresh_left.any()),
            ]
            with m.If(silence == lost - 1):
                m.d.sync += [self.locked.eq(0), self.searching.eq(0)]
            with m.If(silence == forgets - 1):
                m.d.sync += period.eq(PERIOD.one)
            with m.If(~is_live & (silence == design.QUIET_CYCLES * cycle - 1)):
                m.d.sync += self.searching.eq(0)
        return m
