"""Volts per hertz (24): its settings, and the scales that its model and its gateware share."""

import math
from functools import partial

from ..config import MAX_WINDINGS
from ..errors import InputError
from ..formats import INTEGER, REGISTER_BITS, VOLTAGE, VOLTAGE_PHASOR, WORD, Format
from ..model import Settings
from ..nameplate import Nameplate
from ..options import Option
from ..register import Register
from ..spec import Monitor

TABLE = "volts-per-hertz"

CURVE_S = 0.18  # the inverse stage trips after CURVE_S time_dial / (V/Hz over inverse_pu - 1)^2
ARMING = 0.3  # a line voltage must pass minus this, per unit of the phase voltage, before a cycle can end
LONGEST_CYCLES = 4  # a slower wave is no voltage

FLUX = VOLTAGE_PHASOR
LEVEL = Format(REGISTER_BITS, 14)
HEATING = Format(REGISTER_BITS, 2)
HEAT = Format(WORD.bits, 18)
FINE_HEAT = HEAT.one << WORD.fraction  # a second word keeps twelve more bits
MOST_HEATING = WORD.highest + 1 - WORD.one  # in a sample, so that the second word cannot saturate
SCALE_SHIFT = 18
_TYPICAL_FLUX = 1.2
_CORRECTED_BELOW = 64  # samples a cycle


def area_scale(samples_per_cycle: int) -> int:
    """From the sum of a line voltage's sizes over a cycle, to FLUX."""
    peak_of_sum = math.sin(math.pi / samples_per_cycle) / 2
    return round(peak_of_sum / math.sqrt(3) * FLUX.one / VOLTAGE.one * (1 << SCALE_SHIFT))


def crossing_scale(samples_per_cycle: int) -> int:
    """Each side of a zero crossing that is not midway between its samples adds too little to that sum.

    It lacks the square of their sum times this, over 2^(12 + SCALE_SHIFT). With many samples that is too
    little to correct.
    """
    if samples_per_cycle >= _CORRECTED_BELOW:
        return 0
    angle, peak = math.pi / samples_per_cycle, _TYPICAL_FLUX * math.sqrt(3) * VOLTAGE.one
    return round((WORD.one << SCALE_SHIFT) / (16 * peak * math.sin(angle) * math.cos(angle) ** 2))


def _lowest_with_voltages(plate: Nameplate) -> int:
    """Taps are most often on the high-voltage winding."""
    fitted = [(winding.kv, number) for number, winding in enumerate(plate.windings, 1) if winding.voltages]
    return min(fitted, default=(0, 1))[1]


OPTIONS = (
    Option(
        "winding",
        _lowest_with_voltages,
        "Whose voltages to use: one without taps. By default the lowest in kV that has them.",
        choices=(1, 2, 3),
    ),
    Option("alarm_pu", 1.05, "Alarm above this, per unit of rated voltage over nominal frequency.", 0.8, 1.9),
    Option("alarm_s", 2.0, "The alarm's delay.", 0.1, 300),
    Option("inverse_pu", 1.1, "The inverse stage heats above this, and cools below it.", 1, 1.9),
    Option("time_dial", 1.0, "It trips after 0.18 s x this / (V/Hz / `inverse_pu` - 1)^2.", 0.5, 60),
    Option("cooling_s", 1200.0, "The time to cool from a trip to cold.", 30, 3600),
    Option("definite_pu", 1.4, "The definite stage's level. The inverse curve is flat above it.", 1, 1.9),
    Option("definite_s", 2.0, "The definite stage's delay.", 0.1, 300),
)


def require_usable(settings: Settings) -> None:
    if TABLE not in settings.document:
        return
    table, windings, where = settings[TABLE], settings.nameplate.windings, f"{settings.source}: [{TABLE}]"
    if not any(winding.voltages for winding in windings):
        raise InputError(f"{where} needs voltages on a winding; name them, or leave this table out")
    if table["winding"] > len(windings) or not windings[table["winding"] - 1].voltages:
        fitted = " or ".join(str(number) for number, winding in enumerate(windings, 1) if winding.voltages)
        raise InputError(f"{where} winding = {table['winding']} has no voltages; use {fitted}")
    if table["definite_pu"] <= table["inverse_pu"]:
        raise InputError(f"{where} definite_pu must be above inverse_pu, which is {table['inverse_pu']:g}")


def _is_measured(settings: Settings, number: int) -> float:
    return bool(settings[TABLE]["winding"] == number)


def _heating(settings: Settings) -> float:
    table = settings[TABLE]
    samples = CURVE_S * table["time_dial"] * settings.sample_rate_hz
    return float(math.sqrt(FINE_HEAT / samples) / table["inverse_pu"])


def _cooling(settings: Settings) -> float:
    return float(FINE_HEAT / (settings[TABLE]["cooling_s"] * settings.sample_rate_hz))


def _level(stage: str) -> Register:
    return Register(stage, LEVEL, f"`{stage}_pu`.", lambda s: s[TABLE][f"{stage}_pu"])


def _delay(stage: str) -> Register:
    doc = f"`{stage}_s` in nominal cycles."
    return Register(
        f"{stage}_cycles", INTEGER, doc, lambda s: s[TABLE][f"{stage}_s"] * s.nameplate.frequency_hz
    )


REGISTERS = (
    *(
        Register(f"uses_v{n}", INTEGER, f"1: measure winding {n}.", partial(_is_measured, number=n))
        for n in range(1, MAX_WINDINGS + 1)
    ),
    *map(_level, ("alarm", "inverse", "definite")),
    *map(_delay, ("alarm", "definite")),
    Register("heating", HEATING, "A sample adds (this x the excess)^2 of the 2^30 that trip.", _heating),
    Register("cooling", INTEGER, "A sample without excess takes this away.", _cooling),
)
MONITORS = (
    Monitor("overflux", FLUX, "Volts per hertz"),
    Monitor("overflux_heat", HEAT, "Heat of the inverse stage, which trips at 1", unit=""),
)
