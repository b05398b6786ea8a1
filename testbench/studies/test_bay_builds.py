"""The benchmark of larger bays, on made-up results of placement."""

from relay87.boards.toolchain import Build, Usage
from relay87.settings.config import Config
from relay87.studies.bench import bay_builds


def test_everything_is_the_largest_build():
    largest = Config(
        64, 3, ("combined",), ct_sets=5, neutrals=True, tracks_frequency=True, volts_per_hertz=True
    )
    assert bay_builds.bay_settings(bay_builds.PARTS).config("combined") == largest


def test_each_build_is_published_whether_it_fits_or_not(monkeypatch, tmp_path):
    def place(board, synthesis, seed):
        sizes = dict.fromkeys(("logic", "multipliers", "block_ram"), Usage(1, 2))
        return Build(
            board.clock_hz / 1e6, None if board.name == "icebreaker" else 90.0, sizes, None, tmp_path
        )

    stand_ins = {
        "place": place,
        "synthesise": lambda _: tmp_path,
        "fit_records": lambda *given: given,
        "available_cores": lambda: 1,
        "latency_targets": list,
    }
    for name, stand_in in stand_ins.items():
        monkeypatch.setattr(bay_builds, name, stand_in)
    text = bay_builds.bay_builds_section(lambda _: None)
    assert "| ecpix5, everything | fits and meets timing | -20 % margin | **missed** |" in text
    assert "| icebreaker, 87N | 1 / 2 | 1 / 2 | 1 / 2 |  | does not fit |  |" in text
    assert "| icebreaker, tracking |  |  |  |  | refused |  |" in text
