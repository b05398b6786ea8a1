"""A board's whole top level in Verilator, fed at its converter pins, with a log of what happens when."""

import ctypes
import inspect
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from amaranth import Cat, Const, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ...boards.design import Design
from ...golden_model.arithmetic import Integers
from ...hdl.converters.driver import WORD_SCLKS, clocks
from ...hdl.converters.sampling import DRIVERS, as_wired
from ...hdl.parts.ports import stage
from ...hdl.verilog import to_verilog
from ...host import verilator
from ...host.cache import cached_verilog
from ...settings.errors import ToolError
from ...settings.formats import SAMPLE_BITS
from ...settings.words import slot_bits

MARKS = ("conversion", "last_bit", "offered", "taken", "word", "verdict", "healthy", "trip")
_MODULE = "relay87_probe"
_BUSY_NS = 4000
_LOG_ROOM = 1 << 20


class _Probe(wiring.Component):
    """Gives both kinds of converter the same pins, and shows MARKS. It adds no clock to any path."""

    def __init__(self, design: Design) -> None:
        self._design = design
        ports = {
            "convert": Out(1),
            "selected": Out(1),
            "shift": Out(1),  # rises as the converter replaces a bit, which is when the driver takes it
            "busy": In(1),
            "data": In(32),
            "marks": Out(len(MARKS)),
            "values": Out(SAMPLE_BITS + slot_bits(design.config)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.top = top = self._design.top()
        adc, samples, core = top.adc, top.instrument.samples, top.instrument.core
        m.d.comb += [self.selected.eq(~adc.cs_n), adc.data.eq(self.data)]
        if self._design.converter.name == "ad7606":
            m.d.comb += [self.convert.eq(adc.convst), self.shift.eq(adc.sclk)]
            m.d.comb += adc.busy.eq(self.busy.replicate(len(adc.busy)))
        else:
            m.d.comb += [self.convert.eq(~adc.cs_n), self.shift.eq(~adc.sclk)]
        offered, healthy, trip = (s & ~stage(m, s) for s in (samples.valid, top.healthy, top.trip))
        taken = core.i.valid & core.i.ready & ~core.busy
        m.d.comb += self.marks.eq(
            Cat(Const(0, 2), offered, taken, core.words.valid, core.o.valid, healthy, trip)
        )
        m.d.comb += self.values.eq(Cat(core.i.payload, core.words.payload.slot))
        return m


@dataclass(frozen=True, eq=False)
class Log:
    clocks: dict[str, Integers]  # of each of MARKS
    slots: Integers  # of each `word`
    first_channel: Integers  # of each sample that is `taken`


def _line_levels(design: Design, counts: NDArray[np.int16]) -> NDArray[np.uint32]:
    """What the data lines show at each bit of each conversion."""
    converter, bits = design.converter, DRIVERS[design.converter.name].BITS
    words = as_wired(counts, design.config, converter).astype(np.int32)
    lines = converter.modules
    if converter.name != "ad7606":
        lines, words = converter.inputs, (words >> SAMPLE_BITS - bits) + (1 << bits - 1)
    levels = np.zeros((len(words), converter.inputs // lines, WORD_SCLKS), np.uint32)
    for line, own in enumerate(np.split(words, lines, axis=1)):
        levels |= (own[:, :, None] >> np.arange(WORD_SCLKS)[::-1] & 1).astype(np.uint32) << line
    return levels.reshape(len(words), -1)


def _library(design: Design) -> Path:
    board = design.board
    parameters = design.config, design.converter, board.most_record_words, board.clock_hz, design.power_on
    sources = inspect.getsource(Design), Path(__file__).read_text()
    verilog = cached_verilog(f"{parameters} {sources}", lambda: to_verilog(_Probe(design), _MODULE))
    try:
        return verilator.build(verilog, _MODULE, Path(__file__).with_suffix(".cpp"), library=True)
    except ToolError as error:
        # No model can stand in for the pins.
        raise ToolError(str(error).removesuffix(", or use --engine model")) from None


# Boards with the same gateware and clock share a run.
@lru_cache(maxsize=1)
def _simulate(library: Path, levels: bytes, shape: tuple[int, ...], busy: int, most: int) -> Integers:
    log = np.zeros((_LOG_ROOM, 2), np.int64)
    entries = ctypes.CDLL(str(library)).probe_run(
        levels, *shape, busy, ctypes.c_int64(most), ctypes.c_void_p(log.ctypes.data), len(log)
    )
    return log[:entries]


def run_probe(design: Design, counts: NDArray[np.int16], most_s: float) -> Log:
    """Power `design` on, and answer each conversion with a row of `counts`, in the core's channel order."""
    levels, clock_hz = _line_levels(design, counts), design.board.clock_hz
    busy, most = clocks(_BUSY_NS, clock_hz), round(most_s * clock_hz)
    clock, seen = _simulate(_library(design), levels.tobytes(), levels.shape, busy, most).T
    marked = {name: seen >> bit & 1 == 1 for bit, name in enumerate(MARKS)}
    return Log(
        clocks={name: clock[where] for name, where in marked.items()},
        slots=seen[marked["word"]] >> 32 + SAMPLE_BITS,
        first_channel=(seen[marked["taken"]] >> 32).astype(np.int16).astype(np.int64),
    )
