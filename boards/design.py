"""One relay for one board: what is built in, and the gateware that ties it to the pins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Protocol

from amaranth import ClockDomain, Elaboratable, Module, Signal
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer

from ..hdl.converters.sampling import DEFAULT_CONVERTER, Converter, converter_for, oversampling, wiring_order
from ..hdl.instrument.record_plan import RecordPlan, plan_records
from ..hdl.schemes import require_keeps_up
from ..hdl.top import Top
from ..settings.capacity import bay_parts, shortfalls
from ..settings.config import DEFAULT_SCHEME, Config, scheme_code
from ..settings.errors import InputError
from ..settings.label import labelled_image
from ..settings.model import Settings
from ..settings.named_inputs import named_inputs
from ..settings.words import Word, numbered
from .catalogue import OUTPUTS, Board, Row, choose_board
from .families import ICE40
from .pinout import free_pins, pinout, pins_needed

# An iCE40's block RAM reads as zero for some microseconds after configuration.
_RESET_CLOCKS = 256


@dataclass(frozen=True)
class Design:
    board: Board
    converter: Converter
    config: Config
    power_on: tuple[int, ...] = ()  # a register image; without one the relay cannot trip
    records: int | None = None  # event records; None: as many as fit

    @property
    def record_plan(self) -> RecordPlan:
        return plan_records(self.config, self.board.most_record_words, self.records)

    @property
    def shortens_records(self) -> bool:
        return self.record_plan.words < plan_records(self.config).words

    def top(self) -> Top:
        memory: dict[str, Any] = {"record_words": self.board.most_record_words, "records": self.records}
        return Top(self.config, self.converter, self.board.clock_hz, self.power_on, **memory)

    def chip(self) -> "Chip":
        return Chip(self)


def leaving_out(settings: Settings | None) -> list[str]:
    """Each change that would make the build of `settings` smaller."""
    if settings is None:
        return []
    plain = Config(settings.samples_per_cycle, len(settings.nameplate.windings))
    return [shortfall.remedy for shortfall in shortfalls(plain, settings)]


def _converter(board: Board, name: str, config: Config, settings: Settings | None) -> Converter:
    """As many inputs as the board has pins for, which must include all that the settings use."""
    used = [Word(quantity, 2) for quantity in numbered("ct", config.windings)]
    if settings:
        used = [named.word for named in named_inputs(settings.nameplate)] + used[:2]
    whole, least = converter_for(config, name), 1 + max(map(wiring_order(config, name).index, used))
    size = whole.kind.INPUTS_PER_MODULE
    choices = [replace(whole, inputs=n) for n in range(size, whole.inputs + 1, size) if n >= least]
    available = len(free_pins(board))
    if fitting := [choice for choice in choices if pins_needed(choice) <= available]:
        return fitting[-1]
    remedies = ["leave out the voltages"] * (config.channels == Config().channels)
    remedies += ["leave out neutral"] * config.neutrals + ["leave out [[winding.ct_set]]"] * bool(
        config.further_sets
    )
    raise InputError(
        f"{f'{settings.source}: ' if settings else ''}too few pins: these inputs take {choices[0].modules} "
        f"{name} modules on {pins_needed(choices[0])} pins, and {board.name} has {available} free; "
        f"{', '.join([*remedies, 'use the ad7606'])}, or use a larger board"
    )


def _require_room(board: Board, config: Config, settings: Settings | None) -> None:
    """What can be refused without the minutes of synthesis."""
    if settings and config.tracks_frequency and board.family is ICE40:
        raise InputError(
            f"{settings.source}: the {board.name} has no multipliers left to track frequency; "
            "leave out [relay] track_frequency, or use a larger board"
        )
    try:
        require_keeps_up(config, board.clock_hz)
    except InputError as error:
        if not (settings and leaving_out(settings)):
            raise
        remedies = "; or ".join(leaving_out(settings))
        raise InputError(f"{settings.source}: on the {board.name}, {error}; or {remedies}") from None


def plan_core(
    board: Board, settings: Settings | None, scheme: str | None, schemes: Sequence[str], windings: int | None
) -> tuple[Config, str]:
    """What the core holds, and the scheme that is selected at power-on."""
    if not schemes and board.bay_has_one_scheme and leaving_out(settings):
        schemes = (scheme or DEFAULT_SCHEME,)
    if not schemes:
        schemes = board.default_schemes if scheme in (None, *board.default_schemes) else (str(scheme),)
    if scheme is not None and scheme not in schemes:
        raise InputError(f"the {scheme} scheme is not among those to be built in: {', '.join(schemes)}")
    built = tuple(sorted(set(schemes), key=scheme_code))
    config = settings.config(*built) if settings else Config(windings=windings or 2, schemes=built)
    _require_room(board, config, settings)
    if settings and windings not in (None, config.windings):
        raise InputError(f"{settings.source}: describes {config.windings} windings, not {windings}")
    return config, scheme or (DEFAULT_SCHEME if DEFAULT_SCHEME in schemes else schemes[0])


def plan_design(
    board_name: str,
    converter: str = DEFAULT_CONVERTER,
    settings: Settings | None = None,
    *,
    scheme: str | None = None,
    schemes: Sequence[str] = (),
    windings: int | None = None,
    pins: str | None = None,
    revision: int | None = None,
    records: int | None = None,
) -> Design:
    """`schemes` are built in, and `scheme` is selected at power-on. `settings` give the windings."""
    board = choose_board(board_name, pins, revision)
    config, selected = plan_core(board, settings, scheme, schemes, windings)
    power_on = tuple(labelled_image(settings, selected)) if settings else ()
    if board.bay_clock_hz and bay_parts(config):
        board = replace(board, clock_hz=board.bay_clock_hz)
    wired = _converter(board, converter, config, settings)
    oversampling(config, wired, board.clock_hz)  # refuses a clock that is too slow
    return Design(board, wired, config, power_on, records)


class Buildable(Protocol):
    """A design with converters, or with another source of samples."""

    @property
    def board(self) -> Board: ...
    def top(self) -> Any: ...
    def chip(self) -> "Chip": ...


def _join(m: Module, direction: str, port: Any, signal: Any) -> None:
    buffer = io.Buffer(direction, port)
    m.submodules += buffer
    m.d.comb += signal.eq(buffer.i) if direction == "i" else buffer.o.eq(signal)


class Chip(Elaboratable):
    """The PLL, the power-on reset and the pin buffers around the relay."""

    def __init__(self, design: Buildable) -> None:
        self._design = design
        self._numbers = count()

    def _clock(self, m: Module, platform: Any) -> None:
        board = self._design.board
        m.domains.sync = sync = ClockDomain()
        m.domains.start_up = start_up = ClockDomain(reset_less=True)
        m.d.comb += start_up.clk.eq(sync.clk)
        pad, input_hz = platform.request(platform.default_clk, dir="-"), round(platform.default_clk_frequency)
        locked, steady, age = Signal(), Signal(), Signal(range(_RESET_CLOCKS + 1))
        board.family.pll(m, pad, input_hz, board.clock_hz, sync.clk, locked)
        m.submodules.lock = FFSynchronizer(locked, steady, o_domain="start_up")
        m.d.start_up += age.eq(age + ~age[-1])
        with m.If(~steady):
            m.d.start_up += age.eq(0)
        m.d.comb += sync.rst.eq(~age[-1])

    def _connector_pin(self, platform: Any, row: Row, pin: str, direction: str, invert: bool = False) -> Any:
        family, number = self._design.board.family, next(self._numbers)
        attributes = Attrs(**family.pin_attributes, **(family.pull_up if direction == "i" else {}))
        pins = Pins(pin, dir=direction, invert=invert, conn=row.connector)
        platform.add_resources([Resource("relay", number, pins, attributes)])
        return platform.request("relay", number, dir="-")

    def _hold_high(self, m: Module, platform: Any) -> None:
        board, family = self._design.board, self._design.board.family
        for number, pin in enumerate((*board.driven_high, *board.pulled_high)):
            attributes = Attrs(**family.pin_attributes, **family.pull_up)
            platform.add_resources([Resource("high", number, Pins(pin, dir="o"), attributes)])
            buffer = io.Buffer("o", platform.request("high", number, dir="-"))
            m.submodules += buffer
            m.d.comb += [buffer.o.eq(1), buffer.oe.eq(pin in board.driven_high)]

    def _join_inputs(self, m: Module, platform: Any, top: Any) -> None:
        assert isinstance(self._design, Design)
        for (row, pin), wire in pinout(self._design.board, self._design.converter).items():
            direction = "i" if top.adc.signature.members[wire.port].flow == wiring.In else "o"
            port = self._connector_pin(platform, row, pin, direction)
            _join(m, direction, port, getattr(top.adc, wire.port)[wire.bit])

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        board = self._design.board
        platform.add_resources(board.extra_resources)
        self._clock(m, platform)
        self._hold_high(m, platform)
        m.submodules.top = top = self._design.top()
        self._join_inputs(m, platform, top)
        for name, pin in zip(OUTPUTS, board.output_row.pins, strict=True):
            port = self._connector_pin(platform, board.output_row, pin, "o", board.family.outputs_active_low)
            _join(m, "o", port, getattr(top, name))
        for name, (resource, number, *colour) in board.leds.items():
            led = platform.request(resource, number, dir="-")
            _join(m, "o", getattr(led, colour[0]) if colour else led, getattr(top, name))
        uart = platform.request("uart", dir="-")
        _join(m, "i", uart.rx, top.rx)
        _join(m, "o", uart.tx, top.tx)
        _join(m, "i", platform.request(*board.button, dir="-"), top.reset_button)
        return m
