"""Made-up waves for the elements beside a scheme, whose right verdicts follow from how they are made."""

import numpy as np

from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.host.counts import to_counts
from relay87.settings.elements import built_spec
from relay87.settings.registers import register_values
from relay87.settings.words import Word
from relay87.studies.steady_load import example_settings
from testbench.support.bays import rewired

ONSET = 8  # cycles
PHASES = np.exp(-2j * np.pi * np.arange(3) / 3)


def earthed(samples_per_cycle=32, winding=None, **tables):
    """A YNyn0 with a neutral CT on winding 1."""
    tables["relay"] = {"samples_per_cycle": samples_per_cycle, **tables.get("relay", {})}
    return rewired(example_settings("YNyn0"), {1: {"neutral": "IN1", **(winding or {})}}, **tables)


class Waves:
    """Each input in per unit, to begin with a balanced load at `speed` times nominal frequency."""

    def __init__(self, settings, cycles=14, load=0.8, speed=1.0, voltage=1.0):
        self.settings = settings
        self.cycles = np.arange(round(cycles * settings.samples_per_cycle)) / settings.samples_per_cycle
        self._turn = np.exp(2j * np.pi * speed * self.cycles)
        self.samples = np.zeros((len(self.cycles), len(settings.inputs)))
        for quantity, size in (("ct1", load), ("ct2", -load), ("v1", voltage), ("v2", voltage)):
            self[quantity] += self.sine(size * PHASES, 0)

    def _columns(self, quantity):
        first = self.settings.inputs.index(Word(quantity, 0))
        return slice(first, first + 3)

    def __getitem__(self, quantity):
        """As [phase, sample]."""
        return self.samples[:, self._columns(quantity)].T

    def __setitem__(self, quantity, values):
        self.samples[:, self._columns(quantity)] = values.T

    def during(self, first=ONSET, end=np.inf):
        return (self.cycles >= first) & (self.cycles < end)

    def sine(self, phasors, first=ONSET, end=np.inf):
        return np.multiply.outer(phasors, self._turn).real * self.during(first, end)

    def add_earth_current(self, wave, through=False):
        """In the neutral CT. If it comes from outside, it also leaves by phase A."""
        self["neutral"][0] += wave
        self["ct1"][0] -= wave * through
        return self

    @property
    def counts(self):
        return to_counts(self.samples, self.settings)

    def run(self, scheme="harmonic"):
        """The model's flags and monitors by name, the latter in per unit."""
        config = self.settings.config(scheme)
        outputs = run_core(FrontEnd(self.counts, register_values(self.settings, scheme, only=True), config))
        spec = built_spec(scheme, config)
        flags = {name: outputs.flags >> bit & 1 == 1 for name, bit in spec.flag_bits.items()}
        return flags | {each.name: outputs.monitors[each.name] / each.format.one for each in spec.monitors}

    def first(self, flag):
        """The cycle in which it rises after the warm-up, or None."""
        raised = self.run()[flag] & self.during(3)
        return self.cycles[raised.argmax()] if raised.any() else None
