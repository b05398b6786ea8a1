"""`relay87 campaign`: its figures, its results file, and the ways of spreading its work."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from scipy import stats

from relay87.host import rtl
from relay87.plant import instruments
from relay87.scripts.main import main
from relay87.studies.campaign import Plan
from relay87.studies.campaign.results import ResultsFile, read_results
from relay87.studies.campaign.summary import median_bounds, rate_bound, summarise
from testbench.support.release import run_released

QUICK = ["--scheme", "harmonic", "--rtl-share", "0", "--jobs", "1"]
OWN = """frequency_hz = 50
[transformer]
mva = 40
vector_group = "YNd11"
[[winding]]
kv = 110
currents = [1, 2, 3]
[[winding]]
kv = 20
currents = [4, 5, 6]
"""


@pytest.fixture
def results(tmp_path):
    return tmp_path / "results.jsonl"


@pytest.fixture
def own(tmp_path):
    path = tmp_path / "my transformer.toml"
    path.write_text(OWN)
    return path


@pytest.fixture
def campaign(capsys, results):
    def run(*arguments):
        code = main(["campaign", "--results", str(results), *map(str, arguments)])
        return code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """The results of 60 cases, run straight through in this process."""
    path = tmp_path_factory.mktemp("reference") / "results.jsonl"
    main(["campaign", *QUICK, "--cases", "60", "--results", str(path)])
    return path.read_bytes()


def test_bounds_match_their_definitions():
    assert rate_bound(0, 20_000) == pytest.approx(3 / 20_000, rel=0.01)
    assert stats.binom.cdf(4, 900, rate_bound(4, 900)) == pytest.approx(0.05, abs=0.002)
    assert (rate_bound(3, 3), rate_bound(0, 0)) == (1, None)
    assert median_bounds(range(100, 0, -1)) == [40, 61]
    assert median_bounds([1, 2, 3, 4, 5]) is None


def test_cases_that_a_scheme_cannot_run_are_counted_apart():
    def row(index, kind, *verdicts):
        cells = {"case": index, "kind": kind}
        for scheme, (outcome, cycles) in zip("ab", verdicts, strict=True):
            cells |= {f"{scheme}.outcome": outcome, f"{scheme}.cycles": cycles}
            cells |= {f"{scheme}.why": "", f"{scheme}.engines_agree": None}
        return cells

    rows = [
        row(0, "inrush", ("false trip", None), (None, None)),
        row(1, "inrush", ("held", None), ("held", None)),
        row(2, "evolving", ("tripped", 1.0), ("missed", None)),
        row(3, "evolving", ("tripped", 2.0), (None, None)),
    ]
    a, b = summarise(rows, "ab").values()
    keys = ("records", "false_trips", "missed", "median_cycles")
    assert [a[key] for key in (*keys, "skipped")] == [4, 1, 0, 1.5, 0]
    assert [a["common"][key] for key in keys] == [2, 0, 0, 1.0]
    assert [b[key] for key in (*keys, "skipped")] == [2, 0, 1, None, 2]
    assert a["false_trip_rate_bound"] == rate_bound(1, 2)
    assert (a["kinds"]["inrush"]["false_trips"], [case["case"] for case in b["wrong"]]) == (1, [2])


def test_a_failing_case_is_listed_with_the_command_that_regenerates_it(campaign, own, capsys, monkeypatch):
    monkeypatch.chdir(own.parent)
    own.write_text(OWN + "[harmonic]\npickup_pu = 0.1\n")  # below what an open CT gives
    choice = ["--settings", own, "--envelope", "bits=15", "--kind", "open-ct", "--kind", "load", "--seed", 9]
    code, out, _ = campaign(*QUICK, *choice, "--cases", 8, "--json")
    figures = json.loads(out)
    assert code == 1
    assert {case["kind"] for case in figures["wrong"]} == {"open-ct"}
    assert (figures["false_trips"], figures["missed"]) == (len(figures["wrong"]), 0)

    failure = figures["wrong"][0]
    assert main([*shlex.split(failure["command"])[1:], "--json"]) == 0
    files = json.loads(capsys.readouterr().out)
    replay = ["replay", files["record"], "--settings", files["settings"], "--scheme", "harmonic"]
    main([*replay, "--engine", "model", "--json"])
    row = list(read_results(own.parent / "results.jsonl"))[failure["case"]]
    assert json.loads(capsys.readouterr().out)["trip_time_s"] == pytest.approx(
        row["harmonic.trip_time_s"], abs=1e-6
    )
    assert failure["command"] in campaign(*QUICK, *choice, "--cases", 8)[1]


def test_by_default_all_five_schemes_run_and_the_default_one_is_judged(campaign):
    arguments = ["--cases", 12, "--kind", "inrush-deep", "--rtl-share", 0, "--jobs", 1]
    code, out, _ = campaign(*arguments, "--json")
    schemes = {figures["scheme"]: figures for figures in map(json.loads, out.splitlines())}
    assert len(schemes) == 5
    assert schemes["adaptive"]["false_trips"] > 0
    assert code == bool(schemes["combined"]["false_trips"])
    assert {figures["common"]["records"] for figures in schemes.values()} <= set(range(1, 12))
    assert {figures["records"] + figures["skipped"] for figures in schemes.values()} == {12}
    assert "cases that all can run" in campaign(*arguments)[1]


def test_the_engines_are_compared_and_a_difference_fails(campaign, own, monkeypatch):
    arguments = ["--scheme", "harmonic", "--settings", own, "--kind", "terminal-lv", "--cases", 3, "--json"]
    code, out, _ = campaign(*arguments, "--engine", "rtl")
    assert (code, json.loads(out)["engines_compared"], json.loads(out)["engine_disagreements"]) == (0, 3, 0)

    run_rtl = rtl.run_rtl

    def faulty(*given, **options):
        run = run_rtl(*given, **options)
        run.flags[-1] ^= 1
        return run

    monkeypatch.setattr(rtl, "run_rtl", faulty)
    code, out, _ = campaign(*arguments, "--fresh")
    assert (code, json.loads(out)["missed"], json.loads(out)["disagreeing"][0]["case"]) == (1, 0, 0)


def test_the_field_mix_is_split_by_flaw_and_by_voltages(campaign, results):
    arguments = [*QUICK, "--envelope", "field_mix=1", "--cases", 30]
    assert "several, with voltages" in campaign(*arguments)[1]
    flaws, rows = json.loads(campaign(*arguments, "--json")[1])["flaws"], list(read_results(results))
    clean = [row for row in rows if not row["flaws"] and row["voltage_windings"]]
    assert flaws["none"]["with voltages"]["records"] == len(clean) > 0
    assert sum(figures["records"] for split in flaws.values() for figures in split.values()) == 30
    assert set(flaws) - {"none", "several"} == {n for r in rows if len(r["flaws"]) == 1 for n in r["flaws"]}


def test_results_are_split_by_bay_and_by_the_element_that_tripped(campaign, results):
    arguments = [*QUICK, "--envelope", "bays=1", "--cases", 30]
    assert "harmonic, by bay" in (text := campaign(*arguments)[1]) and "harmonic, by element" in text
    figures, rows = json.loads(campaign(*arguments, "--json")[1]), list(read_results(results))
    assert figures["bays"]["second-breaker"]["records"] == sum("second-breaker" in r["bay"] for r in rows) > 0
    tripped = [row["harmonic.why"] for row in rows if row["harmonic.outcome"] == "tripped"]
    counted = {name: each["tripped"] for name, each in figures["elements"].items() if each["tripped"]}
    assert counted == {name: tripped.count(name) for name in tripped} != {}


@pytest.mark.slow
def test_many_bays_are_compared_on_few_builds(campaign, monkeypatch):
    run_rtl, builds = rtl.run_rtl, set()

    def noted(counts, registers, config, *given, **options):
        builds.add(config)
        return run_rtl(counts, registers, config, *given, **options)

    monkeypatch.setattr(rtl, "run_rtl", noted)
    arguments = ["--envelope", "bays=1", "--envelope", "second_breaker_share=0.4", "--cases", 40, "--json"]
    figures = json.loads(campaign(*QUICK, *arguments, "--engine", "rtl")[1])
    assert (figures["engines_compared"], figures["engine_disagreements"]) == (40, 0)
    assert len(builds) <= 4


def test_a_trip_on_volts_per_hertz_is_right_only_if_the_circuit_bears_it_out(
    campaign, results, own, monkeypatch
):
    own.write_text(OWN + "voltages = [7, 8, 9]\n[volts-per-hertz]\ndefinite_pu = 1.15\ndefinite_s = 0.1\n")
    arguments = [*QUICK, "--settings", own, "--kind", "overexcitation", "--envelope", "flawed_share=0"]
    figures = json.loads(campaign(*arguments, "--cases", 8, "--json")[1])
    assert figures["overflux_trips"] == sum(bool(r["harmonic.overflux_s"]) for r in read_results(results)) > 0
    assert "volts_per_hertz" not in figures["elements"]

    read = instruments.distort
    monkeypatch.setattr(instruments, "distort", lambda *given: 1.3 * read(*given))
    figures = json.loads(campaign(*arguments, "--cases", 8, "--json", "--fresh")[1])
    assert figures["elements"]["volts_per_hertz"]["false_trips"] == 8


def test_misses_that_trip_late_are_counted_and_stay_misses(campaign, results):
    arguments = [*QUICK, "--kind", "energise-onto-fault", "--cases", 20, "--run-on", 1]
    figures = json.loads(campaign(*arguments, "--json")[1])
    late = [row for row in read_results(results) if row["harmonic.late_cycles"]]
    assert figures["missed"] >= figures["tripped_late"] == len(late) > 0
    assert all(row["harmonic.outcome"] == "missed" and row["harmonic.late_cycles"] > 19 for row in late)
    assert f"{len(late)} of {figures['missed']} misses trip" in campaign(*arguments)[1]


@pytest.mark.slow
def test_the_releases_results_open_and_its_cases_are_drawn_again(campaign, results, tmp_path):
    released = tmp_path / "released.jsonl"
    run_released("campaign", *QUICK, "--cases", 300, "--results", released)
    old = list(read_results(released))
    assert summarise(old, ["harmonic"])["harmonic"]["records"] == 300
    campaign(*QUICK, "--cases", 300, "--envelope", "field_mix=0")
    for before, now in zip(old, read_results(results), strict=True):
        drawn = {key: value for key, value in before.items() if not key.startswith("harmonic.")}
        assert {key: now[key] for key in drawn} == pytest.approx(drawn, abs=1e-4)


def test_results_never_replace_the_settings_and_resume_under_any_name(campaign, own):
    code, _, errors = campaign(*QUICK, "--settings", own, "--results", own, "--fresh")
    assert (code, own.read_text()) == (2, OWN)
    assert "is an input" in errors
    arguments = [*QUICK, "--cases", 2, "--results", own.with_name("cases.txt")]
    campaign(*arguments)
    assert "resuming" in campaign(*arguments)[2]


def test_it_resumes_after_a_cut_line(campaign, results, reference):
    results.write_bytes(reference[: len(reference) * 4 // 5])
    assert "resuming" in campaign(*QUICK, "--cases", 60)[2]
    assert results.read_bytes() == reference
    assert json.loads(campaign(*QUICK, "--cases", 7, "--json")[1])["records"] == 7


def test_ctrl_c_stops_every_worker_and_loses_nothing(campaign, results, reference):
    command = [sys.executable, "-c", "import sys, relay87.scripts.main as m; sys.exit(m.main())", "campaign"]
    command += [*QUICK, "--jobs", "2", "--cases", "100000", "--results", str(results)]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while process.poll() is None and (not results.exists() or results.read_bytes().count(b"\n") < 12):
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            errors = process.communicate(timeout=120)[
                1
            ]  # ends only when the workers have closed the pipe too
        finally:
            process.kill()
    assert process.returncode == 130
    assert "to resume" in errors
    assert "Traceback" not in errors
    assert "resuming" in campaign(*QUICK, "--cases", 60)[2]
    assert results.read_bytes().startswith(reference)


def test_a_dask_cluster_gives_identical_results(campaign, results, reference):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as cluster:
        campaign(*QUICK, "--cases", 60, "--scheduler", cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 6
    assert results.read_bytes() == reference


@pytest.mark.parametrize(
    ("spoil", "arguments", "message"),
    [
        (lambda text: text, ["--seed", 2], "differ in seed"),
        (lambda text: text.replace(b'"source":"', b'"source":"0'), [], "version of relay87"),
        (lambda text: text.replace(b"\n[3,", b"\n[3;"), [], "line 5 is damaged"),
        (lambda text: b"my notes\n", ["--fresh"], "not a campaign's results file"),
    ],
)
def test_other_results_are_never_mixed_in_or_lost(campaign, results, reference, spoil, arguments, message):
    results.write_bytes(spoil(reference))
    code, _, errors = campaign(*QUICK, "--cases", 60, *arguments)
    assert (code, results.read_bytes()) == (2, spoil(reference))
    assert message in errors


def test_two_campaigns_cannot_share_a_file(campaign, results):
    with ResultsFile(Plan(1, ("harmonic",)), results):
        assert "another campaign" in campaign(*QUICK)[2]


def test_each_plan_has_its_own_file_in_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RELAY87_CACHE", str(tmp_path))
    plan = Plan(1, ("harmonic",))
    with ResultsFile(plan) as first, ResultsFile(replace(plan, kinds=("load",))) as second:
        assert first.path != second.path
        assert tmp_path in first.path.parents


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--kind", "inrsh"], "did you mean inrush"),
        (["--kind", "ferroresonance"], "needs an unearthed winding 1"),
        (["--rtl-share", "nan"], "from 0 to 1"),
        (["--envelope", "bits=99"], "from 4 to 16"),
        (["--scheme", "fcdp"], "the fcdp scheme needs"),
        ([*QUICK, "--scheduler", "nonsense://"], "--scheduler"),
    ],
)
def test_bad_input_is_named(campaign, own, arguments, message):
    code, out, errors = campaign("--settings", own, *arguments)
    assert (code, out) == (2, "")
    assert message in errors.splitlines()[-1]
