"""What a board says of its build and its state."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...settings import protocol
from ...settings.capacity import require_holds
from ...settings.config import SCHEME_NAMES, USER_SCHEME, Config, is_scheme_file, scheme_code, scheme_group
from ...settings.errors import InputError
from ...settings.model import Settings
from ...settings.schemes import scheme_spec
from ...settings.spec import CAUSE_BITS, flags_of_cause
from ...settings.words import input_words
from .link import Reply

_NAMES = {scheme_code(name): name for name in (*SCHEME_NAMES, USER_SCHEME)}


@dataclass(frozen=True)
class Build:
    """What was fixed when the bitstream was made."""

    protocol_version: int
    samples_per_cycle: int
    windings: int
    schemes: tuple[str, ...]
    clock_hz: int
    measurement_layout: int
    record_pages: int
    record_row_words: int
    register_pages: int = 1
    user_scheme: int = 0
    record_slots: int = 0
    tick_bits: int = 0
    source_page: int = 0
    undoes_wiring: int = 0
    further_sets: int = 0
    neutrals: int = 0
    volts_per_hertz: int = 0
    tracks_frequency: int = 0

    @classmethod
    def from_reply(cls, status: Reply) -> "Build":
        fields: dict[str, Any] = protocol.unpack(protocol.IDENTITY, status.page[protocol.IDENTITY_ADDRESS :])
        fields["schemes"] = tuple(name for code, name in _NAMES.items() if fields["schemes"] >> code & 1)
        fields["register_pages"] = max(fields["register_pages"], 1)
        return cls(status.version, **fields)

    @cached_property
    def config(self) -> Config:
        """Its inputs and what runs beside a scheme. The schemes themselves are in `schemes`."""
        return Config(
            self.samples_per_cycle,
            self.windings,
            ct_sets=self.windings + self.further_sets,
            neutrals=bool(self.neutrals),
            volts_per_hertz=bool(self.volts_per_hertz),
            tracks_frequency=bool(self.tracks_frequency),
        )

    @property
    def has_known_layout(self) -> bool:
        return self.measurement_layout == protocol.measurement_layout(self.config)

    @property
    def record_capacity(self) -> int:
        return max(self.record_slots, 1)

    def require(self, settings: Settings, scheme: str | None = None) -> None:
        """Refuse settings that this build cannot run."""
        windings = len(settings.nameplate.windings)
        if settings.samples_per_cycle != self.samples_per_cycle:
            raise InputError(
                f"{settings.source}: the board takes {self.samples_per_cycle} samples a cycle, not "
                f"{settings.samples_per_cycle}; set [relay] samples_per_cycle to that, or rebuild"
            )
        if windings > self.windings:
            raise InputError(
                f"{settings.source}: {windings} windings, but the board was built for {self.windings}"
            )
        require_holds(self.config, settings, "the board")
        if not self.undoes_wiring and (wiring := _special_wiring(settings)):
            raise InputError(
                f"{settings.source}: the board's gateware is of an earlier release, which cannot take "
                f"{wiring}; update it with `relay87 build --program`"
            )
        if scheme is not None and scheme_group(scheme) not in self.schemes:
            raise InputError(
                f"the board was built without the {scheme} scheme; it has {', '.join(self.schemes)}"
            )
        if scheme is not None and is_scheme_file(scheme):
            self.require_file(scheme)

    def require_file(self, scheme: str) -> None:
        """Refuse a user's scheme other than the one that was built in."""
        if USER_SCHEME not in self.schemes:
            raise InputError(f"{scheme}: the board was built without a scheme from a file")
        config = Config(self.samples_per_cycle, self.windings, (scheme,))
        if protocol.interface_check(config) != self.user_scheme:
            raise InputError(
                f"{scheme}: the board's scheme has other settings or flags; build it from this file"
            )

    def channels_of(self, settings: Settings) -> list[int]:
        """Where each input of `settings` is in the board's sample, which may have more."""
        return list(map(input_words(self.config).index, settings.inputs))


def _special_wiring(settings: Settings) -> str:
    plate = settings.nameplate
    if any(cts.ct_connection != "star" for cts in plate.ct_sets):
        return "CTs in delta"
    if any(cts.missing_phase is not None for cts in plate.ct_sets):
        return "a phase with no CT"
    return "ACB rotation" * (plate.phase_rotation == "ACB")


def scheme_name(code: int) -> str | None:
    return _NAMES.get(code)


def named(scheme: str | None, scheme_file: str | None) -> str | None:
    """A board knows a scheme from a file only as "user". The file has the names of its elements."""
    return scheme_file if scheme == USER_SCHEME and scheme_file else scheme


def signed(word: int, bits: int = protocol.WORD_BITS) -> int:
    return word - (word >> bits - 1 << bits)


def faults(state: Mapping[str, int]) -> list[str]:
    found = [
        name for bit, name in enumerate(protocol.CONVERTER_FAULTS) if state["converter_faults"] >> bit & 1
    ]
    return found + ["stalled"] * state["stalled"]


def alarms(state: Mapping[str, int]) -> list[str]:
    return [name for name in protocol.STATE_ALARMS if state[name]]


def cause_flags(state: Mapping[str, int]) -> int:
    """The flags of the sample that tripped, as far as the latch keeps them."""
    return flags_of_cause(state["cause"] | state["bay_cause"] << CAUSE_BITS)


def trip_cause(scheme: str | None, flags: int) -> dict[str, Any]:
    if scheme is None:
        return {"element": None, "phases": []}
    element = scheme_spec(scheme).element_of(flags)
    return {"element": element.name if element else None, "phases": scheme_spec(scheme).phases_of(flags)}
