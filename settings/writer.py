"""Settings files out."""

import json
from collections.abc import Mapping
from typing import Any


def toml_value(value: Any) -> str:
    """JSON's strings, numbers, booleans and arrays are TOML's too, but for the DEL character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def to_toml(document: Mapping[str, Any]) -> str:
    """The text of a settings file with the keys of `Settings.document`."""

    def keys(table: Mapping[str, Any]) -> str:
        return "".join(f"{key} = {toml_value(value)}\n" for key, value in table.items())

    parts = [keys({key: value for key, value in document.items() if not isinstance(value, Mapping | list)})]
    for name, value in document.items():
        if isinstance(value, Mapping):
            parts.append(f"[{name}]\n{keys(value)}")
        elif isinstance(value, list):
            parts += [f"[[{name}]]\n{keys(table)}" for table in value]
    return "\n".join(parts)
