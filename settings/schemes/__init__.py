"""Each scheme's settings, registers, flags and monitors: one file for each."""

import importlib
from functools import cache

from ..config import SCHEME_NAMES, scheme_module
from ..errors import InputError
from ..spec import SchemeSpec


@cache
def scheme_spec(name: str) -> SchemeSpec:
    if name not in SCHEME_NAMES:
        raise InputError(f"unknown scheme {name!r}; choose from {', '.join(SCHEME_NAMES)}")
    spec: SchemeSpec = importlib.import_module(f".{scheme_module(name)}", __name__).SPEC
    return spec


def all_specs() -> list[SchemeSpec]:
    return [scheme_spec(name) for name in SCHEME_NAMES]
