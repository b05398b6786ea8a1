"""The GOOSE publisher."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...settings.formats import REGISTER_BITS
from ...settings.process_bus import TABLE, TICK_HZ, goose
from ...settings.process_bus.registers import HEAD_WORDS
from ...settings.registers import address
from ..parts.scratch_memory import scratch_memory
from .ports import FRAME_ADDRESS_BITS, OUTGOING
from .registers import SWEEP, held

_COUNTER_BITS = 31  # stNum and sqNum have four bytes, which BER reads as signed
_INTERVAL_BITS = 14


class Publisher(wiring.Component):
    """Sends `state` when it changes, then after waits that double up to the heartbeat.

    The frame's head is copied from the registers in advance, so that a change writes only
    timeAllowedToLive and the tail: about 120 clocks. New settings count as a change. The time stamp counts
    from power-on, in ticks, and is marked as not synchronised. Cost: one block RAM.

    With `bay`, a register chooses the longer message, which has the elements beside the scheme.
    """

    def __init__(self, bay: bool = False) -> None:
        self._bay = bay
        ports = {
            "sweep": In(SWEEP),
            "loading": In(1),
            "tick": In(1),
            "state": In(data.StructLayout(goose.state(bay))),
            "o": Out(OUTGOING),
            "idle": Out(1),
        }
        super().__init__(ports)

    def _head_byte(self, m: Module, place: Value) -> Value:
        """The byte of the head at `place`, a clock later."""
        m.submodules.head = head = scratch_memory(REGISTER_BITS, HEAD_WORDS)
        writer, reader = head.write_port(), head.read_port()
        word = (self.sweep.payload.address - address(f"{TABLE}.head0")).as_unsigned()
        m.d.comb += [writer.addr.eq(word), writer.data.eq(self.sweep.payload.value)]
        m.d.comb += writer.en.eq(self.loading & self.sweep.valid & (word < HEAD_WORDS))
        odd = Signal()
        m.d.comb += reader.addr.eq(place[1:])
        m.d.sync += odd.eq(place[0])
        return reader.data.word_select(odd, 8)

    def _write_tail(self, m: Module, place: Value, numbers: dict[str, Value], bay: bool) -> None:
        with m.Switch(place):
            for index, item in enumerate(goose.tail(bay)):
                byte = item if isinstance(item, int) else numbers[item.name] >> 8 * item.byte
                with m.Case(index):
                    m.d.sync += self.o.data.eq(byte)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sweep, out = self.sweep, self.o
        head_bytes = held(m, sweep, "head_bytes", 8)
        life_at = held(m, sweep, "life_at", 8)
        first_repeat = held(m, sweep, "first_repeat_ms", _INTERVAL_BITS)
        heartbeat = held(m, sweep, "heartbeat_ms", _INTERVAL_BITS)
        now = Signal(64)  # seconds, with 32 bits of fraction
        changed_at = Signal(56)
        published = Signal.like(self.state)
        st_num = Signal(_COUNTER_BITS)
        sq_num = Signal(_COUNTER_BITS)
        interval_ms = Signal(_INTERVAL_BITS)
        life_ms = Signal(16)
        ticks_left = Signal(_INTERVAL_BITS + 4)
        place = Signal(FRAME_ADDRESS_BITS)
        has_head = Signal()
        outdated = Signal()
        numbers = {name: published[name] for name in goose.state(self._bay)} | {
            "time": Cat(Const(goose.TIME_QUALITY, 8), changed_at),
            "st_num": st_num,
            "sq_num": sq_num,
            "conf_rev": held(m, sweep, "goose_conf_rev"),
            "quality": Mux(held(m, sweep, "test_mode", 1), goose.TEST_QUALITY, 0),
        }
        is_long = held(m, sweep, "publishes_bay", 1) if self._bay else Const(0)
        tail_bytes = Mux(is_long, len(goose.tail(self._bay)), len(goose.TAIL))
        head_byte = self._head_byte(m, place)
        with m.If(self.tick):
            m.d.sync += [now.eq(now + round(2**32 / TICK_HZ)), ticks_left.eq(ticks_left - ticks_left.any())]
        m.d.sync += [out.write.eq(0), out.send.eq(0), place.eq(place + 1)]
        m.d.sync += life_ms.eq(interval_ms * goose.LIFE_INTERVALS)

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += place.eq(0)
                with m.If(self.loading | out.busy | out.send | (head_bytes == 0)):
                    m.d.comb += self.idle.eq(~out.send)
                with m.Elif(~has_head):
                    m.d.sync += [has_head.eq(1), outdated.eq(1), place.eq(1)]
                    m.next = "HEAD"
                with m.Elif(outdated | (self.state != published)):
                    m.d.sync += [published.eq(self.state), changed_at.eq(now[8:]), outdated.eq(0)]
                    m.d.sync += [st_num.eq(Mux(st_num.all(), 1, st_num + 1)), sq_num.eq(0)]
                    m.d.sync += interval_ms.eq(first_repeat)
                    m.next = "SCHEDULE"
                with m.Elif(ticks_left == 0):
                    m.d.sync += sq_num.eq(Mux(sq_num.all(), 1, sq_num + 1))
                    m.d.sync += interval_ms.eq(Mux(interval_ms << 1 < heartbeat, interval_ms << 1, heartbeat))
                    m.next = "SCHEDULE"
                with m.Else():
                    m.d.comb += self.idle.eq(1)
            with m.State("HEAD"):
                m.d.sync += [out.write.eq(1), out.address.eq(place - 1), out.data.eq(head_byte)]
                with m.If(place >= head_bytes):
                    m.d.sync += place.eq(0)
                    m.next = "IDLE"
            with m.State("SCHEDULE"):
                m.d.sync += ticks_left.eq(interval_ms * (TICK_HZ // 1000))
                m.d.sync += out.length.eq(head_bytes + tail_bytes)
                m.next = "LIFE_HIGH"
            with m.State("LIFE_HIGH"):
                m.d.sync += [out.write.eq(1), out.address.eq(life_at), out.data.eq(life_ms[8:])]
                m.next = "LIFE_LOW"
            with m.State("LIFE_LOW"):
                m.d.sync += [out.write.eq(1), out.address.eq(life_at + 1), out.data.eq(life_ms[:8])]
                m.d.sync += place.eq(0)
                m.next = "TAIL"
            with m.State("TAIL"):
                m.d.sync += [out.write.eq(1), out.address.eq(head_bytes + place)]
                self._write_tail(m, place, numbers, bay=False)
                if self._bay:
                    with m.If(is_long):
                        self._write_tail(m, place, numbers, bay=True)
                with m.If(place == tail_bytes - 1):
                    m.next = "SEND"
            with m.State("SEND"):
                m.d.sync += [out.send.eq(has_head), place.eq(0)]
                m.next = "IDLE"
        with m.If(self.loading):
            m.d.sync += has_head.eq(0)
        return m
