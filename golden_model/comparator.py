"""The dual-slope differential comparator, with harmonic restraint, harmonic blocks and a high set."""

from collections.abc import Callable, Mapping

import numpy as np

from ..settings.characteristic import FIELDS
from ..settings.formats import CURRENT_PHASOR, RATIO
from ..settings.words import numbered
from .arithmetic import Integers


def compare(
    words: Callable[[str], Integers], fields: Mapping[str, int], windings: int
) -> dict[str, Integers]:
    """`words` gives the magnitudes by name; `fields` are the selected scheme's characteristic registers."""

    def times(name: str, operand: Integers | int = CURRENT_PHASOR.one) -> Integers:
        return np.multiply(fields[name] << (RATIO.fraction - FIELDS[name].format.fraction), operand)

    sources = numbered("i", windings) if fields["use_largest"] & 1 else numbered("through", windings - 1)
    restraint = np.max([words(f"{source}_mag") for source in sources], axis=0)
    first, second, fourth, fifth = (words(f"{name}_mag") for name in ("id", "id2", "id4", "id5"))
    current = first * RATIO.one
    line = np.maximum(
        times("offset1") + times("slope1", restraint), times("offset2") + times("slope2", restraint)
    )
    picked_up = current > times("pickup")
    flags = {
        "operate": picked_up & (current > line),
        "restrained_operate": picked_up & (current > line + times("k2", second) + times("k4", fourth)),
        "even_block": second * RATIO.one > times("even_ratio", first) + times("fourth_weight", fourth),
        "fifth_block": fifth * RATIO.one > times("fifth_ratio", first),
        "high_set": current > times("high_set_level"),
    }
    return {"restraint": restraint} | {name: flag.astype(np.int64) for name, flag in flags.items()}
