"""The relay87 command. Each verb is a module with `configure(parser)` and `run(args) -> exit code`."""

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from ..settings.errors import InputError, ToolError
from .memory import is_lack_of_memory, prepare_blas
from .output import BAD_INPUT, FAILED, INTERRUPTED, complain

VERBS = {
    "replay": "run records through the relay",
    "info": "list a record's channels",
    "init": "draft a settings file from a record",
    "merge": "join several devices' records on their time stamps",
    "score": "replay labelled records and count wrong verdicts",
    "simulate": "write a plant scenario as COMTRADE, with settings",
    "campaign": "score random scenarios",
    "latency": "characterise the pipeline and the operate time",
    "generate": "write the core as Verilog, with its register map",
    "build": "make a bitstream",
    "device": "talk to a board",
    "virtual-board": "run the whole board in Verilator, on a pseudo-terminal",
}


class _Version(argparse.Action):
    """Looks the version up only when asked, which spares every other command the import."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:  # type: ignore[override]
        from importlib.metadata import version

        print(f"relay87 {version('relay87')}")
        parser.exit()


def build_parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="relay87", description="A transformer differential relay in gateware."
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version and exit"
    )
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
    prepare_blas()
    try:
        return _run(arguments, owns_process=argv is None)
    except BrokenPipeError:
        return FAILED
    finally:
        _drop_unwritable_output()


@contextmanager
def _long_lived() -> Iterator[None]:
    """Spare the collector what is made here: modules last as long as the process does."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _run(arguments: Sequence[str], owns_process: bool) -> int:
    try:
        with _long_lived() if owns_process else nullcontext():
            args = build_parser(arguments).parse_args(arguments)
        status = int(args.run(args))
        if sys.stdout:
            sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        raise
    except Exception as error:
        if isinstance(error, InputError | ToolError):
            message = str(error)
        elif is_lack_of_memory(error):
            message = "out of memory; free some, raise the limit (ulimit -v), or use a shorter record"
        elif isinstance(error, OSError):
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        else:
            raise
    complain(message)  # by now the failed work's arrays have been let go
    return BAD_INPUT


def _drop_unwritable_output() -> None:
    """Keep the interpreter's last flush from complaining of a reader that has gone."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
