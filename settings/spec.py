"""What a scheme declares, for its golden model and its gateware to share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from .characteristic import Characteristic
from .config import Config
from .errors import InputError
from .formats import Format
from .model import Settings
from .options import Option
from .register import Register
from .words import word_slots


@dataclass(frozen=True)
class Flag:
    """One bit of a verdict. `doc` completes "Tripped: ..." or "Held because ..."."""

    name: str
    doc: str
    restrains: bool = False
    label: str = ""  # for people, where the name alone could be mistaken


@dataclass(frozen=True)
class Monitor:
    """A word that a scheme reports for each sample, for people to look at."""

    name: str
    format: Format
    doc: str
    unit: str = "pu"


FLAG_BITS = 32
COMMON_FLAGS = (
    Flag("phase_a", "an element operates on phase A"),
    Flag("phase_b", "an element operates on phase B"),
    Flag("phase_c", "an element operates on phase C"),
    Flag("pickup", "a disturbance was detected, which triggers the event recorder"),
    Flag("ct_alarm", "a CT circuit is open"),
    Flag("vt_alarm", "a VT fuse has failed"),
)
PHASE_FLAGS = tuple(flag.name for flag in COMMON_FLAGS[:3])
ALARM_FLAGS = ("ct_alarm", "vt_alarm")
OFFSET_ALARM = Flag("offset_alarm", "an input's offset is large or drifting")
COMMON_BITS = {flag.name: bit for bit, flag in enumerate(COMMON_FLAGS)} | {OFFSET_ALARM.name: FLAG_BITS - 1}
FIRST_ELEMENT_BIT = len(COMMON_FLAGS)
CAUSE_BITS = 14  # the common flags and the elements: what a trip latches
MAX_MONITORS = 32


def _nothing(settings: Settings) -> list[str]:
    return []


@dataclass(frozen=True, eq=False)
class SchemeSpec:
    """Registers, elements, states and monitors are numbered by position: add at the end, never reorder."""

    name: str
    options: tuple[Option, ...]
    characteristic: Callable[[Settings], Characteristic]
    registers: tuple[Register, ...]
    elements: tuple[Flag, ...]  # what can trip; a trip is named after the first that is set
    states: tuple[Flag, ...]  # reasons to restrain, and other indications
    monitors: tuple[Monitor, ...] = ()
    missing_inputs: Callable[[Settings], list[str]] = _nothing  # settings that it cannot run without
    notes: Callable[[Settings], list[str]] = _nothing  # what is off with these settings
    uses_third_difference: bool = False
    has_characteristic: bool = True  # False if it does not use the comparator's slopes

    def __post_init__(self) -> None:
        for kind, found, room in (
            ("elements", self.elements, CAUSE_BITS - FIRST_ELEMENT_BIT),
            ("restraints and other flags", self.states, FLAG_BITS - CAUSE_BITS - 1),
            ("monitors", self.monitors, MAX_MONITORS),
        ):
            if len(found) > room:
                raise InputError(f"{self.name}: {len(found)} {kind}, but there is room for {room}")
        names = [
            each.name for part in (COMMON_FLAGS, self.elements, self.states, self.monitors) for each in part
        ]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"{self.name}: {repeated[0]!r} names two flags or monitors")
        signals = {word.quantity for word in word_slots(Config(windings=3))}
        if taken := [monitor.name for monitor in self.monitors if monitor.name in signals]:
            raise InputError(
                f"{self.name}: the monitor {taken[0]!r} has the name of one of the relay's signals"
            )

    @cached_property
    def flag_bits(self) -> dict[str, int]:
        elements = {flag.name: bit for bit, flag in enumerate(self.elements, FIRST_ELEMENT_BIT)}
        states = {flag.name: bit for bit, flag in enumerate(self.states, CAUSE_BITS)}
        return COMMON_BITS | elements | states

    def label(self, name: str) -> str:
        """What a report or an event record calls a flag."""
        return next((flag.label for flag in self.states if flag.name == name), "") or name

    def is_set(self, flags: int, name: str) -> bool:
        return bool(flags >> self.flag_bits[name] & 1)

    def element_of(self, flags: int) -> Flag | None:
        return next((flag for flag in self.elements if self.is_set(flags, flag.name)), None)

    def phases_of(self, flags: int) -> list[str]:
        return [letter for letter, name in zip("ABC", PHASE_FLAGS, strict=True) if self.is_set(flags, name)]
