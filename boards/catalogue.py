"""The supported boards: their clocks, and the pins that the relay uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from amaranth_boards.ecpix5 import ECPIX585Platform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.ulx3s import ULX3S_25F_Platform

from ..hdl.parts.bulk_memory import SPRAM_DEPTH
from ..settings.config import DEFAULT_SCHEME, SCHEME_NAMES
from ..settings.errors import InputError
from .families import ECP5, ICE40, Family

OUTPUTS = ("trip", "alarm", "healthy", "test_mode")
PINOUTS = ("blocks", "pmod")


@dataclass(frozen=True)
class Row:
    """Four signal pins of a connector: what one Pmod AD1 takes."""

    label: str  # as printed on the board
    connector: tuple[str, int]
    pins: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Board:
    name: str
    platform: Any
    family: Family
    part: tuple[str, ...]  # as nextpnr is told
    clock_hz: int  # the relay's clock, from the PLL
    latency_limit_us: int  # from a sample's last bit to the trip pin
    default_schemes: tuple[str, ...]
    converter_rows: tuple[Row, ...]
    output_row: Row  # in the order of OUTPUTS
    leds: Mapping[str, tuple[Any, ...]]  # a resource's name and number, and its subsignal if it has any
    button: tuple[str, int]
    programmer_board: str  # its name in openFPGALoader
    extra_resources: tuple[Any, ...] = ()
    most_record_words: int | None = None  # None: room for four whole event records in any build
    block_rams: int | None = None  # where the records share them, and give way to a large build
    bay_clock_hz: int | None = None  # for the longer program of a larger bay, where the part is fast enough
    bay_has_one_scheme: bool = False  # by default, since each one's program holds the bay's elements too
    pmod_rows: tuple[Row, ...] = ()  # for a board whose `converter_rows` are not shaped as Pmods
    revisions: Mapping[int, str] = field(default_factory=dict)  # each one's `programmer_board`
    driven_high: tuple[str, ...] = ()  # package pins that the board's other chips need
    pulled_high: tuple[str, ...] = ()


def _pmod_rows(label: str, number: int) -> tuple[Row, Row]:
    upper, lower = (Row(label, ("pmod", number), tuple(str(first + n) for n in range(4))) for first in (1, 7))
    return upper, lower


def _ulx3s_row(first: int) -> Row:
    return Row("GPIO", ("gpio", 0), tuple(f"{first + n}{side}" for n in range(2) for side in "+-"))


def _ulx3s_pmod_row(last: int, side: str) -> Row:
    """Earth and 3.3 V lie just before pair `last`, so that is the Pmod's pin 4."""
    return Row("GPIO", ("gpio", 0), tuple(f"{last + n}{side}" for n in (3, 2, 1, 0)))


_ICEBREAKER_ROWS = (*_pmod_rows("PMOD1A", 0), *_pmod_rows("PMOD1B", 1))

BOARDS = {
    board.name: board
    for board in (
        Board(
            name="icebreaker",
            platform=ICEBreakerPlatform,
            family=ICE40,
            part=("--up5k", "--package", "sg48"),
            clock_hz=16_500_000,
            latency_limit_us=100,
            default_schemes=(DEFAULT_SCHEME,),
            # PMOD2 is taken by the snap-off section's LEDs and buttons.
            converter_rows=_ICEBREAKER_ROWS[:3],
            output_row=_ICEBREAKER_ROWS[3],
            leds={
                "trip": ("led_r", 0),
                "healthy": ("led_g", 0),
                "alarm": ("led_r", 1),
                "test_mode": ("led_g", 1),
            },
            button=("button", 0),
            programmer_board="ice40_generic",
            extra_resources=tuple(ICEBreakerPlatform.break_off_pmod),
            most_record_words=SPRAM_DEPTH,
        ),
        Board(
            name="ulx3s",
            platform=ULX3S_25F_Platform,
            family=ECP5,
            part=("--25k", "--package", "CABGA381", "--speed", "6"),
            clock_hz=62_500_000,
            latency_limit_us=25,
            default_schemes=SCHEME_NAMES,
            # Pairs 11 to 17 are shared with the board's ESP32 and its own converter.
            converter_rows=tuple(map(_ulx3s_row, (0, 2, 4, 6, 8, 18, 20, 22, 24))),
            output_row=_ulx3s_row(26),
            leds={name: ("led", number) for number, name in enumerate(OUTPUTS)},
            button=("button_fire", 0),
            programmer_board="ulx3s",
            most_record_words=24 * 1024,
            block_rams=56,
            bay_has_one_scheme=True,
            # Three modules plug straight in. The board's own converter only listens to pairs 14 to 17.
            # There are eight such rows, so a ninth module is wired to a block.
            pmod_rows=(
                *(_ulx3s_pmod_row(last, side) for side in "+-" for last in (0, 7, 21)),
                *(_ulx3s_pmod_row(14, side) for side in "+-"),
                _ulx3s_row(4),
            ),
            # The ESP32 loads its own bitstream if its GPIO0 stays low. That is L2 up to version 3.0 of the
            # board, and F1 from 3.1. F1 is only pulled, since up to 3.0 a jumper can earth it.
            driven_high=("L2",),
            pulled_high=("F1",),
        ),
        Board(
            name="ecpix5",
            platform=ECPIX585Platform,
            family=ECP5,
            part=("--um5g-85k", "--package", "CABGA554", "--speed", "8"),
            clock_hz=62_500_000,
            latency_limit_us=25,
            default_schemes=SCHEME_NAMES,
            converter_rows=tuple(row for number in range(7) for row in _pmod_rows(f"PMOD{number}", number)),
            output_row=_pmod_rows("PMOD7", 7)[0],
            leds={
                name: ("rgb_led", n, colour)
                for n, (name, colour) in enumerate(zip(OUTPUTS, "rrgb", strict=True))
            },
            button=("rst", 0),
            programmer_board="ecpix5",
            block_rams=208,
            bay_clock_hz=112_500_000,
            revisions={1: "ecpix5", 2: "ecpix5", 3: "ecpix5_r03"},
        ),
    )
}


def choose_board(name: str, pinout: str | None = None, revision: int | None = None) -> Board:
    board = BOARDS[name]
    if pinout == "blocks" and not board.pmod_rows:
        raise InputError(f"--pinout blocks is for the ulx3s: the {name} has Pmod connectors only")
    if pinout == "pmod" and board.pmod_rows:
        board = replace(board, converter_rows=board.pmod_rows)
    if revision is None:
        return board
    if revision not in board.revisions:
        known = ", ".join(map(str, board.revisions))
        remedy = f"give one of {known}" if known else "its revisions are all built and programmed alike"
        raise InputError(f"--revision {revision} is not known for the {name}: {remedy}")
    return replace(board, programmer_board=board.revisions[revision])
