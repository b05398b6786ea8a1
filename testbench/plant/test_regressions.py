"""Plant cases that a relay once got wrong, kept as files so that no change to the draw can lose them."""

from pathlib import Path

from relay87.api import load_record, load_settings, replay

FOLDER = Path(__file__).with_name("regressions")


def test_an_arrester_that_saturates_a_ct_does_not_trip():
    record = FOLDER / "arrester-870010-8466.cfg"
    result = replay(load_record(record), load_settings(record.with_suffix(".toml")), engine="model")
    assert result.trip_time_s is None
