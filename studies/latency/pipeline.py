"""The time that the hardware adds, stage by stage, read from a simulation of a board as it trips."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...boards.design import Design, plan_design
from ...golden_model.arithmetic import Integers
from ...hdl.converters.sampling import DEFAULT_CONVERTER, oversampling
from ...hdl.instrument import Instrument
from ...host.counts import to_counts
from ...settings.config import DEFAULT_SCHEME, WARM_UP_CYCLES
from ...settings.errors import InputError, ToolError
from ...settings.loader import without_voltages
from ...settings.model import Settings
from ...settings.named_inputs import is_voltage
from ...settings.registers import require_inputs
from ...settings.words import block_words, word_slots
from ..steady_load import example_settings, load_waveforms
from .probe import Log, run_probe

FREQUENCIES_HZ = (50, 60)
# Blocks overlap, so each stage runs from the last word of the one before to its own last word.
STAGES = {
    "conversion": "Conversion and read-out",
    "decimation": "Decimation filter, processing",
    "compensator": "Scaling and compensation",
    "dft": "DFT",
    "magnitude": "Magnitudes",
    "comparator": "Differential comparator",
    "scheme": "Scheme and trip logic",
    "pin": "Supervisor and trip pin",
}
_BLOCKS = ("compensator", "dft", "magnitude", "comparator")
_FAULT_CYCLES = 3
_LOCKING_CYCLES = 4  # for a frequency tracker
_LOAD_PU, _FAULT_PU = 0.8, 8.0
_SIMULATED_HZ = 60


@dataclass(frozen=True)
class Pipeline:
    design: Design
    scheme: str
    stages: dict[str, int]  # clocks, for the sample that tripped
    samples: int  # timed, on load and in the fault
    spread_clocks: int  # between the quickest and the slowest of them, from last bit to verdict
    group_delay_cycles: float  # how long before its last conversion a sample is centred

    @property
    def clocks(self) -> int:
        """From the last bit of a sample to the trip pin."""
        return sum(self.stages.values()) - self.stages["conversion"]

    @property
    def meets_limit(self) -> bool:
        return self.microseconds(self.clocks) <= self.design.board.latency_limit_us and not self.spread_clocks

    def microseconds(self, clocks: int) -> float:
        return round(1e6 * clocks / self.design.board.clock_hz, 2)

    def group_delay_us(self, frequency_hz: int) -> float:
        """The converters keep pace with the nominal frequency, so the delay is a fixed share of a cycle."""
        return round(1e6 * self.group_delay_cycles / frequency_hz, 1)

    def hardware_us(self, frequency_hz: int) -> float:
        """From the waveform at the converter's input to the trip pin."""
        return round(self.group_delay_us(frequency_hz) + self.microseconds(sum(self.stages.values())), 1)

    def figures(self) -> dict[str, Any]:
        design = self.design
        return {
            "board": design.board.name,
            "adc": design.converter.name,
            "inputs": design.converter.inputs,
            "windings": design.config.windings,
            "samples_per_cycle": design.config.samples_per_cycle,
            "scheme": self.scheme,
            "clock_mhz": design.board.clock_hz / 1e6,
            "pipeline_clocks": self.clocks,
            "pipeline_us": self.microseconds(self.clocks),
            "limit_us": design.board.latency_limit_us,
            "samples": self.samples,
            "spread_clocks": self.spread_clocks,
            "stages": {name: {"clocks": n, "us": self.microseconds(n)} for name, n in self.stages.items()},
            "group_delay_us": {str(hz): self.group_delay_us(hz) for hz in FREQUENCIES_HZ},
            "hardware_us": {str(hz): self.hardware_us(hz) for hz in FREQUENCIES_HZ},
        }


def _plan(board: str, converter: str, scheme: str, windings: int) -> tuple[Design, Settings]:
    """What `relay87 build` makes, with voltages if the board has the pins for them."""
    settings = example_settings("YNd11" if windings == 2 else "YNyn0d11", frequency_hz=_SIMULATED_HZ)
    try:
        return plan_design(board, converter, settings, scheme=scheme), settings
    except InputError:
        settings = without_voltages(settings)
    try:
        require_inputs(settings, scheme)
    except InputError:
        raise InputError(
            f"{scheme} needs voltages, and {board} has no pins for them with the {converter}"
        ) from None
    return plan_design(board, converter, settings, scheme=scheme), settings


def _load(settings: Settings, per_cycle: int, cycles: int) -> NDArray[np.float64]:
    """Per-unit values for each conversion."""
    cycle = settings.samples_per_cycle
    spectrum = np.fft.rfft(load_waveforms(settings, cycle, _LOAD_PU), axis=0)
    return np.tile(np.fft.irfft(spectrum, per_cycle, axis=0) * per_cycle / cycle, (cycles, 1))


