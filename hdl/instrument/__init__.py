"""The relay as an instrument: the core, its supervision and pins, the event recorder and the host link."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...settings import protocol
from ...settings.config import Config
from ...settings.protocol import BAUD, CONVERTER_FAULTS, PAGE_WORDS, TEST_TIMEOUT_S, WORD_BITS
from ...settings.registers import address
from ...settings.spec import CAUSE_BITS
from ..core import Core
from ..parts.ports import SAMPLE, broadcast, register_word, stage, wired_register
from .directory import Directory
from .link import Link
from .record_plan import plan_records
from .recorder import Recorder
from .status_page import StatusPage
from .supervisor import Supervisor
from .uart import Receiver, Transmitter

_BLOCKS = ("core", "supervisor", "recorder", "directory", "status_page", "link", "receiver", "transmitter")


class Instrument(wiring.Component):
    """
        samples ----------+-> core -> supervisor -> trip, alarm, healthy
        rx -> link -> injected |  +-> recorder, directory, status page -> link -> tx

    `samples` takes whole samples of `config.channels` counts, and discards them in test mode. A sample
    may have to wait for a restart of the core. `trip` follows the core's verdict by one clock.
    `power_on` is a register image. The recorder takes at most `record_words` of memory, for as many
    records as fit, or for `records`.

    A source whose samples come in bursts holds `source_waiting` between them. With `source_page`, it
    has a page of its own for the host: `source_word` must follow `source_address` by one clock.
    """

    TRIP_LATENCY = 1  # clocks from the core's verdict to `trip`

    def __init__(
        self,
        config: Config,
        clock_hz: float,
        power_on: Sequence[int] = (),
        *,
        baud: float = BAUD,
        record_words: int | None = None,
        test_timeout_s: float = TEST_TIMEOUT_S,
        records: int | None = None,
        source_page: bool = False,
    ) -> None:
        self.config, self._has_source_page = config, source_page
        plan = plan_records(config, record_words, records)
        self.core = Core(config, power_on)
        self.supervisor = Supervisor(config, clock_hz, test_timeout_s)
        self.recorder = Recorder(config, plan.words, plan.records)
        self.directory = Directory(plan.records, protocol.has_added_inputs(config))
        self.status_page = StatusPage(config, clock_hz, plan.words, plan.records, source_page)
        self.link = Link(config.register_pages)
        self.receiver, self.transmitter = Receiver(clock_hz, baud), Transmitter(clock_hz, baud)
        ports = {
            "samples": In(stream.Signature(SAMPLE)),
            "sweep": Out(broadcast(register_word(config.register_pages))),
            "converter_faults": In(len(CONVERTER_FAULTS)),
            "source_waiting": In(1),
            "skipped_ticks": self.directory.signature.members["skipped_ticks"],
            "reset_button": In(1),
            "rx": In(1, init=1),
            "tx": Out(1, init=1),
            **dict.fromkeys(("trip", "alarm", "healthy", "test_mode"), Out(1)),
        }
        if source_page:
            ports |= {"source_address": Out(range(PAGE_WORDS)), "source_word": In(WORD_BITS)}
        super().__init__(ports)

    def _feed_core(self, m: Module) -> None:
        """Give the core live or injected samples, changing from one to the other only between samples."""
        core, live, injected = self.core, self.samples, self.link.injected
        position = Signal(range(self.config.channels))
        continuing = Signal()
        starting = (position == 0) & ~self.test_mode
        ready = core.i.ready & ~self.recorder.closing
        # A live sample starts only in an idle core, so that its channels cannot be shifted.
        feeds_live = continuing | (starting & ~core.busy)
        feeds_injected = self.test_mode & ~continuing
        m.d.comb += live.ready.eq(Mux(continuing | starting, feeds_live & ready, 1))
        m.d.comb += injected.ready.eq(feeds_injected & ready)
        m.d.comb += core.i.payload.eq(Mux(feeds_injected, injected.payload, live.payload))
        offered = Mux(feeds_injected, injected.valid, live.valid & feeds_live)
        m.d.comb += core.i.valid.eq(offered & ~self.recorder.closing)
        with m.If(live.valid & live.ready):
            m.d.sync += [position.eq(position + 1), continuing.eq(feeds_live)]
            with m.If(position == self.config.channels - 1):
                m.d.sync += [position.eq(0), continuing.eq(0)]
        with m.If(core.abort):
            m.d.sync += continuing.eq(0)

    def _record(self, m: Module) -> None:
        core, supervisor, link = self.core, self.supervisor, self.link
        recorder, directory = self.recorder, self.directory
        scheme = wired_register(m, core.sweep, address("relay.scheme"), len(recorder.scheme))
        was_committing = stage(
            m, core.registers.committing
        )  # lasts until a trip on that sample has triggered
        # Samples from before a converter recovered would mislead a replay, as they would have the core.
        forgets = supervisor.restart & ~recorder.recording
        wiring.connect(m, recorder.slots, directory.slots)
        wiring.connect(m, link.record, recorder.page)
        m.d.comb += [
            recorder.i.valid.eq(core.i.valid & core.i.ready),
            recorder.i.payload.eq(core.i.payload),
            recorder.verdict.eq(core.o.payload),
            recorder.scheme.eq(scheme),
            recorder.test_mode.eq(self.test_mode),
            recorder.cut.eq(supervisor.mode_changed | core.registers.commit | forgets),
            recorder.trigger.eq(link.orders.trigger),
            recorder.release.eq(link.orders.release_record),
            recorder.selected.eq(link.selected_record),
            directory.phase.eq(supervisor.phase),
            directory.tick.eq(supervisor.tick),
            directory.skipped_ticks.eq(self.skipped_ticks),
            directory.settings_change.eq(was_committing),
        ]

    def _share_registers(self, m: Module) -> None:
        """The directory reads registers whenever the link does not."""
        port, link, directory = self.core.registers, self.link.registers, self.directory.registers
        wiring.connect(m, link.write, port.write)
        m.d.comb += [port.commit.eq(link.commit), link.committing.eq(port.committing)]
        m.d.comb += port.read.eq(link.read | directory.read)
        m.d.comb += port.read_address.eq(Mux(link.read, link.read_address, directory.address))
        link_asked = stage(m, link.read)
        m.d.comb += [link.read_data.eq(port.read_data), link.read_valid.eq(port.read_valid & link_asked)]
        m.d.comb += [directory.data.eq(port.read_data), directory.valid.eq(port.read_valid & ~link_asked)]

    def _serve_status(self, m: Module) -> None:
        asked, measurements, directory = self.link.status, self.status_page.page, self.directory.page
        offset, number = asked.address[:8], asked.address[8:10]
        of_annex = number == protocol.StatusPage.ANNEX.value
        of_directory = stage(m, (number == protocol.StatusPage.DIRECTORY.value) | of_annex)
        m.d.comb += [measurements.reading.eq(asked.reading), asked.ready.eq(measurements.ready)]
        m.d.comb += directory.reading.eq(asked.reading & of_directory)
        m.d.comb += [measurements.address.eq(offset), directory.address.eq(Cat(offset, of_annex))]
        m.d.comb += asked.data.eq(Mux(of_directory, directory.data, measurements.data))
        if self._has_source_page:
            m.d.comb += self.source_address.eq(offset)
            with m.If(number == protocol.StatusPage.SOURCE.value):
                m.d.comb += asked.data.eq(self.source_word)

    def _state(self) -> dict[str, Any]:
        core, supervisor, recorder, directory = self.core, self.supervisor, self.recorder, self.directory
        return {
            **{name: getattr(self, name) for name in ("trip", "alarm", "healthy", "test_mode")},
            "test_drives_pins": supervisor.test_drives_pins,
            "operated": core.trip,
            "warm": core.protecting,
            "stalled": supervisor.stalled,
            "converter_faults": self.converter_faults,
            **dict(zip(protocol.STATE_ALARMS, supervisor.alarms, strict=True)),
            "recording": recorder.recording,
            "record_ready": recorder.records.any(),
            "cause": core.cause[:CAUSE_BITS],
            "bay_cause": core.cause[CAUSE_BITS:],
            "record_wrapped": directory.wrapped,
            "record_outdated": directory.outdated,
            "record_end": directory.end,
            "missed_events": recorder.missed,
            "held_samples": supervisor.held_samples,
            "bad_frames": self.link.bad_frames,
            "records": recorder.records,
        }

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in _BLOCKS:
            m.submodules[name] = getattr(self, name)
        core, supervisor, recorder, link = self.core, self.supervisor, self.recorder, self.link
        self._feed_core(m)
        wiring.connect(m, core.sweep, wiring.flipped(self.sweep))
        m.d.comb += [
            block.core_busy.eq(core.busy) for block in (supervisor, recorder, self.status_page, link)
        ]

        wiring.connect(m, core.o, supervisor.verdict)
        wiring.connect(m, link.orders, supervisor.orders)
        m.d.comb += supervisor.protecting.eq(core.protecting)
        for source, sink, names in (
            (supervisor, core, ("block", "restart", "abort", "clear")),
            (self, supervisor, ("converter_faults", "source_waiting", "reset_button")),
            (supervisor, self, ("trip", "alarm", "healthy", "test_mode")),
        ):
            m.d.comb += [getattr(sink, name).eq(getattr(source, name)) for name in names]

        self._record(m)
        self._share_registers(m)
        self._serve_status(m)
        m.d.comb += [self.receiver.rx.eq(self.rx), self.tx.eq(self.transmitter.tx)]
        wiring.connect(m, self.receiver.o, link.i)
        wiring.connect(m, link.o, self.transmitter.i)
        wiring.connect(m, core.words, self.status_page.words)
        # The offset is the last term of an input's sum, and the word takes one more clock to the bus.
        uncorrected = stage(m, core.compensator.words.payload, 2)
        m.d.comb += self.status_page.uncorrected.eq(uncorrected)
        m.d.comb += self.status_page.verdict.eq(core.o.valid)
        m.d.comb += [link.state[name].eq(value) for name, value in self._state().items()]
        return m
