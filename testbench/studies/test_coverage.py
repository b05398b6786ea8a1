"""The share of a winding that is protected."""

import pytest

from relay87.studies import coverage
from relay87.studies.coverage import (
    Elements,
    earth_fault_shares,
    mean_share,
    protected_from,
    turn_fault_shares,
)

NEITHER, TURN_FAULT, EARTH_FAULT = Elements(False, False), Elements(False, True), Elements(True, False)


def test_a_size_is_protected_only_if_every_larger_one_is():
    assert protected_from([1, 2, 3, 4], [1.0, 0.9, 0.95, 1.0]) == 3
    assert protected_from([1, 2], [1.0, 0.9]) is None


def test_the_mean_share_is_the_area_under_the_shares():
    assert mean_share([0.2, 0.4, 1.0], [0, 1, 1]) == pytest.approx(0.7)


def test_87n_reaches_nearer_a_resistance_earthed_neutral():
    """The neutral carries as much of rated current as the fault's distance; the lines, about its square."""
    shares = earth_fault_shares(3, 1, (0.02, 0.12, 1.0))
    assert shares["Resistor", EARTH_FAULT] == [0, 1, 1]
    assert shares["Resistor", NEITHER] == [0, 0, 1]


def test_the_turn_fault_element_sees_faults_that_the_others_miss():
    shares = turn_fault_shares(8, 1, (0.007, 0.2))
    assert shares["Without", NEITHER][0] < shares["Without", TURN_FAULT][0]
    assert shares["Without", NEITHER][1] == shares["Without", TURN_FAULT][1] == 1


@pytest.mark.slow
def test_the_section_has_a_row_for_each_choice_of_elements():
    rows = [line for line in coverage.coverage_section(2).splitlines() if line.startswith("| ")]
    assert [row.split(" | ")[1] for row in rows].count("Turn-fault") == 4 and len(rows) == 2 + 8 + 2 + 4
