"""What settings ask for that a build does not hold."""

from typing import NamedTuple

from .config import Config
from .errors import InputError
from .model import Settings

BAY_OPTIONS = {  # fields of Config
    "neutrals": "restricted earth fault",
    "volts_per_hertz": "volts per hertz",
    "tracks_frequency": "frequency tracking",
}


def bay_parts(config: Config) -> list[str]:
    """What a build holds beyond its windings and schemes."""
    sets = [f"{config.ct_sets} CT sets"] * bool(config.further_sets)
    return sets + [text for name, text in BAY_OPTIONS.items() if getattr(config, name)]


class Shortfall(NamedTuple):
    lack: str  # completes "the build ..."
    remedy: str  # what to change in the settings; empty if only another build will do


def shortfalls(config: Config, settings: Settings) -> list[Shortfall]:
    """Empty if a build of `config` can run `settings`, under any scheme that it holds."""
    needed = settings.config(*config.schemes)
    found = []
    if needed.samples_per_cycle != config.samples_per_cycle:
        lack = f"takes {config.samples_per_cycle} samples a cycle, not {needed.samples_per_cycle}"
        found.append(Shortfall(lack, f"set [relay] samples_per_cycle = {config.samples_per_cycle}"))
    if needed.windings > config.windings:
        found.append(Shortfall(f"has {config.windings} windings, not {needed.windings}", ""))
    if needed.further_sets and (needed.ct_sets > config.ct_sets or not config.further_sets):
        lack = f"has {config.ct_sets} CT sets, not {needed.ct_sets}"
        found.append(
            Shortfall(
                lack if config.further_sets else "has only one CT set for each winding",
                "leave out [[winding.ct_set]] and parallel its CTs with the winding's",
            )
        )
    if needed.neutrals and not config.neutrals:
        found.append(Shortfall("has no neutral inputs", "leave out neutral"))
    if needed.tracks_frequency and not config.tracks_frequency:
        found.append(Shortfall("does not track frequency", "leave out [relay] track_frequency"))
    if needed.volts_per_hertz and not config.volts_per_hertz:
        found.append(Shortfall("has no volts-per-hertz element", "leave out [volts-per-hertz]"))
    return found


def require_holds(config: Config, settings: Settings, build: str = "the build") -> None:
    if found := shortfalls(config, settings):
        lacks = ", and ".join(each.lack for each in found)
        remedies = [each.remedy for each in found]
        otherwise = f", or {' and '.join(remedies)}" if all(remedies) else ""
        raise InputError(f"{settings.source}: {build} {lacks}; build with these settings{otherwise}")
