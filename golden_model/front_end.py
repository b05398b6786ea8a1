"""The words of the pipeline, each computed when it is first asked for."""

from collections.abc import Mapping
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ..settings.characteristic import FIELDS
from ..settings.config import Config, scheme_group
from ..settings.words import (
    COMPARATOR_FLAGS,
    THIRD_DIFFERENCE,
    TRACKING,
    Word,
    compensator_words,
    dft_inputs,
    input_words,
    numbered,
)
from . import compensator
from .arithmetic import Integers
from .comparator import comparator_word, restraint_sources
from .dft import dft
from .magnitude import magnitude
from .offsets import Offsets, learn
from .saturation_detector import detect
from .tracking import Tracked, track

_COMPARATOR = ("restraint", *COMPARATOR_FLAGS)
_KEEPS_ALL_SAMPLES = 1 << 16  # of a longer record only the samples are kept, and phasors are found again
_BATCHED_SAMPLES = 1 << 12  # up to here NumPy's calls cost more than its sums, so words are found together


@cache
def _quantities(config: Config) -> tuple[list[str], list[str]]:
    """Those of a sample, which have three words each, and those that the DFT takes."""
    return [word.quantity for word in input_words(config)[::3]], [
        name for name, phase in dft_inputs(config) if not phase
    ]


class FrontEnd:
    """`front_end["id_mag"]` is that quantity's integers, as [phase, sample]. See settings/words.py."""

    def __init__(
        self,
        counts: NDArray[np.int16] | Tracked,
        registers: Mapping[str, int],
        config: Config,
        offsets: Offsets | None = None,
    ) -> None:
        """A part of a record can neither track nor learn offsets for itself: give it those of the whole."""
        self._given_offsets = offsets
        self.tracked = counts if isinstance(counts, Tracked) else track(counts, registers, config)
        self.counts = self.tracked.counts  # at the relay's rate, as all the words are
        self.registers = registers
        self.config = config
        self.inputs, self._fundamentals = _quantities(config)
        self._known: dict[str, Integers] = {}

    def with_scheme(self, registers: Mapping[str, int], config: Config | None = None) -> "FrontEnd":
        """The same samples and transformer under another scheme, sharing the work that is common."""
        other = FrontEnd(self.tracked, registers, config or self.config, self.offsets)
        stale = (*_COMPARATOR, *THIRD_DIFFERENCE)
        other._known = {name: words for name, words in self._known.items() if name not in stale}
        return other

    def prepare(self) -> None:
        """If the record is short, compensate it now, so that all who call `with_scheme` share the result."""
        if len(self.counts) <= _BATCHED_SAMPLES:
            self.narrow("id")

    def compensated_part(self, first: int, end: int) -> "FrontEnd":
        """Of those samples alone, with what is known of the words that need no earlier sample."""
        offsets = self.offsets.within(first, end)
        part = FrontEnd(Tracked(self.counts[first:end]), self.registers, self.config, offsets)
        names = *self.inputs, *numbered("i", self.config.ct_sets), "id"
        part._known = {name: self._known[name][:, first:end] for name in names if name in self._known}
        return part

    @cached_property
    def offsets(self) -> Offsets:
        def part(first: int, end: int, offsets: Offsets) -> FrontEnd:
            return FrontEnd(Tracked(self.counts[first:end]), self.registers, self.config, offsets)

        return self._given_offsets or learn(part, len(self.counts), self.config)

    @property
    def scheme(self) -> str:
        return self.config.scheme_of(self.registers["relay.scheme"])

    def __getitem__(self, quantity: str) -> Integers:
        return self.narrow(quantity).astype(np.int64)

    def narrow(self, quantity: str) -> Integers:
        """The same in 32 bits, which hold any sum of a few words but no product. It must not be changed."""
        if quantity in self._known:
            return self._known[quantity].astype(np.int32, copy=False)
        found = {name: words.astype(np.int32, copy=False) for name, words in self._compute(quantity).items()}
        if len(self.counts) <= _KEEPS_ALL_SAMPLES:
            self._known |= found
        elif Word(quantity, 0) in compensator_words(self.config):
            self._known[quantity] = found[quantity].astype(np.int16)
        return found[quantity]

    def _compute(self, quantity: str) -> Mapping[str, Integers]:
        registers, windings, cycle = self.registers, self.config.windings, self.config.samples_per_cycle
        if quantity in _COMPARATOR:
            fields = {name: registers[f"{scheme_group(self.scheme)}.{name}"] for name in FIELDS}
            sources = restraint_sources(self.config, registers.get("relay.ct_sets", 0))
            return {quantity: comparator_word(quantity, self.__getitem__, fields, windings, sources)}
        if quantity in THIRD_DIFFERENCE:
            th1, th2 = (registers[f"third-difference.{name}"] for name in ("th1", "th2"))
            return detect(self["id"], th1, th2, cycle)
        if quantity in TRACKING:
            return {quantity: getattr(self.tracked, quantity)[np.newaxis]}
        stem, _, part = quantity.partition("_")
        if part == "mag" and stem in self._fundamentals and len(self.counts) <= _BATCHED_SAMPLES:
            samples = np.array([self.narrow(name) for name in self._fundamentals])
            re, im = dft(samples, cycle, 1)
            sizes = zip(self._fundamentals, magnitude(re, im), strict=True)
            at = self._fundamentals.index("id")
            return {f"{name}_mag": size for name, size in sizes} | {"id_re": re[at], "id_im": im[at]}
        if part:
            source, harmonic = ("id", int(stem[2:] or 1)) if stem.startswith("id") else (stem, 1)
            re, im = dft(self.narrow(source), cycle, harmonic)
            return {quantity: magnitude(re, im)} if part == "mag" else {f"{stem}_re": re, f"{stem}_im": im}
        if quantity in self.inputs:
            return self._scaled(self.inputs if len(self.counts) <= _BATCHED_SAMPLES else [quantity])
        return {quantity: self._compensated(quantity)}

    def _scaled(self, quantities: list[str]) -> dict[str, Integers]:
        """Of inputs that follow one another."""
        first = 3 * self.inputs.index(quantities[0])
        columns = slice(first, first + 3 * len(quantities))
        counts = np.ascontiguousarray(self.counts[:, columns].T, dtype=np.int32)
        offsets = self.offsets.of(columns, len(self.counts))
        scaled = compensator.scale_several(counts, self.registers, quantities, offsets)
        return {name: scaled[3 * at : 3 * at + 3] for at, name in enumerate(quantities)}

    def _compensated(self, quantity: str) -> Integers:
        if quantity == "id":
            return compensator.differential(
                [self.narrow(name) for name in numbered("i", self.config.ct_sets)]
            )
        winding = quantity[-1]
        if quantity == f"through{winding}":
            return compensator.through(self.narrow(f"i{winding}"), self.narrow("id"))
        if quantity == f"i{winding}":
            return compensator.rotate(self.narrow(f"ct{winding}"), self.registers, int(winding))
        raise KeyError(quantity)
