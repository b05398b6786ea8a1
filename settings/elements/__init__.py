"""The elements that run beside whichever scheme is selected. docs/elements.md gives their logic."""

from dataclasses import replace
from functools import lru_cache

from ..config import Config
from ..model import Settings
from ..schemes import scheme_spec
from ..spec import (
    EARTH_FAULTS,
    FREQUENCY_HOLD,
    VOLTS_PER_HERTZ,
    VOLTS_PER_HERTZ_ALARM,
    Flag,
    Monitor,
    SchemeSpec,
)
from . import earth_fault, volts_per_hertz

OPTIONS = {element.TABLE: element.OPTIONS for element in (earth_fault, volts_per_hertz)}
REGISTERS = {element.TABLE: element.REGISTERS for element in (earth_fault, volts_per_hertz)}


def built_spec(scheme: str, config: Config) -> SchemeSpec:
    """The scheme's flags and monitors, and those of all that a build of `config` runs beside it."""
    return _with_added(scheme_spec(scheme), config)


@lru_cache(maxsize=256)
def _with_added(spec: SchemeSpec, config: Config) -> SchemeSpec:
    flags: list[Flag] = []
    monitors: list[Monitor] = []
    if config.neutrals:
        flags += EARTH_FAULTS[: config.windings]
        monitors += earth_fault.MONITORS[: config.windings]
    if config.volts_per_hertz:
        flags += VOLTS_PER_HERTZ, VOLTS_PER_HERTZ_ALARM
        monitors += volts_per_hertz.MONITORS
    if config.tracks_frequency:
        flags.append(FREQUENCY_HOLD)
    return replace(spec, added=tuple(flags), monitors=(*spec.monitors, *monitors)) if flags else spec


def element_notes(settings: Settings) -> list[str]:
    return earth_fault.notes(settings)
