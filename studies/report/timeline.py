"""Rows of the timeline: each scheme's flags, and the record's own digital channels."""

from pathlib import Path

from ...host.result import Replay
from ...records.record import Record
from .packing import Json, pack_flag


def scheme_rows(result: Replay) -> Json:
    """The trip, and each other flag that was ever set."""

    def edges(name: str | None) -> list[float]:
        sections = result.sections or (result,)
        return [
            at for each in sections for at in pack_flag(each.flag(name) if name else each.trip, each.time_s)
        ]

    spec = result.spec
    shown = [(flag, "element") for flag in spec.tripping]
    shown += [(flag, "restraint" if flag.restrains else "state") for flag in spec.states]
    shown += [(flag, "restraint") for flag in spec.added if flag.restrains]
    shown += [(flag, "alarm") for flag in spec.alarms]
    rows = [{"label": "trip", "doc": "the latched trip output", "kind": "trip", "edges": edges(None)}]
    for flag, kind in shown:
        if found := edges(flag.name):
            label = spec.label(flag.name).replace("_", " ")
            rows.append({"label": label, "doc": flag.doc, "kind": kind, "edges": found})
    return {"title": Path(result.scheme).name, "rows": rows}


def recorded_rows(record: Record) -> Json:
    rows = [
        {
            "label": status.name,
            "doc": status.name,
            "kind": "recorded",
            "edges": pack_flag(status.values, record.time_s),
            "isSteady": bool(status.values.all() or not status.values.any()),
        }
        for status in record.digital
    ]
    return {"title": "in the record", "rows": rows}
