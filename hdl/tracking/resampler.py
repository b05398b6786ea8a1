"""A sample of every input, read from between two of the input's."""

from amaranth import Array, Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...settings import tracking as design
from ...settings.config import Config
from ...settings.formats import PERIOD, SAMPLE_BITS
from ..parts.mac import MultiplyAccumulate
from ..parts.ports import SAMPLE, broadcast, saturate, stage
from ..parts.scratch_memory import scratch_memory

_WEIGHT = signed(design.WEIGHT_FRACTION + 2)
_BEND = signed(design.WEIGHT_FRACTION - 2)


class Resampler(wiring.Component):
    """The cubic through an input's last four samples, between the middle two. A constant passes exactly.

    Four clocks a word, and eight more. Cost: a multiplier and two block RAMs.

    i         a sample's words, and `channel` the number of each
    start     a pulse, between samples
    position  how far past the older of the two, from `start` to the last word
    o         the words, rounded and saturated
    """

    def __init__(self, config: Config) -> None:
        self._channels = config.channels
        ports = {
            "i": In(broadcast(SAMPLE)),
            "channel": In(range(config.channels)),
            "start": In(1),
            "position": In(PERIOD.fraction),
            "o": Out(broadcast(SAMPLE)),
        }
        super().__init__(ports)

    def _weights(self, m: Module) -> list[Signal]:
        """Oldest first, two clocks after `position`."""
        bends = design.bends()
        rows = [{"early": early, "late": late} for early, late in zip(bends[::-1], bends, strict=True)]
        layout = data.StructLayout({"early": _BEND, "late": _BEND})
        m.submodules.bends = table = Memory(shape=layout, depth=len(rows), init=rows)
        reader = table.read_port()
        m.d.comb += reader.addr.eq(self.position >> design.BEND_SHIFT)
        early, late = reader.data.early, reader.data.late
        share = self.position.shift_left(design.WEIGHT_FRACTION - PERIOD.fraction)
        rest = (1 << design.WEIGHT_FRACTION) - share
        sums = early, rest - early.shift_left(1) + late, share + early - late.shift_left(1), late
        weights = [Signal(_WEIGHT, reset_less=True, name=f"weight{tap}") for tap in range(design.TAPS)]
        m.d.sync += [weight.eq(value) for weight, value in zip(weights, sums, strict=True)]
        return weights

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.recent = recent = scratch_memory(SAMPLE, design.TAPS * self._channels)
        writer, reader = recent.write_port(), recent.read_port()
        oldest = Signal(range(design.TAPS))
        m.d.comb += [writer.addr.eq(Cat(oldest, self.channel)), writer.data.eq(self.i.payload)]
        m.d.comb += writer.en.eq(self.i.valid)
        with m.If(self.i.valid & (self.channel == self._channels - 1)):
            m.d.sync += oldest.eq(oldest + 1)

        term = Signal(range(design.TAPS * self._channels))
        running = Signal()
        tap, is_last = term[: len(oldest)], term == design.TAPS * self._channels - 1
        m.d.sync += running.eq(self.start | (running & ~is_last))
        with m.If(is_last):
            m.d.sync += term.eq(0)
        with m.Elif(running):
            m.d.sync += term.eq(term + 1)
        m.d.comb += reader.addr.eq(Cat((oldest + tap)[: len(oldest)], term[len(oldest) :]))

        half = 1 << design.WEIGHT_FRACTION - 1
        m.submodules.mac = mac = MultiplyAccumulate(SAMPLE_BITS, _WEIGHT.width, 34, start=half)
        read_tap = stage(m, tap)
        m.d.comb += [mac.a.eq(reader.data), mac.b.eq(Array(self._weights(m))[read_tap])]
        m.d.comb += mac.first.eq(read_tap == 0)
        result = stage(m, saturate(mac.total >> design.WEIGHT_FRACTION, SAMPLE_BITS))
        result_valid = stage(m, running & tap.all(), mac.LATENCY + 2, reset=True)
        m.d.comb += [self.o.payload.eq(result), self.o.valid.eq(result_valid)]
        return m
