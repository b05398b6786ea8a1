"""The equations of `combined` and of offset removal against the model, where each of their guards matters."""

from relay87.hdl import offsets
from relay87.hdl.schemes import combined
from testbench.support.equation_cases import combined_cases, offset_cases
from testbench.support.equations import assert_equations_agree


def test_combined():
    assert_equations_agree(combined.equations, combined_cases())


def test_offset_removal():
    assert_equations_agree(offsets.equations, offset_cases())
