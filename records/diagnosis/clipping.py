"""Channels whose peaks the recorder or the relay cuts off."""

import math
from collections.abc import Sequence

import numpy as np

from ..resampling.cycle_fit import Array
from ..resampling.units import Input

_LEAST_CLIP_PU = 0.2
_STEEP = 25  # times the noise, or half a count


def clipping_warnings(inputs: list[Input], ranges_pu: Sequence[float]) -> list[str]:
    """`ranges_pu` are the full scales of the relay's inputs."""
    in_record, in_relay = [], []
    for column, channel, scale in inputs:
        values, size = channel.values, abs(scale)
        low, high = float(values[values.argmin()]), float(values[values.argmax()])
        if math.isnan(low):
            low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        if any(abs(level) * size > _LEAST_CLIP_PU and _is_flat_top(values, level) for level in (low, high)):
            in_record.append(repr(channel.name))
        elif max(-low, high) * size > 1.01 * ranges_pu[column]:
            in_relay.append(repr(channel.name))
    messages = (
        (in_record, "the recorder clipped {}: peaks are lost, which can look like differential current"),
        (in_relay, "the relay clips {}, which goes beyond its input range; check mva, kv and the ratios"),
    )
    return [text.format(", ".join(names)) for names, text in messages if names]


def _is_flat_top(values: Array, level: float) -> bool:
    """Three or more samples at `level`, with shoulders too steep for a rounded, noisy peak."""
    at_level = values == level
    if b"\1\1\1" not in at_level.tobytes():
        return False
    is_known = ~np.isnan(values)
    values, at_level = values[is_known], at_level[is_known]
    edges = np.flatnonzero(np.diff(np.r_[False, at_level, False]))
    starts, ends = edges[::2], edges[1::2]
    wanted = (ends - starts >= 3) & (starts >= 2) & (ends < len(values) - 1)
    if not wanted.any():
        return False
    shoulders = np.abs(level - values[[starts[wanted] - 2, ends[wanted] + 1]]).min(axis=0)
    # np.median and np.unique would import masked arrays, which takes as long as many replays.
    roughness = np.abs(np.diff(values, 4))
    noise = np.partition(roughness, len(roughness) // 2)[len(roughness) // 2] / 6
    if shoulders.max() <= _STEEP * noise:
        return False
    steps = np.diff(np.sort(values))
    return bool(shoulders.max() > _STEEP * steps[steps > 0].min() / 2)
