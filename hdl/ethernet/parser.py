"""From a frame's bytes to the ASDUs of the subscribed streams, at the speed of the line."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from ...settings.process_bus import MAX_STREAMS, frames
from ...settings.process_bus.frames import MAX_ASDUS, MAX_VALUES, VALUE_BYTES
from ..parts.ports import stage
from .ports import PARSED, RECEIVED
from .walker import FIELDS, Walker

_TEST_BIT = frames.QUALITY_TEST.bit_length() - 1 - 8  # in the quality's third byte
_DERIVED_BIT = frames.QUALITY_DERIVED.bit_length() - 1 - 8
_PLACE_BITS = (VALUE_BYTES - 1).bit_length()


class Parser(wiring.Component):
    """A stream is known by the CRC-32 of its svID, which must be one of `ids` with its bit in `streams`.

    Every frame ends in `o.commit` or `o.discard`, 6 clocks after `i.end`. With the latter, `damaged` pulses
    for a wrong check sequence and `malformed` for sampled values that break the rules of their format.
    """

    i: In(RECEIVED)
    ids: In(data.ArrayLayout(32, MAX_STREAMS))
    streams: In(MAX_STREAMS)
    o: Out(PARSED)
    damaged: Out(1)
    malformed: Out(1)

    def _identify(self, m: Module, walked: data.View) -> Value:
        """Sets the ASDU's stream and digest, and returns whether it is subscribed to."""
        m.submodules.crc = crc = CRC32_ETHERNET(8).create()
        m.d.comb += [crc.data.eq(walked.data), crc.valid.eq(walked.field.sv_id | walked.field.samples)]
        m.d.comb += [crc.start.eq(crc.valid & walked.first), self.o.asdu.digest.eq(crc.crc)]
        matches = Signal(MAX_STREAMS)
        with m.If(walked.field["count"]):
            m.d.sync += matches.eq(Cat(crc.crc == code for code in self.ids) & self.streams)
        for stream, match in enumerate(matches):
            with m.If(match):
                m.d.sync += self.o.asdu.stream.eq(stream)
        return matches.any()

    def _collect(self, m: Module, walked: data.View, size: Signal) -> None:
        asdu, value = self.o.asdu, self.o.value
        for name in ("count", "conf_rev", "synch"):
            with m.If(walked.field[name]):
                m.d.sync += asdu[name].eq(Cat(walked.data, Mux(walked.first, 0, asdu[name])))
        m.d.sync += self.o.write.eq(0)
        with m.If(walked.field.samples):
            place = size[:_PLACE_BITS]
            m.d.sync += [size.eq(size + 1), self.o.index.eq(size[_PLACE_BITS:])]
            with m.If(place < 4):
                m.d.sync += value.value.eq(Cat(walked.data, value.value))
            with m.If(place == VALUE_BYTES - 2):
                m.d.sync += [
                    value.test.eq(walked.data[_TEST_BIT]),
                    value.derived.eq(walked.data[_DERIVED_BIT]),
                ]
            with m.If(place == VALUE_BYTES - 1):
                m.d.sync += [value.invalid.eq(walked.data & frames.QUALITY_VALIDITY != 0), self.o.write.eq(1)]
        m.d.comb += asdu.width.eq(size[_PLACE_BITS:])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.walker = walker = Walker()
        wiring.connect(m, wiring.flipped(self.i), walker.i)
        walked = walker.o
        size = Signal(frames.LENGTH_BITS)
        seen = Signal(FIELDS)
        declared = Signal(8)
        found = Signal(range(2 * MAX_ASDUS))
        flawed = Signal()
        subscribed = self._identify(m, walked)
        self._collect(m, walked, size)
        m.d.sync += seen.eq(seen.as_value() | walked.field.as_value())
        with m.If(walked.field.asdu_count):
            m.d.sync += declared.eq(walked.data)
        m.d.comb += [self.o.asdu.simulated.eq(walker.simulated), self.o.asdu.paired.eq(declared[1:].any())]

        # The next ASDU's first value is four bytes off, so there is time to check this one and push it.
        checking = stage(m, walked.asdu_end, reset=True)
        pushing = stage(m, checking, reset=True)
        m.d.sync += self.o.push.eq(checking & subscribed)
        with m.If(checking):
            m.d.sync += found.eq(found + 1)
            complete = seen.sv_id & seen["count"] & seen.conf_rev & seen.samples
            sized = ~size[:_PLACE_BITS].any() & (size <= VALUE_BYTES * MAX_VALUES)
            with m.If(~complete | ~sized | (found == MAX_ASDUS)):
                m.d.sync += flawed.eq(1)

        ending = stage(m, walked.end, 3, reset=True)
        ours = stage(m, walked.sampled_values, 3)
        whole = stage(m, walked.whole, 3)
        good = ours & whole & ~flawed & (found == declared)
        m.d.sync += [self.o.commit.eq(ending & good), self.o.discard.eq(ending & ~good)]
        m.d.sync += [self.malformed.eq(ending & ours & ~good), self.damaged.eq(self.i.end & ~self.i.intact)]
        with m.If(pushing | ending):
            m.d.sync += [seen.eq(0), size.eq(0), self.o.asdu.synch.eq(frames.NO_CLOCK)]
        with m.If(ending):
            m.d.sync += [declared.eq(0), found.eq(0), flawed.eq(0)]
        return m
