"""The relay: converter counts in, a verdict for each sample out."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..settings.characteristic import FIELD_BITS, FIELD_OFFSETS
from ..settings.config import FASTEST_CLOCK_HZ, USER_CODE, Config, is_scheme_file, scheme_code
from ..settings.registers import address
from ..settings.spec import cause_bits
from ..settings.tracking import level_registers
from ..settings.words import slot_bits
from .comparator import Comparator
from .compensator import Compensator
from .dft import Dft
from .framing import FramingGuard
from .magnitude import Magnitude
from .parts.ports import (
    SAMPLE,
    VERDICT,
    broadcast,
    register_word,
    slot_word,
    stage,
    wired_register,
)
from .register_file import RegisterFile, host_port
from .saturation_detector import SaturationDetector
from .schemes import microcode, require_keeps_up
from .sequencer.datapath import Sequencer
from .timetable import has_detector
from .tracking import Tracker
from .trip import CONFIRM_BITS, TripLogic
from .word_bus import chain, share_bus


class Core(wiring.Component):
    """
        i -> compensator -+-> DFT -> magnitude -> comparator -+-> sequencer -> trip logic -> o, trip
                          +-> saturation detector ------------+

    `i` takes whole samples of `config.channels` counts, and is not ready from a sample's last word until
    its verdict. That time depends on the build and the scheme, never on the values. `words` shows every
    word that any block makes, by the slots of settings/words.py.

    A build that tracks frequency has a `Tracker` in front. Off nominal, a sample then passes through the
    rest none, one or two times before its verdict.

    New settings take effect between samples and restart every block, which takes 256 clocks for each
    page of registers, 258 or 514 more, and then three cycles of warm-up. `sweep` shows each register
    meanwhile. A trip outlasts a restart. `power_on` is a register image; without one the core cannot trip
    until it is given settings through `registers`.

    With `first_word_marker`, a short or long sample cannot trip: it is aborted, as `FramingGuard` says.
    """

    def __init__(
        self, config: Config, power_on: Sequence[int] = (), *, first_word_marker: bool = False
    ) -> None:
        self.config, self.first_word_marker = config, first_word_marker
        self._power_on = power_on
        self.compensator = Compensator(config)  # the instrument shows its sums
        ports = {
            "i": In(stream.Signature(SAMPLE)),
            "o": Out(broadcast(VERDICT)),
            "words": Out(broadcast(slot_word(slot_bits(config)))),
            "registers": In(host_port(config.register_pages)),
            "sweep": Out(broadcast(register_word(config.register_pages))),
            "block": In(1),  # no trip starts while this is high
            "clear": In(1),  # releases the latched trip
            "restart": In(1),  # a pulse: disarm now, and restart with the same settings after this sample
            "abort": In(1),  # likewise, but give up this sample, which may then have no verdict
            "busy": Out(1),  # from a sample's first word to its verdict
            "trip": Out(1),
            "cause": Out(cause_bits(config)),  # the flags of the sample that tripped
            "protecting": Out(1),  # warm, and set up with a scheme that was built in
            "upset": Out(1),  # a stored bit has flipped, and the warm-up starts again
        }
        if first_word_marker:
            ports["first"] = In(1)  # high with a sample's first word
            ports["framing_alarm"] = Out(1)  # from a short or long sample until the core is warm again
        super().__init__(ports)

    def _admit(
        self, m: Module, settled: Value, trip: TripLogic, tracker: Tracker | None
    ) -> tuple[Value, Value]:
        """Take one sample at a time, and show its verdict. Returns when to take a word, and when to abort."""
        taken = Signal(range(self.config.channels + 1))
        full = taken == self.config.channels
        ready = Mux(self.busy, ~full, settled)
        take, abort, clear, cause = self.i.valid & self.i.ready, self.abort, self.clear, trip.cause
        tripped, warm = trip.trip, trip.warm & ~tracker.holding if tracker else trip.warm
        if self.first_word_marker:
            m.submodules.framing_guard = guard = FramingGuard()
            m.d.comb += [
                guard.valid.eq(self.i.valid),
                guard.ready.eq(self.i.ready),
                guard.first.eq(self.first),
            ]
            m.d.comb += [guard.busy.eq(self.busy), guard.full.eq(full), guard.block.eq(self.block)]
            m.d.comb += [guard.warm.eq(warm), guard.tripped.eq(trip.trip)]
            m.d.comb += self.framing_alarm.eq(guard.alarm)
            ready, take, abort = ready & ~guard.lost, guard.take, abort | guard.lost
            tripped, clear, cause = guard.trip, clear | guard.withdraw, Mux(guard.trip, cause, 0)
        with m.If(take):
            m.d.sync += [taken.eq(taken + 1), self.busy.eq(1)]
        with m.If(self.o.valid | abort):
            m.d.sync += [taken.eq(0), self.busy.eq(0)]
        block = self.block | tracker.holding if tracker else self.block
        m.d.comb += [self.i.ready.eq(ready), trip.block.eq(block), trip.clear.eq(clear)]
        valid, flags = trip.o.valid, trip.o.payload.flags
        if tracker:
            m.d.comb += [tracker.flags.valid.eq(valid), tracker.flags.payload.eq(flags)]
            valid, flags = tracker.verdict.valid, tracker.verdict.payload
        m.d.comb += [self.trip.eq(tripped), self.cause.eq(cause), self.o.valid.eq(valid)]
        m.d.comb += self.o.payload.flags.eq(flags)
        m.d.comb += [self.o.payload.trip.eq(tripped), self.o.payload.armed.eq(trip.o.payload.armed)]
        m.d.sync += self.protecting.eq(warm & trip.confirm.any())
        return take, abort

    def _add_tracker(self, m: Module, restart: Value) -> Tracker:
        tracker = Tracker(self.config)
        m.submodules.tracker = ResetInserter(restart)(tracker)
        names = ["tracking.enabled", *level_registers(self.config)]
        for name, port in zip(names, [tracker.enabled, *tracker.levels], strict=True):
            held = wired_register(m, self.sweep, address(name), len(port), name=name.replace(".", "_"))
            m.d.comb += port.eq(held)
        return tracker

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self.config
        require_keeps_up(config, FASTEST_CLOCK_HZ)
        m.submodules.register_file = registers = RegisterFile(self._power_on, config.register_pages)
        wiring.connect(m, wiring.flipped(self.registers), registers.host)
        wiring.connect(m, registers.sweep, wiring.flipped(self.sweep))
        restart: Value = stage(m, registers.restart, name="restart_blocks")
        tracker = self._add_tracker(m, restart) if config.tracks_frequency else None
        if tracker:
            restart = restart | tracker.restarts
        restarting = registers.refresh | registers.refreshing | registers.restart | restart

        def add(name: str, block: Any) -> Any:
            m.submodules[name] = ResetInserter(restart)(block)
            return block

        compensator, dft = add("compensator", self.compensator), add("dft", Dft(config))
        magnitude, comparator = add("magnitude", Magnitude()), add("comparator", Comparator(config))
        sequencer = add("sequencer", Sequencer(microcode(config)))
        m.submodules.trip_logic = trip = TripLogic(config)

        # Settings
        code = wired_register(m, self.sweep, address("relay.scheme"), 4, name="scheme_code")
        scheme = code[: len(sequencer.scheme)]
        built = stage(m, code.matches(*(scheme_code(name) for name in config.schemes)))

        def field(name: str, bits: int) -> Value:
            place = Cat(Const(FIELD_OFFSETS[name], FIELD_BITS), scheme)
            value = wired_register(m, self.sweep, place, bits, name=name)
            if not any(map(is_scheme_file, config.schemes)):
                return value
            users = wired_register(m, self.sweep, address(f"user.{name}"), bits, name=f"user_{name}")
            return Mux(scheme == USER_CODE, users, value)

        m.d.comb += [comparator.scheme.eq(scheme), sequencer.scheme.eq(scheme)]
        m.d.comb += comparator.use_largest.eq(field("use_largest", 1))
        if config.further_sets:
            ct_sets = wired_register(m, self.sweep, address("relay.ct_sets"), len(comparator.ct_sets))
            m.d.comb += comparator.ct_sets.eq(ct_sets)
        m.d.comb += trip.confirm.eq(Mux(built, field("confirm", CONFIRM_BITS), 0))
        readers = [block.settings for block in (compensator, comparator, sequencer)]
        m.d.comb += registers.settings.address.eq(
            readers[0].address | readers[1].address | readers[2].address
        )
        m.d.comb += [reader.data.eq(registers.settings.data) for reader in readers]

        # No sample is taken while new settings wait or the blocks restart.
        settled = sequencer.ready & ~restarting & ~self.registers.committing
        take, abort = self._admit(m, settled, trip, tracker)
        m.d.comb += [registers.refresh.eq(self.restart | abort), registers.busy.eq(self.busy)]
        entrance = tracker.i if tracker else compensator.i
        m.d.comb += [entrance.valid.eq(take), entrance.payload.eq(self.i.payload)]

        detector = add("saturation_detector", SaturationDetector(config)) if has_detector(config) else None
        links = chain(m, compensator, dft, magnitude, comparator, detector)
        if detector:
            for name in ("th1", "th2"):
                port = getattr(detector, name)
                m.d.comb += port.eq(
                    wired_register(m, self.sweep, address(f"third-difference.{name}"), len(port), name=name)
                )
        if tracker:
            m.d.comb += [compensator.i.valid.eq(tracker.o.valid), compensator.i.payload.eq(tracker.o.payload)]
            links["tracker"] = (tracker.words, None)
        bus = share_bus(m, config, restart | trip.o.valid, links)
        wiring.connect(m, bus, sequencer.i)
        wiring.connect(m, sequencer.offsets, compensator.offsets)
        for name, slot in microcode(config).cues.items():
            with m.If((scheme == scheme_code(name)) | (name == config.schemes[0])):
                m.d.sync += sequencer.start.eq(bus.valid & (bus.payload.slot == slot))
        monitors = sequencer.monitors
        m.d.comb += self.words.valid.eq(bus.valid | monitors.valid)
        m.d.comb += self.words.payload.eq(Mux(monitors.valid, monitors.payload, bus.payload))

        wiring.connect(m, sequencer.o, trip.i)
        m.d.comb += [trip.rewarm.eq(restarting | dft.upset), self.upset.eq(dft.upset)]
        return m
