"""The words that the pipeline computes for each sample, in the order that each block emits them.

A quantity has one word for each phase. Windings count from 1.

    ct<w>, v<w>     a CT's current and a phase-to-earth voltage, scaled to per unit
    i<w>            a winding's current after vector-group and zero-sequence compensation
    id              differential current: the sum of the i<w>
    through<w>      i<w> - id/2, which is (i1 - i2)/2 with two windings
    X_re, X_im      the one-cycle DFT of X, against a cosine that peaks at the first sample; X_mag, its size
    id2, id4, id5   harmonics of id, as phasors
"""

from functools import cache
from typing import NamedTuple

from .config import Config
from .formats import CURRENT, CURRENT_PHASOR, INTEGER, VOLTAGE, VOLTAGE_PHASOR, Format

HARMONICS = (1, 2, 4, 5)
COMPARATOR_FLAGS = ("operate", "restrained_operate", "even_block", "fifth_block", "high_set")
THIRD_DIFFERENCE = ("del3", "inflection", "saturation_block")


class Word(NamedTuple):
    quantity: str
    phase: int


def numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{number}" for number in range(1, count + 1)]


def _by_phase(quantities: list[str] | tuple[str, ...]) -> list[Word]:
    return [Word(quantity, phase) for phase in range(3) for quantity in quantities]


def input_words(config: Config) -> list[Word]:
    inputs = numbered("ct", config.windings) + numbered("v", config.windings)
    return [Word(quantity, phase) for quantity in inputs for phase in range(3)]


def compensator_words(config: Config) -> list[Word]:
    stages = numbered("i", config.windings), ["id"], numbered("through", config.windings - 1)
    return input_words(config) + [word for stage in stages for word in _by_phase(stage)]


def dft_inputs(config: Config) -> list[Word]:
    count = config.windings
    currents = numbered("i", count) + numbered("through", count - 1) + numbered("ct", count)
    return _by_phase([*currents, *numbered("v", count), "id"])


def phasors(config: Config) -> list[Word]:
    """The DFT's outputs: the fundamental of each input, and the harmonics of id."""
    return [
        Word(quantity if harmonic == 1 else f"id{harmonic}", phase)
        for quantity, phase in dft_inputs(config)
        for harmonic in (HARMONICS if quantity == "id" else (1,))
    ]


@cache
def block_words(config: Config) -> dict[str, list[Word]]:
    return {
        "compensator": compensator_words(config),
        "dft": [Word(f"{name}_{part}", phase) for name, phase in phasors(config) for part in ("re", "im")],
        "magnitude": [Word(f"{name}_mag", phase) for name, phase in phasors(config)],
        "comparator": _by_phase(("restraint", *COMPARATOR_FLAGS)),
        "third_difference": _by_phase(THIRD_DIFFERENCE),
    }


@cache
def word_slots(config: Config) -> dict[Word, int]:
    """Each word's index on the core's `words` stream. A scheme's monitors follow the last of them."""
    words = [word for block in block_words(config).values() for word in block]
    return {word: slot for slot, word in enumerate(words)}


def quantity_format(quantity: str) -> Format:
    if quantity in (*COMPARATOR_FLAGS, *THIRD_DIFFERENCE[1:]):
        return INTEGER
    if quantity == "restraint" or quantity.endswith(("_re", "_im", "_mag")):
        return VOLTAGE_PHASOR if quantity.startswith("v") else CURRENT_PHASOR
    return VOLTAGE if quantity.startswith("v") else CURRENT
