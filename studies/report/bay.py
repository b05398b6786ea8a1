"""Panels of the elements beside the scheme, and the tracked frequency."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...golden_model.elements.earth_fault import Zone
from ...host.explanation.meter import Meter
from ...host.result import Replay
from ...settings.elements import volts_per_hertz
from ...settings.elements.earth_fault import CHANGE_CYCLES
from ...settings.formats import CURRENT_PHASOR, PERIOD
from ...settings.nameplate import Winding
from ...settings.spec import Monitor
from .axis import Piece, thinned
from .packing import Array, Json
from .panels import Scale, panel, scales, series
from .signals import meter_of, words_over

Layout = Sequence[tuple[Meter, Sequence[Piece]]]

_ZONE_SERIES = {
    "neutral": (6, "The current in the neutral CT"),
    "spill": (3, "The neutral current plus the line currents, which is the current to earth in the zone"),
    "threshold": (4, "The change of spill that trips the sudden stage"),
}
_BLOCK_SAMPLES = 16384
_MOST_STEPS = 5000  # of the tracked frequency, for the phasors


def _zone(meter: Meter, piece: Piece, winding: int) -> Iterator[Array]:
    """Block by block, as [series, point]."""
    length = max(_BLOCK_SAMPLES // piece.stride, 1) * piece.stride
    for first in range(piece.first, piece.stop, length):
        run_in = (2 * CHANGE_CYCLES + 2) * meter.cycle
        words, places = words_over(meter, first, min(first + length, piece.stop), run_in)
        zone = Zone(words, winding)
        sizes = np.array([zone.size, np.hypot(zone.spill("_re"), zone.spill("_im")), zone.threshold])
        yield piece.thin(sizes[:, places] / CURRENT_PHASOR.one)


def _earth_fault(layout: Layout, number: int, winding: Winding) -> Json:
    blocks = [block for meter, pieces in layout for piece in pieces for block in _zone(meter, piece, number)]
    units = scales(Scale(winding.rated_a, "A rms"), None, Scale(1, "pu"))
    members = [
        series(name, values, colour, units, doc=doc)
        for (name, (colour, doc)), values in zip(_ZONE_SERIES.items(), np.hstack(blocks), strict=True)
    ]
    return panel(f"Restricted earth fault, winding {number}", "fundamental", "relay", members)


def _whole(layout: Layout, values: Callable[[Meter], Array]) -> Array:
    """`values` has an entry for each of the relay's samples, from the start of the lead-in."""
    return np.hstack([thinned(values(meter)[meter.lead + meter.newest], pieces) for meter, pieces in layout])


def _monitor(monitor: Monitor, meter: Meter) -> Array:
    return meter.overflux[monitor.name] / monitor.format.one


def _frequency_hz(meter: Meter) -> Array:
    return meter.given.settings.nameplate.frequency_hz * PERIOD.one / meter.given.tracked.period


def bay_panels(result: Replay, pieces: Sequence[Sequence[Piece]]) -> Iterator[Json]:
    """`pieces` has those of each section."""
    layout = list(zip(map(meter_of, result.sections or (result,)), pieces, strict=True))
    meter = layout[0][0]
    for number, winding in enumerate(meter.given.settings.nameplate.windings, 1):
        if winding.neutral:
            yield _earth_fault(layout, number, winding)
    for monitor in volts_per_hertz.MONITORS * meter.whole.config.volts_per_hertz:
        values, units = _whole(layout, partial(_monitor, monitor)), scales(Scale(1, monitor.unit))
        yield panel(monitor.doc, "", "relay", [series(monitor.name, values, 6, units)])
    if meter.whole.config.tracks_frequency:
        values = _whole(layout, _frequency_hz)
        yield panel(
            "Tracked frequency", "", "relay", [series("frequency", values, 6, scales(Scale(1, "Hz")))]
        )


def tracked_steps(result: Replay) -> list[list[float]]:
    """Each time from which the tracked frequency has a new value, and that value. Empty without tracking."""
    steps: list[list[float]] = []
    for section in result.sections or (result,):
        meter = meter_of(section)
        if meter.whole.config.tracks_frequency:
            hz = _frequency_hz(meter)[meter.lead + meter.newest]
            changes = np.flatnonzero(np.diff(hz, prepend=0))
            steps += np.column_stack([section.time_s[changes], hz[changes]]).round(5).tolist()
    return steps[:: len(steps) // _MOST_STEPS + 1]
