"""Flags that several verbs share."""

import argparse

from ..settings.config import DEFAULT_SCHEME, SCHEME_NAMES


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def add_scheme(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheme", choices=SCHEME_NAMES, default=DEFAULT_SCHEME, help="default: %(default)s")


def add_engine(parser: argparse.ArgumentParser) -> None:
    meaning = "rtl: the generated Verilog in Verilator (default); model: the bit-exact golden model"
    parser.add_argument("--engine", choices=("rtl", "model"), default="rtl", help=meaning)


def add_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--encoding", help="the record's text encoding, such as cp1251; default: detected")


def scheme_list(text: str) -> tuple[str, ...]:
    names = SCHEME_NAMES if text == "all" else tuple(dict.fromkeys(name.strip() for name in text.split(",")))
    if not set(names) <= set(SCHEME_NAMES):
        raise argparse.ArgumentTypeError(f"{text!r}: give `all`, or some of {','.join(SCHEME_NAMES)}")
    return names
