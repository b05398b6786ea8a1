"""A user's own scheme, as a researcher meets it: the example, its settings, and each likely mistake."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from relay87.api import SCHEMES, InputError, load_record, load_settings, replay, with_options
from relay87.scripts.main import main
from relay87.settings.loader import without_voltages
from relay87.settings.writer import to_toml
from testbench import ROOT

EXAMPLES = ROOT / "examples"
EXAMPLE = EXAMPLES / "my_scheme.py"
SETTINGS = load_settings(EXAMPLES / "settings.toml")
FAULT = load_record(EXAMPLES / "internal-fault.cfg")
HEAD = 'from relay87.api import Setting\nELEMENTS = {"over": "it was over"}\n'


def scheme_file(folder, body, head=HEAD):
    path = folder / "idea.py"
    path.write_text(head + "def equations(relay):\n" + "".join(f"    {line}\n" for line in body.splitlines()))
    return path


def on_model(scheme, settings=SETTINGS, **options):
    return replay(FAULT, settings, scheme, "model", **options)


@pytest.mark.parametrize("name", ["harmonic.py", "my idea (2).py"])
def test_a_copy_under_any_name_gives_the_same_flags_on_both_engines(name, tmp_path):
    copy = shutil.copy(EXAMPLE, tmp_path / name)
    verdicts = []
    for event in ("inrush", "external-fault", "internal-fault"):
        record = load_record(EXAMPLES / f"{event}.cfg")
        model, rtl = (replay(record, SETTINGS, copy, engine, trace=True) for engine in ("model", "rtl"))
        assert np.array_equal(model.flag_words, rtl.flag_words) and model.trip_time_s == rtl.trip_time_s
        assert np.array_equal(model.signals["threshold"], rtl.signals["threshold"])
        verdicts.append(rtl.element or rtl.reasons)
    assert "harmonics" in verdicts[0] and "external_fault" in verdicts[1] and verdicts[2] == "differential"


def test_signals_and_settings_are_in_per_unit(tmp_path):
    names = ("id", "id_mag", "v1", "v2_re", "restraint")
    head = HEAD + f"MONITORS = dict.fromkeys({[f'shown_{name}' for name in (*names, 'sum')]}, '')\n"
    head += 'SETTINGS = {"large": Setting(700.5, high=2000), "small": Setting(-0.25, -1, 1),'
    head += '"on": Setting(True)}\n'
    body = f"""for name in {names}:
    relay.monitor("shown_" + name, relay[name][1])
total = relay.setting("large") / 100 + relay.setting("small") * relay["id"][0] ** 2
relay.monitor("shown_sum", relay.where(relay.setting("on"), total, 0))
relay.trip("over", False)"""
    signals = on_model(scheme_file(tmp_path, body, head), trace=True).signals
    for name in names:
        assert np.ptp(signals[name][1]) > 0.001
        assert signals[f"shown_{name}"] == pytest.approx(signals[name][1], abs=1 / 4096)
    assert signals["shown_sum"] == pytest.approx(7.005 - 0.25 * signals["id"][0] ** 2, abs=0.002)


def test_timers_count_cycles(tmp_path):
    head = HEAD + 'RESTRAINTS = dict.fromkeys(["raw", "late", "held"], "")\nSETTINGS = {"t": Setting(0.25)}\n'
    body = """raw = relay["ct1"][0] > 0
