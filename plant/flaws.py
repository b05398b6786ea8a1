"""Flaws of measurement, for the plant's signals or for any record. None of them changes a label."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..records.record import Record
from ..records.resampling.units import relay_inputs
from ..settings.errors import InputError
from ..settings.model import Settings
from ..settings.nameplate import Nameplate
from ..settings.words import NEUTRAL, Word
from .dice import Dice
from .filters import delayed, high_pass, opening_hz
from .solver import Floats


@dataclass(frozen=True)
class Flaws:
    """Sizes are per unit of rated peak, on currents and voltages alike. Zero leaves a flaw out."""

    offset_pu: float = 0.0  # each channel has its own, up to this either way
    noise_pu: float = 0.0  # white, rms
    hum_pu: float = 0.0  # at nominal frequency; each channel has its own phase and size, up to this
    high_pass_s: float = 0.0  # of interposing CTs; each current's time constant is within 20 % of it
    skew_s: float = 0.0  # `winding` is read this much late
    repeat_share: float = 0.0  # of `winding`'s samples, which repeat the one before
    gain_error: float = 0.0  # each channel has its own, up to this either way
    tap_mismatch: float = 0.0  # `winding`'s currents read this much higher, and its voltages lower to match
    clip_pu: float = 0.0  # `winding`'s currents clip here, and the others' at up to twice this
    cable_pu: float = 0.0  # charging current that the zone draws through `supply`'s CTs
    station_load_pu: float = 0.0  # the same for a load
    winding: int = 2
    supply: int = 1
    seed: int = 0

    def sizes(self) -> dict[str, float]:
        """Those that are present, by name."""
        return {name: getattr(self, name) for name in WORST if getattr(self, name)}


class Row(NamedTuple):
    """What a signal measures. Sets of CTs count from 0, each winding's first set ahead of all others."""

    winding: int
    ct_set: int  # or VOLTAGE


VOLTAGE = -1
NO_FLAWS = Flaws()
WORST = {
    "offset_pu": 0.4,
    "noise_pu": 0.03,
    "hum_pu": 0.04,
    "high_pass_s": 0.04,
    "skew_s": 200e-6,
    "repeat_share": 0.01,
    "gain_error": 0.06,
    "tap_mismatch": 0.16,
    "clip_pu": 6.0,
    "cable_pu": 0.12,
    "station_load_pu": 0.12,
}
_WORSE_WHEN_SMALLER = ("high_pass_s", "clip_pu")
_ZONE_CURRENTS = ("cable_pu", "station_load_pu")
_DELTA_PARTNERS = {"delta-ab": [1, 2, 0], "delta-ac": [2, 0, 1]}
_HIGH_PASS_SPREAD = 0.2
_CABLE_LOSS, _LOAD_REACTANCE = 0.05, 0.5  # resistance over reactance, and reactance over resistance


def worst_flaws(*names: str, seed: int = 0) -> Flaws:
    """These flaws of `WORST` at their limits. The seed chooses the side and each channel's share."""
    return _flaws(Dice(seed, "worst flaws"), dict.fromkeys(names, 1.0))


def random_flaws(dice: Dice) -> Flaws:
    """One flaw in half the draws, and otherwise from two to all. One size in five is at its limit."""
    left_out = dice.pick(_ZONE_CURRENTS)
    names = sorted((name for name in WORST if name != left_out), key=lambda _: dice.between(0, 1))
    count = 1 if dice.chance(0.5) else math.floor(dice.log_between(2, len(names) + 1))
    return _flaws(dice, {name: min(1.0, dice.between(0.15, 1.2)) for name in names[:count]})


def add_flaws(record: Record, settings: Settings, flaws: Flaws) -> Record:
    """The record with `flaws` in the channels that the settings name. Missing values stay missing."""
    windings, nominal_hz = len(settings.nameplate.windings), settings.nameplate.frequency_hz
    time_s = record.time_s
    if not (1 <= flaws.winding <= windings and 1 <= flaws.supply <= windings):
        raise InputError(f"{settings.source}: the flaws name a winding that is not one of its {windings}")
    if len(time_s) < 3 or time_s[-1] - time_s[0] < 1 / nominal_hz:
        raise InputError(f"{record.source}: too short to add flaws to: it must hold more than a cycle")
    inputs = relay_inputs(record, settings)
    rows = np.zeros((len(settings.inputs), len(time_s)))
    for column, channel, scale in inputs:
        if (known := np.flatnonzero(np.isfinite(channel.values))).size:
            rows[column] = scale * np.interp(np.arange(len(time_s)), known, channel.values[known])

    plate, running_hz = settings.nameplate, opening_hz(rows, time_s, nominal_hz)
    voltages = rows[3 * (windings + flaws.supply - 1) :][:3]
    if not plate.windings[flaws.supply - 1].voltages:
        lags = np.arange(3)[:, None] / (3 if plate.phase_rotation == "ABC" else -3)
        voltages = np.sin(
            2 * math.pi * (running_hz * time_s + Dice(flaws.seed, "phase").between(0, 1) - lags)
        )
    drawn = zone_currents(flaws, voltages, time_s, running_hz)
    rows[3 * (flaws.supply - 1) :][:3] += as_wired(drawn, plate.windings[flaws.supply - 1].ct_connection)
    rows = distort(
        flaws, rows, [_row(plate, word) for word in settings.inputs], time_s, running_hz, nominal_hz
    )

    flawed = {
        id(channel.values): np.where(np.isfinite(channel.values), rows[column] / scale, channel.values)
        for column, channel, scale in inputs
    }
    return replace(
        record, analog=tuple(replace(c, values=flawed.get(id(c.values), c.values)) for c in record.analog)
    )


