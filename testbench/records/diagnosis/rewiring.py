"""The same event as another bay would record it. Each function gives the record, and settings that say so."""

import re
from dataclasses import replace

import numpy as np

from relay87.settings.loader import parse_settings


def _table(settings, index):
    return settings.document["winding"][index]


def _values(record, names):
    by_name = {channel.name: channel.values for channel in record.analog}
    return np.array([by_name[name] for name in names])


def with_values(record, names, rows):
    """A row of None takes its channel out."""
    rows = dict(zip(names, rows, strict=True))
    kept = [channel for channel in record.analog if rows.get(channel.name, 0) is not None]
    return replace(record, analog=tuple(replace(c, values=rows.get(c.name, c.values)) for c in kept))


def described(settings, index, **keys):
    """A key of None is left out."""
    tables = [table | keys if n == index else table for n, table in enumerate(settings.document["winding"])]
    tables = [{key: value for key, value in table.items() if value is not None} for table in tables]
    return parse_settings({**settings.document, "winding": tables})


def _current_sets(settings, index):
    table = _table(settings, index)
    return [each["currents"] for each in (table, *table.get("ct_set", ()))]


def _all_sets(settings, index):
    return [*_current_sets(settings, index), *filter(None, [_table(settings, index).get("voltages")])]


def _regrouped(settings, group, **keys):
    transformer = settings.document["transformer"] | {"vector_group": group}
    return parse_settings({**settings.document, "transformer": transformer, **keys})


def acb(record, settings):
    """Exchanging B and C throughout mirrors each clock number."""
    for index in range(len(settings.nameplate.windings)):
        for names in _all_sets(settings, index):
            record = with_values(record, names, _values(record, names)[[0, 2, 1]])
    group = re.sub(r"\d+", lambda clock: str(-int(clock[0]) % 12), settings.nameplate.vector_group)
    return record, _regrouped(settings, group, phase_rotation="ACB")


def delta_cts(record, settings, index, connection):
    for names in _current_sets(settings, index):
        lines = _values(record, names)
        record = with_values(record, names, lines - np.roll(lines, -1 if connection == "delta-ab" else 1, 0))
    return record, described(settings, index, ct_connection=connection, neutral=None)


def two_cts(record, settings, index, phase, is_kept=False):
    """`is_kept` leaves the channel in the record, dead."""
    names = list(_table(settings, index)["currents"])
    record = with_values(record, [names[phase]], [0 * record.time_s if is_kept else None])
    names[phase] = ""
    return record, described(settings, index, currents=names)


def unrecorded(record, settings, index):
    record = with_values(record, _table(settings, index)["currents"], [None] * 3)
    return record, described(settings, index, currents=[])


def shifted(record, settings, index, degrees):
    """The zero sequence stays as it is."""
    steps = np.arange(3)[:, None] - np.arange(3)
    matrix = 2 / 3 * np.cos(np.radians(degrees + 120 * steps)) + 1 / 3
    for names in _all_sets(settings, index):
        record = with_values(record, names, matrix @ _values(record, names))
    return record, described(settings, index, shift_deg=degrees)


def second_breaker(record, settings, index, share, crossing=0.0):
    """It takes `share` of the winding's current. `crossing` [sample, phase] passes both, in per unit."""
    names = _table(settings, index)["currents"]
    lines = _values(record, names)
    further = share * lines - np.transpose(crossing) * settings.nameplate.windings[index].base_a
    own = [channel for channel in record.analog if channel.name in names]
    added = [replace(c, name=c.name + "X", values=row) for c, row in zip(own, further, strict=True)]
    record = with_values(replace(record, analog=(*record.analog, *added)), names, lines - further)
    return record, described(settings, index, ct_set=[{"currents": [channel.name for channel in added]}])
