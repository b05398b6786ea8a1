"""The differential comparator: gateware against the model, and the model against its characteristic."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import ClockCycles, FallingEdge

from relay87.golden_model.comparator import compare, restraint_sources
from relay87.hdl.comparator import Comparator
from relay87.settings.characteristic import FIELD_BITS, FIELD_OFFSETS, FIELDS, Characteristic
from relay87.settings.config import Config
from relay87.settings.formats import CURRENT_PHASOR, PHASOR_BITS
from relay87.settings.words import COMPARATOR_FLAGS, phasors
from testbench.support.harness import Collector, parameter, reset, run_bench, send, serve_registers, start
from testbench.support.stimuli import hostile_words

TEXTBOOK = Characteristic(0.25, 0.25, 0.5, 1, 2, 0.125, k2=5, k4=3, fourth_in_ratio=True, high_set_pu=8)


def encode(characteristic):
    return {name: field.format.encode(field.value(characteristic)) for name, field in FIELDS.items()}


def near_thresholds(rng, rows, order):
    """Magnitudes of everyday sizes, half of them within a count of the pickup, a slope or the high set."""
    table = rng.integers(0, 5 * CURRENT_PHASOR.one, (rows, len(order))) & ~3
    table[:, -3:] >>= rng.integers(2, 9, (rows, 3))
    for row in table[::2]:
        restraint = max(size for size, name in zip(row, order, strict=True) if name.startswith("through"))
        edge = rng.choice([TEXTBOOK.threshold_pu(restraint / CURRENT_PHASOR.one), 0.25, 8])
        row[order.index("id")] = round(edge * CURRENT_PHASOR.one) + rng.integers(-1, 2)
    return table


@cocotb.test(timeout_time=10, timeout_unit="ms")
async def matches_the_model_through_settings_changes_and_resets(dut):
    windings, sets = parameter("windings"), parameter("sets")
    config, rng = Config(windings=windings, ct_sets=sets), np.random.default_rng(windings)
    order = [name for name, phase in phasors(config) if phase == 0]
    image = [0] * 256
    serve_registers(dut, image)
    await start(dut)
    hostile = hostile_words(rng, 36, len(order), PHASOR_BITS) % (1 << PHASOR_BITS - 1)
    trials = [
        (encode(TEXTBOOK), near_thresholds(rng, 120, order), None),
        (encode(TEXTBOOK) | {"use_largest": 1}, near_thresholds(rng, 30, order), rng),
        ({name: int(rng.integers(-32768, 32768)) for name in FIELDS}, hostile, None),
        (dict.fromkeys(FIELDS, 32767), hostile, None),
        (dict.fromkeys(FIELDS, -32768), hostile, None),
    ]
    for scheme, (fields, magnitudes, stalls) in enumerate(trials):
        for name, value in fields.items():
            image[scheme << FIELD_BITS | FIELD_OFFSETS[name]] = value % 65536
        dut.scheme.value, dut.use_largest.value = scheme, fields["use_largest"] & 1
        dut.ct_sets.value = in_use = (4, 5, 0, 3, 5)[scheme]
        outputs = Collector(dut, "o", stalls)
        taken = [[await send(dut, "i", size) for size in row][-1] for row in magnitudes]
        await ClockCycles(dut.clk, 80, FallingEdge)
        outputs.stop()
        columns = {f"{name}_mag": column for name, column in zip(order, magnitudes.T, strict=True)}
        expected = compare(columns.__getitem__, fields, windings, restraint_sources(config, in_use))
        found = np.reshape(outputs.payloads, (-1, 6)).T
        for name, words in zip(("restraint", *COMPARATOR_FLAGS), found, strict=True):
            assert words.tolist() == expected[name].tolist(), name
            assert scheme or len(set(words)) > 1
        if stalls is None:
            assert set(np.array(outputs.clocks[5::6]) - taken) == {29}
        for _ in range(len(order) - 1):
            await send(dut, "i", 500_000)
        await reset(dut)


@pytest.mark.parametrize("sets", [2, 3, pytest.param(5, marks=pytest.mark.slow)])
def test_gateware(sets):
    windings = min(sets, 3)
    run_bench(Comparator(Config(windings=windings, ct_sets=sets)), __name__, windings=windings, sets=sets)


def test_model_is_the_floating_point_characteristic_but_for_a_thousandth_of_a_unit():
    rng = np.random.default_rng(0)
    sizes = {name: rng.uniform(0, 10, 20000) for name in ("through1", "id")}
    sizes |= {name: rng.uniform(0, 0.4, 20000) * sizes["id"] for name in ("id2", "id4", "id5")}
    flags = compare(lambda name: np.rint(sizes[name[:-4]] * 4096).astype(np.int64), encode(TEXTBOOK), 2)
    restraint, current = sizes["through1"], sizes["id"]
    line = 0.125 + 0.25 * np.minimum(restraint, 2) + 0.5 * np.maximum(restraint - 2, 0)
    margins = {
        "operate": current - np.maximum(0.25, line),
        "restrained_operate": current - np.maximum(0.25, line + 5 * sizes["id2"] + 3 * sizes["id4"]),
        "even_block": sizes["id2"] + sizes["id4"] - 0.15 * current,
        "fifth_block": sizes["id5"] - 0.35 * current,
        "high_set": current - 8,
    }
    for name, margin in margins.items():
        clear = np.abs(margin) > 1.5e-3
        assert np.array_equal(flags[name][clear], margin[clear] > 0), name
        assert flags[name].any()
