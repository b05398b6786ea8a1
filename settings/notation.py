"""Vector groups, ratios and channel references, as people type them."""

import re
from typing import Any, NamedTuple

from .nameplate import ROTATIONS, ChannelRef, Ratio, Triple
from .options import number


class Connection(NamedTuple):
    connection: str
    earthed: bool
    clock: int


class VectorGroup(NamedTuple):
    name: str
    windings: tuple[Connection, ...]


_FIRST = r"(yn|zn|y|z|d)"
_OTHER = r"(yn|zn|y|z|d|a)(1[01]|0?\d)"


def parse_vector_group(value: Any) -> VectorGroup:
    """`YNd11`, `ynd11`, `YNyn0d11`, `YNa0d1`. A trailing `+d` is a buried delta, which has no CTs."""
    text = re.sub(r"[\s,/-]", "", value.lower()) if isinstance(value, str) else ""
    match = re.fullmatch(rf"{_FIRST}((?:{_OTHER}){{1,2}})(\+d\d*)?", text)
    if not match:
        raise ValueError
    first = Connection(match[1][0], match[1].endswith("n"), 0)
    others = [
        first._replace(clock=int(clock)) if kind == "a" else Connection(kind[0], "n" in kind, int(clock))
        for kind, clock in re.findall(_OTHER, match[2])
    ]
    return VectorGroup(match[1].upper() + text[len(match[1]) :], (first, *others))


def auto_windings(vector_group: str) -> set[int]:
    """The indices of the windings that share one coil and one neutral, from 0."""
    kinds = [kind for kind, _ in re.findall(_OTHER, re.sub(f"^{_FIRST}", "", vector_group.lower()))]
    tapped = {index for index, kind in enumerate(kinds, 1) if kind == "a"}
    return tapped and {0, *tapped}


def parse_ratio(value: Any) -> Ratio:
    """`400:1`, `400/1` or `400 / 1 A`."""
    side = r"\s*(\d+\.?\d*)\s*(k?)[av]?\s*"
    match = re.fullmatch(rf"{side}[:/]{side}", value.lower()) if isinstance(value, str) else None
    if not match:
        raise ValueError
    primary, secondary = (number(float(match[i]) * (1e3 if match[i + 1] else 1), 1e-3, 1e7) for i in (1, 3))
    return Ratio(primary, secondary)


def parse_channel(value: Any) -> ChannelRef:
    if isinstance(value, int) and not isinstance(value, bool) and value != 0:
        return ChannelRef(abs(value), -1 if value < 0 else 1)
    if isinstance(value, str) and (name := value.strip().removeprefix("-").strip()):
        return ChannelRef(name, -1 if value.strip().startswith("-") else 1)
    raise ValueError


def _three(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise ValueError
    return list(value)


def parse_channels(value: Any) -> tuple[ChannelRef, ...]:
    return tuple(parse_channel(item) for item in _three(value))


def parse_currents(value: Any) -> tuple[ChannelRef, ...]:
    """Three channels, of which one may have an empty name; or none."""
    if isinstance(value, list | tuple) and not value:
        return ()
    channels = tuple(ChannelRef("") if item == "" else parse_channel(item) for item in _three(value))
    if sum(map(bool, channels)) < 2:
        raise ValueError
    return channels


def parse_rotation(value: Any) -> str:
    return ROTATIONS[ROTATIONS.index(value.strip().upper() if isinstance(value, str) else "")]


def parse_triple(value: Any, low: float, high: float) -> Triple:
    a, b, c = (number(item, low, high) for item in _three(value))
    return a, b, c
