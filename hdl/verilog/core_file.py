"""The core's Verilog file, with its header and its two waivers of lint, and its FuseSoC description."""

import os
import textwrap
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from amaranth import Signal, Value
from amaranth.lib.wiring import In

from ...settings.words import input_words
from ..core import Core
from . import to_verilog

_PORTS = {
    "clk": "Everything happens on its rising edge.",
    "rst": "Synchronous reset. It keeps the settings and releases a trip.",
    "i__payload": "A signed count. A sample's words come in the order given above: phases a, b, c, or "
    "for `neutral` windings 1, 2, 3.",
    "i__valid": "A word is offered. Hold it until it is taken.",
    "i__ready": "It is taken. Low from a sample's last word to its verdict, and during a restart.",
    "o__payload": "A sample's verdict: bits 0-31 the flags, 32 trip, 33 armed.",
    "o__valid": "High for one clock with each verdict.",
    "words__payload": "A computed word: bits 0-23 its signed value, the rest its slot in the JSON map.",
    "words__valid": "High with each word.",
    "registers__write__payload": "Bits 0-15 a value and the rest its address, for the spare bank.",
    "registers__write__valid": "Writes it. Write whole pages of 256, from address 0.",
    "registers__commit": "A pulse swaps the banks between samples, and restarts the relay.",
    "registers__committing": "The swap is waiting: do not write.",
    "registers__read": "Hold it high to read the active bank, between samples.",
    "registers__read_address": "The register to read.",
    "registers__read_data": "Its value.",
    "registers__read_valid": "High for the one clock in which that is right.",
    "sweep__payload": "Every register in turn, after each restart: as registers__write__payload.",
    "sweep__valid": "High with each of them.",
    "block": "No trip starts while it is high.",
    "clear": "Releases the trip.",
    "restart": "A pulse disarms the relay, and restarts it after this sample.",
    "abort": "Likewise, but at once: this sample may have no verdict.",
    "busy": "High from a sample's first word to its verdict.",
    "trip": "The latched trip.",
    "cause": "Bits 0-13 of the flags that caused it, and then bits 25-28 if it is wider.",
    "protecting": "Warm, set up with a scheme that is built in, and not waiting for a frequency lock.",
    "upset": "Pulses on a parity error, and the warm-up starts again.",
    "first": "High with a sample's first word, and low with its others. A trip waits until it is high "
    "again after the last word, with i__valid or without: raise it then, and nothing is delayed.",
    "framing_alarm": "High from a short or long sample until the relay is protecting again.",
}
_ABORT = "  input wire abort,\n"
_ABORT_WAIVED = f"""\
  // Waived: C++ has a function of this name, so Verilator's model calls the port __SYM__abort.
  /* verilator lint_off SYMRSVDWORD */
{_ABORT}  /* verilator lint_on SYMRSVDWORD */
"""


def shown_name(path: str | Path) -> str:
    """A file's name, with nothing left in it that could end a comment or make a directive of it."""
    return quote(os.fsencode(Path(path).name))


def _port_lines(core: Core) -> list[str]:
    ports = {"clk": ("in", 1), "rst": ("in", 1)}
    for path, member, value in core.signature.flatten(core):
        if isinstance(signal := Value.cast(value), Signal):
            ports["__".join(path)] = ("in" if member.flow == In else "out", len(signal))
    return [
        line
        for name, (direction, width) in ports.items()
        for line in textwrap.wrap(
            _PORTS[name],
            106,
            initial_indent=f"  {name:26}{direction:4}{width:2}  ",
            subsequent_indent=" " * 36,
        )
    ]


def core_file(core: Core, module: str, origin: tuple[Path, str] | None = None) -> str:
    """`origin` is the settings file and the scheme that the core starts with, for the header."""
    config = core.config
    power_on = "none: it cannot trip until it is set"
    if origin:
        power_on = f"{shown_name(origin[0])}, with scheme {shown_name(origin[1])}"
    inputs = dict.fromkeys(word.quantity for word in input_words(config))
    options = {
        "windings": config.windings,
        "words in a sample": f"{config.channels}: three each of {', '.join(inputs)}",
        "CT sets": config.ct_sets,
        "samples per cycle": config.samples_per_cycle,
        "schemes": ", ".join(map(shown_name, config.schemes)),
        "restricted earth fault": "yes" if config.neutrals else "no",
        "volts per hertz": "yes" if config.volts_per_hertz else "no",
        "frequency tracking": "yes" if config.tracks_frequency else "no",
        "pages of registers": config.register_pages,
        "power-on settings": power_on,
        "first-word marker": "yes" if core.first_word_marker else "no",
    }
    header = [
        f"{module}: a transformer differential relay (87T), written by relay87 {version('relay87')}.",
        "Verilog-2005, with no vendor cells. Do not edit it: run `relay87 generate` again.",
        "SPDX-License-Identifier: MIT",
        "",
        "Options",
        *(f"  {name:26}{value}" for name, value in options.items()),
        "",
        "Ports, all active high, with their widths",
        *_port_lines(core),
        "",
        "A module's `unused` net lists the bits that it drops on purpose, as in rounding.",
        "Waived: the generator puts every module in this one file.",
    ]
    return (
        "".join(f"// {line}".rstrip() + "\n" for line in header)
        + "/* verilator lint_off DECLFILENAME */\n\n"
        + to_verilog(core, module).replace(_ABORT, _ABORT_WAIVED, 1)
        + "/* verilator lint_on DECLFILENAME */\n"
    )


def fusesoc_file(module: str, testbench: str, vectors: str) -> str:
    """The Verilog files are named after their modules."""
    return f"""\
CAPI=2:
name: ::{module}:{version("relay87")}
description: A transformer differential relay (87T)

filesets:
  rtl:
    files: [{module}.v]
    file_type: verilogSource
  testbench:
    files:
      - {testbench}.v: {{file_type: verilogSource}}
      - {vectors}: {{file_type: user, copyto: {vectors}}}

targets:
  default:
    filesets: [rtl]
  lint:
    filesets: [rtl]
    toplevel: {module}
    flow: lint
    flow_options: {{tool: verilator, verilator_options: [-Wall]}}
  sim:
    filesets: [rtl, testbench]
    toplevel: {testbench}
    flow: sim
    flow_options: {{tool: icarus}}
"""
