"""Panels of what the relay computes. Only the windows that the page keeps whole are traced."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...golden_model.arithmetic import Integers
from ...golden_model.core import run_core
from ...golden_model.front_end import FrontEnd
from ...host.explanation import meter_for
from ...host.explanation.meter import Meter
from ...host.result import Replay
from ...records.resampling.units import CURRENT
from ...settings.model import Settings
from ...settings.schemes import scheme_spec
from ...settings.spec import SCHEME_MASK, Monitor
from ...settings.words import quantity_format
from .axis import Piece
from .packing import Array, Json
from .panels import Scale, panel, scales, series

_ENVELOPED = ("id", "id_mag", "restraint")
_HARMONICS = {"id2_mag": "Second", "id4_mag": "Fourth", "id5_mag": "Fifth"}
_HARMONICS_FROM_PU = 0.05  # below this a ratio is noise
_LARGEST_RATIO_PERCENT = 150
_MONITOR_COLOURS = (6, 3, 4)  # none is a phase's
_RUN_IN_CYCLES = (150, 1000)  # the first is longer than any scheme's memory, at its default settings
_BLOCK_SAMPLES = 16384


def meter_of(section: Replay) -> Meter:
    meter = meter_for(section)
    assert meter
    return meter


def words_over(meter: Meter, first: int, stop: int, run_in: int) -> tuple[FrontEnd, Integers]:
    """A front end that covers these samples of the replay, and where each of them is in it."""
    newest = meter.newest[first:stop]
    words = meter.front_end(int(newest[0]), int(newest[-1]) + 1, run_in)
    return words, newest + (len(words.counts) - 1 - newest[-1])


def _per_unit(meter: Meter, words: FrontEnd, name: str, places: Integers) -> Array:
    scale = meter.characteristic.restraint_scale if name == "restraint" else 1
    return np.multiply(words[name][:, places], scale / quantity_format(name).one)


def _traced(section: Replay, meter: Meter, piece: Piece, names: Sequence[str]) -> dict[str, Array]:
    """A scheme's monitors are left out unless the window's flags prove that its state had caught up."""
    if section.signals:
        return {name: section.signals[name][..., piece.first : piece.stop].copy() for name in names}
    monitors = {monitor.name: monitor.format.one for monitor in section.spec.monitors}
    for cycles in _RUN_IN_CYCLES:
        words, places = words_over(meter, piece.first, piece.stop, cycles * meter.cycle)
        outputs = run_core(words)
        # An input sample that makes two of the relay's has the flags of both.
        flags = outputs.flags[places] | outputs.flags[places - (np.diff(places, prepend=places[0]) > 1)]
        has_caught_up = not ((flags ^ section.flag_words[piece.first : piece.stop])[1:] & SCHEME_MASK).any()
        if has_caught_up:
            break
    found = {name: _per_unit(meter, words, name, places) for name in names if name not in monitors}
    shown = [name for name in names if name in monitors and has_caught_up]
    return found | {name: outputs.monitors[name][places] / monitors[name] for name in shown}


def _envelopes(meter: Meter, piece: Piece, names: Sequence[str]) -> dict[str, Array]:
    """These words remember only a cycle, so the model's front end gives them block by block."""
    blocks: dict[str, list[Array]] = {name: [] for name in names if name in _ENVELOPED}
    length = max(_BLOCK_SAMPLES // piece.stride, 1) * piece.stride
    for first in range(piece.first, piece.stop, length):
        words, places = words_over(meter, first, min(first + length, piece.stop), meter.cycle)
        for name, found in blocks.items():
            found.append(piece.thin(_per_unit(meter, words, name, places)))
    return {name: np.hstack(found) for name, found in blocks.items()}


def _signals(result: Replay, layout: Sequence[Sequence[Piece]], names: Sequence[str]) -> dict[str, Array]:
    """Along the relay's axis, with NaN where the page does not keep them."""
    monitors = {monitor.name for monitor in result.spec.monitors}
    parts: dict[str, list[Array]] = {name: [] for name in names}
    for section, pieces in zip(result.sections or (result,), layout, strict=True):
        meter = meter_of(section)
        for piece in pieces if names else ():
            found = (
                _traced(section, meter, piece, names) if piece.is_exact else _envelopes(meter, piece, names)
            )
            for name in names:
                shape = (piece.points,) if name in monitors else (3, piece.points)
                parts[name].append(found[name] if name in found else np.full(shape, np.nan))
    return {name: np.hstack(found) for name, found in parts.items()}


def _phases(values: Array, units: dict[str, Scale]) -> list[Json]:
    return [series(letter, values[phase], phase, units) for phase, letter in enumerate("ABC")]


def _current_scales(settings: Settings, *, is_rms: bool) -> dict[str, Scale]:
    """Referred to winding 1."""
    winding = settings.nameplate.windings[0]
    base, suffix = (winding.rated_a, " rms") if is_rms else (winding.base_a, "")
    secondary = Scale(base / winding.ct.turns, f"A sec{suffix}") if winding.ct else None
    return scales(Scale(base, f"A{suffix}"), secondary, Scale(1, "pu"))


def _harmonics(signals: Mapping[str, Array]) -> Iterator[Json]:
    fundamental = signals["id_mag"]
    per_cent = 100 / np.where(fundamental > _HARMONICS_FROM_PU, fundamental, np.nan)
    for name, order in _HARMONICS.items():
        ratio = np.round(np.minimum(signals[name] * per_cent, _LARGEST_RATIO_PERCENT) * 8) / 8
        note = f"of the differential current, where that is over {_HARMONICS_FROM_PU} pu"
        yield panel(f"{order} harmonic", note, "relay", _phases(ratio, scales(Scale(1, "%"))), least=20)


def _is_limit(monitor: Monitor) -> bool:
    return monitor.name.endswith(("_limit", "set"))


def _belongs_with(group: list[Monitor], monitor: Monitor) -> bool:
    """A threshold shares a panel with the quantity before it, and times share one with each other."""
    if monitor.unit != group[-1].unit:
        return False
    return monitor.unit != "pu" or (_is_limit(monitor) and not _is_limit(group[-1]))


def _inner_names(result: Replay) -> list[str]:
    return ["del3"] * result.spec.uses_third_difference + [
        monitor.name for monitor in scheme_spec(result.scheme).monitors
    ]


def _inner_panels(result: Replay, signals: Mapping[str, Array]) -> Iterator[Json]:
    if "del3" in signals:
        note = "Third difference of the differential current, del3"
        yield panel(result.scheme, note, "relay", _phases(signals["del3"], scales(Scale(1, "pu"))))
    groups: list[list[Monitor]] = []
    for monitor in scheme_spec(result.scheme).monitors:
        if groups and _belongs_with(groups[-1], monitor):
            groups[-1].append(monitor)
        else:
            groups.append([monitor])
    for group in groups:
        units = scales(Scale(1, group[0].unit))
        members = [
            series(each.name, signals[each.name], _MONITOR_COLOURS[position % 3], units, doc=each.doc)
            for position, each in enumerate(group)
        ]
        yield panel(Path(result.scheme).name, group[0].doc.rstrip("."), "relay", members)


def scheme_panels(result: Replay, layout: Sequence[Sequence[Piece]]) -> list[Json]:
    """What only this scheme computes. `layout` has the pieces of each section."""
    return list(_inner_panels(result, _signals(result, layout, _inner_names(result))))


def relay_panels(result: Replay, layout: Sequence[Sequence[Piece]]) -> dict[str, list[Json]]:
    """The differential quantities as `result`'s scheme saw them, and its own signals."""
    signals = _signals(result, layout, [*_ENVELOPED, *_HARMONICS, *_inner_names(result)])
    wave, rms = (_current_scales(meter_of(result).given.settings, is_rms=each) for each in (False, True))
    note, side = "fundamental", "referred to winding 1"
    return {
        "differential": [
            panel(
                "Differential current",
                f"compensated, {side}",
                "relay",
                _phases(signals["id"], wave),
                quantity=CURRENT,
                id="differential",
            )
        ],
        "sizes": [
            panel("Differential current, Id", note, "relay", _phases(signals["id_mag"], rms), id="operate"),
            panel("Restraint current, Ir", note, "relay", _phases(signals["restraint"], rms), id="restraint"),
        ],
        "harmonics": list(_harmonics(signals)),
        "inner": list(_inner_panels(result, signals)),
    }
