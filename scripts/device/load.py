"""relay87 device configure"""

import argparse
import shlex

from ...host.device import Device
from ...settings.config import DEFAULT_SCHEME, WARM_UP_CYCLES
from ...settings.elements import element_notes
from ...settings.loader import load_settings
from ...settings.schemes import scheme_spec
from ...settings.wiring import wiring_notes
from ..arguments import scheme_name
from ..output import OK, progress
from .common import add_settings, report


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, "the transformer's settings")
    parser.add_argument(
        "--scheme", type=scheme_name, help=f"default: the only one built in, or {DEFAULT_SCHEME}"
    )


def run(device: Device, args: argparse.Namespace) -> int:
    settings, scheme = load_settings(args.settings), args.scheme or device.default_scheme()
    changed = device.configure(settings, scheme)
    notes = (
        *wiring_notes(settings.nameplate),
        *scheme_spec(scheme).notes(settings),
        *element_notes(settings),
    )
    for note in notes:
        progress(f"note: {note}")
    done = f"loaded and read back; protection resumes after {WARM_UP_CYCLES} cycles"
    build = shlex.join(["--settings", str(args.settings), "--scheme", scheme])
    text = (
        f"{settings.source} ({scheme}): {done if changed else 'the board has these settings already'}\n"
        "Settings loaded here are lost with the power. To keep them, build them in:\n"
        f"  relay87 build --board BOARD {build} --program"
    )
    result = {"settings": settings.source, "scheme": scheme, "changed": changed, "persistent": False}
    report(args, result, text)
    return OK
