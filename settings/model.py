"""A checked settings file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .config import DEFAULT_SCHEME, Config, is_scheme_file
from .nameplate import Nameplate
from .words import Word, input_words


@dataclass(frozen=True, eq=False)
class Settings:
    """`settings["harmonic"]["pickup_pu"]` is a protection setting, with its default filled in."""

    source: str  # the file's name, for messages
    document: Mapping[str, Any]  # the keys as they were given
    nameplate: Nameplate
    tables: Mapping[str, Mapping[str, Any]]

    def __getitem__(self, table: str) -> Mapping[str, Any]:
        if is_scheme_file(table):
            from .schemes.user import user_scheme  # it imports this module

            return user_scheme(table).values(self)
        return self.tables[table]

    @property
    def samples_per_cycle(self) -> int:
        return int(self["relay"]["samples_per_cycle"])

    @property
    def sample_rate_hz(self) -> int:
        return self.samples_per_cycle * self.nameplate.frequency_hz

    def config(self, *schemes: str) -> Config:
        """The smallest build that runs `schemes` on this transformer."""
        if any(map(is_scheme_file, schemes)):
            return self._config(schemes)  # the file may have been edited
        if schemes not in self._configs:
            self._configs[schemes] = self._config(schemes)
        return self._configs[schemes]

    @cached_property
    def _configs(self) -> dict[tuple[str, ...], Config]:
        return {}

    def _config(self, schemes: tuple[str, ...]) -> Config:
        plate = self.nameplate
        return Config(
            self.samples_per_cycle,
            len(plate.windings),
            schemes,
            ct_sets=len(plate.ct_sets),
            neutrals=any(winding.neutral for winding in plate.windings),
            tracks_frequency=self["relay"]["track_frequency"],
            volts_per_hertz="volts-per-hertz" in self.document,
        )

    @cached_property
    def inputs(self) -> list[Word]:
        """The words of a sample, for the smallest build."""
        return input_words(self.config(DEFAULT_SCHEME))
