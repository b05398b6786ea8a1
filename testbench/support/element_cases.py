"""Made-up waves for the elements beside a scheme, whose right verdicts follow from how they are made."""

import numpy as np

from relay87.golden_model.core import run_core
from relay87.golden_model.front_end import FrontEnd
from relay87.host.counts import to_counts
from relay87.records.record import Channel, Record
from relay87.settings.elements import built_spec
from relay87.settings.named_inputs import is_voltage, named_inputs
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

    def record(self):
        channels = [
            Channel(
                named.reference.key,
                "V" if is_voltage(named.word) else "A",
                self[named.word.quantity][named.word.phase] * named.base,
            )
            for named in named_inputs(self.settings.nameplate)
        ]
        hertz = self.settings.nameplate.frequency_hz
        return Record("made.cfg", hertz, self.cycles / hertz, tuple(channels))


def at(size, degrees):
    return size * np.exp(1j * np.radians(degrees))


# Earth faults in the zone


def near_the_neutral(settings, phasor=0.06, **options):
    waves = Waves(settings, **options)
    return waves.add_earth_current(waves.sine(phasor))


def on_overload(settings):
    return near_the_neutral(settings, load=1.3)


def fed_from_an_earthed_system(settings):
    """The neutral's resistor takes little. The rest returns through the system's reactance, fully offset."""
    waves = near_the_neutral(settings, 0.1)
    offset = np.exp(-np.maximum(waves.cycles - ONSET, 0) / 3) * waves.during()
    waves["ct1"] += waves.sine(at(0.5, -80)) + 0.5 * offset
    return waves


def at_a_terminal(settings):
    waves = near_the_neutral(settings, 3)
    waves["ct1"][0] += waves.sine(5)
    return waves


def growing_slowly(settings):
    waves = Waves(settings, 60)
    return waves.add_earth_current(waves.sine(0.5) * (waves.cycles - ONSET) / 52)


SUDDEN_FAULTS = (near_the_neutral, on_overload, fed_from_an_earthed_system, at_a_terminal)


# Each of these is held by one guard alone.


def below_the_pickup(settings):
    waves = near_the_neutral(settings, 0.045)
    waves["ct1"][0] += waves.sine(0.1)
    return waves


def corrupt_neutral(settings):
    """As wide as two samples of a recorder at 1 kHz."""
    waves = Waves(settings)
    return waves.add_earth_current(20 * waves.during(ONSET, ONSET + 0.12))


def ct_opens_on_unbalanced_load(settings):
    waves = Waves(settings, 20)
    waves.add_earth_current(waves.sine(-0.1, 0), through=True)
    waves["ct1"][0] *= ~waves.during()
    return waves


def neutral_ct_saturates(settings):
    waves = Waves(settings)
    waves["ct1"][0] -= waves.sine(0.8)
    return waves.add_earth_current(waves.sine(at(0.4, 60)))


def gain_errors_on_a_step_of_load(settings):
    waves = Waves(settings, load=0)
    waves["ct1"] += waves.sine(0.9 * PHASES)
    waves.add_earth_current(waves.sine(0.06), through=True)
    waves["ct1"] *= np.array([[1.06], [0.94], [0.94]])
    return waves


def hum_beats_with_the_system(settings):
    waves = Waves(settings)
    waves.add_earth_current(waves.sine(0.06), through=True)
    waves["ct1"] += 0.04 * np.cos(2 * np.pi * 1.2 * waves.cycles + 2.5)
    return waves


def phase_ct_saturates(settings):
    waves = Waves(settings)
    waves.add_earth_current(waves.sine(at(8, -90)), through=True)
    waves["ct1"][0] *= 1 - 0.9 * waves.during(ONSET + 1 / 6)
    return waves


def long_phase_fault_goes_to_earth(settings):
    waves = Waves(settings, 70, load=0)
    waves["ct1"] += waves.sine(np.array([4, -4, 0]))
    return waves.add_earth_current(waves.sine(1, 64))


def earth_fault_outside_on_an_open_ct(settings):
    waves = Waves(settings, 24)
    waves.add_earth_current(waves.sine(-0.5, 16), through=True)
    waves["ct1"][0] *= ~waves.during()
    return waves


def direct_current_saturates_a_phase_ct(settings):
    waves = Waves(settings, 40, load=0)
    return waves.add_earth_current(np.maximum(waves.sine(1, 4), 0) * (waves.cycles - 4) / 36)


def restart_in_a_fault_outside(settings):
    waves = Waves(settings, load=0)
    waves["ct1"][0] -= waves.sine(3, 0)
    return waves.add_earth_current(waves.sine(10, 0))


def steady_errors(settings):
    waves = Waves(settings)
    waves["ct1"][0] -= waves.sine(0.05, 0)
    return waves.add_earth_current(waves.sine(0.3, 0))


HEALTHY = (
    below_the_pickup,
    corrupt_neutral,
    ct_opens_on_unbalanced_load,
    neutral_ct_saturates,
    gain_errors_on_a_step_of_load,
    hum_beats_with_the_system,
    phase_ct_saturates,
    long_phase_fault_goes_to_earth,
    earth_fault_outside_on_an_open_ct,
    direct_current_saturates_a_phase_ct,
    restart_in_a_fault_outside,
    steady_errors,
)


def ct_opens_as_hum_beats(settings):
    """Hum at nominal frequency makes a standing neutral current seem to rise. The settings must track."""
    waves = Waves(settings, 30, speed=0.92, voltage=0.92)
    waves.add_earth_current(waves.sine(-0.05, 0), through=True)
    waves["ct1"][0] *= ~waves.during(16)
    return waves.add_earth_current(0.04 * np.cos(2 * np.pi * waves.cycles))


def overfluxed(settings, *spells, speed=1.0):
    """Rated flux until ONSET, and then each (flux, seconds) in turn."""
    hertz = settings.nameplate.frequency_hz
    ends = ONSET + hertz * np.cumsum([0, *(seconds for _, seconds in spells)])
    waves = Waves(settings, ends[-1], speed=speed, voltage=speed)
    flux = np.array([1, *(flux for flux, _ in spells)])[np.searchsorted(ends[:-1], waves.cycles, "right")]
    for quantity in ("v1", "v2"):
        waves[quantity] *= flux
    return waves
