"""`relay87 replay` and `score` on awkward records: sections, windows, many at once, and bad outputs."""

import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

from relay87.api import ToolError, load_record, load_settings, replay
from relay87.host.parallel import in_order
from relay87.scripts.main import main
from testbench import ROOT

EXAMPLES = ROOT / "examples"
FAULT = load_record(EXAMPLES / "internal-fault.cfg")
FAULT_S = 0.118909
ON_MODEL = ["--settings", "settings.toml", "--engine", "model"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run(capsys, *arguments):
    status = main(list(arguments))
    return status, *capsys.readouterr()


def write_table(name, time_s, rows):
    """Of the example fault: these rows, at these times."""
    columns = [channel.values[rows] for channel in FAULT.analog]
    titles = ["time (s)", *(f"{channel.name} ({channel.unit})" for channel in FAULT.analog)]
    np.savetxt(name, np.c_[time_s, *columns], delimiter=",", header=",".join(titles), comments="")


def write_fast_slow_fast(name, last_s):
    """The longest section is load. A slow one follows, and then a short one that lasts until `last_s`."""
    time_s = FAULT.time_s
    load, late = np.flatnonzero(time_s < 0.11), np.flatnonzero((time_s > 0.08) & (time_s < last_s))
    slow_s = np.arange(0.12, 1.07, 0.02)
    rows = np.r_[load, np.zeros(len(slow_s), int), late]
    write_table(name, np.r_[time_s[load], slow_s, 1 + time_s[late]], rows)


def test_a_fault_in_a_short_fast_section_trips_and_each_section_is_reported(capsys):
    write_fast_slow_fast("rates.csv", 0.16)
    _, out, err = run(capsys, "replay", "rates.csv", *ON_MODEL, "--json")
    result = json.loads(out)
    assert 0 < result["trip_time_s"] - (1 + FAULT_S) < 0.01
    spans = [
        (round(each["from_s"], 2), round(each["to_s"], 2), each["tripped"]) for each in result["sections"]
    ]
    assert spans == [(0, 0.11, False), (1.08, 1.16, True)]
    assert "fewer than 8 samples a cycle" in err
    whole, first, second = run(capsys, "replay", "rates.csv", *ON_MODEL)[1].splitlines()
    assert "TRIP" in whole and "no trip" in first and "TRIP" in second


def test_no_trip_on_part_of_a_record_says_so_and_score_warns_too(capsys):
    write_fast_slow_fast("rates.csv", 0.115)
    _, out, warned = run(capsys, "replay", "rates.csv", *ON_MODEL)
    assert out.startswith("rates.csv: no trip in the part replayed (0.0000 s to")
    Path("labels.csv").write_text("record,settings,expect\nrates.csv,settings.toml,restrain\n")
    status, _, err = run(capsys, "score", "labels.csv", "--engine", "model")
    assert status == 0 and "is replayed" in err and err == warned


def test_a_solver_that_shortens_its_step_leaves_no_gap(capsys):
    steps_s = np.full(200, 0.001)
    steps_s[[100, 102, 103, 104]] = 1e-5, 2e-5, 4e-5, 8e-5
    time_s = np.r_[0, np.cumsum(steps_s)]
    write_table("solver.csv", time_s, np.searchsorted(FAULT.time_s, time_s).clip(max=len(FAULT.time_s) - 1))
    result = json.loads(run(capsys, "replay", "solver.csv", *ON_MODEL, "--json")[1])
    assert result["coverage"] is None and result["trip_time_s"] > FAULT_S


def test_an_empty_channel_is_named(capsys):
    text = "time (s)," + ",".join(channel.name for channel in FAULT.analog) + "\n"
    Path("empty.csv").write_text(text + "".join(f"{n / 4000},1,{',1' * 10}\n" for n in range(400)))
    status, _, err = run(capsys, "replay", "empty.csv", *ON_MODEL)
    assert status == 2 and f"{FAULT.analog[1].name!r} is empty" in err


def test_a_window_cuts_the_record_and_keeps_its_times(capsys):
    def windowed(*flags):
        return run(capsys, "replay", "internal-fault.cfg", *ON_MODEL, "--json", *flags)

    whole = replay(FAULT, load_settings("settings.toml"), engine="model")
    around, before = (json.loads(windowed(*flags)[1]) for flags in (["--from", "0.06"], ["--to", "0.11"]))
    assert around["trip_time_s"] == pytest.approx(whole.trip_time_s, abs=0.0004)
    assert not before["tripped"] and before["coverage"].startswith("0.0000 s to 0.1")
    for flags, cause in (
        (["--from", "9"], "no sample lies from 9 s"),
        (["--from", "0.1", "--to", "0.11"], "too short"),
        (["--from", "0.1", "--to", "0.05"], "is not before"),
    ):
        status, _, err = windowed(*flags)
        assert status == 2 and cause in err


@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_several_cores_say_what_one_does_in_the_same_order(engine, capsys):
    write_fast_slow_fast("rates.csv", 0.16)
    records = ["external-fault.cfg", "gone.cfg", "rates.csv", "inrush.cfg", "internal-fault.cfg"]
    for command in (["replay", *records, "--settings", "settings.toml"], ["score", "manifest.csv"]):
        alone, spread = (run(capsys, *command, "--engine", engine, "--jobs", jobs) for jobs in "13")
        assert alone == spread and len(alone[1].splitlines()) > 4


def test_jobs_run_in_other_processes_and_a_killed_one_is_reported():
    assert os.getpid() not in in_order(lambda _: os.getpid(), range(8), 2)
    with pytest.raises(ToolError, match="worker was killed"):
        list(in_order(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(8), 2))


def test_workers_hand_back_many_or_large_results_in_order_and_raise_their_errors():
    assert list(in_order(lambda job: -job, range(20_001), 3)) == [-job for job in range(20_001)]
    large = [bytes([job]) * 300_000 for job in range(5)]
    assert list(in_order(large.__getitem__, range(5), 2)) == large
    results = in_order(lambda job: 6 // (3 - job), range(8), 2)
    assert [next(results) for _ in range(3)] == [2, 3, 6]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_no_worker_is_left_once_the_results_are_not_wanted():
    results = in_order(lambda _: (os.getpid(), bytes(100_000)), range(40), 2)
    worker, _ = next(results)
    results.close()
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


@pytest.mark.parametrize("flag", ["--report", "--vcd"])
@pytest.mark.parametrize("records", [["inrush.cfg"], ["inrush.cfg", "internal-fault.cfg"]])
@pytest.mark.parametrize("output", ["inrush.dat", "settings.toml", "external-fault.cfg"])
def test_no_output_replaces_an_input_or_another_kind_of_file(flag, records, output, capsys):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    status, _, err = run(capsys, "replay", *records, "--settings", "settings.toml", flag, output)
    assert status == 2 and output in err
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_settings_that_still_hold_guesses_are_pointed_out(capsys):
    assert run(capsys, "init", "internal-fault.cfg", "--output", "draft.toml")[0] == 0
    for settings, is_guessed in (("draft.toml", True), ("settings.toml", False)):
        err = run(capsys, "replay", "inrush.cfg", "--settings", settings, "--engine", "model")[2]
        assert ("guess" in err.lower()) == is_guessed


def test_a_window_cuts_a_trace_and_not_its_verdict(capsys):
    command = ["replay", "internal-fault.cfg", "--settings", "settings.toml"]
    whole = run(capsys, *command)
    assert run(capsys, *command, "--vcd", "part.vcd", "--from", "0.12", "--to", "0.121") == whole
    text = Path("part.vcd").read_text()
    times_ns = [int(line[1:]) for line in text.splitlines() if line.startswith("#")]
    assert "1ns" in text[:200] and times_ns[0] == pytest.approx(120e6, abs=0.32e6)
    assert times_ns[-1] == pytest.approx(121e6, abs=0.32e6)
    status, _, err = run(capsys, *command, "--vcd", "none.fst", "--from", "9")
    assert status == 2 and "none.fst" in err and not Path("none.fst").exists()
