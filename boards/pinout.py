"""Which connector pin carries which of the converters' signals."""

from typing import NamedTuple

from ..hdl.converters.sampling import Converter, wiring_order
from ..settings.config import Config
from ..settings.model import Settings
from ..settings.named_inputs import input_label, named_inputs
from ..settings.reference import markdown_table
from ..settings.words import Word
from .catalogue import OUTPUTS, Board, Row


class Wire(NamedTuple):
    signal: str  # as labelled on the module
    module: int | None  # counted from 1; None where all modules share it
    port: str  # a member of the driver's `pins`
    bit: int


def _wires(converter: Converter) -> list[Wire]:
    modules = range(converter.modules)
    if converter.name == "pmod-ad1":
        # Each module plugs into a row of its own, so each has a copy of CS and SCLK.
        return [
            Wire(signal, n + 1, port, bit)
            for n in modules
            for signal, port, bit in (
                ("CS", "cs_n", 0),
                ("D0", "data", 2 * n),
                ("D1", "data", 2 * n + 1),
                ("SCLK", "sclk", 0),
            )
        ]
    shared = {"CONVST": "convst", "RESET": "reset", "CS": "cs_n", "SCLK": "sclk"}
    own = {"BUSY": "busy", "DOUTA": "data"}
    return [Wire(signal, None, port, 0) for signal, port in shared.items()] + [
        Wire(signal, n + 1, port, n) for n in modules for signal, port in own.items()
    ]


def pins_needed(converter: Converter) -> int:
    return len(_wires(converter))


def free_pins(board: Board) -> list[tuple[Row, str]]:
    return [(row, pin) for row in board.converter_rows for pin in row.pins]


def pinout(board: Board, converter: Converter) -> dict[tuple[Row, str], Wire]:
    """The wire on each pin that is used."""
    wires = _wires(converter)
    return dict(zip(free_pins(board)[: len(wires)], wires, strict=True))


def _output_pins(board: Board) -> list[tuple[str, str, str]]:
    level = "low" if board.family.outputs_active_low else "high"
    return [
        (board.output_row.label, pin, f"{name.replace('_', ' ')}, active {level}")
        for name, pin in zip(OUTPUTS, board.output_row.pins, strict=True)
    ]


def output_table(board: Board) -> str:
    """The connections of a board that has no converters."""
    return markdown_table(("Connector", "Pin", "Signal"), _output_pins(board)) + "\n"


def _input_rows(
    converter: Converter, order: list[Word | None], settings: Settings
) -> list[tuple[object, ...]]:
    """Each input that the settings use, by its label on the module."""
    named = {each.word: each for each in named_inputs(settings.nameplate)}
    rows: list[tuple[object, ...]] = []
    for index, word in enumerate(order):
        module, place = divmod(index, converter.kind.INPUTS_PER_MODULE)
        if word in named:
            terminal = f"A{place}" if converter.name == "pmod-ad1" else f"V{place + 1}"
            rows.append((module + 1, terminal, input_label(word), f"`{named[word].key}`"))
    return rows


def wiring_table(
    board: Board, converter: Converter, config: Config | None = None, settings: Settings | None = None
) -> str:
    """Every connection that a user makes, in Markdown. `config` matters only if it adds inputs."""
    pins = [
        (row.label, pin, f"{wire.signal}, " + (f"module {wire.module}" if wire.module else "all modules"))
        for (row, pin), wire in pinout(board, converter).items()
    ]
    order = wiring_order(config or Config(windings=3), converter.name)[: converter.inputs]
    names = [input_label(word) if word else "spare" for word in order]
    size = converter.kind.INPUTS_PER_MODULE
    inputs = [(n + 1, ", ".join(names[n * size :][:size])) for n in range(converter.modules)]
    tables = [
        markdown_table(("Connector", "Pin", "Signal"), pins + _output_pins(board)),
        markdown_table(("Module", "Analogue inputs, in order"), inputs),
    ]
    if settings:
        header = ("Module", "Terminal", "Input in use", "In the settings")
        tables.append(markdown_table(header, _input_rows(converter, order, settings)))
    return "\n\n".join(tables) + "\n"
