"""Frequency tracking: from input samples at a fixed rate, the same number of samples in every cycle."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...settings import tracking as design
from ...settings.config import WARM_UP_CYCLES, Config
from ...settings.formats import PERIOD
from ...settings.spec import FLAG_BITS
from ..parts.ports import SAMPLE, broadcast, stage
from .crossings import LEVEL_BITS, PERIOD_BITS, Crossings
from .lock import Lock
from .resampler import Resampler


class Tracker(wiring.Component):
    """Makes none, one or two of the relay's samples of each input sample, and one verdict of their flags.

    Until the period first leaves nominal, each input word passes straight through. The period is measured
    while the pipeline works, and counts from the next input. Cost: two multipliers, and ten block RAMs
    on an ECP5 with three windings.

    i         an input sample's words; none may come between its last and its `verdict`
    enabled   low makes it a wire
    levels    see `Crossings`
    o         a sample for the pipeline, and `words` the period and the lock that go with it
    flags     what the pipeline made of it
    verdict   the flags of this input's samples together, or else those before again
    holding   no trip may start
    restarts  a pulse after a verdict: all that the pipeline has seen was at the wrong rate
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "i": In(broadcast(SAMPLE)),
            "enabled": In(1),
            "levels": In(LEVEL_BITS).array(design.lanes(config) // 3),
            "o": Out(broadcast(SAMPLE)),
            "words": Out(stream.Signature(SAMPLE)),
            "flags": In(broadcast(FLAG_BITS)),
            "verdict": Out(broadcast(FLAG_BITS)),
            "holding": Out(1),
            "restarts": Out(1),
        }
        super().__init__(ports)

    def _doubt(self, m: Module, overlong: Value, lock: Lock) -> Value:
        """Whether a wave that is too slow has come on of late, with no lock since."""
        doubt, respite = map(self._config.samples, (design.DOUBT_CYCLES, design.RESPITE_CYCLES))
        doubt_left = Signal(range(doubt + respite + 1))
        was_overlong = Signal()
        m.d.sync += was_overlong.eq((was_overlong | overlong) & ~self.verdict.valid)
        with m.If(self.verdict.valid):
            with m.If(lock.locked):
                m.d.sync += doubt_left.eq(0)
            with m.Elif(doubt_left.any()):
                m.d.sync += doubt_left.eq(doubt_left - 1)
            with m.Elif(was_overlong & (lock.period <= design.DOUBTED_UP_TO)):
                m.d.sync += doubt_left.eq(doubt + respite)
        return stage(m, doubt_left > respite, reset=True, name="doubting")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.crossings = crossings = Crossings(config)
        m.submodules.lock = lock = Lock(config)
        m.submodules.resampler = resampler = Resampler(config)
        channel = Signal(range(config.channels))
        is_whole = self.i.valid & (channel == config.channels - 1)
        with m.If(self.i.valid):
            m.d.sync += channel.eq(Mux(is_whole, 0, channel + 1))
        for block in crossings, resampler:
            m.d.comb += [block.i.valid.eq(self.i.valid), block.i.payload.eq(self.i.payload)]
            m.d.comb += block.channel.eq(channel)
        m.d.comb += [inner.eq(outer) for inner, outer in zip(crossings.levels, self.levels, strict=True)]

        wiring.connect(m, crossings.o, lock.i)
        tick = stage(m, crossings.done, lock.LATENCY, reset=True)
        m.d.comb += [crossings.start.eq(is_whole & self.enabled), lock.crossed.eq(crossings.crossed)]
        m.d.comb += lock.tick.eq(tick)
        measuring = Signal()
        has_jumped = Signal()
        m.d.sync += measuring.eq(crossings.start | (measuring & ~tick))
        m.d.sync += has_jumped.eq(has_jumped | lock.jumped)

        # The lock as it stood before this input.
        period = Signal(PERIOD_BITS, init=PERIOD.one)
        locked = Signal()
        was_searching = Signal(init=1)
        searching = was_searching & self.enabled
        resampling = Signal()
        hold_left = Signal(range(config.samples(WARM_UP_CYCLES) + 1))
        near = PERIOD.one >> design.NEAR
        is_off_nominal = stage(m, (lock.period > PERIOD.one + near) | (lock.period < PERIOD.one - near))
        m.d.comb += self.holding.eq(searching | hold_left.any() | self._doubt(m, crossings.overlong, lock))

        # Of the next sample, past the input before last but one.
        position = Signal(range(PERIOD.one + design.LONGEST), init=2 * PERIOD.one)
        is_due = position < PERIOD.one
        m.d.comb += resampler.position.eq(position)
        m.d.comb += self.o.valid.eq(Mux(resampling, resampler.o.valid, self.i.valid))
        m.d.comb += self.o.payload.eq(Mux(resampling, resampler.o.payload, self.i.payload))

        words_left = Signal(2)
        m.d.comb += self.words.valid.eq(words_left.any())
        m.d.comb += self.words.payload.eq(Mux(words_left[1], period, locked | ~self.enabled))
        with m.If(self.words.valid & self.words.ready):
            m.d.sync += words_left.eq(words_left - 1)
        with m.If(resampler.start | (is_whole & ~resampling)):
            m.d.sync += words_left.eq(2)

        is_second = Signal()
        m.d.sync += self.restarts.eq(0)
        with m.FSM():
            with m.State("TAKE"), m.If(is_whole):
                with m.If(resampling):
                    m.next = "PLACE"
                with m.Else():
                    m.next = "RUN"
            with m.State("PLACE"):
                with m.If(is_due):
                    m.d.comb += resampler.start.eq(1)
                    m.next = "RUN"
                with m.Else():
                    m.d.sync += position.eq(position - PERIOD.one)
                    m.next = "FINISH"
            with m.State("RUN"), m.If(self.flags.valid):
                flags = Mux(searching, 0, self.flags.payload) | self.holding.shift_left(design.HOLD_BIT)
                m.d.sync += self.verdict.payload.eq(flags | Mux(is_second, self.verdict.payload, 0))
                m.d.sync += [is_second.eq(1), hold_left.eq(hold_left - hold_left.any())]
                with m.If(resampling):
                    m.d.sync += position.eq(position + period)
                    m.next = "PLACE"
                with m.Else():
                    m.next = "FINISH"
            with m.State("FINISH"), m.If(~measuring):
                m.d.comb += self.verdict.valid.eq(1)
                m.d.sync += [period.eq(lock.period), locked.eq(lock.locked), was_searching.eq(lock.searching)]
                m.d.sync += [resampling.eq(resampling | is_off_nominal), is_second.eq(0), has_jumped.eq(0)]
                m.d.sync += self.restarts.eq(searching & is_off_nominal)
                with m.If(has_jumped):
                    m.d.sync += hold_left.eq(config.samples(WARM_UP_CYCLES))
                m.next = "TAKE"
        return m
