"""Each scheme's settings, registers, flags and monitors: one file for each."""

import importlib
import importlib.util
from functools import cache

from ..config import SCHEME_NAMES, scheme_module
from ..errors import InputError
from ..spec import SchemeSpec


@cache
def scheme_spec(name: str) -> SchemeSpec:
    if name not in SCHEME_NAMES or not importlib.util.find_spec(f".{scheme_module(name)}", __name__):
        raise InputError(f"unknown scheme {name!r}; choose from {', '.join(SCHEME_NAMES)}")
    spec: SchemeSpec = importlib.import_module(f".{scheme_module(name)}", __name__).SPEC
    return spec


@cache
def all_specs() -> list[SchemeSpec]:
    return [
        scheme_spec(n) for n in SCHEME_NAMES if importlib.util.find_spec(f".{scheme_module(n)}", __name__)
    ]
