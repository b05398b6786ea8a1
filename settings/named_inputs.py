"""The inputs that a settings file names, whether a record, a converter or a stream feeds them."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .model import Settings
from .nameplate import ChannelRef, Nameplate, Ratio
from .wiring import set_title
from .words import NEUTRAL, Word


class NamedInput(NamedTuple):
    """An input as the settings describe it."""

    word: Word
    reference: ChannelRef
    key: str  # where they name it
    values: str
    ratio: Ratio | None
    base: float  # primary amperes or volts in 1.0 pu
    last_resort: Ratio | None = None  # if neither they nor the record give its ratio


def named_inputs(plate: Nameplate) -> Iterator[NamedInput]:
    for index, cts in enumerate(plate.ct_sets):
        key = f"{set_title(plate, index)} currents"
        for phase, reference in enumerate(cts.currents):
            if reference:
                yield NamedInput(
                    Word(f"ct{index + 1}", phase), reference, key, cts.values, cts.ct, cts.base_a
                )
    for index, side in enumerate(plate.windings):
        for phase, reference in enumerate(side.voltages or ()):
            key = f"[[winding]] {index + 1} voltages"
            yield NamedInput(Word(f"v{index + 1}", phase), reference, key, side.values, side.vt, side.base_v)
        if side.neutral:
            word, key = Word(NEUTRAL, index), f"[[winding]] {index + 1} neutral"
            yield NamedInput(word, side.neutral, key, side.values, side.neutral_ct, side.base_a, side.ct)


def is_voltage(word: Word) -> bool:
    return word.quantity.startswith("v")


def input_label(word: Word) -> str:
    """As on a wiring table: IA1, VC2, IN1."""
    if word.quantity == NEUTRAL:
        return f"IN{word.phase + 1}"
    return f"{'V' if is_voltage(word) else 'I'}{'ABC'[word.phase]}{word.quantity[-1]}"


def renamed_windings(settings: Settings, names: Mapping[Word, str]) -> list[dict[str, Any]]:
    """The `[[winding]]` tables with other channels. `names` has one for each of the `named_inputs`."""
    plate = settings.nameplate
    tables: list[dict[str, Any]] = copy.deepcopy(list(settings.document["winding"]))
    for index, (side, table) in enumerate(zip(plate.windings, tables, strict=True)):
        for ct_set, own in zip(plate.sets_on(index), (table, *table.get("ct_set", ())), strict=True):
            phases = range(len(plate.ct_sets[ct_set].currents))
            own["currents"] = [names.get(Word(f"ct{ct_set + 1}", phase), "") for phase in phases]
        if side.voltages:
            table["voltages"] = [names[Word(f"v{index + 1}", phase)] for phase in range(3)]
        if side.neutral:
            table["neutral"] = names[Word(NEUTRAL, index)]
    return tables
