"""From a stream's milliamperes and tens of millivolts to the core's per unit."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..parts.ports import broadcast, saturate, stage
from .ports import ASDU, CAUSE_SET, FINE_SAMPLE, VALUE, VALUE_INDEX
from .registers import INPUT


def channel_word(channels: int) -> data.StructLayout:
    return data.StructLayout({"value": FINE_SAMPLE, "channel": range(channels)})


class Scaler(wiring.Component):
    """o = value x gain / 2^(shift + 1), rounded and saturated, for each channel that `asdu` carries.

    After `start` it goes through the channels, one a clock. `input` must be that of `channel`, and `value`
    must follow `index` by a clock. When `busy` falls, `causes` are those of the values' qualities; a value
    that the ASDU lacks is invalid. So is one marked as derived, in the last `neutrals` channels: it is the
    sum of the phases, and no neutral CT's. Latency 5. Cost: two multipliers.
    """

    def __init__(self, channels: int, neutrals: int = 0) -> None:
        self._channels, self._neutrals = channels, neutrals
        ports = {
            "start": In(1),
            "asdu": In(ASDU),
            "test_mode": In(1),
            "channel": Out(range(channels)),
            "input": In(INPUT),
            "index": Out(VALUE_INDEX),
            "value": In(VALUE),
            "o": Out(broadcast(channel_word(channels))),
            "causes": Out(CAUSE_SET),
            "busy": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        source, causes = self.input, self.causes
        running = Signal()
        with m.If(running):
            m.d.sync += [self.channel.eq(self.channel + 1), running.eq(self.channel != self._channels - 1)]
        m.d.comb += self.index.eq(source["index"])

        carried = running & source.gain.any() & (source.stream == self.asdu.stream)
        reading = stage(m, carried, reset=True)
        exists = stage(m, source["index"] < self.asdu.width)
        invalid = ~exists | self.value.invalid
        if self._neutrals:
            is_neutral = stage(m, self.channel >= self._channels - self._neutrals)
            invalid |= is_neutral & self.value.derived
        with m.If(reading):
            m.d.sync += causes.quality.eq(causes.quality | invalid)
            m.d.sync += causes.test.eq(causes.test | (exists & self.value.test & ~self.test_mode))
        with m.If(self.start):
            m.d.sync += [running.eq(1), self.channel.eq(0), causes.eq(0)]

        value = stage(m, Mux(exists, self.value.value, 0).as_signed())
        gain = stage(m, source.gain, 2)
        product = stage(m, value * gain)
        shift = stage(m, source.shift, 3)
        doubled = Signal(signed(FINE_SAMPLE.width + 1))
        m.d.sync += doubled.eq(saturate(product >> shift, len(doubled)))
        m.d.sync += self.o.payload.value.eq(saturate(doubled + 1 >> 1, FINE_SAMPLE.width))
        m.d.comb += self.o.payload.channel.eq(stage(m, self.channel, 5))
        m.d.comb += self.o.valid.eq(stage(m, reading, 4, reset=True))
        m.d.comb += self.busy.eq(running | stage(m, running, 5, reset=True, name="draining"))
        return m
