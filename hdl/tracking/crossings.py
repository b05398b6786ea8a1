"""Each input's period, from the zero crossings of its filtered waveform."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...settings import tracking as design
from ...settings.config import Config
from ...settings.formats import REGISTER_BITS, SAMPLE_BITS
from ..parts.ports import SAMPLE, broadcast, stage
from ..parts.scratch_memory import scratch_memory

LEVEL_BITS = REGISTER_BITS - 1
PERIOD_BITS = design.LONGEST.bit_length()
_HALF_BITS = 16
_SIZE_BITS = SAMPLE_BITS + 6  # a window has fewer than 64 samples
_HISTORY_BITS = 7
MEASUREMENT = data.StructLayout({"rank": 5, "period": PERIOD_BITS, "margin": PERIOD_BITS, "is_firm": 1})


def _distance(a: Value, b: Value) -> Value:
    return Mux(a > b, a - b, b - a)[: len(a)]


class Crossings(wiring.Component):
    """y = the sum of an input's last 3/8 cycle, less that of the 3/8 before. A crossing of y counts if the
    crest before it reached the level. Five that alternate give a period, if their spacing and crests agree.

    Seven clocks an input, and 14 more at a crossing. Cost: a multiplier, and block RAM for 3/4 of a cycle.

    i        a sample's words, and `channel` the number of each
    levels   for each three inputs; zero leaves them out
    start    a pulse after the sample's last word
    crossed  a pulse for each crossing that counts
    overlong a pulse: y has kept its sign too long for the nominal frequency, since it reached the level
    o        each steady measurement, which stays until the next crossing; `rank` puts the voltages first
    done     a pulse after the last input
    """

    def __init__(self, config: Config) -> None:
        self._config, self._lanes = config, design.lanes(config)
        self._window = config.samples(design.WINDOW_CYCLES)
        self._longest = config.samples(design.LONGEST_HALF_CYCLES)
        ports = {
            "i": In(broadcast(SAMPLE)),
            "channel": In(range(config.channels)),
            "levels": In(LEVEL_BITS).array(self._lanes // 3),
            "start": In(1),
            "crossed": Out(1),
            "overlong": Out(1),
            "o": Out(broadcast(MEASUREMENT)),
            "done": Out(1),
        }
        super().__init__(ports)

    def _lane_layout(self) -> data.StructLayout:
        """What an input keeps between samples. `gap` is the time since its last crossing, less `back`."""
        running: dict[str, Any] = {
            "filtered": signed(_SIZE_BITS + 1),
            "crest": _SIZE_BITS,
            "gap": range(self._longest + 1),
        }
        running["stretch"] = range(self._config.samples_per_cycle + 1)
        at_crossings = {"back": design.CROSSING_BITS, "fell": 1, "was_level": 1, "faded": 1}
        halves = {f"half{age}": _HALF_BITS for age in (1, 2, 3)}
        return data.StructLayout(
            running | at_crossings | halves | {"crest1": _SIZE_BITS, "crest2": _SIZE_BITS}
        )

    def _judge(self, m: Module, kept: Any, half: Value, level: Value) -> tuple[Value, ...]:
        """Makes the payload. Returns whether the crest is level, whether it fades, and if all is steady."""
        earlier_span = stage(m, kept.half1 + kept.half2 + kept.half3)
        span = stage(m, half + earlier_span)
        newer_spread = stage(m, _distance(half, kept.half2))
        older_spread = stage(m, _distance(kept.half1, kept.half3))
        margin = stage(m, Mux(newer_spread > older_spread, newer_spread, older_spread))
        period = stage(m, (span + 2) >> 2)
        change = stage(m, _distance(kept.crest, kept.crest2))
        excess = stage(m, change - (kept.crest >> design.STEADINESS))
        is_level = stage(m, excess <= level >> 1)
        fades = stage(m, (excess > 0) & (kept.crest < kept.crest2))
        crests_agree = is_level & kept.was_level & ~(fades & kept.faded)
        in_range = (period >= design.SHORTEST) & (period <= design.LONGEST)
        is_steady = stage(m, in_range & crests_agree & (margin <= span >> design.AGREEMENT))
        found = self.o.payload
        with m.If(self.crossed):
            m.d.sync += [found.period.eq(period), found.margin.eq(margin), found.is_firm.eq(excess <= 0)]
        return is_level, fades, is_steady

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes, window = self._lanes, self._window
        now = Signal(_HISTORY_BITS)
        age = Signal(range(2 * window + 1))
        lane = Signal(range(lanes))
        m.submodules.history = history = scratch_memory(SAMPLE, lanes << _HISTORY_BITS)
        recorder = history.write_port()
        player = history.read_port()
        ago = Signal(_HISTORY_BITS)
        m.d.comb += [recorder.addr.eq(Cat(now, self.channel)), recorder.data.eq(self.i.payload)]
        m.d.comb += recorder.en.eq(self.i.valid & (self.channel < lanes))
        m.d.comb += player.addr.eq(Cat((now - ago)[:_HISTORY_BITS], lane))

        m.submodules.lanes = states = scratch_memory(self._lane_layout(), lanes)
        writer, reader = states.write_port(), states.read_port()
        kept = Signal(self._lane_layout(), reset_less=True)
        new = writer.data
        m.d.comb += [reader.addr.eq(lane), writer.addr.eq(lane)]
        m.d.sync += kept.eq(reader.data)
        level = stage(m, Array(self.levels[each // 3] for each in range(lanes))[lane] << design.LEVEL_SHIFT)

        filtered = Signal.like(kept.filtered, name="filtered")
        size = stage(m, abs(filtered)[:_SIZE_BITS])
        size_before = stage(m, abs(kept.filtered)[:_SIZE_BITS])
        is_listening = age == 2 * window
        turns = stage(m, filtered[-1] != kept.filtered[-1])
        is_strong = stage(m, (kept.crest >= level) & level.any())
        gap = stage(m, Mux(is_listening & (kept.gap < self._longest), kept.gap + 1, self._longest))

        # A division finds how far back between two samples the crossing lies.
        rise = Signal(_SIZE_BITS + 1)
        rest = Signal(_SIZE_BITS + 1)
        back = Signal(design.CROSSING_BITS)
        step = Signal(range(design.CROSSING_BITS))
        whole_gap = stage(m, Mux(filtered[-1] != kept.fell, gap, self._longest)[: len(kept.gap)])
        spacing = stage(m, (Cat(kept.back, whole_gap) - back)[: len(back) + len(whole_gap)])
        scaled = stage(m, spacing * design.half_scale(self._config) + (1 << design.SCALE_SHIFT - 1))
        half = scaled[design.SCALE_SHIFT :][:_HALF_BITS]
        is_level, fades, is_steady = self._judge(m, kept, half, level)

        m.d.comb += [new.eq(kept), new.filtered.eq(filtered), new.gap.eq(gap)]
        goes_on = is_listening & ~turns
        with m.If(~goes_on | (size > kept.crest)):
            m.d.comb += new.crest.eq(size)
        limit = stage(m, Array(design.overlong_samples(self._config))[lane])
        grows = goes_on & is_strong & (kept.stretch != limit)
        m.d.comb += new.stretch.eq(Mux(goes_on, kept.stretch + grows, 0))
        m.d.sync += self.overlong.eq(writer.en & grows & (kept.stretch == limit - 1))
        with m.If(self.crossed):
            m.d.comb += [
                new.gap.eq(0),
                new.back.eq(back),
                new.fell.eq(filtered[-1]),
                new.was_level.eq(is_level),
            ]
            m.d.comb += [new.half1.eq(half), new.half2.eq(kept.half1), new.half3.eq(kept.half2)]
            m.d.comb += [new.crest1.eq(kept.crest), new.crest2.eq(kept.crest1), new.faded.eq(fades)]
            m.d.sync += self.o.payload.rank.eq(Mux(lane < lanes // 2, lane + lanes // 2, lane - lanes // 2))
        m.d.sync += [self.o.valid.eq(self.crossed & is_steady), self.done.eq(0), self.crossed.eq(0)]

        with m.FSM():
            with m.State("IDLE"), m.If(self.start):
                m.next = "FETCH"
            with m.State("FETCH"):
                m.next = "NEWEST"
            with m.State("NEWEST"):
                m.d.comb += ago.eq(window)
                m.d.sync += filtered.eq(Mux(age.any(), reader.data.filtered, 0) + player.data)
                m.next = "MIDDLE"
            with m.State("MIDDLE"):
                m.d.comb += ago.eq(2 * window)
                with m.If(age >= window):
                    m.d.sync += filtered.eq(filtered - player.data.shift_left(1))
                m.next = "OLDEST"
            with m.State("OLDEST"):
                with m.If(is_listening):
                    m.d.sync += filtered.eq(filtered + player.data)
                m.next = "SIZE"
            with m.State("SIZE"):
                m.next = "DECIDE"
            with m.State("DECIDE"):
                m.d.sync += [rise.eq(size + size_before), rest.eq(size), step.eq(0)]
                with m.If(is_listening & turns & is_strong):
                    m.next = "DIVIDE"
                with m.Else():
                    m.next = "STORE"
            with m.State("DIVIDE"):
                left = (rest << 1) - rise
                m.d.sync += [rest.eq(Mux(left < 0, rest << 1, left)), back.eq(Cat(left >= 0, back))]
                m.d.sync += step.eq(step + 1)
                with m.If(step.all()):
                    m.next = "JUDGE"
            with m.State("JUDGE"):
                m.d.sync += step.eq(step + 1)
                with m.If(step == 5):
                    m.d.sync += self.crossed.eq(1)
                    m.next = "STORE"
            with m.State("STORE"):
                m.d.comb += writer.en.eq(1)
                with m.If(lane == lanes - 1):
                    m.d.sync += [lane.eq(0), now.eq(now + 1), age.eq(age + ~is_listening), self.done.eq(1)]
                    m.next = "IDLE"
                with m.Else():
                    m.d.sync += lane.eq(lane + 1)
                    m.next = "FETCH"
        return m
