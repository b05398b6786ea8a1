"""What the sequencer must work around. That the clocks are the core's own is shown in test_core.py."""

from relay87.hdl.timetable import timetable
from relay87.settings.config import Config
from relay87.settings.words import block_words, word_slots

CONFIG = Config()


def test_every_word_has_a_clock_of_its_own():
    arrivals = timetable(CONFIG).arrivals
    assert sorted(arrivals) == list(word_slots(CONFIG).values())
    assert len(set(arrivals.values())) == len(arrivals)


def test_every_read_of_the_settings_is_listed():
    """A CT has three gains and a bias, a voltage one of each, a matrix row three weights."""
    times = timetable(CONFIG)
    compensated = times.arrivals[len(block_words(CONFIG)["compensator"]) - 1]
    early = sum(clock < compensated for clock in times.settings_reads)
    comparator_terms = 19
    assert (early, len(times.settings_reads) - early) == (6 * (4 + 2 + 3), 3 * comparator_terms)
