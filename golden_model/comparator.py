"""The dual-slope differential comparator, with harmonic restraint, harmonic blocks and a high set."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from ..settings.characteristic import FIELDS
from ..settings.config import MAX_CT_SETS, Config
from ..settings.formats import CURRENT_PHASOR, RATIO
from ..settings.words import COMPARATOR_FLAGS, numbered, through_currents
from .arithmetic import Integers

Sources = tuple[list[str], list[str]]


@cache
def restraint_sources(config: Config, ct_sets: int) -> Sources:
    """The through currents and the CT sets' currents that can restrain, given the register `ct_sets`."""
    in_use = ct_sets % (1 << MAX_CT_SETS.bit_length())
    return through_currents(config)[: max(config.windings - 1, in_use)], numbered("i", config.ct_sets)


def comparator_word(
    name: str,
    words: Callable[[str], Integers],
    fields: Mapping[str, int],
    windings: int,
    sources: Sources | None = None,
) -> Integers:
    """`words` gives the magnitudes by name; `fields` are the selected scheme's characteristic registers."""

    def times(field: str, operand: Integers | int = CURRENT_PHASOR.one) -> Integers:
        return np.multiply(fields[field] << (RATIO.fraction - FIELDS[field].format.fraction), operand)

    through, largest = sources or restraint_sources(Config(windings=windings), 0)
    restraining = largest if fields["use_largest"] & 1 else through
    restraint = np.max([words(f"{source}_mag") for source in restraining], axis=0)
    first = words("id_mag")
    match name:
        case "restraint":
            return np.asarray(restraint)
        case "even_block":
            limit = times("even_ratio", first) + times("fourth_weight", words("id4_mag"))
            passes = words("id2_mag") * RATIO.one > limit
        case "fifth_block":
            passes = words("id5_mag") * RATIO.one > times("fifth_ratio", first)
        case "high_set":
            passes = first * RATIO.one > times("high_set_level")
        case _:
            line = np.maximum(
                times("offset1") + times("slope1", restraint), times("offset2") + times("slope2", restraint)
            )
            if name == "restrained_operate":
                line += times("k2", words("id2_mag")) + times("k4", words("id4_mag"))
            passes = first * RATIO.one > np.maximum(line, times("pickup"))
    return passes.astype(np.int8)


def compare(
    words: Callable[[str], Integers], fields: Mapping[str, int], windings: int, sources: Sources | None = None
) -> dict[str, Integers]:
    return {
        name: comparator_word(name, words, fields, windings, sources)
        for name in ("restraint", *COMPARATOR_FLAGS)
    }
