"""The page that a STATUS request returns: live measurements, and what was built."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ...settings import protocol
from ...settings.config import Config, scheme_code
from ...settings.elements import built_spec
from ...settings.errors import InputError
from ...settings.formats import PHASOR_BITS
from ...settings.measurement_page import MONITOR_PLACES, SKIPPED_ADDRESS, page_addresses
from ...settings.protocol import (
    IDENTITY_ADDRESS,
    MEASUREMENT_SHIFT,
    PAGE_WORDS,
    SAMPLE_COUNT_ADDRESS,
    WORD_BITS,
)
from ...settings.words import TRACKING, slot_bits, word_slots
from ..parts.ports import SAMPLE, broadcast, saturate, slot_word
from ..parts.scratch_memory import scratch_memory
from ..parts.table import look_up
from .link import PAGE_PORT
from .supervisor import tick_clocks


class StatusPage(wiring.Component):
    """Keeps the core's latest words. A read holds them between samples, so that all are of one sample.

    That sample's count is kept with them. Cost: one block RAM.

    words        the core's
    uncorrected  with the word of an input: its value with the learnt offset still in, which is kept instead
    verdict      a pulse for each of the core's
    page         the link's reads
    """

    def __init__(
        self,
        config: Config,
        clock_hz: float,
        record_words: int,
        record_slots: int = 1,
        source_page: bool = False,
    ) -> None:
        self._config = config
        for name in config.schemes:
            if (monitors := len(built_spec(name, config).monitors)) > MONITOR_PLACES:
                raise InputError(f"{name}: {monitors} monitors, but a board has room for {MONITOR_PLACES}")
        self._identity = protocol.pack(
            protocol.IDENTITY,
            samples_per_cycle=config.samples_per_cycle,
            windings=config.windings,
            schemes=sum(1 << scheme_code(name) for name in set(config.schemes)),
            clock_hz=round(clock_hz),
            measurement_layout=protocol.measurement_layout(config),
            record_pages=record_words // PAGE_WORDS,
            record_row_words=protocol.row_words(config),
            register_pages=config.register_pages,
            user_scheme=protocol.interface_check(config),
            record_slots=record_slots,
            tick_bits=tick_clocks(config, clock_hz).bit_length() - 1,
            source_page=source_page,
            undoes_wiring=True,
            further_sets=config.further_sets,
            neutrals=config.neutrals,
            volts_per_hertz=config.volts_per_hertz,
            tracks_frequency=config.tracks_frequency,
        )
        ports = {
            "words": In(broadcast(slot_word(slot_bits(config)))),
            "uncorrected": In(SAMPLE),
            "core_busy": In(1),
            "verdict": In(1),
            "page": In(PAGE_PORT),
        }
        super().__init__(ports)

    def _address(self, m: Module) -> Value:
        slot, addresses = self.words.payload.slot, page_addresses(self._config)
        if all(number == address for number, address in addresses.items()):
            return slot
        rows = [addresses.get(number, SKIPPED_ADDRESS) for number in range(1 << len(slot))]
        return look_up(m, range(PAGE_WORDS), rows, slot, name="page_address")

    def _value(self) -> Value:
        """The tracker's words keep their low bits."""
        word = self.words.payload
        value = saturate(word.value[MEASUREMENT_SHIFT:PHASOR_BITS], WORD_BITS)
        value = Mux(word.slot < self._config.channels, self.uncorrected >> MEASUREMENT_SHIFT, value)
        whole = [slot for each, slot in word_slots(self._config).items() if each.quantity in TRACKING]
        return (Mux(word.slot.matches(*whole), word.value, value) if whole else value)[:WORD_BITS]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        contents = [0] * IDENTITY_ADDRESS + self._identity
        m.submodules.memory = memory = scratch_memory(WORD_BITS, PAGE_WORDS, contents)
        writer, reader = memory.write_port(), memory.read_port()
        with m.If(~self.core_busy):
            m.d.sync += self.page.ready.eq(self.page.reading)
        sample_count = Signal(protocol.SAMPLE_COUNT_BITS)
        # A frequency tracker makes more or fewer samples than there are verdicts.
        first_word = self.words.valid & (self.words.payload.slot == 0)
        with m.If(first_word if self._config.tracks_frequency else self.verdict):
            m.d.sync += sample_count.eq(sample_count + 1)
        m.d.comb += writer.en.eq(self.core_busy & ~self.page.ready)
        if self._config.tracks_frequency:
            # After a read, an input that makes no sample must not put a new count beside the old words.
            is_stale = Signal()
            m.d.sync += is_stale.eq(self.page.ready | (is_stale & ~first_word))
            with m.If(is_stale & ~self.words.valid):
                m.d.comb += writer.en.eq(0)
        value = self._value()
        count = Cat(sample_count, value[len(sample_count) :])  # clearing the top bits would cost cells
        m.d.comb += writer.data.eq(Mux(self.words.valid, value, count))
        m.d.comb += writer.addr.eq(Mux(self.words.valid, self._address(m), SAMPLE_COUNT_ADDRESS))
        m.d.comb += [reader.addr.eq(self.page.address), self.page.data.eq(reader.data)]
        return m