relay.flag("raw", raw)
relay.flag("late", relay.pickup_timer(raw, 0.125))
relay.flag("held", relay.dropout_timer(raw, relay.setting("t")))
relay.trip("over", False)"""
    flags = on_model(scheme_file(tmp_path, body, head)).flags
    raw = flags["raw"]
    assert flags["late"][20:].tolist() == [raw[n - 7 : n + 1].all() for n in range(20, len(raw))]
    assert flags["held"][20:].tolist() == [raw[n - 15 : n + 1].any() for n in range(20, len(raw))]


@pytest.mark.parametrize("title", ["my_scheme.py", '"my_scheme.py"'])
def test_its_table_sets_it_and_leaves_the_other_schemes_alone(title, tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(f"{to_toml(SETTINGS.document)}\n[{title}]\npickup_pu = 3\n")
    settings = load_settings(path)
    assert on_model(EXAMPLE).tripped and not on_model(EXAMPLE, settings).tripped
    assert on_model("harmonic", settings).trip_time_s == on_model("harmonic").trip_time_s
    path.write_text(to_toml(settings.document))
    assert load_settings(path)[str(EXAMPLE)]["pickup_pu"] == 3
    renamed = shutil.copy(EXAMPLE, tmp_path / "other.py")
    assert "has [my_scheme.py] but no [other.py]" in on_model(renamed, settings).notes[0]


def test_with_options_checks_its_keys():
    assert not on_model(EXAMPLE, with_options(SETTINGS, EXAMPLE, pickup_pu=3)).tripped
    with pytest.raises(InputError, match=r"\[my_scheme.py\] pickup_pu = 9 is not allowed"):
        with_options(SETTINGS, EXAMPLE, pickup_pu=9)
    with pytest.raises(InputError, match="did you mean slope"):
        with_options(SETTINGS, EXAMPLE, slop=0.2)


def test_an_edit_takes_effect_at_once_and_earlier_results_stay(tmp_path):
    first = on_model(scheme_file(tmp_path, 'relay.trip("over", [size > 0.2 for size in relay["id_mag"]])'))
    second = on_model(scheme_file(tmp_path, 'relay.trip("never", False)', 'ELEMENTS = {"never": ""}\n'))
    assert first.element == "over" and not second.tripped


def test_it_needs_the_voltages_that_it_reads(tmp_path):
    path = scheme_file(tmp_path, 'relay.trip("over", relay["v2_mag"][0] < 0.5)')
    with pytest.raises(InputError, match="needs voltages on winding 2"):
        on_model(path, without_voltages(SETTINGS))


OVER = 'relay.trip("over", x > 1)'
MISTAKES = [
    ("", "x = = 1", "line 5: SyntaxError"),
    ("", "y", "line 5: NameError: name 'y'"),
    ("import not_there\n", OVER, "line 3: ModuleNotFoundError"),
    ("", "raise SystemExit(3)", "line 5: SystemExit"),
    ("", "if x > 1: pass", "line 5: Python's if"),
    ("", "max(x, 1)", "relay.maximum"),
    ("", "x > 1 & x < 2", "in brackets"),
    ("", "x / x", "no divider"),
    ("", "x == 1", "no =="),
    ("", "x * 5000", "outside the range"),
    ("", "x * 1e-9", "too small"),
    ("", 'x + relay["id"]', "phases one by one"),
    ("", 'relay["i3"]', "not one of the signals of 2 windings"),
    ("", 'relay.setting("k")', "'k' is not one of SETTINGS"),
    ("", "relay.delayed(x, 0.5)", "whole number of samples"),
    ("", 'relay.trip("over", x)', "expected a condition"),
    ("", 'relay.trip("over", [x > 1] * 2)', "one condition or three"),
    ("", 'relay.trip("under", x > 1)', "not one of ELEMENTS: over"),
    ("", f"{OVER}\n{OVER}", "line 6: 'over' is given twice"),
    ("", "pass", "never calls relay.trip('over'"),
    ("", f"relay.state()\n{OVER}", "never given to relay.update"),
    ("ELEMENTS = {}\n", OVER, "no ELEMENTS"),
    ("ELEMENTS = {f'e{n}': '' for n in range(9)}\n", OVER, "9 elements, but there is room for 8"),
    ("RESTRAINTS = {f'r{n}': '' for n in range(12)}\n", OVER, "room for 11"),
    ("MONITORS = {f'm{n}': '' for n in range(33)}\n", OVER, "room for 32"),
    ("RESTRAINTS = {'pickup': ''}\n", OVER, "'pickup' names two"),
    ("MONITORS = {'id': ''}\n", OVER, "name of one of the relay's signals"),
    ("SETTINGS = {'k': 0.3}\n", OVER, "SETTINGS must be a dictionary, such as"),
    ("SETTINGS = {'k': Setting(9, high=3)}\n", OVER, "not between its low and high"),
    ("SETTINGS = {f'k{n}': Setting(1) for n in range(65)}\n", OVER, "registers for 64"),
    ("", f"for _ in range(4000): x = x * x + 1\n{OVER}", "too long for the sample period"),
]


@pytest.mark.parametrize(("head", "body", "cause"), MISTAKES, ids=[cause for *_, cause in MISTAKES])
def test_a_mistake_gets_one_line_with_the_file_and_the_cause(head, body, cause, tmp_path, capsys):
    path = scheme_file(tmp_path, f'x = relay["id"][0]\n{body}', HEAD + head)
    assert main(["score", str(EXAMPLES / "manifest.csv"), "--scheme", str(path), "--engine", "model"]) == 2
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert line.count(str(path)) == 1 and cause in line and not printed.out


def test_a_program_too_long_for_a_small_board_is_refused_before_synthesis(tmp_path, capsys):
    path = scheme_file(tmp_path, f'x = relay["id"][0]\nfor _ in range(400): x = x * x + 1\n{OVER}')
    assert main(["build", "--board", "icebreaker", "--scheme", str(path), "--output", str(tmp_path)]) == 2
    assert f"{path}: too long for the sample period" in capsys.readouterr().err


def test_generate_describes_its_registers_and_flags(tmp_path):
    assert main(["generate", "--scheme", str(EXAMPLE), "--output", str(tmp_path)]) == 0
    description = json.loads((tmp_path / "relay87_registers.json").read_text())
    assert description["registers"]["user.setting5"] | {"doc": ""} == {"address": 533, "one": 512, "doc": ""}
    (scheme,) = description["schemes"].values()
    assert scheme["code"] == 7 and scheme["flags"]["external_fault"] == 15


def test_a_campaign_runs_it_beside_the_five_and_never_resumes_after_an_edit(tmp_path, capsys):
    path = Path(shutil.copy(EXAMPLE, tmp_path))
    command = [
        "campaign",
        "--cases",
        "12",
        "--jobs",
        "2",
        "--rtl-share",
        "0",
        "--json",
        "--kind",
        "terminal-hv",
    ]
    command += ["--scheme", "all", "--scheme", str(path), "--results", str(tmp_path / "results.jsonl")]
    assert main(command) == 0
    assert [json.loads(line)["scheme"] for line in capsys.readouterr().out.splitlines()] == [
        *SCHEMES,
        str(path),
    ]
    path.write_text(path.read_text().replace("0.25)", "0.5)"))
    assert main(command) == 2
    assert "differ in scheme files" in capsys.readouterr().err
