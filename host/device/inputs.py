"""The system's frequency, and each input's offset and size, from a series of pages of measurements.

The core reports none of them, so they are fitted to the samples and phasors that it does report.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings import protocol
from ...settings.words import Word, quantity_format
from .measurements import inputs_in_use, page_value, tracked_frequency
from .status import Build

Floats = NDArray[np.float64]

_LEAST_SIGNAL_PU = 0.1  # below it, a step of a phasor is more than a degree
_MOST_WANDER_RAD = 0.3  # from a steady rotation; being 10 Hz off nominal makes 0.1
_LEAST_SPREAD = 0.2  # of the samples round the cycle: 0.7 if even, and 0 if at two places or fewer


class Reading(NamedTuple):
    """In per unit, after the gain and offset that are set, and before the offset that the relay learns."""

    offset: float
    size: float  # of the fundamental
    rest: float  # the rms of all else


@dataclass(frozen=True)
class Inputs:
    """`readings` has each phase of ct1, v1, neutral1, ..., or nothing if the board was not measuring."""

    frequency_hz: float | None
    readings: dict[str, list[Reading]]


def step_pu(quantity: str) -> float:
    return (1 << protocol.MEASUREMENT_SHIFT) / quantity_format(quantity).one


def system_frequency(time_s: Floats, phasors: NDArray[np.complex128], nominal_hz: int) -> float | None:
    """From the rotation of the first of `phasors`, [input, time], that is large enough throughout."""
    for phasor in phasors:
        if np.abs(phasor).min() >= _LEAST_SIGNAL_PU:
            angle = np.unwrap(np.angle(phasor))
            slope, start = np.polyfit(time_s, angle, 1)
            steady = np.abs(angle - start - slope * time_s).max() < _MOST_WANDER_RAD
            if not steady:
                return None
            # Off nominal, the angle also ripples at twice the frequency.
            ripple = _basis(time_s, 2 * (nominal_hz + slope / math.tau))
            turned = np.linalg.lstsq(np.column_stack([time_s / time_s[-1], ripple]), angle, rcond=None)[0][0]
            return float(nominal_hz + turned / time_s[-1] / math.tau)
    return None


def _basis(time_s: Floats, frequency_hz: float) -> Floats:
    angle = math.tau * frequency_hz * time_s
    return np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)])


def _fit_samples(basis: Floats, values: Floats) -> tuple[float, float]:
    """The constant under the sine wave that is closest to an input's samples, and the rms of the rest."""
    terms = np.linalg.lstsq(basis, values, rcond=None)[0]
    return float(terms[0]), float(np.std(values - basis @ terms))


def _fit_size(cycles: Floats, phasor: NDArray[np.complex128], slip: float, samples_per_cycle: int) -> float:
    """The peak of a sine wave that gains `slip` turns in each of the relay's `cycles`.

    From its phasors, since the page's samples are too coarse: at the nominal frequency they round alike in
    every cycle. Off it, the DFT reads low and lets through some of the wave's negative frequency.
    """
    rotations = np.exp(1j * math.tau * np.outer(cycles, [slip, -2 - slip]))
    forward = np.linalg.lstsq(rotations, phasor, rcond=None)[0][0]
    return float(abs(forward) * np.sinc(slip / samples_per_cycle) / np.sinc(slip))


def read_inputs(pages: Sequence[list[int]], build: Build, registers: Mapping[str, int]) -> Inputs:
    """`pages` are in order of time, and the core was warm throughout."""
    nominal_hz, names = registers["relay.frequency_hz"], inputs_in_use(build, registers)
    counts = np.array([page[protocol.SAMPLE_COUNT_ADDRESS] for page in pages])
    elapsed = np.cumsum(np.diff(counts, prepend=counts[0]) % (1 << protocol.SAMPLE_COUNT_BITS))
    time_s = elapsed / (nominal_hz * build.samples_per_cycle)
    if not time_s[-1]:
        return Inputs(None, {})

    def series(word: Word, part: str = "") -> Floats:
        """The page drops low bits, which takes off nearly half a step on average."""
        quantity = word.quantity + part
        values = [page_value(page, build, quantity, word.phase) for page in pages]
        return np.array(values) + (step_pu(quantity) - 1 / quantity_format(quantity).one) / 2

    voltages_first = sorted(names, key=lambda name: not name.startswith("v"))
    words = [word for name in voltages_first for word in names[name]]
    phasors = np.array([series(word, "_re") + 1j * series(word, "_im") for word in words])
    # `time_s` counts the relay's samples, which a tracker has stretched to the nominal frequency.
    apparent_hz = system_frequency(time_s, phasors, nominal_hz)
    stretch = np.mean([tracked_frequency(page, build, registers)[0] for page in pages]) / nominal_hz
    frequency_hz = apparent_hz and float(apparent_hz * stretch)
    basis = _basis(time_s, apparent_hz or nominal_hz)
    if np.linalg.svd(basis, compute_uv=False)[-1] < _LEAST_SPREAD * math.sqrt(len(pages)):
        return Inputs(frequency_hz, {})
    slip = (apparent_hz or nominal_hz) / nominal_hz - 1

    def reading(word: Word) -> Reading:
        offset, rest = _fit_samples(basis, series(word))
        size = _fit_size(time_s * nominal_hz, phasors[words.index(word)], slip, build.samples_per_cycle)
        return Reading(offset, size, rest)

    return Inputs(frequency_hz, {name: [*map(reading, names[name])] for name in names})
