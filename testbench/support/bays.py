"""The example transformer in other bays, and an event as each of them would record it."""

import copy
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relay87.records.record import Record
from relay87.records.resampling.channels import channel_index, written_channels
from relay87.settings.loader import parse_settings
from relay87.settings.model import Settings
from relay87.studies.steady_load import example_settings


def rewired(settings, changes, **top):
    """`changes` has keys for each winding, by its number. A key of None is taken out."""
    document = copy.deepcopy(dict(settings.document)) | top
    for number, keys in changes.items():
        table = document["winding"][number - 1] | keys
        document["winding"][number - 1] = {key: value for key, value in table.items() if value is not None}
    return parse_settings(document)


def ct_set(suffix, **keys):
    return {"currents": [f"I{phase}{suffix}" for phase in "ABC"], **keys}


def largest_bay(**tables):
    """Three windings, five CT sets and three neutral CTs."""
    return rewired(
        example_settings("YNyn0d11", **tables),
        {
            1: {"neutral": "IN1", "ct_set": [ct_set("1X", ct="800:1", ct_knee_v=200)]},
            2: {"neutral": "IN2", "neutral_ct": "200:1", "ct_set": [ct_set("2X")]},
            3: {"neutral": "IN3", "shift_deg": 7.5},
        },
    )


def turned(phases, degrees):
    """[sample, phase] as a transformer of that further lag would pass it on. Zero sequence is kept."""
    rows, columns = np.indices((3, 3))
    return phases @ (2 / 3 * np.cos(np.radians(120 * (columns - rows) - degrees)) + 1 / 3).T


class Event(NamedTuple):
    """A record of a transformer with one star-connected set of three CTs on each winding."""

    record: Record
    settings: Settings

    def phases(self, references):
        return [self.record.analog[channel_index(self.record, each.key, "")] for each in references]

    def mapped(self, references, change):
        """`change` takes and gives these three channels' values, as [sample, phase]."""
        old = self.phases(references)
        values = change(np.column_stack([channel.values for channel in old])).T
        new = {channel: replace(channel, values=row) for channel, row in zip(old, values, strict=True)}
        analog = tuple(new.get(channel, channel) for channel in self.record.analog)
        return self._replace(record=replace(self.record, analog=analog))

    def described(self, changes, **top):
        return self._replace(settings=rewired(self.settings, changes, **top))

    def side(self, number):
        return self.settings.nameplate.windings[number - 1]


def in_acb(event):
    """Its mirror image: B and C change places, in the system and in the transformer's own connections."""
    for side in event.settings.nameplate.windings:
        for references in filter(None, (side.currents, side.voltages)):
            event = event.mapped(references, lambda phases: phases[:, [0, 2, 1]])
    transformer = event.settings.document["transformer"]
    group = re.sub(r"\d+", lambda clock: str(-int(clock[0]) % 12), transformer["vector_group"])
    return event.described({}, phase_rotation="ACB", transformer=transformer | {"vector_group": group})


def with_two_cts(event, number, missing):
    names = written_channels(event.side(number).currents)
    names[missing] = ""
    lost = event.mapped(event.side(number).currents, lambda phases: phases * (np.arange(3) != missing))
    return lost.described({number: {"currents": names}})


def with_delta_cts(event, number, connection):
    step = {"delta-ab": -1, "delta-ac": 1}[connection]
    event = event.mapped(event.side(number).currents, lambda phases: phases - np.roll(phases, step, axis=1))
    return event.described({number: {"ct_connection": connection}})


def with_shift(event, number, degrees):
    for references in filter(None, (event.side(number).currents, event.side(number).voltages)):
        event = event.mapped(references, lambda phases: turned(phases, degrees))
    return event.described({number: {"shift_deg": degrees}})


def with_two_breakers(event, number, share):
    """The second carries `share` of the winding's current."""
    references = event.side(number).currents
    further = [
        replace(channel, name=f"I{phase}{number}X", values=channel.values * share * reference.sign)
        for phase, channel, reference in zip("ABC", event.phases(references), references, strict=True)
    ]
    event = event.mapped(references, lambda phases: phases * (1 - share))
    event = event._replace(record=replace(event.record, analog=(*event.record.analog, *further)))
    return event.described({number: {"ct_set": [ct_set(f"{number}X")]}})
