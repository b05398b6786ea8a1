"""relay87 init"""

import argparse
import sys
from pathlib import Path

from ..records.diagnosis.draft import make_draft
from ..records.loader import record_files
from ..settings.errors import InputError
from ..settings.files import check_outputs, write_whole
from .output import OK, progress, warn
from .record_arguments import RECORD_HELP, add_record_flags, record_loader


def _set_numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(number) for number in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r}: give the numbers of sets, such as 2,5") from None


def _winding_sets(text: str) -> tuple[tuple[int, ...], ...]:
    try:
        return tuple(tuple(map(int, side.split("+"))) for side in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r}: give the numbers of sets, such as 2,5 or 1+3,2"
        ) from None


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD", help=RECORD_HELP)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="a new file to write; default: standard output"
    )
    for flag, parse, meaning in (
        ("--windings", _winding_sets, "each winding's current set, N+N for two breakers, or 0 for none"),
        ("--voltages", _set_numbers, "each winding's voltage set, or 0 for none"),
    ):
        meaning += ", as info numbers them; default: found"
        parser.add_argument(flag, type=parse, default=(), metavar="N,N[,N]", help=meaning)
    add_record_flags(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs([(args.output, ".toml")], record_files(args.record))
    if args.output and args.output.exists():
        raise InputError(f"{args.output}: already exists; remove it, or choose another name")
    record = record_loader(args)(args.record)
    for message in record.warnings:
        warn(message)
    draft = make_draft(record, args.windings, args.voltages)
    for caution in draft.cautions:
        warn(f"{record.source}: {caution}")
    if args.output:
        write_whole(args.output, draft.text)
        progress(f"wrote {args.output}; check each line marked GUESS")
    else:
        # TOML is UTF-8, whatever the console's encoding.
        sys.stdout.buffer.write(draft.text.encode())
        sys.stdout.flush()
    return OK
