"""The register map and the settings keys as tables, from their definitions."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from . import loader
from .config import SCHEME_NAMES, USER_SCHEME, Config, scheme_code, scheme_group
from .elements import built_spec
from .options import REQUIRED, Option
from .registers import register_map, registers_in
from .schemes import scheme_spec
from .spec import (
    ADDED_BITS,
    BAY_ALARMS,
    BAY_ELEMENTS,
    COMMON_BITS,
    COMMON_FLAGS,
    FREQUENCY_HOLD,
    OFFSET_ALARM,
)
from .words import quantity_format, word_slots
from .writer import toml_value


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def register_table() -> str:
    rows = [
        (at, f"`{name}`", register.format.one, register.doc)
        for name, (at, register) in register_map().items()
        if not re.fullmatch(rf"({USER_SCHEME}\.setting|process-bus\.head)[1-9]\d*", name)
    ]
    return markdown_table(("Address", "Register", "1.0 is", "Meaning"), rows)


def flag_table(schemes: Iterable[str] = SCHEME_NAMES) -> str:
    rows = [(bit, "all", f"`{flag.name}`", flag.doc) for bit, flag in enumerate(COMMON_FLAGS)]
    for spec in map(scheme_spec, schemes):
        flags = (*spec.elements, *spec.states)
        rows += [(spec.flag_bits[flag.name], f"`{spec.name}`", f"`{flag.name}`", flag.doc) for flag in flags]
    for flag in (*BAY_ELEMENTS, *BAY_ALARMS, FREQUENCY_HOLD, OFFSET_ALARM):
        rows.append(((COMMON_BITS | ADDED_BITS)[flag.name], "all", f"`{flag.name}`", flag.doc))
    return markdown_table(("Bit", "Scheme", "Flag", "Set when"), rows)


def _default(option: Option) -> str:
    if option.default is REQUIRED:
        return "required"
    if option.default is None or callable(option.default):
        return "derived" if option.default else "none"
    return (
        f"`{option.default:.4g}`" if isinstance(option.default, float) else f"`{toml_value(option.default)}`"
    )


def settings_tables() -> str:
    tables = {
        "Top level": loader.TOP,
        "`[transformer]`": loader.TRANSFORMER,
        "`[source]`": loader.SOURCE,
        "`[[winding]]`": loader.WINDING,
    } | {f"`[{name}]`": options for name, options in loader.protection_tables().items()}
    header = ("Key", "Default", "Allowed", "Meaning")
    return "\n\n".join(
        f"### {title}\n\n"
        + markdown_table(header, [(f"`{o.name}`", _default(o), o.allowed, o.doc) for o in options])
        for title, options in tables.items()
    )


def core_description(config: Config) -> dict[str, Any]:
    """What a program needs to drive the core of this build."""
    slots = word_slots(config)
    specs = [built_spec(name, config) for name in config.schemes]
    registers = {
        name: {"address": at, "one": register.format.one, "doc": register.doc}
        for name, (at, register) in registers_in(config.register_pages).items()
    }
    for spec in (spec for spec in specs if scheme_group(spec.name) == USER_SCHEME):
        for position, register in enumerate(spec.registers):
            meaning = {"one": register.format.one, "doc": f"{register.name}: {register.doc}"}
            registers[f"{USER_SCHEME}.setting{position}"] |= meaning
    return {
        "format": 1,
        "samples_per_cycle": config.samples_per_cycle,
        "windings": config.windings,
        "ct_sets": config.ct_sets,
        "neutrals": config.neutrals,
        "register_pages": config.register_pages,
        "registers": registers,
        "words": [
            {
                "slot": slot,
                "name": word.quantity,
                "phase": "ABC"[word.phase],
                "one": quantity_format(word.quantity).one,
            }
            for word, slot in slots.items()
        ],
        "schemes": {
            spec.name: {
                "code": scheme_code(spec.name),
                "flags": spec.flag_bits,
                "monitors": [
                    {"slot": slot, "name": monitor.name, "one": monitor.format.one, "unit": monitor.unit}
                    for slot, monitor in enumerate(spec.monitors, len(slots))
                ],
            }
            for spec in specs
        },
    }
