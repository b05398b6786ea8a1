"""`make bench`: rewriting the page, and judging figures against their targets."""

import itertools
import re

import numpy as np
import pytest

from relay87.boards.survey import Entry
from relay87.boards.toolchain import Build
from relay87.plant.flaws import WORST
from relay87.settings.errors import ToolError
from relay87.studies.bench import __main__ as bench
from relay87.studies.bench import campaigns as bench_campaigns
from relay87.studies.bench import gateware as bench_gateware
from relay87.studies.bench import records as bench_records
from relay87.studies.bench import speed as bench_speed
from relay87.studies.bench.method import run_command
from relay87.studies.scoring import Outcome
from testbench import ROOT
from testbench.support.release import released_source

PAGE = """Kept.
<!-- bench upsets -->
old upsets
<!-- end upsets -->
Kept too.
<!-- bench records -->
old records
<!-- end records -->
"""


@pytest.fixture
def page(tmp_path):
    path = tmp_path / "figures.md"
    path.write_text(PAGE)
    return path


def missed(targets):
    return [target.name for target in targets if not target.met]


def test_the_docs_have_a_place_for_every_section():
    text = (ROOT / "docs" / "figures.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"<!-- bench (\S+) -->.*?<!-- end \1 -->", text, re.DOTALL)) == sorted(
        bench.SECTIONS
    )


@pytest.mark.parametrize(("trips", "ending"), [(0, "| 0 | met |"), (2, "| 4 | **missed** |")])
def test_only_the_measured_section_changes(page, monkeypatch, trips, ending):
    table = f"| 100 flips | a | b | In |\n|---|---|---|---|\n| sums | {trips} | {trips} | 1.00 cycles |"
    monkeypatch.setattr(bench_gateware, "upset_table", lambda: table)
    for _ in range(2):
        assert bench.main([str(page), "upsets", "records"]) == 0
    before, section, after = re.split(r"<!-- \w+ upsets -->", page.read_text())
    assert f"{before}<!-- bench upsets -->\nold upsets\n<!-- end upsets -->{after}" == PAGE
    assert section.count(table) == 1 and ending in section and "old" not in section and "cores" in section


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["upsets", "replay"], "needs one <!-- bench replay -->"),
        (["upsets", "--manifest", "absent", "x"], "absent"),
    ],
)
def test_bad_input_is_refused_before_any_work(page, capsys, arguments, cause):
    assert bench.main([str(page), *arguments]) == 2
    assert cause in capsys.readouterr().err and page.read_text() == PAGE


def test_a_child_is_measured_apart_from_its_parent():
    ballast = np.ones(400_000_000, np.uint8)
    run = run_command("simulate", "--list", cores=1)
    assert 20 < run.peak_mb < ballast.nbytes / 1e6 and run.results[0]["scenario"] == "load"
    with pytest.raises(ToolError, match="absent"):
        run_command("info", "absent.cfg")


def test_security_targets():
    def rows(service, energising, evolving):
        def row(kind, cycles, **flaws):
            return {"kind": kind, "combined.cycles": cycles, "voltage_windings": 1, "flaws": flaws}

        ignored = [row("turn-turn", 9, noise_pu=0.03), row("turn-turn", None)]
        timed = [row("turn-turn", service), row("turn-turn", service, offset_pu=0.4)]
        return [*ignored, *timed, row("energise-onto-fault", energising), row("evolving", evolving)]

    def score(false_trips, misses, differing):
        engines = {"engines_compared": 5, "engine_disagreements": differing}
        return engines | {"false_trips": false_trips, "missed": misses, "faults": 2000}

    assert not missed(bench_campaigns.security_targets(score(0, 4, 0), rows(0.15, 1.5, 3)))
    assert len(missed(bench_campaigns.security_targets(score(1, 5, 1), rows(0.16, 5.1, 3.1)))) == 8


def test_record_targets():
    def judged(cycles, flawed):
        return {"": [("turn-turn", Outcome.TRIPPED, cycles)]} | {
            name: [("turn-turn", outcome, None)] for name, outcome in zip(WORST, itertools.cycle(flawed))
        }

    right, wrong = {"false_trips": 0, "missed": 0}, {"false_trips": 0, "missed": 1}
    assert not missed(bench_records.record_targets(right, judged(0.15, [Outcome.TRIPPED])))
    assert (
        len(missed(bench_records.record_targets(wrong, judged(0.16, [Outcome.MISSED, Outcome.FALSE_TRIP]))))
        == 4
    )


def test_build_targets(monkeypatch):
    def entry(*fmax_mhz):
        return Entry("build", None, [Build(10, mhz, {}, None, None) for mhz in fmax_mhz])

    entries = [
        entry(12.5, 13, 14),
        entry(11.9, 13, 14),
        entry(13, None, 13),
        entry(10.1),
        entry(9.9),
        entry(None),
    ]
    monkeypatch.setattr(bench_gateware, "survey", lambda *_: entries)
    results = re.findall(r"\W(met|missed)\W", bench_gateware.resources_section(print))
    assert results == ["met", "missed", "missed", "met", "missed", "missed"]


@pytest.mark.slow
def test_each_measurement_runs_at_a_small_size(tmp_path, monkeypatch):
    monkeypatch.setattr(bench_speed, "_MOST_ROUNDS", 1)
    assert "Peak memory" in bench_speed.long_records_section(lengths_s=(0.5, 1))
    assert "Cases a second" in bench_speed.campaign_speed_section(sizes=(20, 40))
    flags = ["--results", str(tmp_path / "results")]
    assert "By flaw" in bench_campaigns.security_section(40, ["--rtl-share", "0"])
    assert "By bay" in bench_campaigns.bays_section(40, ["--rtl-share", "0"])
    assert "Like for like" in bench_campaigns.campaign_section(tmp_path, 40, flags)
    assert (tmp_path / bench_campaigns.PICTURE).read_bytes().startswith(b"\x89PNG")
    assert "µs, met" in bench_gateware.pipeline_section(["icebreaker"], ["combined"])


@pytest.mark.slow
def test_replay_is_measured_against_the_release(monkeypatch):
    released_source()
    monkeypatch.setattr(bench_speed, "_MOST_ROUNDS", 1)
    assert (
        len(re.findall(r"against 0dd6040 \| at least 2.5 x \| \d", bench_speed.replay_section(records=3)))
        == 2
    )
