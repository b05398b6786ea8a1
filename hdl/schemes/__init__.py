"""Each scheme's equations, and their instructions for the sequencer."""

import importlib
from functools import cache

from ...settings.config import USER_CODE, Config, is_scheme_file, require_time, scheme_code, scheme_module
from ...settings.elements import built_spec
from ...settings.errors import InputError
from ...settings.tracking import added_clocks
from ...settings.words import slot_bits, word_slots
from .. import elements, offsets
from ..sequencer.program import Program
from ..sequencer.schedule import Microcode, assemble
from ..timetable import timetable

_VERDICT_CLOCKS = 12  # over what it takes to start a program, and to show its verdict


@cache
def microcode(config: Config) -> Microcode:
    programs = [Program(config, built_spec(name, config)) for name in config.schemes]
    for program in programs:
        name, slots = program.spec.name, len(word_slots(config)) + len(program.spec.monitors)
        if slots > 1 << slot_bits(config):
            raise InputError(
                f"{name}: its words and monitors need {slots} slots, of {1 << slot_bits(config)}"
            )
        if scheme_code(name) >= USER_CODE and not is_scheme_file(name):
            raise InputError(f"{name}: no code is left for it in relay.scheme")
        importlib.import_module(f".{scheme_module(name)}", __package__).equations(program)
        elements.equations(program)
        offsets.equations(program)
    return assemble(programs, timetable(config))


def sample_clocks(config: Config) -> dict[str, int]:
    """For each scheme, enough clocks from one sample to the next."""
    built, arrivals = microcode(config), timetable(config).arrivals
    ends = {name: arrivals[built.cues[name]] + len(code) for name, code in built.programs.items()}
    passes, resampling = (2, added_clocks(config)) if config.tracks_frequency else (1, 0)
    return {
        name: passes * (config.channels + resampling + end + _VERDICT_CLOCKS) for name, end in ends.items()
    }


def require_keeps_up(config: Config, clock_hz: float) -> None:
    for name, clocks in sample_clocks(config).items():
        require_time(name, clocks, config.samples_per_cycle, clock_hz)
