"""A Verilog testbench for a generated core, with vectors from the golden model."""

import enum
import re
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..golden_model.core import run_core
from ..golden_model.front_end import FrontEnd
from ..hdl.verilog.core_file import shown_name
from ..host.counts import to_counts
from ..host.rtl import CORE_MODULE
from ..settings.addresses import PAGE_REGISTERS
from ..settings.config import WARM_UP_CYCLES, Config
from ..settings.formats import REGISTER_BITS, SAMPLE_BITS, WORD
from ..settings.loader import with_options
from ..settings.model import Settings
from ..settings.registers import register_image, register_values
from ..settings.schemes import scheme_spec
from ..settings.spec import FLAG_BITS
from ..settings.words import THIRD_DIFFERENCE, input_words, slot_bits, word_slots
from .steady_load import example_settings, load_waveforms, three_phase

TESTBENCH = f"{CORE_MODULE}_tb"
VECTORS = f"{TESTBENCH}.hex"
_FAULT_CYCLE, _LAST_CYCLE = WARM_UP_CYCLES + 0.25, WARM_UP_CYCLES + 2
_FAULT_PU = 6.0
_LIGHT_PU = 0.02
_FAST_SPEED, _FAST_CYCLES = 1.35, 3.5
_BRIEF_SAMPLES = 6


class _Step(enum.IntEnum):
    """As self_test.v explains them."""

    WRITE, COMMIT, COUNT, VERDICT, WORDS, CLEAR, ALARM, DONE = range(1, 9)

    def line(self, value: int = 0) -> str:
        return f"{self:x}_{value:09x}"


def _as_built(waves: NDArray[np.float64], settings: Settings, config: Config) -> NDArray[np.int16]:
    """The windings' currents and voltages as the core's words. An input that they lack reads zero."""
    own = to_counts(np.pad(waves, [(0, 0), (0, len(settings.inputs) - waves.shape[1])]), settings)
    counts = np.zeros((len(waves), config.channels), np.int16)
    counts[:, [input_words(config).index(word) for word in settings.inputs]] = own
    return counts


def _load(settings: Settings, samples: int) -> NDArray[np.float64]:
    """Where the CTs' wiring or a phase shift would make a differential current of it, the load is light."""
    windings = settings.nameplate.windings
    is_plain = all(w.currents and w.ct_connection == "star" and not w.shift_deg for w in windings)
    return load_waveforms(settings, samples) if is_plain else load_waveforms(settings, samples, _LIGHT_PU)


def _load_then_fault(settings: Settings, config: Config) -> NDArray[np.int16]:
    """A fault between phases A and B, fed from the first winding that has CTs."""
    samples, inception = config.samples(_LAST_CYCLE), config.samples(_FAULT_CYCLE)
    waves, fault = _load(settings, samples), three_phase(samples, config.samples_per_cycle, _FAULT_PU)
    fed = next((3 * index for index, w in enumerate(settings.nameplate.windings) if w.currents), 0)
    waves[inception:, fed : fed + 2] += fault[inception:, :1] * [1, -1]
    return _as_built(waves, settings, config)


