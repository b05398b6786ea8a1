"""The example transformer in other bays, and an event as each of them would record it."""

import copy

import numpy as np

from relay87.settings.loader import parse_settings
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