def as_wired(currents: Floats, connection: str) -> Floats:
    """The channels of CTs in star or delta, from `currents[phase, ...]`."""
    return currents if connection == "star" else currents - currents[_DELTA_PARTNERS[connection]]


def zone_currents(flaws: Flaws, voltages: Floats, time_s: Floats, running_hz: float) -> Floats:
    """What the cable and the station load draw from `voltages[phase, sample]`. It has no zero sequence."""
    currents, radian_s = np.zeros_like(voltages), 1 / (2 * math.pi * running_hz)
    across = voltages - voltages.mean(axis=0)
    if flaws.cable_pu:
        drop = high_pass(across, time_s, _CABLE_LOSS * radian_s, running_hz)
        currents += flaws.cable_pu * math.hypot(1, 1 / _CABLE_LOSS) * drop
    if flaws.station_load_pu:
        drop = across - high_pass(across, time_s, _LOAD_REACTANCE * radian_s, running_hz)
        currents += flaws.station_load_pu * math.hypot(1, _LOAD_REACTANCE) * drop
    return currents


def distort(
    flaws: Flaws, signals: Floats, rows: Sequence[Row], time_s: Floats, running_hz: float, nominal_hz: float
) -> Floats:
    """All but the zone's currents, in the order of the measuring chain.

    `signals` is [row, sample], per unit. Each flaw has its own random stream, drawn sample by sample, so
    neither another flaw nor a longer record changes it.
    """
    signals, channels, (windings, ct_sets) = signals.copy(), (len(rows),), np.array(rows).T
    side, currents = windings == flaws.winding, ct_sets != VOLTAGE

    def stream(name: str) -> np.random.Generator:
        return np.random.default_rng([flaws.seed, *name.encode()])

    if flaws.tap_mismatch:
        signals[side & currents] *= 1 + flaws.tap_mismatch
        signals[side & ~currents] /= 1 + flaws.tap_mismatch
    if flaws.high_pass_s:
        spread = 1 + _HIGH_PASS_SPREAD * stream("high-pass").uniform(-1, 1, currents.sum())
        signals[currents] = high_pass(signals[currents], time_s, flaws.high_pass_s * spread, running_hz)
    if flaws.skew_s:
        signals[side] = delayed(signals[side], time_s, flaws.skew_s, running_hz)
    if flaws.gain_error:
        signals *= 1 + flaws.gain_error * stream("gain").uniform(-1, 1, (*channels, 1))
    if flaws.hum_pu:
        size, turn = stream("hum").random((2, *channels, 1))
        signals += flaws.hum_pu * size * np.sin(2 * math.pi * (nominal_hz * time_s + turn))
    if flaws.offset_pu:
        signals += flaws.offset_pu * stream("offset").uniform(-1, 1, (*channels, 1))
    if flaws.noise_pu:
        signals += flaws.noise_pu * np.moveaxis(stream("noise").normal(size=(len(time_s), *channels)), 0, -1)
    if flaws.clip_pu:
        levels = flaws.clip_pu * stream("clip").uniform(1, 2, (ct_sets.max() + 1, 1))
        levels[flaws.winding - 1] = flaws.clip_pu
        signals[currents] = np.clip(signals[currents], -levels[ct_sets[currents]], levels[ct_sets[currents]])
    if flaws.repeat_share:
        before = np.flatnonzero(stream("repeat").random(len(time_s) - 1) < flaws.repeat_share)
        signals[np.ix_(side, before + 1)] = signals[np.ix_(side, before)]
    return signals


def _row(plate: Nameplate, word: Word) -> Row:
    if word.quantity == NEUTRAL:
        return Row(word.phase + 1, len(plate.ct_sets) + word.phase)
    if word.quantity.startswith("v"):
        return Row(int(word.quantity[1:]), VOLTAGE)
    index = int(word.quantity.removeprefix("ct")) - 1
    return Row(plate.ct_sets[index].winding + 1, index)


def _flaws(dice: Dice, severities: dict[str, float]) -> Flaws:
    sizes = {
        name: WORST[name] / severity if name in _WORSE_WHEN_SMALLER else WORST[name] * severity
        for name, severity in severities.items()
    }
    winding, sign, seed = dice.pick((1, 2)), dice.sign(), dice.integer(0, 2**31)
    if "tap_mismatch" in sizes:
        sizes["tap_mismatch"] *= sign
    return Flaws(winding=winding, supply=1, seed=seed, **sizes)
