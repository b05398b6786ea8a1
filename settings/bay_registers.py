"""The registers that scale each input, undo the CTs' wiring, and turn each CT set by its winding's lag."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, partial
from operator import mul

from .config import MAX_CT_SETS, MAX_WINDINGS, Config
from .formats import GAIN, INTEGER, RATIO
from .model import Settings
from .nameplate import PHASES, Triple
from .register import Register
from .wiring import calibration, compensation_row, line_weights
from .words import NEUTRAL, Word, numbered

BAY = "bay"  # the group of all that page 0 does not hold
MOVABLE_SETS = range(3, MAX_CT_SETS + 1)  # the first two are always a winding's own
_EACH_ITS_OWN = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


def _group(quantity: str, in_page_0: str) -> str:
    return BAY if quantity == NEUTRAL or int(quantity[-1]) > MAX_WINDINGS else in_page_0


def input_name(word: Word) -> str:
    """As in `ct1_a`, `v2_c` and `neutral1`."""
    quantity, phase = word
    return f"{NEUTRAL}{phase + 1}" if quantity == NEUTRAL else f"{quantity}_{PHASES[phase]}"


@cache
def gain_registers(word: Word) -> dict[int, str]:
    """For each of its quantity's three counts that an input is made from, the register of the weight."""
    name, quantity = input_name(word), word.quantity
    others = [(word.phase + step) % 3 for step in (1, 2) if quantity.startswith("ct")]
    crossed = {other: f"{_group(quantity, 'wiring')}.{name}_from_{PHASES[other]}" for other in others}
    return {word.phase: f"{_group(quantity, 'input')}.{name}_gain"} | crossed


@cache
def bias_register(word: Word) -> str:
    return f"{_group(word.quantity, 'input')}.{input_name(word)}_bias"


@cache
def matrix_register(quantity: str, step: int) -> str:
    """`quantity` is i1, i2, ..."""
    return f"{_group(quantity, 'matrix')}.{quantity}_{step}"


def movable_sets(config: Config) -> range:
    """The CT sets of a build that registers can put on any winding."""
    return MOVABLE_SETS[: config.ct_sets - 2 if config.further_sets else 0]


def share_register(ct_set: int, winding: int) -> str:
    """Both count from 1."""
    return f"{BAY}.ct{ct_set}_on{winding}"


@lru_cache(maxsize=64)
def _weights(settings: Settings, quantity: str) -> list[list[float]]:
    """For each of a quantity's three words, the gain of each of its counts, and then the bias."""
    plate = settings.nameplate
    gains, offsets = zip(*(calibration(plate, Word(quantity, phase)) for phase in range(3)), strict=True)
    lines: Sequence[Triple] = _EACH_ITS_OWN
    if quantity.startswith("ct") and any(gains):
        lines = [line_weights(plate.ct_sets[int(quantity[-1]) - 1], phase) for phase in range(3)]
    rows = [list(map(mul, line, gains)) for line in lines]
    return [[*row, -sum(map(mul, row, offsets))] for row in rows]


def _weight(settings: Settings, word: Word, position: int) -> float:
    return _weights(settings, word.quantity)[word.phase][position]


def _matrix_entry(settings: Settings, index: int, step: int) -> float:
    plate = settings.nameplate
    if index >= len(plate.ct_sets):
        return 0.0
    return compensation_row(plate.windings[plate.ct_sets[index].winding].lag_deg)[step] / GAIN.one


def _share(settings: Settings, ct_set: int, winding: int) -> float:
    """Set 3 is winding 3's own unless it is a further set of two windings, and then it is taken back."""
    plate = settings.nameplate
    if not len(plate.windings) < ct_set <= len(plate.ct_sets):
        return 0.0
    return (plate.ct_sets[ct_set - 1].winding + 1 == winding) - (ct_set == winding)


def _all_registers() -> Iterator[Register]:
    """Under their full names, and in order of address within each group."""
    for quantity in (*numbered("ct", MAX_CT_SETS), *numbered("v", MAX_WINDINGS), NEUTRAL):
        for word in (Word(quantity, phase) for phase in range(3)):
            for channel, name in gain_registers(word).items():
                doc = "Scaled counts for each converter count."
                if channel != word.phase:
                    doc = "The same, of another phase's channel: for CTs in delta, or a phase with none."
                yield Register(name, GAIN, doc, partial(_weight, word=word, position=channel))
            bias = partial(_weight, word=word, position=-1)
            yield Register(bias_register(word), INTEGER, "Added after the gain.", bias)
    doc = "Weight in a compensated phase of the phase that follows it by this many."
    for index, quantity in enumerate(numbered("i", MAX_CT_SETS)):
        for step in range(3):
            value = partial(_matrix_entry, index=index, step=step)
            yield Register(matrix_register(quantity, step), GAIN, doc, value)
    doc = "Weight with which this CT set is added to that winding's own, to give the winding's current."
    for ct_set in MOVABLE_SETS:
        for winding in range(1, MAX_WINDINGS + 1):
            value = partial(_share, ct_set=ct_set, winding=winding)
            yield Register(share_register(ct_set, winding), RATIO, doc, value)


def bay_groups() -> dict[str, tuple[Register, ...]]:
    groups: dict[str, tuple[Register, ...]] = {}
    for register in _all_registers():
        group, name = register.name.split(".")
        groups[group] = (
            *groups.get(group, ()),
            Register(name, register.format, register.doc, register.value),
        )
    return groups
