"""What a scheme declares, for its golden model and its gateware to share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from .characteristic import Characteristic
from .config import MAX_WINDINGS, Config
from .errors import InputError
from .formats import Format
from .model import Settings
from .options import Option
from .register import Register
from .words import MONITOR_SLOTS, word_slots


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

# Beside any scheme. These elements time themselves, so they trip at once, and they name no phase.
EARTH_FAULTS = tuple(
    Flag(f"earth_fault_{number}", f"restricted earth fault (87N) found an earth fault in winding {number}")
    for number in range(1, MAX_WINDINGS + 1)
)
VOLTS_PER_HERTZ = Flag("volts_per_hertz", "volts per hertz (24) was too high for too long")
VOLTS_PER_HERTZ_ALARM = Flag("volts_per_hertz_alarm", "volts per hertz is above its alarm level")
BAY_ELEMENTS = (*EARTH_FAULTS, VOLTS_PER_HERTZ)
BAY_ALARMS = (VOLTS_PER_HERTZ_ALARM,)
FIRST_BAY_BIT = 25
SCHEME_MASK = (1 << FIRST_BAY_BIT) - 1
BAY_BITS = {flag.name: bit for bit, flag in enumerate((*BAY_ELEMENTS, *BAY_ALARMS), FIRST_BAY_BIT)}
BAY_ELEMENT_MASK = sum(1 << BAY_BITS[flag.name] for flag in BAY_ELEMENTS)
FREQUENCY_HOLD = Flag(
    "frequency_hold", "the relay was still locking to the system's frequency", restrains=True
)
ADDED_BITS = BAY_BITS | {FREQUENCY_HOLD.name: FIRST_BAY_BIT + len(BAY_BITS)}


def cause_bits(config: Config) -> int:
    """A build with elements beside its schemes latches their flags too, above the scheme's."""
    return CAUSE_BITS + len(BAY_ELEMENTS) * config.has_elements


def flags_of_cause(cause: int) -> int:
    """A latched cause, with each flag back at its own bit."""
    bay, own = divmod(cause, 1 << CAUSE_BITS)
    return own | bay << FIRST_BAY_BIT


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
    added: tuple[Flag, ...] = ()  # by a build, beside the scheme: see `built_spec` in elements/

    def __post_init__(self) -> None:
        for kind, found, room in (
            ("elements", self.elements, CAUSE_BITS - FIRST_ELEMENT_BIT),
            ("restraints and other flags", self.states, FIRST_BAY_BIT - CAUSE_BITS),
            ("monitors", self.monitors, MONITOR_SLOTS if self.added else MAX_MONITORS),
        ):
            if len(found) > room:
                raise InputError(f"{self.name}: {len(found)} {kind}, but there is room for {room}")
        own: tuple[Flag | Monitor, ...] = (*self.elements, *self.states, *self.monitors)
        names = [*COMMON_BITS, *ADDED_BITS, *(each.name for each in own)]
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
        return COMMON_BITS | elements | states | {flag.name: ADDED_BITS[flag.name] for flag in self.added}

    @property
    def tripping(self) -> tuple[Flag, ...]:
        """The scheme's elements, and those beside it."""
        return *self.elements, *(flag for flag in self.added if flag in BAY_ELEMENTS)

    @property
    def restraints(self) -> tuple[Flag, ...]:
        return tuple(flag for flag in (*self.states, *self.added) if flag.restrains)

    @property
    def alarms(self) -> tuple[Flag, ...]:
        common = (flag for flag in COMMON_FLAGS if flag.name in ALARM_FLAGS)
        return *common, OFFSET_ALARM, *(flag for flag in self.added if flag in BAY_ALARMS)

    def label(self, name: str) -> str:
        """What a report or an event record calls a flag."""
        return next((flag.label for flag in self.states if flag.name == name), "") or name

    def is_set(self, flags: int, name: str) -> bool:
        return bool(flags >> self.flag_bits[name] & 1)

    def element_of(self, flags: int) -> Flag | None:
        """One beside the scheme comes first, since the scheme's own may not have been confirmed yet."""
        beside = (flag for flag in BAY_ELEMENTS if flags >> BAY_BITS[flag.name] & 1)
        return next(chain(beside, (flag for flag in self.elements if self.is_set(flags, flag.name))), None)

    def phases_of(self, flags: int) -> list[str]:
        return [letter for letter, name in zip("ABC", PHASE_FLAGS, strict=True) if self.is_set(flags, name)]
