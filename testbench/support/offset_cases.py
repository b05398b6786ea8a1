"""Per-unit inputs of a Yy0 bay, as [input, sample], for the benches of offset removal."""

import numpy as np

CYCLE = 64
DOCUMENT = {
    "frequency_hz": 50,
    "transformer": {"mva": 40, "vector_group": "Yy0"},
    "winding": [
        {"kv": kv, "currents": [f"I{p}{kv}" for p in "ABC"], "voltages": [f"V{p}{kv}" for p in "ABC"]}
        for kv in (110, 20)
    ],
}
STANDING = np.array([[0.4, -0.3, 0.1, 0.25, -0.4, 0, 0.2, -0.4, 0.05, 0, 0.3, -0.1]]).T
_THROUGH = np.array([[1, -1, 0, -1, 1, 0, 0, 0, 0, 0, 0, 0]]).T


def _time(cycles, start=0):
    return np.arange(cycles * CYCLE) / CYCLE - start


def counts_of(per_unit):
    return np.rint(per_unit.T * np.repeat([512, 8192], 6)).clip(-32768, 32767).astype(np.int16)


def load(cycles, frequency=1.0):
    wave = np.sin(2 * np.pi * (frequency * _time(cycles) - np.arange(3)[:, None] / 3))
    return np.concatenate([0.8 * wave, -0.8 * wave, wave, wave])


def decaying(cycles, start):
    """A small through fault with a long offset."""
    time = _time(cycles, start)
    return _THROUGH * (time >= 0) * (np.exp(-abs(time) / 20) - np.cos(2 * np.pi * time)) * 0.5


def inrush(cycles, start):
    """It hardly decays."""
    time = _time(cycles, start)
    pulses = 3 * np.maximum(-np.cos(2 * np.pi * time) - 0.6, 0) * (time >= 0)
    return (np.arange(12) == 0)[:, None] * pulses


def ramp(cycles, until):
    return (np.arange(12) == 1)[:, None] * np.minimum(_time(cycles), until) * 0.002


_ONE = np.arange(12)[:, None]
CASES = {
    "standing": load(4, 1.05) + STANDING,
    "large current": load(4) + 0.6 * (_ONE == 4),
    "large voltage": load(4) + 0.6 * (_ONE == 7),
    "at the rail": load(4) + 70 * (_ONE == 2),
    "faint inrush": load(4) + STANDING + 0.25 * inrush(4, start=0),
    "load step": load(4) * (1 + 0.3 * (np.arange(4 * CYCLE) > 1.3 * CYCLE)) + STANDING,
    "spike in the first sample": load(4) + STANDING + 5 * (_ONE == 0) * (np.arange(4 * CYCLE) == 0),
    "wrong frequency": 0.6 * load(4, 0.6) + STANDING,
    "heavy": 3 * load(4) + STANDING,
    "fault inside": load(4) * (1 + (_ONE == 0)) + STANDING,
    "drift, then an event": load(200) + ramp(200, until=200) + decaying(200, start=165),
    "late": load(170) + STANDING + inrush(170, start=0) * (np.arange(170 * CYCLE) < 3 * CYCLE),
}
