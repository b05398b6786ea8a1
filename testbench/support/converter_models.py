"""cocotb models of the converters, at their pins and at the slow limits of their timing.

Between a bit's hold time and the next one's access time, a data line shows the opposite of the next bit,
so reading too soon gives wrong counts. `convert()` gives the signed counts of all inputs.
"""

import cocotb
import numpy as np
from cocotb.triggers import Timer
from cocotb.utils import get_sim_time

from testbench.support.converter_timing import Ad7476aTiming, Ad7606Timing
from testbench.support.harness import port


class SerialModel:
    """`absent` and `grounded` have a bit for each data line that is left to its pull-up, or held low."""

    def __init__(self, dut, timing, watched, convert):
        self.timing, self.absent, self.grounded = timing, 0, 0
        self.conversions, self.times_ns = [], []
        self._dut, self._convert, self._data = dut, convert, port(dut, "pins.data")
        self._ones = (1 << len(self._data)) - 1
        self._bits = iter(())
        self._drive(self._ones)
        for name in watched:
            cocotb.start_soon(self._watch(name))

    async def _watch(self, name):
        pin = port(self._dut, f"pins.{name}")
        while True:
            await pin.value_change
            edge = name + "-+"[int(pin.value)]
            self.timing.edge(edge, get_sim_time("ns"))
            self._react(edge)

    def _drive(self, levels):
        self._data.value = (levels | self.absent) & ~self.grounded & self._ones

    def _sample(self):
        self.conversions.append(np.array(self._convert()))
        self.times_ns.append(get_sim_time("ns"))
        return self.conversions[-1]

    def _select(self, words):
        """Start to shift out 16-bit `words`, given as [data line, word]."""
        bits = (words[:, :, None] >> np.arange(15, -1, -1) & 1).reshape(len(words), -1)
        self._bits = iter((bits.T @ (1 << np.arange(len(words)))).tolist())
        cocotb.start_soon(self._present(1, self.timing.SELECT_NS))

    def _shift(self):
        cocotb.start_soon(self._present(self.timing.HOLD_NS, self.timing.ACCESS_NS))

    async def _present(self, hold_ns, access_ns):
        levels = next(self._bits, self._ones)
        await Timer(hold_ns, "ns")
        self._drive(~levels)
        await Timer(access_ns - hold_ns, "ns")
        self._drive(levels)


class Ad7606Model(SerialModel):
    """Six or eight inputs a module. `dead` has a bit for each BUSY that stays low; `hung`, for each that
    stays high from the next conversion until a RESET."""

    def __init__(self, dut, convert):
        super().__init__(dut, Ad7606Timing(), ("convst", "reset", "cs_n", "sclk"), convert)
        self.dead, self.hung = 0, 0
        self._results = np.zeros((len(self._data), 8), int)
        self._set_busy(0)

    def _set_busy(self, levels):
        port(self._dut, "pins.busy").value = (levels | self.absent) & ~self.dead

    def _react(self, edge):
        if edge == "convst+":
            cocotb.start_soon(self._conversion(self._sample()))
        elif edge == "reset+":
            self.hung = 0
            self._set_busy(0)
        elif edge == "cs_n-":
            self._select(self._results)
        elif edge == "cs_n+":
            self._bits = iter(())
        elif edge == "sclk+":
            self._shift()

    async def _conversion(self, counts):
        await Timer(self.timing.BUSY_NS, "ns")
        self._set_busy(self._ones)
        await Timer(self.timing.CONVERSION_NS - self.timing.BUSY_NS, "ns")
        by_module = counts.reshape(len(self._results), -1)
        self._results[:, : by_module.shape[1]] = by_module
        self._set_busy(self.hung)


class PmodAd1Model(SerialModel):
    def __init__(self, dut, convert):
        super().__init__(dut, Ad7476aTiming(), ("cs_n", "sclk"), convert)

    def _react(self, edge):
        if edge == "cs_n-":
            self._select(self._sample()[:, None] + 2048)
        elif edge == "sclk-":
            self._shift()


MODELS = {"ad7606": Ad7606Model, "pmod-ad1": PmodAd1Model}
