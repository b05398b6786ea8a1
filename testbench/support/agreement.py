"""Holding the gateware's core to the golden model, word for word."""

import numpy as np

from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.golden_model.tracking import track
from relay87.host.rtl import run_rtl
from relay87.settings.schemes import scheme_spec
from relay87.settings.words import THIRD_DIFFERENCE, word_slots


def expected_words(counts, registers, config, blocked=0):
    """The model's outputs, and {slot: (name, values)} of all that the core must put on `words`."""
    words = FrontEnd(counts, registers, config)
    outputs = run_core(words, blocked)
    has_detector = any(scheme_spec(name).uses_third_difference for name in config.schemes)
    slots = word_slots(config)
    expected = {
        slot: (word, words.tracked.shown(words[word.quantity][word.phase]))
        for word, slot in slots.items()
        if has_detector or word.quantity not in THIRD_DIFFERENCE
    }
    return outputs, expected | dict(enumerate(outputs.monitors.items(), len(slots)))


def assert_same(name, found, expected):
    differing = np.flatnonzero(np.asarray(found) != np.asarray(expected))
    assert not len(differing), (
        f"{name} at sample {differing[0]}: {found[differing[0]]}, not {expected[differing[0]]}"
    )


def assert_flags(scheme, found, expected):
    for name, bit in scheme_spec(scheme).flag_bits.items():
        assert_same(name, np.asarray(found) >> bit & 1, expected >> bit & 1)
    assert_same("flags", found, expected)


def assert_engines_agree(counts, registers, config, blocked=0):
    """Run long stimuli on the `rtl` engine, which is far faster than cocotb. Returns the model's outputs."""
    outputs, expected = expected_words(counts, registers, config, blocked)
    run = run_rtl(counts, registers, config, blocked, keep_words=True)
    latest = track(counts, registers, config).latest
    for slot, (name, values) in expected.items():
        assert_same(name, np.where(latest < 0, 0, run.words[:, slot]), values)
    assert_flags(config.scheme_of(registers["relay.scheme"]), run.flags, outputs.flags)
    assert_same("trip", run.trip, outputs.trip)
    # A sample that passes through the pipeline once always takes as long, whether interpolated or not.
    once = np.diff(latest, prepend=-1) == 1
    assert len(set(run.latency[once])) <= 1 + (not once.all())
    return outputs
