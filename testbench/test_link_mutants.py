"""Deliberate faults in the instrument's blocks, each of which its bench must catch."""

from functools import partial

import pytest

from relay87.hdl import instrument
from testbench import test_instrument, test_link_framing, test_recorder, test_supervisor, test_uart
from testbench.formal import broken

pytestmark = pytest.mark.slow

# Where the block is looked up, and its bench.
BENCHES = {
    "Receiver": (test_uart, partial(test_uart.test_gateware, 8)),
    "Transmitter": (test_uart, partial(test_uart.test_gateware, 8)),
    "Deframer": (test_link_framing, test_link_framing.test_deframer),
    "Framer": (test_link_framing, test_link_framing.test_framer),
    "Recorder": (test_recorder, partial(test_recorder.test_gateware, 8192, 12 * 24)),
    "Supervisor": (test_supervisor, test_supervisor.test_gateware),
    "Link": (instrument, test_instrument.test_gateware),
    "StatusPage": (instrument, test_instrument.test_gateware),
    "Instrument": (test_instrument, test_instrument.test_gateware),
}
MUTANTS = [
    ("Receiver", "self.o.valid.eq(line)", "self.o.valid.eq(1)"),
    ("Receiver", "head_start=0.5", "head_start=0.1"),
    ("Receiver", "(bit != 0) | ~line", "1"),
    ("Transmitter", "bit != 9", "bit != 8"),
    ("Transmitter", "Signal(8, reset_less=True)", "Signal(7, reset_less=True)"),
    ("Deframer", "& ~escaped", ""),
    ("Deframer", "spoiled | escaped", "spoiled"),
    ("Framer", "byte[0] ^ in_checksum", "byte[0]"),
    ("Framer", "matches(DELIMITER, ESCAPE)", "matches(DELIMITER)"),
    ("Recorder", "after == self._after", "after == self._after - 1"),
    ("Recorder", "made & ~stopped", "made"),
    ("Recorder", "self.release & self.ready", "self.release"),
    ("Recorder", "cutting & between_rows", "cutting"),
    ("Recorder", "stage(m, making), ", "stage(m, making, 2), "),
    ("Supervisor", "self.stalled.eq(quiet)", "self.stalled.eq(1)"),
    ("Supervisor", "history == 0b01", "history == 0b11"),
    ("Supervisor", "Signal(self._timeout_bits + 1)", "Signal(self._timeout_bits)"),
    ("Supervisor", "self.alarms.any() & ~was_isolated", "self.alarms.any()"),
    ("Link", "header.tag != last_tag", "1"),
    ("Link", " & ~spare_in_use", ""),
    ("Link", "length == REGISTER_COUNT", "length <= REGISTER_COUNT"),
    ("StatusPage", " & ~self.page.ready", ""),
    ("StatusPage", "[MEASUREMENT_SHIFT:PHASOR_BITS]", "[MEASUREMENT_SHIFT:PHASOR_BITS - 5]"),
    ("Instrument", "feeds_live & ready, 1)", "feeds_live & ready, 0)"),
]


@pytest.mark.parametrize(("block", "old", "new"), MUTANTS)
def test_the_bench_catches(block, old, new, monkeypatch):
    user, bench = BENCHES[block]
    monkeypatch.setattr(user, block, broken(getattr(user, block), old, new))
    with pytest.raises(AssertionError, match=r"the bench .* failed"):
        bench()
