"""relay87 device calibrate"""

import argparse
import math

from ...host.device import Device
from ...host.device.calibration import CALIBRATION_PAGES, Level, calibrate
from ...host.device.link import DeviceError
from ...host.device.status import faults
from ...settings.errors import InputError
from ...settings.loader import load_settings
from ...settings.writer import toml_value
from ..output import OK, progress
from .common import add_settings, listed, report


def _level(text: str) -> Level:
    number = text.strip().lower().removesuffix("pu")
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r}: give a number above zero, such as 1.5, or 0.8pu")
    return Level(value, is_per_unit=number != text.strip().lower())


def configure(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, "the settings that the lines are for")
    add = parser.add_argument
    add("--current", type=_level, metavar="A", help="what is applied: rms secondary amperes, or such as 2pu")
    add("--voltage", type=_level, metavar="V", help="likewise: rms secondary volts from phase to earth")
    add("--winding", type=int, metavar="N", help="default: every winding that carries the signal")


def _why_not_measuring(device: Device) -> str:
    if found := faults(device.state):
        return listed(found)
    if device.state["test_mode"]:
        return "it is in test mode"
    if device.active_scheme(device.registers()) is None:
        return "it has no settings; `configure` it first"
    return "it was warming up, or the readings kept step with the cycle; try again"


def run(device: Device, args: argparse.Namespace) -> int:
    settings = load_settings(args.settings)
    levels = {kind: level for kind in ("current", "voltage") if (level := getattr(args, kind))}
    if not levels:
        raise InputError("say what the test set gives, with --current, --voltage or both")
    if args.winding is not None and not 1 <= args.winding <= len(settings.nameplate.windings):
        raise InputError(f"{settings.source}: has no winding {args.winding}")
    device.build.require(settings)
    inputs = device.inputs(CALIBRATION_PAGES)
    if not inputs.readings:
        raise DeviceError(f"{device.name}: the board is not measuring: {_why_not_measuring(device)}")
    found = calibrate(inputs, device.registers(), settings, levels, args.winding)
    tables = {f"[[winding]] {number}": keys for number, keys in found.keys.items()}
    tables |= {f"[[winding]] {w}, [[winding.ct_set]] {n}": keys for (w, n), keys in found.ct_set_keys.items()}
    lines = []
    for title, keys in sorted(tables.items()):
        lines += [f"# {title}", *(f"{key} = {toml_value(value)}" for key, value in keys.items())]
    result = {
        "windings": [{"winding": number, **keys} for number, keys in found.keys.items()],
        "ct_sets": [{"winding": w, "ct_set": n, **keys} for (w, n), keys in found.ct_set_keys.items()],
        "inputs": found.inputs,
    }
    report(args, result, "\n".join(lines))
    progress(f"measured {', '.join(found.inputs)}; any other values are those of {settings.source}")
    progress("nothing has changed yet: put the lines in that file, then `configure` or rebuild")
    return OK
