"""The register map, written once. Add registers at the end of their group, and never move one.

A register's full name is `group.name`. A scheme's group holds its characteristic and its own registers.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, lru_cache, partial

from .addresses import CHARACTERISTICS, GROUPS, PAGE_REGISTERS, require_no_overlap
from .bay_registers import BAY, bay_groups
from .characteristic import FIELDS
from .config import MAX_WINDINGS as MAX_WINDINGS
from .config import SCHEME_NAMES, USER_SCHEME, Config, scheme_code, scheme_group
from .elements import REGISTERS as ELEMENTS
from .errors import InputError
from .formats import INTEGER, REGISTER_BITS
from .model import Settings
from .nameplate import CT_CONNECTIONS
from .process_bus.registers import REGISTERS as PROCESS_BUS
from .register import Register
from .schemes import adaptive, all_specs, scheme_spec
from .schemes.user import MOST_SETTINGS, UNNAMED
from .spec import SchemeSpec
from .tracking import REGISTERS as TRACKING
from .wiring import calibration
from .words import Word


def _voltage_inputs(settings: Settings) -> int:
    return sum(1 << index for index, winding in enumerate(settings.nameplate.windings) if winding.voltages)


def _neutral_inputs(settings: Settings) -> int:
    return sum(1 << index for index, winding in enumerate(settings.nameplate.windings) if winding.neutral)


_RELAY = (
    Register(
        "scheme",
        INTEGER,
        ", ".join(f"{scheme_code(n)}: {n}" for n in (*SCHEME_NAMES, USER_SCHEME)) + ".",
        lambda _: 0,
    ),
    Register("frequency_hz", INTEGER, "Nominal frequency: 50 or 60.", lambda s: s.nameplate.frequency_hz),
    Register("windings", INTEGER, "Windings in use.", lambda s: len(s.nameplate.windings)),
    Register("voltage_inputs", INTEGER, "Bit w-1 is set where winding w has voltages.", _voltage_inputs),
    Register("acb", INTEGER, "1: the phase rotation is ACB.", lambda s: s.nameplate.phase_rotation == "ACB"),
    Register(
        "ct_sets",
        INTEGER,
        "CT sets in use; 0 for one on each winding.",
        lambda s: len(s.nameplate.ct_sets) if s.nameplate.further_ct_sets else 0,
    ),
    Register("neutral_inputs", INTEGER, "Bit w-1 is set where winding w has a neutral CT.", _neutral_inputs),
    Register(
        "ct_connections",
        INTEGER,
        "Two bits for each CT set: 0 star, 1 delta-ab, 2 delta-ac. Only event records use it.",
        lambda s: sum(
            CT_CONNECTIONS.index(cts.ct_connection) << 2 * index
            for index, cts in enumerate(s.nameplate.ct_sets)
        ),
    ),
)


def input_calibration(settings: Settings, kind: str, index: int, phase: int) -> tuple[float, float]:
    """The gain and the offset, in counts, of one input of `kind` "ct" or "v". An unused input has no gain."""
    return calibration(settings.nameplate, Word(f"{kind}{index + 1}", phase))


def _characteristic_registers(spec: SchemeSpec) -> Iterator[Register]:
    def value(settings: Settings, field: Callable[..., float]) -> float:
        return field(spec.characteristic(settings))

    for name, field in FIELDS.items():
        yield Register(name, field.format, field.doc, partial(value, field=field.value))


@cache
def register_map() -> dict[str, tuple[int, Register]]:
    """Every register's address and definition, by full name, in order of address."""
    groups = {"relay": _RELAY} | bay_groups() | {spec.name: spec.registers for spec in all_specs()}
    groups[BAY] += adaptive.BAY_REGISTERS
    groups[USER_SCHEME] = tuple(
        Register(f"setting{position}", INTEGER, "From here on, the scheme's SETTINGS in order.", lambda _: 0)
        for position in range(MOST_SETTINGS)
    )
    groups |= ELEMENTS
    groups["tracking"] = TRACKING
    groups["process-bus"] = PROCESS_BUS
    require_no_overlap()
    placed: dict[str, tuple[int, Register]] = {}

    def place(group: str, registers: Iterable[Register], allotted: Mapping[str, range]) -> None:
        addresses = iter(allotted.get(group, ()))
        for register in registers:
            name, at = f"{group}.{register.name}", next(addresses, None)
            if at is None:
                raise InputError(f"register {name} has no address: allot more in settings/addresses.py")
            if name in placed:
                raise InputError(f"two registers are named {name}")
            placed[name] = at, register

    for spec in (*all_specs(), UNNAMED):
        place(spec.name, _characteristic_registers(spec), CHARACTERISTICS)
    for group, registers in groups.items():
        place(group, registers, GROUPS)
    return dict(sorted(placed.items(), key=lambda item: item[1][0]))


@cache
def registers_in(pages: int) -> dict[str, tuple[int, Register]]:
    """The part of the map that a build with so many pages holds."""
    return {name: entry for name, entry in register_map().items() if entry[0] < pages * PAGE_REGISTERS}


def address(name: str) -> int:
    return register_map()[name][0]


@cache
def _group_registers(group: str) -> list[tuple[str, Register]]:
    return [
        (name, register) for name, (_, register) in register_map().items() if name.startswith(f"{group}.")
    ]


@lru_cache(maxsize=64)
def group_values(settings: Settings, group: str) -> dict[str, int]:
    values = {}
    for name, register in _group_registers(group):
        try:
            values[name] = register.format.encode(register.value(settings))
        except OverflowError as error:
            raise InputError(f"{settings.source}: these settings overflow {name}: {error}") from None
    return values


@lru_cache(maxsize=16)
def _pages(settings: Settings, config: Config, own_group: str) -> dict[str, int]:
    """Zero but for the groups that the build reads and the scheme's own."""
    values = dict.fromkeys(registers_in(config.register_pages), 0)
    for group in (*config.register_groups, own_group):
        values |= group_values(settings, group)
    return values


def require_inputs(settings: Settings, scheme: str) -> None:
    if scheme == USER_SCHEME:
        raise InputError("a user's scheme goes by its file: give --scheme FILE.py")
    if missing := scheme_spec(scheme).missing_inputs(settings):
        raise InputError(f"{settings.source}: the {scheme} scheme needs {'; '.join(missing)}")


def register_values(settings: Settings, scheme: str, *, only: bool = False) -> dict[str, int]:
    """The value of every register in the pages that it needs, with `scheme` selected.

    The other schemes are set up too, unless `only`. One that cannot run on these settings is left at
    zero, so that its `confirm` register keeps it from ever tripping.
    """
    require_inputs(settings, scheme)
    config = settings.config(scheme)
    values = _pages(settings, config, scheme_group(scheme)).copy()
    if scheme_group(scheme) == USER_SCHEME:
        for position, register in enumerate(scheme_spec(scheme).registers):
            values[f"{USER_SCHEME}.setting{position}"] = register.format.encode(register.value(settings))
    for spec in () if only else all_specs():
        if spec.name != scheme and not spec.missing_inputs(settings):
            values |= group_values(settings, spec.name)
    values["relay.scheme"] = scheme_code(scheme)
    return values


def register_image(values: Mapping[str, int]) -> list[int]:
    """The unsigned contents of every address, in whole pages, up to the last that is not all zero."""
    words = {address(name): value % (1 << REGISTER_BITS) for name, value in values.items() if value}
    pages = max(words, default=0) // PAGE_REGISTERS + 1
    return [words.get(at, 0) for at in range(pages * PAGE_REGISTERS)]
