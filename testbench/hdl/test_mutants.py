"""Each deliberate fault is put into a copy of the gateware, and its block's bench must then fail."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from unittest import mock

import pytest

from testbench import ROOT
from testbench.support.equation_cases import combined_cases, offset_cases
from testbench.support.equations import assert_equations_agree
from testbench.support.mutants import EQUATIONS, all_mutants

MUTANTS = all_mutants()


def test_every_fault_has_exactly_one_place_to_go():
    assert [m for m in MUTANTS if (ROOT / "hdl" / m.file).read_text().count(m.old) != 1] == []


def label(mutant):
    return f"{mutant.file}-{mutant.kind}"


def mutated_equations(mutant, folder):
    """Of offsets.py or of `combined`, imported from a copy that has the fault."""
    original = ROOT / "hdl" / mutant.file
    is_package = mutant.file != "offsets.py"
    for path in original.parent.glob("*.py") if is_package else [original]:
        text = path.read_text()
        (folder / path.name).write_text(text.replace(mutant.old, mutant.new) if path == original else text)
    name, file = ("schemes.mutant", "__init__.py") if is_package else ("mutant", original.name)
    spec = importlib.util.spec_from_file_location(f"relay87.hdl.{name}", folder / file)
    module = importlib.util.module_from_spec(spec)
    with mock.patch.dict(sys.modules, {spec.name: module}):
        spec.loader.exec_module(module)
    return module.equations


@pytest.mark.slow
@pytest.mark.parametrize("mutant", [each for each in MUTANTS if each.bench == EQUATIONS], ids=label)
def test_the_bench_of_equations_catches(mutant, tmp_path):
    cases = offset_cases() if mutant.file == "offsets.py" else combined_cases()
    with pytest.raises(AssertionError, match=r"at sample \d+"):
        assert_equations_agree(mutated_equations(mutant, tmp_path), cases)


@pytest.mark.slow
@pytest.mark.parametrize("mutant", [each for each in MUTANTS if each.bench != EQUATIONS], ids=label)
def test_the_bench_catches(mutant, tmp_path):
    gateware = tmp_path / "relay87" / "hdl"
    shutil.copytree(ROOT / "hdl", gateware, ignore=shutil.ignore_patterns("__pycache__"))
    source = gateware / mutant.file
    source.write_text(source.read_text().replace(mutant.old, mutant.new))
    arguments = f"testbench/{mutant.bench}".split("  ")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-x", "--tb=short", "-p", "no:cacheprovider", *arguments],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    # A fault that stops the design from being built would prove nothing about the bench.
    by_bench = r"^E +AssertionError: (the bench \S+ failed|.* at sample \d+)"
    by_test = r"^testbench/\S+: in test_.*\n(    .*\n)+E +(assert|AssertionError)"
    assert re.search(f"{by_bench}|{by_test}", done.stdout, re.MULTILINE), done.stdout[-2000:]
