import numpy as np
import pytest

from relay87.settings.loader import parse_settings
from relay87.settings.registers import register_values

from ..support.agreement import assert_engines_agree
from ..support.offset_cases import CYCLE, DOCUMENT, STANDING, counts_of, decaying, inrush, load, ramp

SETTINGS = parse_settings(DOCUMENT, "bay.toml")
_ONE = np.arange(12)[:, None]
CASES = {
    "standing": load(4, 1.05) + STANDING,
    "large current": load(4) + 0.6 * (_ONE == 4),
    "large voltage": load(4) + 0.6 * (_ONE == 7),
    "at the rail": load(4) + 70 * (_ONE == 2),
    "faint inrush": load(4) + STANDING + 0.25 * inrush(4, start=0),
    "load step": load(4) * (1 + 0.3 * (np.arange(4 * CYCLE) > 1.3 * CYCLE)) + STANDING,
    "wrong frequency": 0.6 * load(4, 0.6) + STANDING,
    "heavy": 3 * load(4) + STANDING,
    "fault inside": load(4) * (1 + (_ONE == 0)) + STANDING,
    "drift, then an event": load(200) + ramp(200, until=200) + decaying(200, start=165),
    "late": load(170) + STANDING + inrush(170, start=0) * (np.arange(170 * CYCLE) < 3 * CYCLE),
}


@pytest.mark.parametrize("name", CASES)
def test_the_gateware_learns_what_the_model_does(name):
    config = SETTINGS.config("harmonic")
    assert_engines_agree(counts_of(CASES[name]), register_values(SETTINGS, "harmonic"), config)
