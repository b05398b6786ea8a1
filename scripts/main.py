"""The relay87 command. Each verb is a module with `configure(parser)` and `run(args) -> exit code`."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from ..settings.errors import InputError, ToolError
from .output import BAD_INPUT, FAILED, INTERRUPTED, complain

VERBS = {
    "replay": "run records through the relay",
    "info": "list a record's channels",
    "init": "draft a settings file from a record",
    "score": "replay labelled records and count wrong verdicts",
    "simulate": "write a plant scenario as COMTRADE, with settings",
    "campaign": "score random scenarios",
    "latency": "characterise the pipeline and the operate time",
    "generate": "write the core as Verilog, with its register map",
    "build": "make a bitstream",
    "device": "talk to a board",
    "virtual-board": "run the whole board in Verilator, on a pseudo-terminal",
}


def build_parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="relay87", description="A transformer differential relay in gateware."
    )
    parser.add_argument("--version", action="version", version=f"relay87 {version('relay87')}")
    verbs = parser.add_subparsers(dest="verb", required=True, metavar="COMMAND")
    for verb, summary in VERBS.items():
        subparser = verbs.add_parser(verb, help=summary, description=summary[0].upper() + summary[1:] + ".")
        # Importing only the chosen verb keeps start-up short.
        if arguments and arguments[0] == verb:
            module = importlib.import_module(f".{verb.replace('-', '_')}", __package__)
            module.configure(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if argv is None else list(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a channel's name may not suit the terminal
    try:
        args = build_parser(arguments).parse_args(arguments)
        return int(args.run(args))
    except (InputError, ToolError) as error:
        complain(error)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone; keep the interpreter's last flush from complaining too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
        return BAD_INPUT
