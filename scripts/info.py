"""relay87 info"""

import argparse
from typing import Any

import numpy as np

from ..records.diagnosis.listing import set_lines
from ..records.diagnosis.phase_sets import RecordSets, record_sets
from ..records.record import Channel, Record
from ..records.resampling.channels import written_channels
from ..settings.writer import toml_value
from .arguments import add_json
from .output import OK, print_json, warn
from .record_arguments import RECORD_HELP, add_record_flags, record_loader


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD", help=RECORD_HELP)
    add_record_flags(parser)
    add_json(parser)


def _describe(channel: Channel) -> dict[str, Any]:
    present = channel.values[~np.isnan(channel.values)]
    return {
        "name": channel.name,
        "unit": channel.unit,
        "min": float(present.min()) if len(present) else None,
        "max": float(present.max()) if len(present) else None,
        "missing": len(channel.values) - len(present),
        "primary": channel.primary,
        "secondary": channel.secondary,
        "is_secondary": channel.is_secondary,
    }


def _summary(record: Record) -> dict[str, Any]:
    return {
        "frequency_hz": record.frequency_hz,
        "samples": len(record.time_s),
        "duration_s": float(record.time_s[-1]),
        "analog": [_describe(channel) for channel in record.analog],
        "digital": [
            {"name": status.name, "changes": int(np.count_nonzero(np.diff(status.values)))}
            for status in record.digital
        ],
        "warnings": list(record.warnings),
        "station": record.station,
        "device": record.device,
        "start": record.start.isoformat(timespec="microseconds") if record.start else None,
        "trigger_s": record.trigger_s,
        "streams": [
            {"sv_id": stream.name, "rate_hz": stream.rate_hz, "samples": len(stream.rows)}
            for stream in getattr(record, "streams", ())  # only a capture has them
        ],
    }


def _findings(sets: RecordSets) -> dict[str, Any]:
    """What `init` starts from."""
    return {
        "measured_hz": sets.measured_hz,
        "phase_rotation": ("ACB" if sets.is_backward else "ABC") if sets.shows_rotation else None,
        "current_sets": [written_channels(each.channels) for each in sets.currents],
        "voltage_sets": [written_channels(each.channels) for each in sets.voltages],
        "neutrals": written_channels(each.channel for each in sets.neutrals),
    }


def _print_findings(sets: RecordSets, summary: dict[str, Any]) -> None:
    lines = [*set_lines("Current", sets.currents), *set_lines("Voltage", sets.voltages)]
    if summary["neutrals"]:
        lines.append(f"Neutral or residual currents: {toml_value(summary['neutrals'])}")
    if summary["measured_hz"]:
        rotation = f", phase rotation {summary['phase_rotation']}" * bool(summary["phase_rotation"])
        lines.append(f"Measured: {summary['measured_hz']:.2f} Hz{rotation}")
    for line in lines:
        print(_printable(line))


def _rate(record: Record) -> str:
    steps = np.diff(record.time_s)
    steps = steps[steps > 0]
    if not len(steps):
        return ""
    if steps.max() < 1.05 * steps.min():
        return f" at {1 / steps.mean():.6g} Hz"
    return f" at {1 / steps.max():.4g} to {1 / steps.min():.6g} Hz"


def _printable(text: str) -> str:
    """A name cannot send control codes to the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _origin(record: Record) -> str:
    facts = [record.station, record.device]
    if record.start:
        facts.append(f"first sample {record.start.isoformat(' ', 'microseconds')}")
    if record.trigger_s is not None:
        facts.append(f"trigger at {record.trigger_s:.6g} s")
    return ", ".join(filter(None, facts))


def _print_table(name: str, record: Record, summary: dict[str, Any]) -> None:
    nominal = f"{record.frequency_hz:g} Hz system" if record.frequency_hz else "no system frequency stated"
    print(f"{name}: {summary['samples']} samples{_rate(record)}, {summary['duration_s']:.6g} s, {nominal}")
    if origin := _origin(record):
        print(_printable(origin))
    for stream in summary["streams"]:
        print(_printable(f"svID {stream['sv_id']}: {stream['samples']} samples at {stream['rate_hz']} Hz"))
    rows = [["#", "channel", "unit", "min", "max", ""]]
    for number, channel in enumerate(summary["analog"], 1):
        extremes = ["-" if channel[key] is None else f"{channel[key]:.6g}" for key in ("min", "max")]
        remarks = ["secondary"] * channel["is_secondary"]
        if channel["primary"] and channel["secondary"] and channel["primary"] != channel["secondary"]:
            remarks.append(f"ratio {channel['primary']:g}:{channel['secondary']:g}")
        if channel["missing"]:
            remarks.append(f"{channel['missing']} missing")
        rows.append([str(number), channel["name"], channel["unit"], *extremes, ", ".join(remarks)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{align}{width}}" for cell, align, width in zip(row, "><<>><", widths, strict=True))
        print(_printable("  ".join(cells).rstrip()))
    if record.digital:
        changing = [status["name"] for status in summary["digital"] if status["changes"]]
        print(
            f"{len(record.digital)} digital channels, of which {len(changing)} change{':' * bool(changing)}"
        )
        for status_name in changing:
            print(f"  {_printable(status_name)}")


def run(args: argparse.Namespace) -> int:
    record = record_loader(args)(args.record)
    for message in record.warnings:
        warn(message)
    sets = record_sets(record)
    summary = _summary(record) | _findings(sets)
    if args.json:
        print_json({"record": args.record, **summary})
    else:
        _print_table(args.record, record, summary)
        _print_findings(sets, summary)
    return OK
