"""A user's equations compiled for the sequencer, against the model's evaluation of them."""

import shutil

import numpy as np
import pytest

from relay87.scripts.main import main
from relay87.settings.config import Config
from relay87.settings.registers import register_values
from testbench import ROOT
from testbench.support.agreement import assert_engines_agree
from testbench.support.stimuli import example_settings, fault_counts, hostile_words

CYCLE = 32
# Every operation, on whatever came before. Half of them are built again on states, and so feed back.
RANDOM_SCHEME = """
import random
from relay87.api import Setting

SETTINGS = {"ratio": Setting(0.3), "level": Setting(-40, -60, 60), "on": Setting(True)}
ELEMENTS = {"element": ""}
RESTRAINTS = {f"flag{n}": "" for n in range(11)}
MONITORS = {f"monitor{n}": "" for n in range(32)}

def equations(relay):
    pick = random.Random(SEED).choice
    signals = [word for name in ("id", "ct1_mag", "v1", "v2_im") for word in relay[name]]
    signals += [relay.setting("ratio"), relay.setting("level")]
    conditions = [relay.setting("on"), signals[0] > 0]
    numbers = [0, 1, -0.01, 0.7, 20, -2048, 2047.9]
    arithmetic = [
        lambda: a + b, lambda: a - b, lambda: k - a, lambda: abs(a - b), lambda: abs(a), lambda: -a,
        lambda: a * b, lambda: a * k, lambda: a / 300, lambda: relay.minimum(a, b, k),
        lambda: relay.maximum(a, b), lambda: relay.where(x, a, b), lambda: relay.where(x, k, a),
        lambda: relay.delayed(a, pick([1, 5, 260])),
    ]
    logic = [
        lambda: a > b, lambda: a <= k, lambda: x & y, lambda: x | y, lambda: ~x & (a > b),
        lambda: relay.pickup_timer(a > b, 0.1), lambda: relay.dropout_timer(x, 0.2),
        lambda: relay.dropout_timer(x, a), lambda: relay.pickup_timer(x, relay.setting("ratio")),
    ]
    made, tested, states = [], [], [relay.state() for _ in range(8)]
    for more in ([], states):
        signals += more * 6
        for operation in arithmetic * 2 + logic * 2:
            a, b, x, y, k = pick(signals), pick(signals), pick(conditions), pick(conditions), pick(numbers)
            (signals if operation in arithmetic else conditions).append(operation())
        made += signals[-28:]
        tested += conditions[-9:]
    relay.update(states[0], states[1])
    relay.update(states[1], states[0] + signals[0])
    for position, state in enumerate(states[2:]):
        total = sum(made[28 + position :: 6]) / 16
        relay.update(state, relay.where(tested[9 + position] & tested[-1 - position], state / 2, total))
    for n in range(32):
        relay.monitor(f"monitor{n}", made[n] / 2 + made[-n] / 2)
    for n in range(11):
        first, last = tested[n], tested[-1 - n]
        relay.flag(f"flag{n}", (first & ~last) | (~first & last) if n < len(tested) - 11 else first)
    relay.trip("element", conditions[-3:])
"""


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4))])
def test_random_equations_give_the_same_bits_on_both_engines(seed, tmp_path):
    path = tmp_path / "random_scheme.py"
    path.write_text(RANDOM_SCHEME.replace("SEED", str(seed)))
    settings = example_settings(samples_per_cycle=CYCLE)
    counts = [fault_counts(settings, 300, 150), hostile_words(np.random.default_rng(seed), 300, 12)]
    config = Config(CYCLE, 2, ("harmonic", str(path)))
    outputs = assert_engines_agree(np.concatenate(counts), register_values(settings, str(path)), config)
    assert sum(len(np.unique(values)) > 20 for values in outputs.monitors.values()) > 20
    assert len(np.unique(outputs.flags)) > 20
    assert assert_engines_agree(counts[0], register_values(settings, "harmonic"), config).trip.any()


@pytest.mark.slow
def test_a_copy_of_the_example_builds_for_the_ulx3s(tmp_path):
    copy = shutil.copy(ROOT / "examples" / "my_scheme.py", tmp_path / "another name.py")
    flags = ["--scheme", copy, "--settings", ROOT / "examples" / "settings.toml", "--output", tmp_path]
    assert main(["build", "--board", "ulx3s", *map(str, flags)]) == 0
    assert next(tmp_path.glob("*.bit")).stat().st_size > 100_000
