"""relay87 device status"""

import argparse
import contextlib
import itertools
import math
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from ...host.device import Device
from ...host.device.inputs import Inputs
from ...host.process_bus.status import stream_lines
from ...settings.capacity import BAY_OPTIONS, bay_parts
from ...settings.config import Config
from ...settings.errors import InputError
from ..output import OK, warn
from .common import add_scheme_file, cause_text, listed, missed_text, report, scheme_file, unread_text

_INTERVAL_S = 0.5
_LONGEST_INTERVAL_S = 86_400
_CLEAR_SCREEN = "\x1b[H\x1b[J"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--registers", action="store_true", help="show the active registers too")
    add(
        "--watch", action="store_true", help="repeat until Ctrl-C, with the frequency and the inputs' offsets"
    )
    add("--interval", type=float, metavar="S", help=f"between readings of --watch; default: {_INTERVAL_S}")
    add("--count", type=int, metavar="N", help="end --watch after so many readings")
    add_scheme_file(parser)


def _state_lines(status: Mapping[str, Any]) -> Iterator[str]:
    reasons = list(status["faults"])
    reasons += ["no settings"] * (status["scheme"] is None) + ["test mode"] * status["test_mode"]
    yield (
        f"build     {', '.join(status['schemes'])}; {status['windings']} windings; "
        f"{status['samples_per_cycle']} samples a cycle; {status['clock_mhz']:g} MHz; "
        f"protocol {status['protocol_version']}"
    )
    options = {name: status[name] for name in ("windings", "ct_sets", *BAY_OPTIONS)}
    if added := bay_parts(Config(**options)):
        yield f"          {'; '.join(added)}"
    yield "settings  " + (f"{status['scheme']}, {status['frequency_hz']} Hz" if status["scheme"] else "none")
    yield "healthy   " + ("yes" if status["healthy"] else f"NO: {listed(reasons or ['warming up'])}")
    yield "trip      " + (f"TRIPPED{cause_text(status)}" if status["tripped"] else "no")
    yield "alarm     " + (f"YES: {listed(status['alarms'] + status['faults'])}" if status["alarm"] else "no")
    if status["test_mode"]:
        yield f"test mode ON, {'driving' if status['test_drives_pins'] else 'isolated from'} the pins"
    if status["records"]:
        yield f"event     {unread_text(status['records'], status['record_capacity'])}"
    else:
        yield f"event     {'being recorded' if status['event'] else 'none'}"
    if status["missed_events"]:
        yield f"          {missed_text(status['missed_events'])}"
    if "overflux" in status:
        yield f"V/Hz      {status['overflux']:.3f} pu; heat {status['overflux_heat']:.0%} of a trip's"
    if "tracked_frequency_hz" in status:
        state = "locked" if status["frequency_locked"] else "held: no steady signal"
        yield f"tracking  {status['tracked_frequency_hz']:.2f} Hz, {state}"
    if "measured_frequency_hz" in status:
        frequency_hz = status["measured_frequency_hz"]
        yield "frequency " + (f"{frequency_hz:.2f} Hz" if frequency_hz else "not measured")


def _columns(cells: Iterable[str]) -> str:
    return "".join(f"{cell:16}" for cell in cells)


def _measurement_lines(measurements: Mapping[str, Any]) -> Iterator[str]:
    heading = f"\n{'pu, deg':10}" + _columns(f"{phase:>7}" for phase in "ABC")
    has_offsets = any("offset_pu" in value for value in measurements.values())
    yield (heading + f"{'offset A':>8}{'B':>8}{'C':>8}" * has_offsets).rstrip()
    for name, value in measurements.items():
        angles = [f"{angle:7.1f}" for angle in value.get("deg", [])] or [""] * len(value["pu"])
        cells = (f"{size:7.3f}{angle}" for size, angle in zip(value["pu"], angles, strict=True))
        offsets = "".join(f"{offset:8.3f}" for offset in value.get("offset_pu", []))
        yield f"{name:10}{_columns(cells):48}{offsets}".rstrip()


def _lines(status: Mapping[str, Any]) -> Iterator[str]:
    yield from _state_lines(status)
    if "process_bus" in status:
        yield from stream_lines(status["process_bus"])
    if status["measurements"]:
        yield from _measurement_lines(status["measurements"])
    yield from (f"{name} = {value}" for name, value in status.get("registers", {}).items())


def _read(device: Device, args: argparse.Namespace) -> dict[str, Any]:
    status = device.status(scheme_file(device, args))
    if not args.registers:
        del status["registers"]
    return status


def _with_inputs(status: dict[str, Any], inputs: Inputs) -> dict[str, Any]:
    for name in inputs.readings.keys() & status["measurements"].keys():
        offsets = [round(reading.offset, 4) + 0.0 for reading in inputs.readings[name]]
        status["measurements"][name]["offset_pu"] = offsets
    return status | {
        "measured_frequency_hz": inputs.frequency_hz and round(inputs.frequency_hz, 3),
        "time": datetime.now().astimezone().isoformat(timespec="milliseconds"),
    }


def _watch(device: Device, args: argparse.Namespace) -> None:
    interval_s = _INTERVAL_S if args.interval is None else args.interval
    if not 0 <= interval_s <= _LONGEST_INTERVAL_S or (args.count is not None and args.count < 1):
        raise InputError(f"--interval takes 0 to {_LONGEST_INTERVAL_S} seconds, and --count 1 or more")
    measures_inputs = bool(device.build.record_slots)
    lacks = "the board's gateware is of an earlier release, which cannot measure offsets and frequency"
    redraws, due_s = sys.stdout.isatty() and not args.json, -math.inf
    if not measures_inputs:
        warn(lacks)
    for _ in itertools.count() if args.count is None else range(args.count):
        time.sleep(max(0, due_s - time.monotonic()))
        due_s = time.monotonic() + interval_s
        inputs = device.inputs() if measures_inputs else Inputs(None, {})
        status = _with_inputs(_read(device, args), inputs)
        lines = [f"time      {status['time']}", *_lines(status), *[lacks] * (redraws and not measures_inputs)]
        report(args, status, _CLEAR_SCREEN * redraws + "\n".join(lines) + "\n")


def run(device: Device, args: argparse.Namespace) -> int:
    if args.watch:
        with contextlib.suppress(KeyboardInterrupt):
            _watch(device, args)
    elif args.interval is not None or args.count is not None:
        raise InputError("--interval and --count go with --watch")
    else:
        status = _read(device, args)
        report(args, status, "\n".join(_lines(status)))
    return OK
