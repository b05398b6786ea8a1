"""Single-bit upsets in the gateware under load: how many trip, and how soon the phasors are right again."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..hdl.dft import SUM_BITS
from ..host.counts import to_counts
from ..host.rtl import Flip, run_rtl
from ..settings.config import SCHEME_NAMES, WARM_UP_CYCLES
from ..settings.formats import SAMPLE_BITS, WORD
from ..settings.model import Settings
from ..settings.reference import markdown_table
from ..settings.registers import register_values
from ..settings.words import block_words, word_slots
from .steady_load import example_settings, load_waveforms

# Each memory's path in the core, and its width with any parity bit.
TARGETS = {
    "incoming sample": (None, SAMPLE_BITS),
    "DFT sample history": ("dft.history.store", SAMPLE_BITS + 1),
    "DFT sums": ("dft.sums", SUM_BITS + 1),
    "scheme state": ("sequencer.working", WORD.bits),
}
FLIP_CYCLE = WARM_UP_CYCLES + 1
CYCLES = FLIP_CYCLE + 7  # long enough to see the relay armed again after a detected upset


@dataclass(frozen=True)
class Upsets:
    flips: int
    felt: int  # those that changed a phasor
    false_trips: int
    recovery_cycles: float  # the longest, until every phasor is exactly what it would have been


def _flip_sample(counts: NDArray[np.int16], sample: int, channel: int, bit: int) -> NDArray[np.int16]:
    flipped = counts.copy()
    flipped.view(np.uint16)[sample, channel % counts.shape[1]] ^= 1 << bit
    return flipped


def flip_bits(settings: Settings, scheme: str, target: str, flips: int, seed: int = 0) -> Upsets:
    """Each flip is at a random word, bit and instant, in a run of its own at full load."""
    config, cycle = settings.config(scheme), settings.samples_per_cycle
    registers = register_values(settings, scheme)
    counts = to_counts(load_waveforms(settings, CYCLES * cycle, load=1.0), settings)
    phasors = [word_slots(config)[word] for word in block_words(config)["dft"]]
    clean = run_rtl(counts, registers, config, keep_words=True).words[:, phasors]
    memory, width = TARGETS[target]
    rng = np.random.default_rng(seed)
    trips, recoveries = 0, []
    for _ in range(flips):
        sample = FLIP_CYCLE * cycle + int(rng.integers(cycle))
        word, bit = rng.integers([1 << 30, width]).tolist()
        if memory:
            run = run_rtl(counts, registers, config, keep_words=True, flip=Flip(sample, memory, word, bit))
        else:
            run = run_rtl(_flip_sample(counts, sample, word, bit), registers, config, keep_words=True)
        trips += int(run.trip[-1])
        if len(wrong := np.flatnonzero((run.words[:, phasors] != clean).any(axis=1))):
            recoveries.append(float(wrong[-1] + 1 - sample) / cycle)
    return Upsets(flips, len(recoveries), trips, max(recoveries, default=0.0))


def upset_table(schemes: Iterable[str] = SCHEME_NAMES, flips: int = 50) -> str:
    """A Markdown table: false trips for each scheme, and the slowest recovery under any."""
    settings, names = example_settings(), list(schemes)
    rows = []
    for target in TARGETS:
        results = [flip_bits(settings, name, target, flips, seed) for seed, name in enumerate(names)]
        slowest = max(result.recovery_cycles for result in results)
        recovery = f"{slowest:.2f} cycles" if slowest else "not affected"
        rows.append([target, *(result.false_trips for result in results), recovery])
    header = [f"False trips in {flips} flips of", *(f"`{name}`" for name in names), "Phasors exact again in"]
    return markdown_table(header, rows)
