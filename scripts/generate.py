"""relay87 generate"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..hdl.core import Core
from ..hdl.schemes import require_keeps_up
from ..hdl.verilog.core_file import core_file, fusesoc_file
from ..host.rtl import CORE_MODULE
from ..settings.capacity import require_holds
from ..settings.config import (
    DEFAULT_SAMPLES_PER_CYCLE,
    FASTEST_CLOCK_HZ,
    MAX_CT_SETS,
    SAMPLES_PER_CYCLE,
    SCHEME_NAMES,
    Config,
    is_scheme_file,
)
from ..settings.errors import InputError
from ..settings.files import check_outputs, write_whole
from ..settings.loader import load_settings
from ..settings.model import Settings
from ..settings.reference import core_description, flag_table, register_table
from ..settings.registers import register_image, register_values
from ..studies.self_test import TESTBENCH, VECTORS, self_test
from .arguments import add_json, scheme_list, scheme_name
from .output import OK, print_json

_FILES = {
    "verilog": f"{CORE_MODULE}.v",
    "register_map": "relay87_registers.json",
    "register_table": "relay87_registers.md",
    "testbench": f"{TESTBENCH}.v",
    "vectors": VECTORS,
    "fusesoc_core": f"{CORE_MODULE}.core",
}
_PARTS = {
    "neutrals": ("neutrals", "neutral inputs and restricted earth fault"),
    "volts_per_hertz": ("volts-per-hertz", "volts per hertz"),
    "tracks_frequency": ("track-frequency", "frequency tracking"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("build"), metavar="FOLDER", help="default: %(default)s")
    add(
        "--settings",
        type=Path,
        metavar="FILE",
        help="the power-on settings; without them it cannot trip until set",
    )
    add(
        "--schemes",
        type=scheme_list,
        metavar="A,B",
        help="those built in; default: all, or only the FILE.py of --scheme",
    )
    add(
        "--scheme",
        type=scheme_name,
        help="the one selected at power-on, or your FILE.py; default: the first built in",
    )
    add("--windings", type=int, choices=(2, 3), help="default: as in the settings, or 2")
    add("--samples-per-cycle", type=int, choices=SAMPLES_PER_CYCLE, help="default: as in the settings, or 64")
    add("--ct-sets", type=int, choices=range(2, MAX_CT_SETS + 1), help="in all; default: as in the settings")
    for name, what in _PARTS.values():
        add(f"--{name}", action="store_true", help=f"build in {what}, even if the settings do not ask for it")
    add(
        "--first-word-marker",
        action="store_true",
        help="add the ports `first` and `framing_alarm`, so that a short or long sample cannot trip",
    )
    add_json(parser)


def _config(
    args: argparse.Namespace, schemes: tuple[str, ...], settings: Settings | None, scheme: str
) -> Config:
    least = (
        settings.config(scheme) if settings else Config(args.samples_per_cycle or DEFAULT_SAMPLES_PER_CYCLE)
    )
    if args.samples_per_cycle not in (None, least.samples_per_cycle):
        raise InputError(
            f"{args.settings}: [relay] samples_per_cycle is {least.samples_per_cycle}; change it there"
        )
    if args.windings and args.windings < least.windings:
        raise InputError(
            f"{args.settings}: has {least.windings} windings, more than --windings {args.windings}"
        )
    windings = args.windings or least.windings
    if args.ct_sets and args.ct_sets < windings:
        raise InputError(f"--ct-sets {args.ct_sets} is too few for {windings} windings")
    ct_sets = args.ct_sets or max(least.ct_sets, windings + bool(least.further_sets))
    parts: dict[str, Any] = {
        key: True for key, (name, _) in _PARTS.items() if vars(args)[name.replace("-", "_")]
    }
    config = replace(least, windings=windings, schemes=schemes, ct_sets=ct_sets, **parts)
    if settings:
        require_holds(config, settings, "this core")
    return config


def run(args: argparse.Namespace) -> int:
    schemes = args.schemes or ((args.scheme,) if is_scheme_file(args.scheme or "") else SCHEME_NAMES)
    scheme = args.scheme or schemes[0]
    if scheme not in schemes:
        raise InputError(f"--scheme {scheme} is not among --schemes {','.join(schemes)}")
    paths = {key: args.output / name for key, name in _FILES.items()}
    check_outputs(
        [(path, path.suffix) for path in paths.values()], [args.settings, *filter(is_scheme_file, schemes)]
    )
    settings = load_settings(args.settings) if args.settings else None
    config = _config(args, schemes, settings, scheme)
    require_keeps_up(config, FASTEST_CLOCK_HZ)
    testbench, vectors = self_test(config, scheme, settings, args.first_word_marker)
    image = register_image(register_values(settings, scheme)) if settings else ()
    core = Core(config, image, first_word_marker=args.first_word_marker)
    texts = {
        "verilog": core_file(core, CORE_MODULE, (args.settings, scheme) if settings else None),
        "register_map": json.dumps(core_description(config), indent=1) + "\n",
        "register_table": f"# Registers\n\n{register_table()}\n\n# Flags\n\n{flag_table(schemes)}\n",
        "testbench": testbench,
        "vectors": vectors,
        "fusesoc_core": fusesoc_file(CORE_MODULE, TESTBENCH, VECTORS),
    }
    for key, path in paths.items():
        write_whole(path, texts[key])
    written = {key: str(path) for key, path in paths.items()}
    if args.json:
        print_json(written | vars(config) | {"first_word_marker": args.first_word_marker})
    else:
        print("\n".join(written.values()))
    return OK
