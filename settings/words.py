"""The words that the pipeline computes for each sample, in the order that each block emits them.

A quantity has one word for each phase. Windings and CT sets count from 1, and each winding's own set has
its number.

    ct<n>, v<w>     a CT set's line current and a winding's phase-to-earth voltage, scaled to per unit
    neutral         in place of three phases, the neutral currents of windings 1, 2 and 3
    i<n>            a CT set's current after vector-group and zero-sequence compensation
    id              differential current: the sum of the i<n>
    through<n>      i<n> - id/2, which is (i1 - i2)/2 with two sets
    X_re, X_im      the one-cycle DFT of X, against a cosine that peaks at the first sample; X_mag, its size
    id2, id4, id5   harmonics of id, as phasors
    period, locked  one word each, in a build that tracks frequency: see docs/frequency.md
"""

from functools import cache
from typing import NamedTuple

from .config import Config
from .formats import CURRENT, CURRENT_PHASOR, INTEGER, PERIOD, VOLTAGE, VOLTAGE_PHASOR, Format

NEUTRAL = "neutral"
HARMONICS = (1, 2, 4, 5)
COMPARATOR_FLAGS = ("operate", "restrained_operate", "even_block", "fifth_block", "high_set")
THIRD_DIFFERENCE = ("del3", "inflection", "saturation_block")
TRACKING = ("period", "locked")
MONITOR_SLOTS = 56  # for a scheme's monitors and for those of whatever runs beside it


class Word(NamedTuple):
    quantity: str
    phase: int


def numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{number}" for number in range(1, count + 1)]


def _by_phase(quantities: list[str] | tuple[str, ...]) -> list[Word]:
    return [Word(quantity, phase) for phase in range(3) for quantity in quantities]


def _input_quantities(config: Config) -> list[str]:
    cts, own = numbered("ct", config.ct_sets), config.windings
    return [*cts[:own], *numbered("v", own), *cts[own:], *[NEUTRAL] * config.neutrals]


def input_words(config: Config) -> list[Word]:
    return [Word(quantity, phase) for quantity in _input_quantities(config) for phase in range(3)]


def through_currents(config: Config) -> list[str]:
    """With one set for each winding the last is left out, since with two it is the first reversed."""
    return numbered("through", config.ct_sets if config.further_sets else config.windings - 1)


def compensator_words(config: Config) -> list[Word]:
    stages = numbered("i", config.ct_sets), ["id"], through_currents(config)
    return input_words(config) + [word for stage in stages for word in _by_phase(stage)]


def dft_inputs(config: Config) -> list[Word]:
    return _by_phase(
        [*numbered("i", config.ct_sets), *through_currents(config), *_input_quantities(config), "id"]
    )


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
    } | ({"tracker": [Word(quantity, 0) for quantity in TRACKING]} if config.tracks_frequency else {})


@cache
def word_slots(config: Config) -> dict[Word, int]:
    """Each word's index on the core's `words` stream. A scheme's monitors follow the last of them."""
    words = [word for block in block_words(config).values() for word in block]
    return {word: slot for slot, word in enumerate(words)}


def slot_bits(config: Config) -> int:
    """Enough for the words and every monitor."""
    return max(8, (len(word_slots(config)) + MONITOR_SLOTS - 1).bit_length())


def quantity_format(quantity: str) -> Format:
    if quantity in (*COMPARATOR_FLAGS, *THIRD_DIFFERENCE[1:], "locked"):
        return INTEGER
    if quantity == "period":
        return PERIOD
    if quantity == "restraint" or quantity.endswith(("_re", "_im", "_mag")):
        return VOLTAGE_PHASOR if quantity.startswith("v") else CURRENT_PHASOR
    return VOLTAGE if quantity.startswith("v") else CURRENT
