"""`build --input process-bus`."""

import json

import pytest

from relay87.boards.process_bus import plan_bus_design
from relay87.boards.toolchain import NETLIST, Build, PhyTiming, Usage, _timing
from relay87.scripts import build as command
from relay87.scripts.main import main
from relay87.settings.writer import to_toml
from testbench import ROOT
from testbench.support.process_bus import bus_settings

FLAGS = ["build", "--input", "process-bus", "--json"]


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bus.toml").write_text(to_toml(bus_settings(ied_name="T7").document))
    return ["--settings", "bus.toml"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--board", "ulx3s"], "has no Ethernet port"),
        (["--board", "ecpix5", "--adc", "ad7606"], "--adc is for converters"),
        (["--board", "ecpix5", "--settings", str(ROOT / "examples/settings.toml")], "is not a sampled value"),
    ],
)
def test_what_cannot_be_built_is_refused_at_once(tmp_path, capsys, flags, cause):
    assert main([*FLAGS, *flags, "--output", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_phys_clock_is_constrained_and_its_mode_is_strapped():
    design = plan_bus_design("ecpix5", bus_settings(), schemes=["harmonic"])
    constraints = design.board.platform().prepare(design.chip(), "top", emit_src=False).files["top.lpf"]
    assert 'FREQUENCY PORT "phy_0__rx_clk__io" 125000000' in constraints
    assert sum("rx_data" in line and "PULLMODE=UP" in line for line in constraints.splitlines()) == 4


def test_the_longest_path_between_the_clocks_is_found():
    def path(start, end, *delays):
        return {"from": start, "to": end, "path": [{"delay": delay} for delay in delays]}

    clocks = {"a": {"achieved": 90, "constraint": 62.5}, "b": {"achieved": 130, "constraint": 125}}
    paths = [path("posedge a", "posedge a", 11), path("<async>", "posedge b", 20)]
    paths += [path("posedge a", "posedge b", 2, 3), path("posedge b", "posedge a", 4, 5)]
    relay_mhz, phy = _timing({"fmax": clocks, "critical_paths": paths})
    assert (relay_mhz, phy.fmax_mhz, phy.crossing_ns, phy.met) == (90, 130, 9, False)


def test_a_build_that_misses_the_phys_timing_writes_no_bitstream(settings, tmp_path, monkeypatch, capsys):
    (log := tmp_path / "placed.log").write_text("log")
    (tmp_path / NETLIST).write_text("{}")
    monkeypatch.setattr(command, "synthesise", lambda _: tmp_path)
    slow = Build(62.5, 90, {"logic": Usage(1, 2)}, None, log, PhyTiming(110, 2))
    monkeypatch.setattr(command, "place", lambda *_: slow)
    assert main([*FLAGS, "--board", "ecpix5", *settings]) == 1
    assert "misses the Ethernet clock's timing" in capsys.readouterr().err
    assert [path.suffix for path in (tmp_path / "build").iterdir()] == [".log"]


@pytest.mark.slow
def test_it_writes_a_bitstream_that_meets_timing_and_an_icd_file(settings, tmp_path, capsys):
    assert main([*FLAGS, "--board", "ecpix5", "--schemes", "harmonic", "--records", "1", *settings]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["phy"]["fmax_mhz"] >= 125 and 0 < found["phy"]["crossing_ns"] <= 8
    assert (tmp_path / found["bitstream"]).stat().st_size > 100_000
    assert 'IED name="T7"' in (tmp_path / found["icd"]).read_text()
