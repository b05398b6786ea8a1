"""A board's page of measurements, in per unit."""

import cmath
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from ...settings import protocol
from ...settings.elements import built_spec, volts_per_hertz
from ...settings.formats import PERIOD
from ...settings.measurement_page import page_addresses
from ...settings.named_inputs import is_voltage
from ...settings.words import NEUTRAL, TRACKING, Word, numbered, quantity_format, word_slots
from .status import Build, signed
from .wiring import winding_of


def _slot_value(page: list[int], build: Build, slot: int) -> int:
    return signed(page[page_addresses(build.config)[slot]]) << protocol.MEASUREMENT_SHIFT


def page_value(page: list[int], build: Build, quantity: str, phase: int) -> float:
    """One of the core's words, in per unit."""
    slot = word_slots(build.config)[Word(quantity, phase)]
    return _slot_value(page, build, slot) / quantity_format(quantity).one


def _phases(quantity: str) -> list[Word]:
    return [Word(quantity, phase) for phase in range(3)]


def _sets_in_use(build: Build, registers: Mapping[str, int]) -> int:
    return min(max(registers["relay.windings"], registers["relay.ct_sets"]), build.config.ct_sets)


def inputs_in_use(build: Build, registers: Mapping[str, int]) -> dict[str, list[Word]]:
    """The words of ct1, ct2, ..., v1, ..., which have three phases, and of neutral1, ..., which have one."""
    windings = range(min(registers["relay.windings"], build.windings))
    voltages, neutrals = registers["relay.voltage_inputs"], registers["relay.neutral_inputs"] * build.neutrals
    names = numbered("ct", _sets_in_use(build, registers))
    names += [f"v{winding + 1}" for winding in windings if voltages >> winding & 1]
    return {name: _phases(name) for name in names} | {
        f"{NEUTRAL}{winding + 1}": [Word(NEUTRAL, winding)] for winding in windings if neutrals >> winding & 1
    }


def tracked_frequency(page: list[int], build: Build, registers: Mapping[str, int]) -> tuple[float, bool]:
    """The frequency that the relay's samples follow, and whether a signal has lately confirmed it."""
    nominal_hz = registers["relay.frequency_hz"]
    if not build.tracks_frequency:
        return nominal_hz, True
    slots, addresses = word_slots(build.config), page_addresses(build.config)
    period, locked = (page[addresses[slots[Word(name, 0)]]] for name in TRACKING)
    return nominal_hz * PERIOD.one / (period or PERIOD.one), bool(locked)


def overflux(page: list[int], build: Build, scheme: str) -> dict[str, float]:
    """The monitors of volts per hertz, which follow the scheme's own."""
    monitors = enumerate(built_spec(scheme, build.config).monitors, len(word_slots(build.config)))
    return {
        monitor.name: round(_slot_value(page, build, slot) / monitor.format.one, 4)
        for slot, monitor in monitors
        if monitor in volts_per_hertz.MONITORS
    }


def measurements(page: list[int], build: Build, registers: Mapping[str, int]) -> dict[str, dict[str, Any]]:
    """Fundamentals and harmonics of one sample, by phase. Angles are from phase A of the first CT set."""
    if not build.has_known_layout:
        return {}
    value = partial(page_value, page, build)

    def sizes(words: Sequence[Word], suffix: str = "_mag") -> list[float]:
        return [round(value(quantity + suffix, phase), 4) for quantity, phase in words]

    def phasor(quantity: str, phase: int) -> complex:
        """The page drops low bits, which would add up in a sum of several."""
        lost = ((1 << protocol.MEASUREMENT_SHIFT) - 1) / 2 / quantity_format(f"{quantity}_re").one
        return complex(value(f"{quantity}_re", phase) + lost, value(f"{quantity}_im", phase) + lost)

    def angle(quantity: str, phase: int) -> float:
        return cmath.phase(phasor(quantity, phase))

    # An open side has no angle to give.
    has_gain = (n for n in (1, 2, 3) if any(registers[f"input.ct{n}_{phase}_gain"] for phase in "abc"))
    reference = angle(f"ct{next(has_gain, 1)}", 0)
    computed = {name: _phases(name) for name in (*numbered("i", _sets_in_use(build, registers)), "id")}
    found: dict[str, dict[str, Any]] = {}
    inputs = inputs_in_use(build, registers)
    for name, words in (inputs | computed).items():
        turns = [(angle(*word) - reference) / math.tau for word in words]
        found[name] = {"pu": sizes(words), "deg": [round(360 * math.remainder(turn, 1), 1) for turn in turns]}
    currents = [word for words in inputs.values() for word in words if not is_voltage(word)]
    for winding in (word.phase for word in currents if word.quantity == NEUTRAL):
        spill = sum(phasor(*word) for word in currents if winding_of(word, registers) == winding)
        found[f"spill{winding + 1}"] = {"pu": [round(abs(spill), 4)]}
    found |= {name: {"pu": sizes(_phases(name))} for name in ("id2", "id4", "id5")}
    return found | {"restraint": {"pu": sizes(_phases("restraint"), "")}}
