"""Deliberate faults in offset removal: in its equations, and where the compensator applies them."""

from testbench.support.mutants import EQUATIONS, block

MUTANTS = [
    *block(
        "offsets.py",
        EQUATIONS,
        sign=("(mean, share)", "(mean, -share)"),
        width=("WORD.one >> design.MEAN_FRACTION", "WORD.one >> design.MEAN_FRACTION + 1"),
        comparison=("position < cycle", "position <= cycle"),
        delay=("p.remove_offset(index, offset)", "p.remove_offset(index, held)"),
        triangle=("p.minimum(rising, 2 * block - rising)", "cycle"),
        wrong_frequency=("p.maximum(moved(re), moved(im)) < most", "most > 0"),
        heavy=("& (level < CURRENT_PHASOR.encode(design.HEAVIEST))", ""),
        differential=("& (first < CURRENT_PHASOR.encode(design.MOST_DIFFERENTIAL))", ""),
        second=("& (second < p.multiply(first, RATIO.encode(design.SECOND_SHARE)) + noise)", ""),
        step=("& (moved(level) < p.multiply(level, RATIO.encode(design.CHANGE_SHARE)) + noise)", ""),
        after_an_event=("design.STEADY_BLOCKS - 1", "0"),
        seldom=(" & ~(turn > 0)", ""),
        gently=("whole >> design.FOLLOWING_SHIFT", "whole"),
        large=(" | (size > CURRENT.encode(design.LARGE))", ""),
        large_voltage=("p.maximum(sizes[False][0], voltage)", "sizes[False][0]"),
        drift=("is_drifting | ", ""),
        settling=("has_moved & (has_settled > 0)", "has_moved"),
    ),
    *block(
        "compensator.py",
        "hdl/test_offsets.py  -k  standing",
        offset_sign=("Mux(has_offsets, -GAIN.one, 0)", "Mux(has_offsets, GAIN.one, 0)"),
    ),
    *block(
        "compensator.py",
        "hdl/test_compensator.py::test_gateware[2]",
        stale_offset=("Mux(has_offsets, -GAIN.one, 0)", "-GAIN.one"),
    ),
]