def _counts(waves: NDArray[np.float64], settings: Settings) -> NDArray[np.int16]:
    """An idle input has a count of noise, or its converter would be found stuck."""
    counts, idle = to_counts(waves, settings), ~waves.any(axis=0)
    counts[:, idle] += np.random.default_rng(1).integers(2, size=(len(counts), idle.sum()), dtype=np.int16)
    return counts


def _load_then_fault(settings: Settings, per_cycle: int, fault_cycle: int) -> NDArray[np.int16]:
    """Counts for each conversion: steady load, and then a three-phase fault fed from winding 1."""
    waves = _load(settings, per_cycle, fault_cycle + _FAULT_CYCLES)
    fault = waves[fault_cycle * per_cycle :]
    fault[:, :3] *= _FAULT_PU / _LOAD_PU
    fault[:, list(map(is_voltage, settings.inputs))] /= 2
    return _counts(waves, settings)


def _latest(clocks: Integers, until: Integers) -> Integers:
    """For each of `until`, the index of the last of `clocks` that is no later."""
    return np.searchsorted(clocks, until, side="right") - 1


def _group_delay_cycles(log: Log, counts: NDArray[np.int16], cycle: int) -> float:
    """The lag in phase of the core's last cycle of samples behind the conversions that completed them."""
    completing = _latest(log.clocks["last_bit"], log.clocks["taken"][-cycle:])
    turning = np.exp(-2j * np.pi * np.arange(cycle) / cycle)
    lag = (counts[completing, 0] @ turning) / (log.first_channel[-cycle:] @ turning)
    return float(np.angle(lag) / (2 * np.pi))


def _stage_ends(log: Log, design: Design, verdicts: Integers) -> dict[str, Integers]:
    """For each of `verdicts`, the clock at which its sample's last conversion began and each stage ended."""

    def before(clocks: Integers, until: Integers) -> Integers:
        return clocks[_latest(clocks, until)]

    offered = before(log.clocks["offered"], verdicts)
    last_bit = before(log.clocks["last_bit"], offered)
    ends = {
        "start": before(log.clocks["conversion"], last_bit),
        "conversion": last_bit,
        "decimation": offered,
    }
    for block in _BLOCKS:
        slot = word_slots(design.config)[block_words(design.config)[block][-1]]
        ends[block] = before(log.clocks["word"][log.slots == slot], verdicts)
    return ends | {"scheme": verdicts}


def measure_pipeline(
    board: str, converter: str = DEFAULT_CONVERTER, scheme: str = DEFAULT_SCHEME, windings: int = 2
) -> Pipeline:
    return measure_design(*_plan(board, converter, scheme, windings), scheme)


def _conversions_per_cycle(design: Design) -> int:
    return design.config.samples_per_cycle * oversampling(
        design.config, design.converter, design.board.clock_hz
    )


def _ready_cycle(design: Design) -> int:
    return WARM_UP_CYCLES + 1 + _LOCKING_CYCLES * design.config.tracks_frequency


def slowest_clocks(design: Design, settings: Settings, frequency_hz: float) -> int:
    """From a sample's last bit to the trip pin, at the most, while the tracker follows `frequency_hz`."""
    nominal_hz, cycles = settings.nameplate.frequency_hz, _ready_cycle(design)
    waves = _load(settings, round(_conversions_per_cycle(design) * nominal_hz / frequency_hz), cycles)
    log = run_probe(design, _counts(waves, settings), cycles / frequency_hz)
    verdicts = log.clocks["verdict"][-settings.samples_per_cycle :]
    return int((verdicts - _stage_ends(log, design, verdicts)["conversion"]).max()) + Instrument.TRIP_LATENCY


def measure_design(design: Design, settings: Settings, scheme: str) -> Pipeline:
    """`design` has `settings` built in, with `scheme` selected."""
    board, cycle = design.board.name, settings.samples_per_cycle
    per_cycle, fault_cycle = _conversions_per_cycle(design), _ready_cycle(design)
    counts = _load_then_fault(settings, per_cycle, fault_cycle)
    log = run_probe(design, counts, (fault_cycle + _FAULT_CYCLES + 1) / settings.nameplate.frequency_hz)
    healthy, trip, verdicts = (log.clocks[name] for name in ("healthy", "trip", "verdict"))
    if len(healthy) != 1 or len(trip) != 1 or trip[0] < log.clocks["conversion"][fault_cycle * per_cycle]:
        raise ToolError(f"the simulated {board} did not stay healthy and trip on its test fault alone")

    ends = _stage_ends(log, design, verdicts[verdicts > healthy[0]])
    tripping = _latest(ends["scheme"], trip)[0]
    instants = [*(clocks[tripping] for clocks in ends.values()), trip[0]]
    return Pipeline(
        design=design,
        scheme=scheme,
        stages={
            name: int(end - start) for name, (start, end) in zip(STAGES, pairwise(instants), strict=True)
        },
        samples=len(ends["scheme"]),
        spread_clocks=int(np.ptp(ends["scheme"] - ends["conversion"])),
        group_delay_cycles=_group_delay_cycles(log, counts, cycle),
    )
