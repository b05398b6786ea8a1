"""The streams that a settings file subscribes to, from its channels' names."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from ..bay_registers import input_name
from ..errors import InputError
from ..formats import CURRENT, REGISTER_BITS
from ..model import Settings
from ..named_inputs import NamedInput, is_voltage, named_inputs
from ..nameplate import ChannelRef, Nameplate
from ..words import NEUTRAL, Word, quantity_format
from . import EXTRA_BITS, MAX_STREAMS, TABLE
from .frames import AMPERES_PER_COUNT, MAX_VALUES, VALUE_NAMES, VOLTS_PER_COUNT

LONGEST_SHIFT = 46
_INDICES = {name.lower(): index for index, name in enumerate(VALUE_NAMES)} | {
    str(index + 1): index for index in range(MAX_VALUES)
}


@dataclass(frozen=True)
class Source:
    """An input is value `index` of a stream, times `gain`, over 2 ** (`shift` + 1)."""

    stream: int
    index: int
    gain: int
    shift: int


@dataclass(frozen=True)
class Subscription:
    streams: tuple[str, ...]  # svIDs, in the order in which they are first named
    conf_revs: tuple[int, ...]  # empty if they are to be learnt
    sources: dict[str, Source]  # by input, such as ct1_a


def _counts_per_unit(settings: Settings, word: Word) -> float:
    """There is no converter, but a channel of CTs in delta has twice the range."""
    if not word.quantity.startswith("ct"):
        return quantity_format(word.quantity).one
    cts = replace(settings.nameplate.ct_sets[int(word.quantity[-1]) - 1], current_range_a=None)
    return -CURRENT.lowest / cts.current_range_pu


def _winding_by_winding(plate: Nameplate) -> list[NamedInput]:
    def winding(named: NamedInput) -> int:
        quantity, phase = named.word
        index = phase if quantity == NEUTRAL else int(quantity[-1]) - 1
        return plate.ct_sets[index].winding

    return sorted(named_inputs(plate), key=winding)


def _inputs(settings: Settings) -> Iterator[tuple[str, ChannelRef, float]]:
    """Each input that is used, its channel, and the sample's counts in one of the stream's."""
    for named in _winding_by_winding(settings.nameplate):
        scale = VOLTS_PER_COUNT if is_voltage(named.word) else AMPERES_PER_COUNT
        scale = scale * _counts_per_unit(settings, named.word) / named.base
        if named.values == "secondary":
            if not (ratio := named.ratio or named.last_resort):
                raise InputError(f"{settings.source}: {named.key}: secondary values need a ratio")
            scale *= ratio.turns
        yield input_name(named.word), named.reference, named.reference.sign * scale


def _conf_revs(settings: Settings, streams: list[str]) -> tuple[int, ...]:
    given = settings[TABLE]["conf_rev"]
    if isinstance(given, int):
        return (given,) * len(streams)
    if given is not None and len(given) != len(streams):
        raise InputError(
            f"{settings.source}: [{TABLE}] conf_rev has {len(given)} numbers for {len(streams)} streams: "
            + ", ".join(streams)
        )
    return given or ()


@lru_cache(maxsize=16)
def subscription(settings: Settings) -> Subscription:
    streams: list[str] = []
    sources = {}
    for name, channel, scale in _inputs(settings):
        sv_id, _, value = str(channel.key).rpartition("/")
        index = _INDICES.get(value.lower())
        if not sv_id or index is None or max(sv_id) > "\xff":
            raise InputError(
                f"{settings.source}: channel {channel.key!r} is not a sampled value; write the stream's "
                f'svID, a slash and one of {", ".join(VALUE_NAMES)} or a position, as in "MU01/Ia"'
            )
        if value.isalpha() and (value[0] in "Vv") != (name[0] == "v"):
            wanted = "voltage" if name[0] == "v" else "current"
            raise InputError(f"{settings.source}: channel {channel.key!r} is not a {wanted}")
        streams += [sv_id] * (sv_id not in streams)
        mantissa, exponent = math.frexp(scale * (1 << EXTRA_BITS))
        gain, shift = math.trunc(mantissa * (1 << REGISTER_BITS - 1)), REGISTER_BITS - 2 - exponent
        if not 0 <= shift <= LONGEST_SHIFT:
            raise InputError(f"{settings.source}: the rating is out of the range of {channel.key!r}")
        sources[name] = Source(streams.index(sv_id), index, gain, shift)
    if len(streams) > MAX_STREAMS:
        raise InputError(
            f"{settings.source}: the channels name {len(streams)} streams, and the most is {MAX_STREAMS}: "
            + ", ".join(streams)
        )
    return Subscription(tuple(streams), _conf_revs(settings, streams), sources)
