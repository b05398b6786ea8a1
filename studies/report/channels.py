"""Panels of the record's own analog channels, on its own time axis."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ...records.diagnosis.names import PHASE_MARKS
from ...records.record import Channel, Record
from ...records.resampling.channels import latin_capitals
from ...records.resampling.units import (
    CURRENT,
    VOLTAGE,
    Input,
    has_no_unit,
    parse_unit,
    record_ratio,
    relay_inputs,
)
from ...settings.model import Settings
from ...settings.named_inputs import NamedInput, is_voltage, named_inputs
from ...settings.nameplate import Nameplate
from ...settings.wiring import set_name
from ...settings.words import NEUTRAL
from .axis import Piece, thinned
from .packing import Json
from .panels import Scale, panel, scales, series

_SINGLE_COLOUR = 6


def _series(
    channel: Channel, label: str, colour: int, units: dict[str, Scale], pieces: Sequence[Piece]
) -> Json:
    return series(label, thinned(channel.values, pieces), colour, units, skew=channel.skew_s)


def _input_scales(item: Input, named: NamedInput) -> dict[str, Scale]:
    ratio, primary = named.ratio or record_ratio(item.channel) or named.last_resort, item.scale * named.base
    in_volts = is_voltage(named.word)
    return scales(
        Scale(primary / 1e3, "kV") if in_volts else Scale(primary, "A"),
        Scale(primary / ratio.turns, "V sec" if in_volts else "A sec") if ratio else None,
        Scale(item.scale, "pu"),
    )


def _heading(plate: Nameplate, named: NamedInput) -> tuple[str, str]:
    """The title and the note of an input's panel."""
    word, rms = named.word, named.base / 2**0.5
    if is_voltage(word):
        note = f"phase to earth; 1 pu is {named.base / 1e3:.4g} kV peak, or {rms / 1e3:.4g} kV rms"
        return f"Winding {word.quantity[-1]} voltages", note
    note = f"1 pu is {named.base:.0f} A peak, or {rms:.0f} A rms, primary"
    if word.quantity == NEUTRAL:
        return f"Winding {word.phase + 1} neutral current", f"from earth into the winding; {note}"
    index = int(word.quantity[-1]) - 1
    name, connection = set_name(plate, index), plate.ct_sets[index].ct_connection
    differences = f"differences of line currents, from CTs in {connection}; " * (connection != "star")
    return f"{name[0].upper()}{name[1:]} currents", differences + note


def input_panels(record: Record, settings: Settings, pieces: Sequence[Piece]) -> Iterator[Json]:
    """The channels that the settings name, with the polarity that they give."""
    plate = settings.nameplate
    by_word = {named.word: named for named in named_inputs(plate)}
    inputs = [
        (item, by_word[settings.inputs[item.column]])
        for item in sorted(relay_inputs(record, settings), key=lambda item: item.column)
    ]
    for (title, note), group in groupby(inputs, lambda pair: _heading(plate, pair[1])):
        members, quantity = [], CURRENT
        for item, named in group:
            label = "\N{MINUS SIGN}" * (item.scale < 0) + item.channel.name
            colour = _SINGLE_COLOUR if named.word.quantity == NEUTRAL else named.word.phase
            members.append(_series(item.channel, label, colour, _input_scales(item, named), pieces))
            quantity = VOLTAGE if is_voltage(named.word) else CURRENT
        yield panel(title, note, "record", members, quantity=quantity, isInput=True)


def _own_scales(channel: Channel) -> dict[str, Scale]:
    """No winding is known for it, so it has no per-unit base."""
    if parse_unit(channel.unit) is None:
        return scales(Scale(1, "" if has_no_unit(channel) else channel.unit))
    ratio, secondary_unit = record_ratio(channel), f"{channel.unit} sec"
    if ratio is None:
        return scales(Scale(1, secondary_unit if channel.is_secondary else channel.unit))
    primary = ratio.turns if channel.is_secondary else 1
    return scales(Scale(primary, channel.unit), Scale(primary / ratio.turns, secondary_unit))


def _are_phases(channels: Sequence[Channel]) -> bool:
    """By their phase fields, or by names that differ only in a phase's letter, or in L1, L2 and L3."""
    names = [latin_capitals(channel.name) for channel in channels]
    places = [place for place, marks in enumerate(zip(*names, strict=False)) if len(set(marks)) > 1]
    found = [tuple(latin_capitals(channel.phase.strip()) for channel in channels)]
    if len(places) == 1 and (names[0][places[0]].isalpha() or names[0][: places[0]].endswith("L")):
        found.append(tuple(name[places[0]] for name in names))
    return any(marks in PHASE_MARKS for marks in found)


def other_panels(record: Record, settings: Settings, pieces: Sequence[Piece]) -> Iterator[Json]:
    """All the rest, in the record's order, with neighbours that are three phases together."""
    used = {(item.channel.name, id(item.channel.values)) for item in relay_inputs(record, settings)}
    free = {
        index: _own_scales(channel)
        for index, channel in enumerate(record.analog)
        if (channel.name, id(channel.values)) not in used
    }
    for first in list(free):
        if first not in free:
            continue
        indices = range(first, first + 3)
        is_alike = all(free.get(index) == free[first] for index in indices)
        if not (is_alike and _are_phases(record.analog[first : first + 3])):
            indices = indices[:1]
        unit = parse_unit(record.analog[first].unit)
        colours = range(3) if len(indices) == 3 else [_SINGLE_COLOUR]
        members = [
            _series(record.analog[index], record.analog[index].name, colour, free.pop(index), pieces)
            for index, colour in zip(indices, colours, strict=True)
        ]
        numbers = ", ".join(str(index + 1) for index in indices)
        title = f"Channels {numbers}" if len(indices) > 1 else f"Channel {numbers}: {members[0]['label']}"
        yield panel(title, "", "record", members, quantity=unit.quantity if unit else None)
