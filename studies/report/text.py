"""The parts of the page that are plain HTML, readable without its script. All given text is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from html import escape

import numpy as np

from ...host.result import Replay
from ...records.record import Record
from ...settings.model import Settings
from ...settings.writer import to_toml
from .axis import Window

_ENGINES = {"rtl": "gateware", "model": "model"}
_MOST_EVENTS = 500


def sentence(message: str, source: str) -> str:
    text = message.removeprefix(f"{source}: ")
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def verdict_tag(result: Replay) -> str:
    return '<span class="tag trip">trip</span>' if result.tripped else '<span class="tag held">no trip</span>'


def _row(title: str, tag: str, time: str, engine: str, reason: str) -> str:
    return (
        f'<tr><th>{escape(title)}</th><td>{tag}</td><td class="number">{time}</td>'
        f'<td class="quiet">{engine}</td><td>{escape(reason)}</td></tr>'
    )


def _verdict_row(title: str, result: Replay) -> str:
    time = "" if result.trip_time_s is None else f"{result.trip_time_s * 1e3:.1f} ms"
    return _row(title, verdict_tag(result), time, _ENGINES[result.engine], result.explanation)


def _verdict_table(name: str, subject: str, rows: Iterable[str]) -> str:
    heads = f'<th>{subject}</th><th>Verdict</th><th class="number">At</th><th>Run on</th><th>Why</th>'
    body = "\n".join(rows)
    return f'<table id="{name}" class="card"><thead><tr>{heads}</tr></thead><tbody>\n{body}\n</tbody></table>'


def scheme_table(results: Sequence[Replay], refusals: Mapping[str, str]) -> str:
    rows = [_verdict_row(each.scheme, each) for each in results]
    tag = '<span class="tag off">not run</span>'
    rows += [_row(scheme, tag, "", "", reason) for scheme, reason in refusals.items()]
    return _verdict_table("schemes", "Scheme", rows)


def section_table(result: Replay) -> str:
    rows = [
        _verdict_row(f"{each.time_s[0]:.3f} s to {each.time_s[-1]:.3f} s", each) for each in result.sections
    ]
    return _verdict_table("sections", "Section", rows) if rows else ""


def _clock(record: Record, time_s: float) -> str:
    """By the recorder's clock. Empty if the record is undated."""
    try:
        moment = record.start + timedelta(seconds=time_s) if record.start else None
    except OverflowError:
        moment = None
    return moment.isoformat(" ", "microseconds") if moment else ""


def _joined(facts: Iterable[str]) -> str:
    return " &middot; ".join(escape(fact) for fact in facts if fact)


def record_facts(record: Record) -> str:
    return _joined(
        (
            record.station and f"Station {record.station}",
            record.device and f"Device {record.device}",
            f"Starts {_clock(record, 0)}" if record.start else "Undated",
            "" if record.trigger_s is None else f"triggered at {record.trigger_s * 1e3:.1f} ms",
            f"{record.time_s[-1]:.3f} s",
            f"{len(record.analog)} analog and {len(record.digital)} digital channels",
        )
    )


def relay_facts(settings: Settings, result: Replay) -> str:
    plate = settings.nameplate
    voltages = "/".join(f"{winding.kv:g}" for winding in plate.windings)
    return _joined(
        (
            f"{plate.mva:g} MVA, {voltages} kV, {plate.vector_group}, {plate.frequency_hz} Hz",
            "ACB rotation" * (plate.phase_rotation == "ACB"),
            f"{result.scheme} scheme",
            "gateware, simulated clock by clock" if result.engine == "rtl" else "bit-exact model",
        )
    )


def detail_note(record: Record, windows: Sequence[Window]) -> list[str]:
    end_s = record.time_s[-1]
    if windows[0][0] <= 0 and windows[0][1] >= end_s:
        return []
    spans = ", ".join(f"{max(first, 0):.2f} to {min(last, end_s):.2f} s" for first, last in windows)
    return [
        f"this page keeps every sample of {spans}, and an envelope of the rest, which is shaded. "
        "To see another part in full, replay it with --from and --to"
    ]


def remarks(record: Record, warnings: Iterable[str], notes: Iterable[str]) -> str:
    kinds = [*(("warning", text) for text in dict.fromkeys(warnings)), *(("note", text) for text in notes)]
    return "".join(f'<li class="{kind}">{escape(sentence(text, record.source))}</li>' for kind, text in kinds)


def event_rows(record: Record, results: Sequence[Replay]) -> str:
    """The record's digital changes and the schemes' trips, in order of time."""
    changes = []
    for status in record.digital:
        for sample in np.flatnonzero(np.diff(status.values))[: _MOST_EVENTS + 1] + 1:
            changes.append(
                (float(record.time_s[sample]), status.name, "on" if status.values[sample] else "off")
            )
    changes.sort(key=lambda event: event[0])
    events = changes[:_MOST_EVENTS]
    if len(changes) > _MOST_EVENTS:
        events.append((changes[_MOST_EVENTS][0], "Later changes are only on the timeline", ""))
    if record.trigger_s is not None:
        events.append((record.trigger_s, "The recorder's trigger", ""))
    for each in results:
        if each.trip_time_s is not None:
            events.append((each.trip_time_s, f"relay87, {each.scheme}", f"trip ({each.element})"))
    return "\n".join(
        f'<tr><td class="number">{time_s * 1e3:.2f}</td><td>{_clock(record, time_s)}</td>'
        f"<td>{escape(name)}</td><td>{escape(state)}</td></tr>"
        for time_s, name, state in sorted(events, key=lambda event: event[0])
    )


def settings_text(settings: Settings, table: str, values: Mapping[str, object]) -> str:
    """The file as given, with the scheme's defaults written out."""
    given = {key: value for key, value in values.items() if value is not None}
    rounded = {key: float(f"{v:.6g}") if isinstance(v, float) else v for key, v in given.items()}
    return escape(to_toml({**settings.document, table: rounded}))
