"""Settings files in: TOML to checked `Settings`."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .config import DEFAULT_SAMPLES_PER_CYCLE, SAMPLES_PER_CYCLE, is_scheme_file
from .elements import OPTIONS as ELEMENTS
from .elements import volts_per_hertz
from .errors import InputError
from .files import read_text
from .model import Settings
from .nameplate import CT_CONNECTIONS, CT_SET_KEYS, CtSet, Nameplate, Winding
from .notation import (
    Connection,
    parse_channel,
    parse_channels,
    parse_currents,
    parse_ratio,
    parse_rotation,
    parse_triple,
    parse_vector_group,
)
from .options import REQUIRED, Option, read_table, reject_unknown
from .process_bus import OPTIONS as PROCESS_BUS
from .schemes import all_specs
from .schemes.user import user_scheme
from .wiring import require_workable

_CHANNELS = 'three channel names or 1-based numbers, such as ["IA", "IB", "-IC"] or [1, 2, -3]'
_GAINS: dict[str, Any] = {
    "parse": partial(parse_triple, low=0.5, high=2),
    "example": "three numbers from 0.5 to 2",
}
_OFFSETS: dict[str, Any] = {
    "parse": partial(parse_triple, low=-4096, high=4096),
    "example": "three numbers from -4096 to 4096",
}

TOP = (
    Option("format", 1, "Version of this file format.", choices=(1,)),
    Option("frequency_hz", REQUIRED, "Nominal frequency.", choices=(50, 60)),
    Option(
        "phase_rotation",
        "ABC",
        "The order in which the system's phases peak. The clock numbers stay the nameplate's.",
        parse=parse_rotation,
        example='"ABC" or "ACB"',
    ),
)
TRANSFORMER = (
    Option("mva", REQUIRED, "Rated power: the base of every per-unit value.", 0.0001, 5000),
    Option(
        "vector_group",
        REQUIRED,
        "Connections and clock numbers, in the order of the windings.",
        parse=parse_vector_group,
        example='Y, YN, D, Z or ZN, then a connection and clock number 0-11 for each other winding: "YNd11"',
    ),
    Option("leakage_pu", None, "Leakage reactance between windings 1 and 2.", 0.01, 0.6),
    Option("copper_loss_pu", None, "Load loss at rated current.", 0, 0.1),
)
SOURCE = (
    Option("impedance_ohm", None, "Impedance of the source behind winding 1.", 0.00001, 100000),
    Option("angle_deg", None, "Angle of that impedance.", 30, 90),
)
WINDING = (
    Option("kv", REQUIRED, "Rated line voltage.", 0.05, 1500),
    Option(
        "currents",
        REQUIRED,
        "Phases A, B, C, into the transformer.",
        parse=parse_currents,
        example=f'{_CHANNELS}, of which one may be "" for no CT; or [] for an open side',
    ),
    Option("voltages", None, "Phases A, B, C to earth.", parse=parse_channels, example=_CHANNELS),
    Option(
        "values",
        "record",
        "Whether a record's values are primary or secondary; by default as it says, else primary.",
        choices=("record", "primary", "secondary"),
    ),
    Option("ct", None, "CT ratio.", parse=parse_ratio, example='a ratio such as "400:1"'),
    Option("vt", None, "VT ratio.", parse=parse_ratio, example='a ratio such as "220000:100"'),
    Option("ct_knee_v", None, "CT knee voltage, rms.", 1, 20000),
    Option("ct_loop_ohm", None, "CT winding, leads and burden together.", 0.01, 500),
    Option(
        "current_range_a", None, "Secondary peak amperes at converter full scale; else 64 pu.", 0.01, 5000
    ),
    Option("voltage_range_v", None, "Secondary peak volts at converter full scale; else 4 pu.", 0.01, 5000),
    Option("current_gain", (1.0, 1.0, 1.0), "Calibration: true over measured current.", **_GAINS),
    Option("current_offset", (0.0, 0.0, 0.0), "Calibration: counts read at zero current.", **_OFFSETS),
    Option("voltage_gain", (1.0, 1.0, 1.0), "Calibration: true over measured voltage.", **_GAINS),
    Option("voltage_offset", (0.0, 0.0, 0.0), "Calibration: counts read at zero voltage.", **_OFFSETS),
    Option("ct_connection", "star", "In delta, channel A holds IA - IB or IA - IC.", choices=CT_CONNECTIONS),
    Option("shift_deg", 0.0, "Lag beyond the clock number.", -180, 180),
    Option(
        "neutral",
        None,
        "The neutral CT, positive from earth into the winding. Turns restricted earth fault on.",
        parse=parse_channel,
        example='a channel name or 1-based number, such as "IN" or -7',
    ),
    Option(
        "neutral_ct",
        None,
        "Its ratio; else the record's, or `ct`.",
        parse=parse_ratio,
        example='a ratio such as "100:1"',
    ),
    Option(
        "neutral_range_a",
        None,
        "Secondary peak amperes at converter full scale; else `current_range_a`.",
        0.01,
        5000,
    ),
    Option("neutral_gain", 1.0, "Calibration: true over measured current.", 0.5, 2),
    Option("neutral_offset", 0.0, "Calibration: counts read at zero current.", -4096, 4096),
)
FURTHER_SETS = "ct_set"
CT_SET = tuple(option for option in WINDING if option.name in CT_SET_KEYS)
_OF_THE_INPUTS = ("currents", "current_gain", "current_offset")  # so a further set does not inherit them
RELAY = (
    Option(
        "samples_per_cycle",
        DEFAULT_SAMPLES_PER_CYCLE,
        "The relay's sample rate. A board must be built for it.",
        choices=SAMPLES_PER_CYCLE,
    ),
    Option("track_frequency", False, "Follow the system's frequency. A board must be built for it."),
)


def protection_tables() -> dict[str, tuple[Option, ...]]:
    schemes = {spec.name: spec.options for spec in all_specs()}
    return {"relay": RELAY} | schemes | ELEMENTS | {"process-bus": PROCESS_BUS}


def load_settings(path: str | os.PathLike[str]) -> Settings:
    """Read and check a settings file. Raises InputError, which names the key and what it allows."""
    try:
        document = tomllib.loads(read_text(Path(path)))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: not valid TOML: {error}") from None
    return parse_settings(document, str(path))


def parse_settings(document: Mapping[str, Any], source: str = "settings") -> Settings:
    """Check the keys of a settings file, given as nested dictionaries."""
    tables = protection_tables()
    known = [*(option.name for option in TOP), "transformer", "source", "winding", *tables]
    document = _with_file_tables_joined(document, known)
    reject_unknown((key for key in document if not is_scheme_file(key)), known, f"{source}: ")
    nameplate = _nameplate(document, source)
    values = {
        name: read_table(document.get(name, {}), options, f"{source}: [{name}] ", nameplate)
        for name, options in tables.items()
    }
    settings = Settings(source, document, nameplate, values)
    volts_per_hertz.require_usable(settings)
    return settings


def _with_file_tables_joined(document: Mapping[str, Any], known: list[str]) -> dict[str, Any]:
    """TOML reads [my_scheme.py] as a table `py` inside another. It is checked when that scheme runs."""
    joined = dict(document)
    for name, table in document.items():
        if isinstance(table, Mapping) and isinstance(table.get("py"), Mapping):
            joined[f"{name}.py"] = table["py"]
            joined[name] = {key: value for key, value in table.items() if key != "py"}
            if not joined[name] and name not in known:
                del joined[name]
    return joined


def with_options(settings: Settings, table: str | os.PathLike[str], **options: Any) -> Settings:
    """A copy of `settings` with some keys of one table changed. A user's scheme goes by its file's path."""
    if not isinstance(settings, Settings):
        raise InputError(f"{settings!r:.60} is not Settings; use load_settings")
    path = os.fspath(table) if isinstance(table, os.PathLike) else str(table)
    name = Path(path).name if is_scheme_file(path) else path
    tables = ["transformer", "source", *protection_tables()]
    if not (name in tables or is_scheme_file(name)):
        raise InputError(
            f"{settings.source}: {name!r} is not a table that with_options can change; use one of "
            f"{', '.join(tables)}, or a scheme's FILE.py"
        )
    changed = parse_settings(
        {**settings.document, name: {**settings.document.get(name, {}), **options}}, settings.source
    )
    if is_scheme_file(path):
        user_scheme(path).values(changed)
    return changed


def without_voltages(settings: Settings) -> Settings:
    """A copy of `settings` for a relay that is wired to currents alone."""
    windings = [{k: v for k, v in w.items() if k != "voltages"} for w in settings.document["winding"]]
    kept = {key: value for key, value in settings.document.items() if key != volts_per_hertz.TABLE}
    return parse_settings({**kept, "winding": windings}, settings.source)


def _nameplate(document: Mapping[str, Any], source: str) -> Nameplate:
    top = read_table({o.name: document[o.name] for o in TOP if o.name in document}, TOP, f"{source}: ")
    transformer = read_table(document.get("transformer", {}), TRANSFORMER, f"{source}: [transformer] ")
    supply = read_table(document.get("source", {}), SOURCE, f"{source}: [source] ")
    group = transformer.pop("vector_group")
    tables = document.get("winding", [])
    if not isinstance(tables, list) or len(tables) != len(group.windings):
        found = len(tables) if isinstance(tables, list) else "none"
        raise InputError(
            f"{source}: vector_group {group.name} needs {len(group.windings)} [[winding]] tables; "
            f"found {found}"
        )
    windings: list[Winding] = []
    further: list[CtSet] = []
    for index, (table, connection) in enumerate(zip(tables, group.windings, strict=True)):
        where = f"{source}: [[winding]] {index + 1}"
        windings.append(_winding(table, connection, transformer["mva"], f"{where}: "))
        further += _further_sets(table, windings[index].own_set(index), where)
    plate = Nameplate(
        frequency_hz=top["frequency_hz"],
        vector_group=group.name,
        source_impedance_ohm=supply["impedance_ohm"],
        source_angle_deg=supply["angle_deg"],
        windings=tuple(windings),
        phase_rotation=top["phase_rotation"],
        further_ct_sets=tuple(further),
        **transformer,
    )
    named = [ref for cts in plate.ct_sets for ref in cts.currents]
    named += [ref for winding in windings for ref in (*(winding.voltages or ()), winding.neutral) if ref]
    used = [ref.key for ref in named if ref]
    if repeated := [key for key in used if used.count(key) > 1]:
        raise InputError(f"{source}: channel {repeated[0]!r} is named twice in currents and voltages")
    require_workable(plate, source)
    return plate


def _require_ratios(values: Mapping[str, Any], where: str) -> None:
    for key, ratios in (
        ("current_range_a", ["ct"]),
        ("voltage_range_v", ["vt"]),
        ("neutral_range_a", ["neutral_ct", "ct"]),
    ):
        if values.get(key) is not None and not any(values[ratio] for ratio in ratios):
            raise InputError(f"{where}{key} is a secondary value, so it needs {' or '.join(ratios)}")


def _winding(table: Any, connection: Connection, mva: float, where: str) -> Winding:
    if isinstance(table, Mapping):
        reject_unknown(table, [*(option.name for option in WINDING), FURTHER_SETS], where)
        table = {key: value for key, value in table.items() if key != FURTHER_SETS}
    values = read_table(table, WINDING, where)
    _require_ratios(values, where)
    if "neutral" not in table and (stray := [key for key in table if key.startswith("neutral_")]):
        raise InputError(f"{where}{stray[0]} needs neutral, which names the neutral CT's channel")
    return Winding(mva=mva, **connection._asdict(), **values)


def _further_sets(winding: Mapping[str, Any], own: CtSet, title: str) -> list[CtSet]:
    tables = winding.get(FURTHER_SETS, [])
    if not isinstance(tables, list) or not all(isinstance(table, Mapping) for table in tables):
        raise InputError(f"{title}: write each further CT set as a table, under [[winding.ct_set]]")
    inherited = {key: winding[key] for key in CT_SET_KEYS if key in winding and key not in _OF_THE_INPUTS}
    sets = []
    for position, table in enumerate(tables, 1):
        where = f"{title}, [[winding.ct_set]] {position}: "
        values = read_table({**inherited, **table}, CT_SET, where)
        _require_ratios(values, where)
        sets.append(replace(own, **values))
    return sets
