"""The generated Verilog of the subscriber and of the publisher, in Verilator."""

import ctypes
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...golden_model.arithmetic import Integers
from ...golden_model.ethernet.subscriber import Subscribed
from ...records.captures.sampled_values import Asdus
from ...settings.config import Config
from ...settings.errors import ToolError
from ...settings.process_bus import TABLE, status
from ...settings.protocol import PAGE_WORDS
from ...settings.registers import register_image
from .. import verilator
from ..cache import cached_verilog

_CHUNK = 8192  # frames between looks at Ctrl-C
_SENT = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int, ctypes.c_void_p, ctypes.c_int)


class Published(NamedTuple):
    tick: int
    state: int  # the index of the state that it announces; -1 for a repeat
    frame: bytes


@cache
def _library(block: str, config: Config | None = None, bay: bool = False) -> ctypes.CDLL:
    def generate() -> str:
        # Amaranth is slow to import, and not needed when the cache has the answer.
        from ...hdl.ethernet.publisher import Publisher
        from ...hdl.ethernet.subscriber import Subscriber
        from ...hdl.verilog import to_verilog

        return to_verilog(Subscriber(config) if config else Publisher(bay), block)

    verilog = cached_verilog(f"{block} {config} {bay}", generate)
    harness = Path(__file__).with_name(f"{block}_loop.cpp")
    return ctypes.CDLL(str(verilator.build(verilog, block, harness, library=True)))


def _pointer(array: NDArray[Any]) -> ctypes.c_void_p:
    assert array.flags.c_contiguous
    return ctypes.c_void_p(array.ctypes.data)


def subscribe_rtl(asdus: Asdus, ticks: Integers, registers: Mapping[str, int], config: Config) -> Subscribed:
    """Every frame of the capture goes to the gateware's parser, whatever the reader made of it."""
    inputs_alone = Config(windings=config.windings, ct_sets=config.ct_sets, neutrals=config.neutrals)
    library = _library("subscriber", inputs_alone)
    library.subscriber_open.restype = ctypes.c_void_p
    image, frames = np.array(register_image(registers), np.uint16), asdus.frames
    bench = ctypes.c_void_p(library.subscriber_open(_pointer(image), len(image), config.channels))
    try:
        given = [
            _pointer(array) for array in (frames.content, frames.start, frames.length, asdus.intact, ticks)
        ]
        for first in range(0, len(frames), _CHUNK):
            if not library.subscriber_run(bench, *given, first, min(first + _CHUNK, len(frames))):
                raise ToolError("the simulated subscriber stopped answering")
        words = np.zeros((library.subscriber_samples(bench), config.channels), np.int16)
        samples = np.zeros((len(words), 3), np.int64)
        alarms = np.zeros((library.subscriber_changes(bench), 3), np.int64)
        page = np.zeros(PAGE_WORDS, np.int64)
        library.subscriber_read(bench, *map(_pointer, (words, samples, alarms, page)), len(page))
    finally:
        library.subscriber_close(bench)
    streams = page.reshape(-1, status.STREAM_WORDS)[: registers[f"{TABLE}.streams"].bit_length()]
    counters = streams[:, len(status.STREAM_STATE) :][:, : len(status.STREAM_COUNTERS)]
    return Subscribed(words, samples[:, 0] > 0, samples[:, 1], samples[:, 2], alarms, counters)


def publish_rtl(ticks: Integers, states: Integers, registers: Mapping[str, int]) -> list[Published]:
    """The frames that are sent up to the last of `ticks`, if each of `states` holds from its tick on."""
    image, frames = np.array(register_image(registers), np.uint16), []

    def sent(tick: int, state: int, frame: int, length: int) -> None:
        frames.append(Published(tick, state, ctypes.string_at(frame, length)))

    given = _pointer(image), len(image), _pointer(ticks), _pointer(states), len(states), _SENT(sent)
    if not _library("publisher", bay=bool(registers.get(f"{TABLE}.publishes_bay"))).publisher_run(*given):
        raise ToolError("the simulated publisher stopped answering")
    return frames
