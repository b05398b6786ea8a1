"""The keys of a settings file: what each allows, and the message when it is wrong."""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .errors import InputError

REQUIRED = object()


@dataclass(frozen=True)
class Option:
    """A key that takes a number from `low` to `high`, one of `choices`, or true or false.

    `default` is a value, REQUIRED, None for "not known", or a function of the nameplate, whose rule
    `doc` then states. `parse` replaces the built-in check and raises ValueError with what is allowed.
    """

    name: str
    default: Any
    doc: str
    low: float = 0.0
    high: float = math.inf
    choices: tuple[str | int, ...] = ()
    parse: Callable[[Any], Any] | None = None
    example: str = ""

    @property
    def allowed(self) -> str:
        if self.example:
            return self.example
        if self.choices:
            return "one of " + ", ".join(f'"{c}"' if isinstance(c, str) else str(c) for c in self.choices)
        if isinstance(self.default, bool):
            return "true or false"
        return f"a number from {self.low:g} to {self.high:g}"

    def check(self, value: Any) -> Any:
        if self.parse:
            return self.parse(value)
        if self.choices:
            wanted = value.strip().lower() if isinstance(value, str) else value
            return self.choices[self.choices.index(wanted)]
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise ValueError
            return value
        return number(value, self.low, self.high)


def number(value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise ValueError
    return float(value)


def reject_unknown(keys: Iterable[str], known: list[str], where: str) -> None:
    for key in keys:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            raise InputError(f"{where}unknown key {key!r}{hint}; allowed: {', '.join(known)}")


def read_table(table: Any, options: Iterable[Option], where: str, nameplate: Any = None) -> dict[str, Any]:
    """Check `table` against `options` and fill in the defaults. `where` opens any message."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where}must be a table of keys")
    by_name = {option.name: option for option in options}
    reject_unknown(table, list(by_name), where)
    values = {}
    for name, option in by_name.items():
        if name in table:
            try:
                values[name] = option.check(table[name])
            except ValueError:
                shown = repr(table[name])[:80]
                raise InputError(f"{where}{name} = {shown} is not allowed; use {option.allowed}") from None
        elif option.default is REQUIRED:
            raise InputError(f"{where}{name} is missing; use {option.allowed}")
        else:
            values[name] = option.default(nameplate) if callable(option.default) else option.default
    return values
