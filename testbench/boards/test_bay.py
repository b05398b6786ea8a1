"""What each board and converter carries of a larger bay, and what a build is told to leave out."""

import pytest

from relay87.boards import toolchain
from relay87.boards.design import plan_design
from relay87.boards.pinout import pins_needed, wiring_table
from relay87.boards.toolchain import Build, Usage
from relay87.scripts import build as command
from relay87.scripts.main import main
from relay87.settings.errors import InputError
from relay87.settings.loader import with_options
from relay87.settings.writer import to_toml
from testbench.support.bays import ct_set, largest_bay, rewired
from testbench.support.stimuli import example_settings

NEUTRAL = rewired(example_settings(), {1: {"neutral": "IN1"}})
TWO_BREAKERS = rewired(NEUTRAL, {2: {"ct_set": [ct_set("2X")]}})


def planned(board, converter, settings):
    return plan_design(board, converter, settings, scheme="harmonic", schemes=["harmonic"])


def table(converter, settings):
    design = planned("ecpix5", converter, settings)
    return wiring_table(design.board, design.converter, design.config, settings)


def test_neutrals_take_the_spare_inputs_of_an_ad7606():
    assert planned("icebreaker", "ad7606", NEUTRAL).converter.modules == 2
    assert pins_needed(planned("ulx3s", "ad7606", largest_bay()).converter) == 12
    for row in (
        "| 1 | IA1, IB1, IC1, IA2, IB2, IC2, IN1, IN2 |",
        "| 2 | VA1, VB1, VC1, VA2, VB2, VC2, spare, spare |",
        "| 3 | IA3, IB3, IC3, VA3, VB3, VC3, IN3, spare |",
        "| 4 | IA4, IB4, IC4, IA5, IB5, IC5, spare, spare |",
        "| 4 | V4 | IA5 | `[[winding]] 2, [[winding.ct_set]] 1 currents` |",
    ):
        assert row in table("ad7606", largest_bay())


def test_only_a_larger_bay_takes_the_ecpix5s_faster_clock():
    clocks = [planned("ecpix5", "ad7606", each).board.clock_hz for each in (example_settings(), NEUTRAL)]
    assert clocks == [62_500_000, 112_500_000]


def test_a_larger_bay_has_one_scheme_on_the_ulx3s_unless_it_is_given_more():
    assert plan_design("ulx3s", settings=NEUTRAL, scheme="fcdp").config.schemes == ("fcdp",)
    assert len(plan_design("ulx3s", settings=NEUTRAL, schemes=["harmonic", "fcdp"]).config.schemes) == 2


def test_pmods_carry_the_largest_bay_only_on_the_ecpix5():
    text = table("pmod-ad1", largest_bay())
    assert "| PMOD6 | 8 | D0, module 14 |" in text and "| 14 | A0 | IN3 | `[[winding]] 3 neutral` |" in text
    assert planned("ulx3s", "pmod-ad1", TWO_BREAKERS).converter.modules == 9
    with pytest.raises(InputError, match=r"14 pmod-ad1 modules on 56 pins.* 36 free; leave out neutral"):
        planned("ulx3s", "pmod-ad1", largest_bay())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (with_options(NEUTRAL, "relay", track_frequency=True), r"multipliers.*leave out \[relay\] track"),
        (with_options(NEUTRAL, "relay", samples_per_cycle=96), "too slow to read.*or leave out neutral"),
    ],
)
def test_what_the_icebreaker_cannot_hold_is_refused_at_once(settings, cause):
    with pytest.raises(InputError, match=cause):
        planned("icebreaker", "ad7606", settings)


def test_a_build_that_is_too_large_is_told_what_to_leave_out(monkeypatch, tmp_path, capsys):
    (path := tmp_path / "site.toml").write_text(to_toml(TWO_BREAKERS.document))
    monkeypatch.setattr(command, "synthesise", lambda _: tmp_path)
    monkeypatch.setattr(
        command, "place", lambda *_: Build(16.5, None, {"logic": Usage(5400, 5280)}, None, path)
    )
    flags = ["--scheme", "harmonic", "--settings", str(path), "--output", str(tmp_path)]
    assert main(["build", "--board", "icebreaker", *flags]) == 1
    out, err = capsys.readouterr()
    assert "3 CT sets; restricted earth fault" in out and "17 on 3 x ad7606" in out
    assert "logic 5400 of 5280; leave out [[winding.ct_set]]" in err and "or leave out neutral" in err


@pytest.mark.parametrize(("others", "kept"), [(32, 24), (40, 16), (55, 24)])
def test_the_records_give_up_the_block_ram_that_the_rest_needs(others, kept, monkeypatch, tmp_path):
    def synthesise(design):
        blocks = others + design.record_plan.records * design.record_plan.words // 1024
        (tmp_path / toolchain.NETLIST).write_text('"type": "DP16KD",\n' * blocks)
        return tmp_path

    monkeypatch.setattr(toolchain, "synthesise", synthesise)
    design = planned("ulx3s", "ad7606", largest_bay())
    plan = toolchain.fit_records(design, synthesise(design))[0].record_plan
    assert plan.records * plan.words == kept * 1024 and plan.cycles_before >= 4
