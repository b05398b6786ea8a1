"""Deliberate faults for every block of the gateware: a sign, a width, a comparison and a delay in each."""

import importlib
import pkgutil
from typing import NamedTuple

EQUATIONS = "hdl/test_equations.py"  # this bench builds no Verilog, so it runs in the same process


class Mutant(NamedTuple):
    file: str
    kind: str
    old: str
    new: str
    bench: str  # pytest's arguments, split at two spaces


def block(file, bench, **faults):
    """A fault may name a file of its own, before the old and the new text."""
    return [
        Mutant(fault[0] if len(fault) == 3 else file, kind, *fault[-2:], bench)
        for kind, fault in faults.items()
    ]


def all_mutants():
    """The `MUTANTS` of every file in this folder."""
    modules = (
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    )
    return [mutant for module in modules for mutant in module.MUTANTS]
