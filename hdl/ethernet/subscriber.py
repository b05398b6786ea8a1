"""Frames of sampled values in, the core's samples out."""

from amaranth import Array, Cat, DomainRenamer, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.cdc import PulseSynchronizer
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...settings.config import Config
from ...settings.process_bus.registers import input_names
from ...settings.protocol import PAGE_WORDS, WORD_BITS
from ..parts.ports import SAMPLE
from .aligner import Aligner
from .history import History
from .monitor import Monitor
from .parser import Parser
from .ports import ALARMS, PHY_DOMAIN, RECEIVED
from .queue import AsduQueue
from .rate_converter import STEP_BITS, RateConverter
from .registers import INPUT, RULES, SWEEP, Loading, held, stream_numbers
from .scaler import Scaler

_BUFFER_WORDS = 1024
_WORD = data.StructLayout({"value": SAMPLE, "blocked": 1, "count": 16})


class Subscriber(wiring.Component):
    """
        i -> parser -> queue -> aligner, scaler, history -> rate converter -> buffer -> o

    `i` is in the PHY's domain. `o` gives whole samples, in bursts. `blocked` is high from the first word of
    a sample that must not trip, and while there are no samples; `count` is the smpCnt of the newest input
    that the sample rests on. `tick` is a pulse at TICK_HZ. `waiting` says that all is idle but the parser.
    From a frame's end to a sample's last word takes about 110 clocks with two windings.
    """

    i: In(RECEIVED)
    sweep: In(SWEEP)
    committing: In(1)
    tick: In(1)
    gigabit: In(1)
    o: Out(stream.Signature(SAMPLE))
    blocked: Out(1, init=1)
    count: Out(16)
    loading: Out(1)
    waiting: Out(1)
    alarms: Out(ALARMS)
    status_address: In(range(PAGE_WORDS))
    status_word: Out(WORD_BITS)

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__()

    def _receive(self, m: Module, streams: Signal, monitor: Monitor) -> AsduQueue:
        m.submodules.parser = parser = DomainRenamer(PHY_DOMAIN)(Parser())
        m.submodules.queue = queue = AsduQueue()
        wiring.connect(m, wiring.flipped(self.i), parser.i)
        wiring.connect(m, parser.o, queue.i)
        # These change only while `loading`, when whatever is parsed is thrown away.
        m.d[PHY_DOMAIN] += [parser.ids.eq(stream_numbers(m, self.sweep, "id")), parser.streams.eq(streams)]
        events = {"damaged": parser.damaged, "malformed": parser.malformed, "dropped": queue.dropped}
        for name, pulse in events.items():
            m.submodules[name] = crossing = PulseSynchronizer(PHY_DOMAIN, "sync")
            m.d.comb += [crossing.i.eq(pulse), monitor.port_events[name].eq(crossing.o)]
        return queue

    def _make_samples(self, m: Module, queue: AsduQueue, aligner: Aligner) -> RateConverter:
        channels = self._config.channels
        m.submodules.scaler = scaler = Scaler(channels, 3 * self._config.neutrals)
        m.submodules.history = history = History(channels)
        m.submodules.rate_converter = converter = RateConverter(channels)
        inputs = Array(
            Cat(held(m, self.sweep, f"{name}_gain"), held(m, self.sweep, f"{name}_source"))[: INPUT.size]
            for name in input_names(self._config)
        )
        source = Signal(INPUT)
        m.d.comb += source.eq(inputs[Mux(history.busy, history.channel, scaler.channel)])
        m.d.comb += [scaler.input.eq(source), history.input.eq(source)]

        m.d.comb += [aligner.offered.eq(queue.asdu), aligner.valid.eq(queue.valid), queue.pop.eq(aligner.pop)]
        m.d.comb += [scaler.start.eq(aligner.store), scaler.asdu.eq(aligner.asdu)]
        m.d.comb += [queue.index.eq(scaler.index), scaler.value.eq(queue.value)]
        m.d.comb += [aligner.storing.eq(scaler.busy), aligner.value_causes.eq(scaler.causes)]
        m.d.comb += scaler.test_mode.eq(aligner.rules.test_mode)
        wiring.connect(m, scaler.o, history.i)
        m.d.comb += [history.slot.eq(aligner.store_slot), history.release.eq(aligner.release)]
        m.d.comb += [history.play.eq(aligner.play), aligner.playing.eq(history.busy)]
        wiring.connect(m, history.o, converter.i)
        m.d.comb += aligner.can_play.eq(~converter.busy)
        m.d.comb += converter.step.eq(held(m, self.sweep, "step", STEP_BITS))
        return converter

    def _hand_over(self, m: Module, aligner: Aligner, converter: RateConverter) -> None:
        """The buffer lets the aligner go on while the core catches up after a wait."""
        m.submodules.buffer = buffer = SyncFIFOBuffered(width=_WORD.size, depth=_BUFFER_WORDS)
        entering, leaving = _WORD(buffer.w_data), _WORD(buffer.r_data)
        m.d.comb += [buffer.w_en.eq(converter.o.valid), entering.value.eq(converter.o.payload)]
        m.d.comb += [entering[name].eq(aligner.release[name]) for name in ("blocked", "count")]
        m.d.sync += converter.room.eq(buffer.level < _BUFFER_WORDS - 2 * self._config.channels)
        m.d.comb += [self.o.valid.eq(buffer.r_rdy), buffer.r_en.eq(self.o.ready)]
        m.d.comb += self.o.payload.eq(leaving.value)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.blocked.eq(leaving.blocked), self.count.eq(leaving["count"])]
        with m.If(self.loading | ~aligner.locked):
            m.d.sync += self.blocked.eq(1)
        m.d.comb += self.waiting.eq(aligner.idle & ~converter.busy & (buffer.level == 0))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.loading = loading = Loading()
        m.submodules.aligner = aligner = Aligner()
        m.submodules.monitor = monitor = Monitor()
        wiring.connect(m, wiring.flipped(self.sweep), loading.sweep)
        m.d.comb += [block.tick.eq(self.tick) for block in (loading, aligner, monitor)]
        m.d.comb += loading.committing.eq(self.committing)
        m.d.comb += [port.eq(loading.loading) for port in (self.loading, aligner.loading, monitor.forget)]
        m.d.comb += [aligner.rules[name].eq(held(m, self.sweep, name, field.shape)) for name, field in RULES]
        m.d.comb += aligner.conf_revs.eq(stream_numbers(m, self.sweep, "conf_rev"))

        queue = self._receive(m, aligner.rules.streams, monitor)
        self._hand_over(m, aligner, self._make_samples(m, queue, aligner))

        m.d.comb += [monitor.raised.eq(aligner.raised), monitor.events.eq(aligner.events)]
        m.d.comb += [monitor.synch.eq(aligner.screen.synch), monitor.conf_rev.eq(aligner.screen.conf_rev)]
        m.d.comb += [monitor.port_state.gigabit.eq(self.gigabit), monitor.port_state.blocked.eq(self.blocked)]
        m.d.comb += [monitor.address.eq(self.status_address), self.status_word.eq(monitor.word)]
        m.d.comb += self.alarms.eq(monitor.alarms)
        return m
