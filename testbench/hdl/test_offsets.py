import pytest

from relay87.settings.loader import parse_settings
from relay87.settings.registers import register_values

from ..support.agreement import assert_engines_agree
from ..support.offset_cases import CASES, DOCUMENT, counts_of

SETTINGS = parse_settings(DOCUMENT, "bay.toml")


@pytest.mark.parametrize("name", CASES)
def test_the_gateware_learns_what_the_model_does(name):
    config = SETTINGS.config("harmonic")
    assert_engines_agree(counts_of(CASES[name]), register_values(SETTINGS, "harmonic"), config)
