"""Deliberate faults in what undoes the CTs' wiring and takes in further CT sets."""

from testbench.support.mutants import block

MUTANTS = [
    *block(
        "compensator.py",
        "hdl/test_compensator.py::test_gateware[2]",
        own_count=("Word(quantity, channel)", "word"),
        bank=("Term.COUNT: _COUNTS}", "Term.COUNT: _OFFSETS}"),
    ),
    *block(
        "compensator.py",
        "hdl/test_compensator.py::test_gateware[5]  -m  slow",
        unsummed=('numbered("i", config.ct_sets)', 'numbered("i", config.windings)'),
    ),
    *block(
        "comparator.py",
        "hdl/test_comparator.py::test_gateware[5]  -m  slow",
        in_use=("self.ct_sets >= number", "self.ct_sets > number"),
        largest=('numbered("i", config.ct_sets)', 'numbered("i", config.windings)'),
        early=("(count == len(_STEPS) - 1))", "(count == 4))"),
    ),
    *block(
        "schemes/ct_sets.py",
        "host/test_bay.py::test_engines_agree_on_every_word_of_the_largest_bay[schemes0]",
        sign=("(words[phase], share)", "(words[phase], -share)"),
    ),
]
