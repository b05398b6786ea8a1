"""Deliberate faults in the frequency tracker."""

from testbench.support.mutants import block

BENCH = "hdl/test_tracking.py::test_gateware[50]"

MUTANTS = [
    *block(
        "tracking/crossings.py",
        BENCH,
        sign=("Cat(kept.back, whole_gap) - back", "Cat(kept.back, whole_gap) + back"),
        width=("_SIZE_BITS = SAMPLE_BITS + 6", "_SIZE_BITS = SAMPLE_BITS"),
        comparison=("kept.crest < kept.crest2", "kept.crest > kept.crest2"),
        delay=("kept.stretch == limit - 1", "kept.stretch == limit - 2"),
    ),
    *block(
        "tracking/lock.py",
        BENCH,
        sign=("period - slew, period + slew", "period + slew, period - slew"),
        comparison=("found.rank <= leader", "found.rank < leader"),
        delay=("silence == lost - 1", "silence == lost"),
    ),
    *block(
        "tracking/resampler.py",
        BENCH,
        sign=("share + early - late", "share - early - late"),
        width=("signed(design.WEIGHT_FRACTION + 2)", "signed(design.WEIGHT_FRACTION)"),
        comparison=("read_tap == 0", "read_tap <= 1"),
        delay=("read_tap = stage(m, tap)", "read_tap = tap"),
    ),
    *block(
        "tracking/__init__.py",
        BENCH,
        sign=("hold_left - hold_left.any()", "hold_left + hold_left.any()"),
        comparison=("lock.period <= design.DOUBTED_UP_TO", "lock.period > design.DOUBTED_UP_TO"),
        delay=("init=2 * PERIOD.one", "init=PERIOD.one"),
    ),
    *block(
        "tracking/lock.py",
        "hdl/test_tracking.py::test_gateware[20]",
        width=("look_up(m, 8,", "look_up(m, 4,"),
    ),
    *block(
        "tracking/__init__.py",
        "hdl/test_tracking.py::test_gateware_on_any_words_and_levels",
        width=("Mux(is_second, self.verdict.payload, 0)", "Mux(is_second, self.verdict.payload[:3], 0)"),
    ),
]
