"""The files that `relay87 generate` writes, in the tools that an FPGA engineer would give them to."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from relay87.host.rtl import core_verilog
from relay87.host.verilator import find_verilator
from relay87.scripts.main import main
from relay87.settings.config import SAMPLES_PER_CYCLE, SCHEME_NAMES, Config
from relay87.settings.writer import to_toml
from testbench import ROOT
from testbench.support.bays import largest_bay
from testbench.support.off_nominal import tracking
from testbench.support.release import run_released

SETTINGS, OWN_SCHEME = ROOT / "examples" / "settings.toml", ROOT / "examples" / "my_scheme.py"
CORE, TESTBENCH = "relay87_core.v", "relay87_core_tb.v"
SMALL = ("--schemes", "harmonic,third-difference", "--samples-per-cycle", 24)
EVERY_PART = ("--ct-sets", 5, "--neutrals", "--volts-per-hertz", "--track-frequency")
BUILDS = [
    (),
    (*SMALL, "--windings", 3, "--first-word-marker"),
    ("--scheme", OWN_SCHEME, "--settings", SETTINGS),
    (*SMALL, "--windings", 3, "--first-word-marker", *EVERY_PART),
]
MORE_BUILDS = [
    ("--schemes", scheme, "--windings", windings, *options)
    for scheme, rate in zip([*SCHEME_NAMES, OWN_SCHEME], SAMPLES_PER_CYCLE, strict=True)
    for windings, options in [
        (2, ("--samples-per-cycle", rate)),
        (3, ("--settings", SETTINGS, "--first-word-marker")),
    ]
] + [
    ("--schemes", "harmonic", *part)
    for part in (("--ct-sets", 3), ("--neutrals",), ("--volts-per-hertz",), ("--track-frequency",))
]
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


def label(build):
    return " ".join(getattr(part, "name", str(part)) for part in build) or "default"


def generate(folder, *arguments):
    assert main(["generate", "--output", str(folder), *map(str, arguments)]) == 0
    return (folder / CORE).read_text()


def run(folder, *command):
    environment = os.environ | {"VERILATOR_ROOT": str(find_verilator().root)}
    environment["PATH"] += f"{os.pathsep}{Path(sys.executable).parent}"  # its makefile runs `python`
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def warnings(folder):
    status, said = run(folder, find_verilator().program, "--lint-only", "-Wall", CORE)
    found = re.findall(r"^%Warning-(\w+)", said, re.MULTILINE)
    assert bool(status) == bool(found), said
    return sorted(found)


def ports(verilog):
    """The direction and highest bit of each port of the top module."""
    top = verilog[verilog.index("module relay87_core(") : verilog.index("endmodule")]
    found = re.findall(r"^ *(input|output)(?: wire| reg| signed)* (?:\[(\d+):0\] )?(\w+)", top, re.MULTILINE)
    return {name: (direction, int(highest or 0)) for direction, highest, name in found}


@pytest.mark.parametrize(
    "build", [*BUILDS, *(pytest.param(build, marks=pytest.mark.slow) for build in MORE_BUILDS)], ids=label
)
def test_lint_is_silent_and_every_net_has_a_name(build, tmp_path):
    verilog = generate(tmp_path, *build)
    assert warnings(tmp_path) == []
    code = re.sub(r"//.*", "", verilog)
    assert re.findall(r"\\\S+|\w*\$\d+|\b(?:signal|stage|delayed|setting|row)(?:_\d+)?\b", code) == []

    (tmp_path / CORE).write_text(re.sub(r"/\* verilator .*", "", verilog))
    assert warnings(tmp_path) == ["DECLFILENAME", "SYMRSVDWORD"], "the waivers hide more than they say"


def test_the_ports_are_those_released_unless_the_marker_is_asked_for(tmp_path):
    assert run_released("generate", "--output", tmp_path, *SMALL).returncode == 0
    released = ports((tmp_path / CORE).read_text())
    assert len(released) == 28
    assert ports(generate(tmp_path, *SMALL)) == released
    marked = generate(tmp_path, *SMALL, "--first-word-marker")
    assert ports(marked) == released | {"first": ("input", 0), "framing_alarm": ("output", 0)}

    listed = re.findall(r"^//   (\w+) +(in|out) +(\d+)  \w", marked, re.MULTILINE)
    assert {name: (f"{way}put", int(width) - 1) for name, way, width in listed} == ports(marked)
    for fact in (
        f"relay87 {version('relay87')}",
        "per cycle +24",
        "harmonic, third-difference",
        "marker +yes",
    ):
        assert re.search(fact, marked[: marked.index("module relay87_core(")])


def test_the_rtl_engine_runs_the_very_file(tmp_path):
    assert generate(tmp_path, "--schemes", "harmonic") == core_verilog(Config(schemes=("harmonic",)))


def test_the_core_is_the_one_that_the_settings_ask_for(tmp_path, capsys):
    settings = tmp_path / "bay.toml"
    settings.write_text(to_toml(tracking(largest_bay(samples_per_cycle=24)).document))
    generate(tmp_path, "--settings", settings, "--schemes", "harmonic", "--json")
    built = json.loads(capsys.readouterr().out)
    assert [built[key] for key in ("windings", "ct_sets", "neutrals", "tracks_frequency")] == [
        3,
        5,
        True,
        True,
    ]
    assert main(["generate", "-o", str(tmp_path), "--settings", str(settings), "--ct-sets", "4"]) == 2
    assert "this core has 4 CT sets, not 5" in capsys.readouterr().err


def test_a_file_name_stays_comment_text(tmp_path):
    name = "a\nmodule evil; endmodule\r`define *\\ synthesis translate_off"
    scheme, settings = (
        shutil.copy(path, tmp_path / f"{name}{path.suffix}") for path in (OWN_SCHEME, SETTINGS)
    )
    generate(tmp_path, "--scheme", scheme, "--settings", settings)
    for file in (CORE, "relay87_core_tb.hex"):
        lines = [line for line in (tmp_path / file).read_text().splitlines() if "evil" in line]
        assert lines and all(re.fullmatch(r"// [\w ,.:%-]+", line) and "s tr" not in line for line in lines)
    assert warnings(tmp_path) == []


def test_an_input_is_not_overwritten(tmp_path, capsys):
    settings = shutil.copy(SETTINGS, tmp_path / "relay87_registers.md")
    assert main(["generate", "--output", str(tmp_path), "--settings", str(settings)]) == 2
    assert "is an input" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [settings]


def test_the_fusesoc_file_lists_what_was_written(tmp_path, capsys):
    generate(tmp_path, *SMALL, "--json")
    written = json.loads(capsys.readouterr().out)
    assert written.keys() >= {"verilog", "register_map", "register_table", "windings", "schemes"}
    first_line, rest = Path(written["fusesoc_core"]).read_text().split("\n", 1)
    filesets = pytest.importorskip("yaml").safe_load(rest)["filesets"]
    listed = [
        *filesets["rtl"]["files"],
        *(name for entry in filesets["testbench"]["files"] for name in entry),
    ]
    assert first_line == "CAPI=2:"
    assert listed == [Path(written[key]).name for key in ("verilog", "testbench", "vectors")]


@needs_icarus
@pytest.mark.skipif(not shutil.which("fusesoc"), reason="needs FuseSoC")
def test_fusesoc_runs_the_testbench(tmp_path):
    generate(tmp_path, *SMALL)
    status, said = run(tmp_path, "fusesoc", "--cores-root", ".", "run", "--target", "sim", "relay87_core")
    assert status == 0 and "PASS" in said


def in_verilator(folder):
    flags = ["--binary", "-CFLAGS", "-std=c++20", "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", "-o", "bench"]
    status, said = run(folder, find_verilator().program, *flags, TESTBENCH, CORE)
    assert status == 0, said
    return run(folder, folder / "obj_dir" / "bench")


def in_icarus(folder):
    assert run(folder, "iverilog", "-g2005", "-Wall", "-o", "bench", CORE, TESTBENCH) == (0, "")
    return run(folder, "vvp", "bench")


def fails(simulate, folder, verilog, old, new):
    assert old in verilog
    (folder / CORE).write_text(verilog.replace(old, new))
    status, said = simulate(folder)
    assert status != 0 and "PASS" not in said
    return said


def test_the_testbench_passes_and_fails_a_core_that_cannot_trip(tmp_path):
    verilog = generate(tmp_path, *SMALL, "--first-word-marker")
    status, said = in_verilator(tmp_path)
    assert status == 0 and "PASS" in said
    assert "the verdict is" in fails(in_verilator, tmp_path, verilog, " trip <= 1'b1", " trip <= 1'b0")


@needs_icarus
@pytest.mark.slow
@pytest.mark.parametrize(
    "build", [*BUILDS[1:], (*SMALL[:2], "--settings", SETTINGS, "--windings", 3)], ids=label
)
def test_the_testbench_passes_in_icarus_with_no_unknown_bits(build, tmp_path):
    generate(tmp_path, *build)
    status, said = in_icarus(tmp_path)
    assert status == 0 and "PASS" in said


@needs_icarus
def test_the_testbench_fails_wrong_arithmetic_and_missing_vectors(tmp_path):
    verilog = generate(tmp_path, *SMALL)
    assert "the sum of words is" in fails(in_icarus, tmp_path, verilog, "x[22:9]", "x[21:8]")
    (tmp_path / "relay87_core_tb.hex").unlink()
    assert "the last step is" in fails(in_icarus, tmp_path, verilog, "", "")
