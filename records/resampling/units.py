"""A record's channels in per unit, in the order of the relay's inputs."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings.errors import InputError
from ...settings.model import Settings
from ...settings.named_inputs import NamedInput, is_voltage
from ...settings.named_inputs import named_inputs as named_inputs
from ...settings.nameplate import Ratio
from ..record import Channel, Record
from .channels import channel_index

CURRENT, VOLTAGE = "current", "voltage"
_BASE_UNITS = {
    **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes", "ampère", "\u0430", "安", "安培"), CURRENT),
    **dict.fromkeys(("v", "volt", "volts", "в", "b", "伏", "伏特"), VOLTAGE),  # "B" stands in for Cyrillic
}
_PREFIXES = {"": 1.0, "k": 1e3, "к": 1e3, "kilo": 1e3, "千": 1e3, "m": 1e-3, "м": 1e-3, "milli": 1e-3}
_LARGEST_PU = 1e6  # far beyond any converter; keeps sums of corrupt values finite


class Unit(NamedTuple):
    quantity: str
    factor: float  # to amperes or volts


class Input(NamedTuple):
    """One of the relay's inputs: `channel.values * scale` is its column, in per unit."""

    column: int
    channel: Channel
    scale: float


@lru_cache(maxsize=64)
def parse_unit(text: str) -> Unit | None:
    """A unit of current or voltage, however it is spelled; None for any other."""
    word = re.sub(r"_?(peak|pk)$", "", text.strip("()[]. ").lower().replace(" ", ""))
    for prefix, factor in _PREFIXES.items():
        if word.startswith(prefix) and (quantity := _BASE_UNITS.get(word[len(prefix) :])):
            return Unit(quantity, 1e6 if text.strip() == "MV" else factor)
    return None


def has_no_unit(channel: Channel) -> bool:
    return channel.unit.lower() in ("", "none", "-")


def record_ratio(channel: Channel) -> Ratio | None:
    """The instrument transformer that the record states for a channel."""
    if channel.primary and channel.secondary and min(channel.primary, channel.secondary) > 0:
        return Ratio(channel.primary, channel.secondary)
    return None


@lru_cache(maxsize=16)
def _wanted(settings: Settings) -> list[tuple[NamedInput, int, str]]:
    """With the column and the quantity of each."""
    return [
        (named, settings.inputs.index(named.word), VOLTAGE if is_voltage(named.word) else CURRENT)
        for named in named_inputs(settings.nameplate)
    ]


def relay_inputs(record: Record, settings: Settings) -> list[Input]:
    """The channel behind each input that the settings name. `settings.inputs[column]` says which it is."""
    inputs: list[Input] = []
    used: set[int] = set()
    for named, column, quantity in _wanted(settings):
        where = f"{named.key} of {settings.source}"
        index = channel_index(record, named.reference.key, where)
        channel = record.analog[index]
        subject = f"{record.source}: channel {channel.name!r}, named in {where},"
        if index in used:
            raise InputError(f"{subject} is used twice")
        used.add(index)
        if named.values != "record" and channel.is_secondary != (named.values == "secondary"):
            channel = replace(channel, is_secondary=named.values == "secondary")
        ratio = (named.ratio or record_ratio(channel) or named.last_resort) if channel.is_secondary else None
        scale = named.reference.sign * _to_primary(channel, quantity, ratio, subject) / named.base
        inputs.append(Input(column, channel, scale))
    return sorted(inputs, key=lambda item: item.column)


def _to_primary(channel: Channel, quantity: str, ratio: Ratio | None, subject: str) -> float:
    unit = Unit(quantity, 1.0) if has_no_unit(channel) else parse_unit(channel.unit)
    if unit is None or unit.quantity != quantity:
        expected = "A or kA" if quantity == CURRENT else "V or kV"
        raise InputError(f"{subject} is in {channel.unit!r}, but a {quantity} must be in {expected}")
    if not channel.is_secondary:
        return unit.factor
    if ratio is None:
        key = 'ct, such as "400:1"' if quantity == CURRENT else 'vt, such as "220000:100"'
        raise InputError(f"{subject} holds secondary values and gives no ratio; set the winding's {key}")
    return unit.factor * ratio.turns


def per_unit(record: Record, settings: Settings, inputs: list[Input] | None = None) -> NDArray[np.float64]:
    """[sample, input], in the order of `settings.inputs`; 1.0 is the rated peak.

    Inputs that the settings do not name are zero. Missing values stay NaN.
    """
    columns = np.zeros((len(settings.inputs), len(record.time_s)))
    with np.errstate(over="ignore", invalid="ignore"):
        for column, channel, scale in inputs or relay_inputs(record, settings):
            np.multiply(channel.values, scale, out=columns[column])
    return np.clip(columns, -_LARGEST_PU, _LARGEST_PU, out=columns).T
