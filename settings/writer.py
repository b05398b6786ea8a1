"""Settings files out."""

import json
import re
from collections.abc import Mapping
from typing import Any


def toml_value(value: Any) -> str:
    """JSON's strings, numbers, booleans and arrays are TOML's too, but for the DEL character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _table_name(name: str) -> str:
    """A scheme's file can have any name."""
    return name if re.fullmatch(r"[\w-]+(\.py)?", name, re.ASCII) else toml_value(name)


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, Mapping) for item in value)


def to_toml(document: Mapping[str, Any]) -> str:
    """The text of a settings file with the keys of `Settings.document`."""

    def keys(table: Mapping[str, Any]) -> str:
        return "".join(f"{key} = {toml_value(value)}\n" for key, value in table.items())

    parts = [keys({key: value for key, value in document.items() if not isinstance(value, Mapping | list)})]
    for name, value in document.items():
        if isinstance(value, Mapping):
            parts.append(f"[{_table_name(name)}]\n{keys(value)}")
        elif isinstance(value, list):
            for table in value:
                inner = {key: tables for key, tables in table.items() if _is_tables(tables)}
                parts.append(f"[[{name}]]\n" + keys({k: v for k, v in table.items() if k not in inner}))
                parts += [f"[[{name}.{key}]]\n{keys(each)}" for key in inner for each in inner[key]]
    return "\n".join(parts)
