"""Each scheme's equations, and their instructions for the sequencer."""

import importlib
from functools import cache
from operator import mul

from ...settings.config import USER_CODE, Config, is_scheme_file, require_time, scheme_code, scheme_module
from ...settings.elements import built_spec
from ...settings.errors import InputError
from ...settings.tracking import added_clocks
from ...settings.words import slot_bits, word_slots
from .. import elements, offsets
from ..sequencer.program import Program
from ..sequencer.schedule import Microcode, assemble

# Over what it takes to bring a sample as far as the sequencer: for a winding, a further set, the neutrals.
_FRONT_END_CLOCKS = 200, 130, 35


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
    return assemble(programs)


def sample_clocks(config: Config) -> dict[str, int]:
    """For each scheme, enough clocks from one sample to the next."""
    programs = microcode(config).programs
    front_end = sum(map(mul, _FRONT_END_CLOCKS, (config.windings, config.further_sets, config.neutrals)))
    passes, resampling = (2, added_clocks(config)) if config.tracks_frequency else (1, 0)
    return {name: passes * (len(code) + front_end + resampling) for name, code in programs.items()}


def require_keeps_up(config: Config, clock_hz: float) -> None:
    for name, clocks in sample_clocks(config).items():
        require_time(name, clocks, config.samples_per_cycle, clock_hz)
