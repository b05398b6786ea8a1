"""The board's top level in Verilator, with its UART on a pseudo-terminal."""

import contextlib
import ctypes
import math
import os
import select
import time
import tty
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...hdl.converters.sampling import as_wired, converter_for
from ...hdl.instrument.directory import LAP_CLOCKS
from ...hdl.instrument.supervisor import tick_clocks
from ...hdl.instrument.uart import FEWEST_CLOCKS_PER_BIT
from ...hdl.schemes import sample_clocks
from ...hdl.top import Top
from ...hdl.verilog import to_verilog
from ...settings.config import Config
from ...settings.protocol import BAUD, WORD_BITS
from .. import verilator
from ..cache import cached_verilog

_CLOCKS_PER_SAMPLE = 3000  # enough to read the converters
_MODULE = "relay87_board"
_PINS = ("trip", "alarm", "healthy", "test_mode")
_BUFFER_BYTES = 4096
_SLICE_CLOCKS = 2000  # between looks at the terminal
_IDLE_SLICES, _IDLE_WAIT_S = 200, 0.02


class Pins(NamedTuple):
    """The outputs that were high at some time in a run, and those that were low at some time."""

    high: set[str]
    low: set[str]


def _slowest_clock_hz(config: Config) -> int:
    """Simulation costs by the clock, so there are no more than the relay needs at 60 Hz."""
    clocks = max(_CLOCKS_PER_SAMPLE, *sample_clocks(config).values())
    needed = math.ceil(60 * config.samples_per_cycle * clocks / BAUD)
    return BAUD * max(FEWEST_CLOCKS_PER_BIT, needed)


class VirtualBoard:
    """Wired for AD7606 modules, which are absent until `feed`. Time passes only in `run` and `skip`.

    `options` are the instrument's.
    """

    def __init__(self, config: Config, power_on: Sequence[int] = (), **options: int | None) -> None:
        self.config, self.clock_hz, self.has_converters = config, _slowest_clock_hz(config), False
        self.clocks, self._skipped_clocks = 0, 0
        self._converter = converter = converter_for(config)

        def generate() -> str:
            return to_verilog(
                Top(config, converter, self.clock_hz, power_on, skips_time=True, **options), _MODULE
            )

        verilog = cached_verilog(f"{_MODULE} {config} {self.clock_hz} {list(power_on)} {options}", generate)
        harness = Path(__file__).with_suffix(".cpp")
        self._library = ctypes.CDLL(str(verilator.build(verilog, _MODULE, harness, library=True)))
        self._library.board_open.restype = ctypes.c_void_p
        self._library.board_trip_clock.restype = ctypes.c_int64
        self._board = ctypes.c_void_p(self._library.board_open(self.clock_hz // BAUD))

    def feed(self, counts: NDArray[np.int16], rate_hz: float) -> None:
        """Give the converters `counts`, as [sample, channel], round and round. No samples: unplug them."""
        wired = np.ascontiguousarray(as_wired(counts, self.config, self._converter), np.int16)
        speed = ctypes.c_double(rate_hz / self.clock_hz)
        self._library.board_feed(self._board, wired.tobytes(), *wired.shape, self._converter.modules, speed)
        self.has_converters = len(counts) > 0

    def send(self, data: bytes) -> int:
        """Queue bytes for the UART. Returns how many are waiting."""
        return int(self._library.board_send(self._board, data, len(data)))

    def receive(self) -> bytes:
        buffer = ctypes.create_string_buffer(_BUFFER_BYTES)
        count = self._library.board_receive(self._board, buffer, len(buffer))
        return buffer.raw[:count]

    def run(self, clocks: int, *, reset_button: bool = False) -> Pins:
        seen = self._library.board_run(self._board, clocks, reset_button)
        self.clocks += clocks
        high, low = (
            {pin for bit, pin in enumerate(_PINS, first) if seen >> bit & 1} for first in (0, len(_PINS))
        )
        return Pins(high, low)

    @property
    def uptime_s(self) -> float:
        return (self.clocks + self._skipped_clocks) / self.clock_hz

    @property
    def trip_clock(self) -> int | None:
        """The clock in which the trip pin rose, while it is high."""
        clock = int(self._library.board_trip_clock(self._board))
        return clock if clock >= 0 else None

    def skip(self, seconds: float) -> None:
        """Move the uptime on, in whole ticks, for the price of a few clocks."""
        tick = tick_clocks(self.config, self.clock_hz)
        left = int(seconds * self.clock_hz / tick)
        while left > 0:
            ticks = min(left, (1 << WORD_BITS) - 1)
            self._library.board_skip(self._board, ticks)
            self.run(LAP_CLOCKS)
            self._skipped_clocks += ticks * tick
            left -= ticks
        self._library.board_skip(self._board, 0)

    def close(self) -> None:
        self._library.board_close(self._board)


@contextlib.contextmanager
def pseudo_terminal() -> Iterator[tuple[int, str]]:
    """Our end, and the path of the other. We hold that open too, so that hosts can come and go."""
    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        yield ours, os.ttyname(theirs)
    finally:
        os.close(theirs)
        os.close(ours)


def serve(board: VirtualBoard, terminal: int, stopped: Callable[[], bool]) -> None:
    """Carry bytes between the board and the terminal. With nothing to do, the board's clock crawls.

    Its uptime keeps to real time all the same, so that its records are dated as a real board's are.
    """
    quiet_slices, started_s = 0, time.monotonic() - board.uptime_s
    while not stopped():
        backlog = board.send(b"")
        wait_s = _IDLE_WAIT_S if quiet_slices > _IDLE_SLICES else 0
        if backlog < _BUFFER_BYTES and select.select([terminal], [], [], wait_s)[0]:
            backlog = board.send(os.read(terminal, _BUFFER_BYTES))
        behind_s = time.monotonic() - started_s - board.uptime_s
        if behind_s < -_IDLE_WAIT_S:
            time.sleep(-behind_s)
        board.skip(behind_s)
        pins = board.run(_SLICE_CLOCKS)
        if answer := board.receive():
            # As on a real line, what nobody reads is lost.
            with contextlib.suppress(BlockingIOError):
                os.write(terminal, answer)
        busy = backlog or answer or board.has_converters or "test_mode" in pins.high
        quiet_slices = 0 if busy else quiet_slices + 1
