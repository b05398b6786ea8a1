"""The gain and offset keys of a settings file, from what a board reads of a known signal."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...settings.bay_registers import bias_register, gain_registers, input_name
from ...settings.errors import InputError
from ...settings.formats import GAIN
from ...settings.loader import parse_settings
from ...settings.model import Settings
from ...settings.nameplate import CtSet, Nameplate, Ratio, Winding
from ...settings.words import NEUTRAL, Word, quantity_format
from .inputs import Inputs, Reading, step_pu
from .wiring import ct_connection

CALIBRATION_PAGES = 128
_LEAST_SHARE = 0.1  # of the stated signal: an input with less is taken as not connected to the test set
_MOST_DISTORTION = 0.03  # the rms of all but the fundamental, over its peak
_FEWEST_STEPS = 8  # in a peak: with fewer, the rounding of the samples does not average out

Keys = dict[str, Any]


class Level(NamedTuple):
    """What the test set gives: rms secondary amperes or phase-to-earth volts, or else per unit."""

    value: float
    is_per_unit: bool = False


@dataclass(frozen=True)
class Calibration:
    """`keys` has the new keys of each winding, by its number. `inputs` are those measured, such as ct1_a.

    `ct_set_keys` has those of each further CT set, by its winding's number and its own under that winding.
    """

    keys: dict[int, Keys]
    inputs: list[str]
    ct_set_keys: dict[tuple[int, int], Keys] = field(default_factory=dict)


class _Group(NamedTuple):
    """The inputs that one pair of keys calibrates."""

    name: str  # as in `Inputs.readings`
    words: list[Word]  # those that are wired
    stem: str  # of its keys
    table: Winding | CtSet
    winding: int  # from 1
    ct_set: int  # under that winding; 0 for the winding's own table
    ratio: Ratio | None
    base: float

    @property
    def kind(self) -> str:
        return "voltage" if self.stem == "voltage" else "current"

    @property
    def title(self) -> str:
        return f"winding {self.winding}" + f", ct_set {self.ct_set}" * bool(self.ct_set)


def _groups(plate: Nameplate) -> Iterator[_Group]:
    for index, side in enumerate(plate.windings):
        number = index + 1
        for place, ct_set in enumerate(plate.sets_on(index)):
            name, cts = f"ct{ct_set + 1}", plate.ct_sets[ct_set]
            words = [Word(name, phase) for phase, channel in enumerate(cts.currents) if channel]
            yield _Group(name, words, "current", cts, number, place, cts.ct, cts.base_a)
        words = [Word(f"v{number}", phase) for phase in range(3 * bool(side.voltages))]
        yield _Group(f"v{number}", words, "voltage", side, number, 0, side.vt, side.base_v)
        words, ratio = [Word(NEUTRAL, index)] * bool(side.neutral), side.neutral_ct or side.ct
        yield _Group(f"{NEUTRAL}{number}", words, NEUTRAL, side, number, 0, ratio, side.base_a)


def _per_unit(level: Level, group: _Group, source: str) -> float:
    if level.is_per_unit:
        return level.value
    if group.ratio is None:
        key = "vt" if group.kind == "voltage" else "ct"
        raise InputError(
            f"{source}: {group.title} has no `{key}`, so give the {group.kind} in per unit, such as 1pu"
        )
    return math.sqrt(2) * level.value * group.ratio.turns / group.base


def _in_counts(reading: Reading, word: Word, registers: Mapping[str, int]) -> tuple[float, float]:
    """The converter's own peak and offset, whatever gain and offset the board was given."""
    gain, one = registers[gain_registers(word)[word.phase]] / GAIN.one, quantity_format(word.quantity).one
    if not gain:
        return 0.0, 0.0
    return reading.size * one / gain, (reading.offset * one - registers[bias_register(word)]) / gain


def _require_clean(reading: Reading, name: str, step: float) -> None:
    if reading.size < _FEWEST_STEPS * step:
        raise InputError(f"{name}: too small a signal; apply at least {_FEWEST_STEPS * step:.2g} pu")
    if reading.rest > _MOST_DISTORTION * reading.size + step / 2:
        raise InputError(f"{name}: not a steady sine wave; it is clipped, noisy or changing")


def _require_loadable(settings: Settings, group: _Group, keys: Keys) -> None:
    document = copy.deepcopy(dict(settings.document))
    table = document["winding"][group.winding - 1]
    (table["ct_set"][group.ct_set - 1] if group.ct_set else table).update(keys)
    try:
        parse_settings(document, settings.source)
    except InputError:
        found = " and ".join(f"{key} = {values}" for key, values in keys.items())
        range_key = f"{group.stem}_range_{'v' if group.kind == 'voltage' else 'a'}"
        raise InputError(
            f"{group.title} would need {found}, which is more than calibration can put right; check the "
            f"{group.kind} that you gave, the wiring, and {range_key}"
        ) from None


def _require_star(group: _Group, registers: Mapping[str, int]) -> None:
    if group.stem == "current" and ct_connection(registers, int(group.name[-1])) != "star":
        raise InputError(
            f"{group.title}: the board undoes its CTs' delta, which mixes the three inputs; `configure` "
            'it with ct_connection = "star" while you calibrate, or choose another --winding'
        )


def _measure(
    group: _Group, readings: list[Reading], registers: Mapping[str, int], applied_pu: float
) -> dict[Word, tuple[float, int]]:
    """The gain and offset of each input that carries the signal."""
    found = {}
    for word in group.words:
        reading = readings[0 if group.stem == NEUTRAL else word.phase]
        range_pu = getattr(group.table, f"{group.stem}_range_pu")
        ideal_peak = applied_pu / range_pu * -quantity_format(word.quantity).lowest
        peak, offset = _in_counts(reading, word, registers)
        if peak >= _LEAST_SHARE * ideal_peak:
            _require_clean(reading, input_name(word), step_pu(word.quantity))
            found[word] = round(ideal_peak / peak, 4), round(offset)
    return found


def _new_keys(group: _Group, measured: Mapping[Word, tuple[float, int]]) -> Keys:
    keys: Keys = {}
    for part, key in enumerate((f"{group.stem}_gain", f"{group.stem}_offset")):
        new = {word.phase: values[part] for word, values in measured.items()}
        if group.stem == NEUTRAL:
            (keys[key],) = new.values()
        else:
            keys[key] = [new.get(phase, old) for phase, old in enumerate(getattr(group.table, key))]
    return keys


def calibrate(
    inputs: Inputs,
    registers: Mapping[str, int],
    settings: Settings,
    levels: Mapping[str, Level],
    winding: int | None = None,
) -> Calibration:
    """`levels` has the "current", the "voltage" or both. An input without the signal keeps its values."""
    found = Calibration({}, [])
    for group in _groups(settings.nameplate):
        is_wanted = winding in (None, group.winding) and group.kind in levels
        if not (is_wanted and group.words and group.name in inputs.readings):
            continue
        _require_star(group, registers)
        applied_pu = _per_unit(levels[group.kind], group, settings.source)
        if measured := _measure(group, inputs.readings[group.name], registers, applied_pu):
            keys = _new_keys(group, measured)
            _require_loadable(settings, group, keys)
            found.inputs.extend(map(input_name, measured))
            if group.ct_set:
                found.ct_set_keys[group.winding, group.ct_set] = keys
            else:
                found.keys.setdefault(group.winding, {}).update(keys)
    if not found.inputs:
        raise InputError(
            f"no input{f' of winding {winding}' if winding else ''} carries a tenth of the "
            f"{' or '.join(levels)} that you gave; see what does with `status --watch`"
        )
    return found
