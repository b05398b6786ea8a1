"""The whole relay on a process bus, from the PHY's pins to the PHY's pins and the trip pin."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ...settings.config import Config
from ...settings.process_bus import TICK_HZ, goose
from ...settings.protocol import CONVERTER_FAULTS, STATE_ALARMS
from ...settings.spec import BAY_ELEMENTS, FIRST_ELEMENT_BIT, PHASE_FLAGS
from ...settings.words import numbered
from ..instrument import Instrument
from ..parts.ports import stage
from .mac import Mac
from .ports import RGMII
from .publisher import Publisher
from .subscriber import Subscriber

_INSTRUMENT_PINS = ("rx", "tx", "reset_button", "trip", "alarm", "healthy", "test_mode")


class ProcessBusTop(wiring.Component):
    """
        phy -> MAC -> subscriber -> instrument -> publisher -> MAC -> phy

    `phy` is in the domain of that name; the other ports, and `options`, are the instrument's. A blocked
    sample is a missing converter to the supervisor, which restarts the core afterwards.
    """

    def __init__(self, config: Config, clock_hz: int, power_on: Sequence[int] = (), **options: Any) -> None:
        assert config.process_bus and clock_hz % TICK_HZ == 0
        self._tick_clocks = clock_hz // TICK_HZ
        self.mac = Mac(clock_hz)
        self.subscriber = Subscriber(config)
        self.instrument = Instrument(config, clock_hz, power_on, source_page=True, **options)
        self.publisher = Publisher(config.has_elements)
        ports = {name: self.instrument.signature.members[name] for name in _INSTRUMENT_PINS}
        super().__init__(ports | {"phy": Out(RGMII)})

    def _publish(self, m: Module, alarm: Value) -> None:
        instrument, state = self.instrument, self.publisher.state
        # The cause is latched before the pin rises, and both must go in one message.
        cause = instrument.core.cause & instrument.trip.replicate(len(instrument.core.cause))
        published = goose.state(instrument.config.has_elements)
        names = [*numbered("element", goose.ELEMENTS), *(flag.name for flag in BAY_ELEMENTS)]
        elements = (state[name] for name in names if name in published)
        # The pin can rise for one clock between a block and the restart that follows it.
        healthy = self.healthy & stage(m, self.healthy)
        m.d.comb += [state.trip.eq(self.trip), state.healthy.eq(healthy), state.alarm.eq(alarm)]
        m.d.comb += [
            Cat(state[name] for name in PHASE_FLAGS).eq(cause),
            Cat(elements).eq(cause[FIRST_ELEMENT_BIT:]),
        ]
        alarms = zip(STATE_ALARMS, instrument.supervisor.alarms, strict=True)
        m.d.comb += [state[name].eq(is_raised) for name, is_raised in alarms if name in published]
        for number, causes in enumerate(self.subscriber.alarms, 1):
            m.d.comb += state[f"stream{number}"].eq(causes.as_value().any())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in ("mac", "subscriber", "instrument", "publisher"):
            m.submodules[name] = getattr(self, name)
        mac, subscriber, instrument, publisher = self.mac, self.subscriber, self.instrument, self.publisher
        prescaler = Signal(range(self._tick_clocks))
        tick = Signal()
        m.d.sync += [prescaler.eq(prescaler + 1), tick.eq(0)]
        with m.If(prescaler == self._tick_clocks - 1):
            m.d.sync += [prescaler.eq(0), tick.eq(1)]

        wiring.connect(m, mac.pins, wiring.flipped(self.phy))
        wiring.connect(m, mac.received, subscriber.i)
        wiring.connect(m, subscriber.o, instrument.samples)
        wiring.connect(m, publisher.o, mac.outgoing)
        for block in (subscriber, publisher):
            wiring.connect(m, instrument.sweep, block.sweep)
            m.d.comb += block.tick.eq(tick)
        m.d.comb += [
            subscriber.committing.eq(instrument.core.registers.committing),
            subscriber.gigabit.eq(mac.gigabit),
            subscriber.status_address.eq(instrument.source_address),
            instrument.source_word.eq(subscriber.status_word),
            instrument.source_waiting.eq(subscriber.waiting),
            instrument.converter_faults[CONVERTER_FAULTS.index("converter_missing")].eq(subscriber.blocked),
            publisher.loading.eq(subscriber.loading),
        ]
        for name in _INSTRUMENT_PINS:
            outer, inner = getattr(self, name), getattr(instrument, name)
            if self.signature.members[name].flow != Out:
                m.d.comb += inner.eq(outer)
            elif name != "alarm":
                m.d.comb += outer.eq(inner)
        alarm = instrument.alarm | subscriber.alarms.as_value().any()
        m.d.sync += self.alarm.eq(alarm)
        self._publish(m, alarm)
        return m
