"""Samples that an instrument marked as beyond its range."""

from collections.abc import Iterable

import numpy as np

from .record import Channel


def clip_overrange(channels: Iterable[Channel], source: str) -> list[str]:
    """Hold infinite samples at the channel's furthest reading on that side, in place; returns a warning."""
    clipped = []
    for channel in channels:
        values = channel.values
        if not np.count_nonzero(over := np.isinf(values)):
            continue
        read = values[np.isfinite(values)]
        values[over] = np.clip(values[over], read.min(), read.max()) if len(read) else np.nan
        clipped.append(f"{channel.name!r} ({np.count_nonzero(over):,})")
    if not clipped:
        return []
    return [f"{source}: over-range samples are clipped to the furthest reading in {', '.join(clipped[:12])}"]