def _speeding_up(settings: Settings, config: Config) -> NDArray[np.int16]:
    """Load that steps up in frequency after the first lock, so that the model has every word before it."""
    cycle = config.samples_per_cycle
    turns = np.arange(config.samples(_FAULT_CYCLE + _FAST_CYCLES)) / cycle
    turns += (_FAST_SPEED - 1) * np.maximum(turns - _FAULT_CYCLE, 0)
    waves, angle = load_waveforms(settings, cycle), 2 * np.pi * turns[:, np.newaxis]
    return _as_built(waves[0] * np.cos(angle) + waves[cycle // 4] * np.sin(angle), settings, config)


def _counts(sample: NDArray[np.int16]) -> Iterator[str]:
    for position, count in enumerate(sample.view(np.uint16).tolist()):
        marks = (position == 0) | (position == len(sample) - 1) << 1
        yield _Step.COUNT.line(marks << SAMPLE_BITS | count)


def _samples(counts: NDArray[np.int16], registers: Mapping[str, int], config: Config) -> Iterator[str]:
    """Each sample and what the model makes of it, until just after a trip."""
    words = FrontEnd(counts, registers, config)
    outputs = run_core(words, 0)
    has_detector = any(scheme_spec(name).uses_third_difference for name in config.schemes)
    slots = word_slots(config)
    shown = {
        slot: words[word.quantity][word.phase]
        for word, slot in slots.items()
        if has_detector or word.quantity not in THIRD_DIFFERENCE
    } | dict(enumerate(outputs.own_monitors.values(), len(slots)))
    payloads = [slot << WORD.bits | np.int64(values) % (1 << WORD.bits) for slot, values in shown.items()]
    tracked = words.tracked
    sums = np.diff(tracked.shown(np.sum(payloads, axis=0).cumsum()), prepend=0) % (1 << 32)
    armed = (tracked.latest >= config.samples(WARM_UP_CYCLES)) & ~tracked.shown(tracked.blocked(0))
    verdicts = outputs.flags | (outputs.trip + 2 * armed) << FLAG_BITS
    last = outputs.trip.argmax() + 2 if outputs.trip.any() else None
    for sample, verdict, total in zip(counts[:last], verdicts, sums, strict=False):
        yield from [" ".join(_counts(sample)), f"{_Step.VERDICT.line(verdict)} {_Step.WORDS.line(total)}"]
    yield _Step.CLEAR.line()


def _configure(registers: Mapping[str, int]) -> Iterator[str]:
    for address, value in enumerate(register_image(registers)):
        yield _Step.WRITE.line(address << REGISTER_BITS | value)
    yield _Step.COMMIT.line()


def _vectors(config: Config, scheme: str, power_on: Settings | None, marker: bool) -> Iterator[str]:
    example = example_settings("YNd11" if config.windings == 2 else "YNyn0d11", config.samples_per_cycle)
    registers = register_values(power_on or example, scheme)
    counts = _load_then_fault(power_on or example, config)
    yield f"// Scheme {shown_name(scheme)}: load, and then a fault inside."
    if power_on is None:
        yield from _configure(registers)
    yield from _samples(counts, registers, config)
    if marker:
        yield "// A sample with a word too many."
        yield from [_Step.ALARM.line(0), *_counts(np.append(counts[-1], counts[-1, 0])), _Step.ALARM.line(1)]
    for other in config.schemes:
        if other != scheme:
            yield f"// Scheme {shown_name(other)}: the first samples after a restart."
            registers = register_values(example, other)
            yield from _configure(registers)
            yield from _samples(counts[-_BRIEF_SAMPLES:], registers, config)
    if config.tracks_frequency:
        yield "// The frequency steps up, and the tracker follows it."
        tracking = with_options(example, "relay", track_frequency=True)
        registers = register_values(tracking, scheme)
        yield from _configure(registers)
        yield from _samples(_speeding_up(tracking, config), registers, config)
    yield _Step.DONE.line()


def self_test(
    config: Config, scheme: str, power_on: Settings | None, first_word_marker: bool
) -> tuple[str, str]:
    """The testbench and its vectors. `power_on` are the settings that the core starts `scheme` with."""
    lines = list(_vectors(config, scheme, power_on, first_word_marker))
    blanks = {
        "CORE": CORE_MODULE,
        "TESTBENCH": TESTBENCH,
        "VECTORS": VECTORS,
        "VERSION": version("relay87"),
        "STEPS": sum(len(line.split()) for line in lines if not line.startswith("//")),
        "ADDRESS_BITS": (config.register_pages * PAGE_REGISTERS - 1).bit_length(),
        "WORD_BITS": WORD.bits + slot_bits(config),
        "MARKER_PORTS": " .first(first), .framing_alarm(alarm)," * first_word_marker,
    }
    template = Path(__file__).with_suffix(".v").read_text()
    return re.sub(r"@([A-Z_]+)@", lambda blank: str(blanks[blank[1]]), template), "\n".join([*lines, ""])
