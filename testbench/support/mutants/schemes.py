"""Deliberate faults in the published schemes' equations."""

from testbench.support.mutants import block


def published(scheme):
    return f"hdl/schemes/test_published.py  -k  {scheme} and two"


MUTANTS = [
    *block(
        "schemes/harmonic.py",
        "golden_model/schemes/test_harmonic.py  -k  each_mode or agree",
        sign=("second - p.multiply", "second + p.multiply"),
        width=("strict=True)], 0) > 0", "strict=True)], 18) > 0"),
        comparison=("> MODES.index(mode) - 1", ">= MODES.index(mode) - 1"),
        delay=("any_of(high_set))", "p.previous(any_of(high_set)) > 0)"),
    ),
    *block(
        "schemes/third_difference.py",
        published("third-difference"),
        sign=("operate & ~blocked", "operate & blocked"),
        width=("any_of(differential)", "any_of(differential[:2])"),
        comparison=('p.conditions("saturation_block")', '[b >= 0 for b in p.words("saturation_block")]'),
        delay=("p.flag(name, operates)", "p.flag(name, p.previous(operates) > 0)"),
    ),
    *block(
        "schemes/fcdp/__init__.py",
        published("fcdp"),
        sign=("inflow - p.multiply", "inflow + p.multiply"),
        width=("THRESHOLD_BITS, THRESHOLD_BITS)", "THRESHOLD_BITS, THRESHOLD_BITS - 1)"),
        comparison=("p.count_while(main) >=", "p.count_while(main) >"),
        delay=("schemes/fcdp/phasors.py", "difference_step(cycle))", "difference_step(cycle) + 1)"),
    ),
    *block(
        "schemes/adaptive/prediction.py",
        published("adaptive"),
        sign=("offset_flux - (SATURATION", "offset_flux + (SATURATION"),
        width=("SHARE_BITS, SHARE_BITS + 1)", "SHARE_BITS, SHARE_BITS - 4)"),
        comparison=("age > samples", "age >= samples"),
        delay=(
            "p.previous(_initial_dc(p, largest_sum, t_n))",
            "p.delayed(_initial_dc(p, largest_sum, t_n), 9)",
        ),
    ),
]
