"""The `rtl` engine: the generated Verilog of the core, clock by clock in Verilator."""

import ctypes
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..golden_model.arithmetic import Booleans, Integers
from ..settings.addresses import PAGE_REGISTERS
from ..settings.config import Config
from ..settings.elements import built_spec
from ..settings.errors import InputError, ToolError
from ..settings.registers import register_image
from ..settings.words import slot_bits, word_slots
from . import verilator
from .cache import cached_verilog
from .trace import Trace

CORE_MODULE = "relay87_core"
_CHUNK = 2048  # samples between looks at Ctrl-C
_OPEN_MEMORIES = verilator.public_nets(("*", "sums"), ("*", "store"), ("*", "working"))


@dataclass(frozen=True, eq=False)
class RtlRun:
    flags: Integers
    trip: Booleans
    latency: NDArray[np.int32]  # clocks from each sample's last word to its verdict
    words: NDArray[np.int32]  # [sample, slot], for the samples and slots asked for
    arrivals: NDArray[np.int32]  # the clock of each slot's word, counted likewise


class Flip(NamedTuple):
    """A single-bit upset, just before `sample`. `memory` is a path under the core, such as dft.sums."""

    sample: int
    memory: str
    word: int
    bit: int


def core_verilog(config: Config) -> str:
    def generate() -> str:
        # Amaranth is slow to import, and not needed when the cache has the answer.
        from ..hdl.core import Core
        from ..hdl.verilog.core_file import core_file

        return core_file(Core(config), CORE_MODULE)

    return cached_verilog(f"{CORE_MODULE} {config}", generate)


@cache
def _library(config: Config, trace_format: str, open_memories: bool) -> ctypes.CDLL:
    harness, shell = (Path(__file__).with_name(name) for name in ("rtl_loop.cpp", "rtl_shell.v"))
    address_bits = f"`define ADDRESS_BITS {(config.register_pages * PAGE_REGISTERS - 1).bit_length()}\n"
    widths = f"{address_bits}`define SLOT_BITS {slot_bits(config)}\n"
    verilog = _OPEN_MEMORIES * open_memories + widths + shell.read_text() + core_verilog(config)
    tracing: dict[str, Any] = {"trace": True, "trace_format": trace_format} if trace_format else {}
    library = ctypes.CDLL(str(verilator.build(verilog, "shell", harness, library=True, **tracing)))
    library.relay_open.restype = ctypes.c_void_p
    return library


def _pointer(array: NDArray[Any]) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data if array.size else None)


@contextmanager
def _bench(
    library: ctypes.CDLL, registers: Mapping[str, int], trace: Trace | None
) -> Iterator[ctypes.c_void_p]:
    image = np.array(register_image(registers), np.uint16)
    with trace.draft() if trace else nullcontext() as draft:
        bench = ctypes.c_void_p(library.relay_open(_pointer(image), len(image), draft and bytes(draft)))
        if not bench:
            raise InputError(f"{trace and trace.path}: cannot write the trace")
        try:
            yield bench
        finally:
            library.relay_close(bench)


def _flip(library: ctypes.CDLL, bench: ctypes.c_void_p, flip: Flip) -> None:
    scope, _, name = f"TOP.shell.core.{flip.memory}".encode().rpartition(b".")
    if not library.relay_flip(bench, scope, name, flip.word, flip.bit):
        raise ToolError(f"the core has no memory {flip.memory}")


def run_rtl(
    counts: NDArray[np.int16],
    registers: Mapping[str, int],
    config: Config,
    blocked_samples: int = 0,
    *,
    keep_words: bool | Sequence[int] = False,
    word_samples: range | None = None,
    idle_clocks: int = 0,
    trace: Trace | None = None,
    vcd: Path | None = None,
    flip: Flip | None = None,
) -> RtlRun:
    """Load `registers` into a fresh core and give it `counts`, as [sample, channel].

    `keep_words` keeps every slot's words, or those of the slots that it lists, for `word_samples` or for
    all. `vcd` is short for a trace of every sample. The core does nothing between a verdict and the next
    sample, so those clocks are skipped unless `idle_clocks` asks for some.
    """
    counts = np.ascontiguousarray(counts, np.int16)
    samples, channels = counts.shape
    assert channels == config.channels
    if vcd is not None:
        trace = Trace(Path(vcd), registers["relay.frequency_hz"] * config.samples_per_cycle)
    times_ns = trace.times_ns(samples) if trace else np.zeros(0, np.int64)
    library = _library(config, trace.format if trace else "", flip is not None)
    slots = len(word_slots(config)) + max(len(built_spec(name, config).monitors) for name in config.schemes)
    columns = np.array(keep_words, int) if np.ndim(keep_words) else np.arange(slots)
    kept = range(samples if np.ndim(keep_words) or keep_words else 0)
    if word_samples is not None:
        kept = kept[max(word_samples.start, 0) : max(word_samples.stop, 0)]
    run = RtlRun(
        flags=np.zeros(samples, np.int64),
        trip=np.zeros(samples, np.bool_),
        latency=np.zeros(samples, np.int32),
        words=np.zeros((len(kept), len(columns)), np.int32),
        arrivals=np.zeros(slots, np.int32),
    )
    cuts = {*range(0, samples, _CHUNK), flip.sample if flip else 0, kept.start, kept.stop, samples}
    with _bench(library, registers, trace) as bench:
        for start, end in pairwise(sorted(cuts)):
            if flip and start == flip.sample:
                _flip(library, bench, flip)
            words = np.zeros((end - start if start in kept else 0, slots), np.int32)
            inputs = _pointer(counts[start:]), _pointer(times_ns[start:])
            sizes = end - start, channels, blocked_samples - start, idle_clocks
            outputs = run.flags[start:], run.trip[start:], run.latency[start:], words, run.arrivals
            if not library.relay_run(bench, *inputs, *sizes, *map(_pointer, outputs), slots):
                raise ToolError("the simulated core stopped answering")
            if start in kept:
                run.words[start - kept.start : end - kept.start] = words[:, columns]
    return run
