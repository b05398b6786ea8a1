"""Frequency tracking: what its model and its gateware share. docs/frequency.md gives the reasons.

A period is the actual one over the nominal one, which is also the input samples in one of the relay's.
Cycles here are nominal ones.
"""

from functools import cache, partial

from .config import MAX_WINDINGS, Config
from .formats import INTEGER, PERIOD
from .model import Settings
from .register import Register
from .spec import ADDED_BITS, FREQUENCY_HOLD
from .wiring import calibration
from .words import Word, numbered, quantity_format

SHORTEST, LONGEST = PERIOD.encode(0.68), PERIOD.encode(3.2)  # 70 Hz on 50, and 20 Hz on 60, with 5 % to spare

# Each input's filter is its sum over this long, less the sum before. No offset passes.
WINDOW_CYCLES = 3 / 8
# The least mean of that difference at a crest, in per unit: twice what hum leaves, and for a voltage more,
# so that a dead VT never takes precedence over a live CT.
LEAST = {"ct": 0.12, "v": 0.16}
LEVEL_SHIFT = 3

CROSSING_BITS = 8  # a crossing is timed to this part of a sample
LONGEST_HALF_CYCLES = 4  # no measurement that holds so long a half cycle can be in range
HALF_FRACTION, SCALE_SHIFT = PERIOD.fraction + 1, 14

# Shares, as right shifts.
AGREEMENT = 5  # of two cycles: how far half cycles of one sign may differ
STEADINESS = 4  # of a crest: how far it may differ from that of the cycle before
NEAR = 7  # of the period: an error that no scheme feels
JUMP = 4  # a change that spoils the windows
FAR = 3  # more than any phase jump can make of a measurement that passes AGREEMENT

FASTEST_RAMP_HZ_S = 8
SLEW_SHIFT = 9  # of a period, to its row of `slews`
FRESH_CYCLES = 2  # after a lock, in which the period is taken as measured
QUIET_CYCLES = 3  # after a restart, without a crossing: nothing is live
YIELD_CYCLES = 5  # before an input that has fallen silent or unsteady gives way to a lesser one
LOST_CYCLES = 10  # over three cycles at the lowest frequency
FORGET_CYCLES = 256  # longer than a reclosure: what comes on after this most likely has the nominal frequency

# At nominal frequency a filtered wave keeps its sign for less than this, even when it has just been switched
# on: 5/8 cycle for a voltage, and 7/8 for a current that is fully offset.
OVERLONG_CYCLES = {"ct": 15 / 16, "v": 3 / 4}
DOUBT_CYCLES, RESPITE_CYCLES = 16, 8  # without a lock, that holds trips for so long, and then cannot
DOUBTED_UP_TO = PERIOD.one + (PERIOD.one >> FAR)

HOLD = FREQUENCY_HOLD
HOLD_BIT = ADDED_BITS[HOLD.name]

WEIGHT_FRACTION = 14
BEND_SHIFT = 4  # of a position between samples, to its row of `bends`
TAPS = 4


def lanes(config: Config) -> int:
    """The words of a sample that give the frequency: the windings' currents, then their voltages."""
    return 6 * config.windings


def level_registers(config: Config) -> list[str]:
    """For each three of those."""
    return [f"tracking.{name}_level" for kind in LEAST for name in numbered(kind, config.windings)]


def overlong_samples(config: Config) -> list[int]:
    """For each lane."""
    return [config.samples(cycles) for cycles in OVERLONG_CYCLES.values() for _ in range(lanes(config) // 2)]


def half_scale(config: Config) -> int:
    """Turns a time between crossings into nominal cycles, with HALF_FRACTION bits."""
    return round((1 << HALF_FRACTION + SCALE_SHIFT - CROSSING_BITS) / config.samples_per_cycle)


@cache
def slews() -> list[int]:
    """The most that a period changes in half a cycle of the fastest ramp, on a 50 Hz relay."""
    periods = ((row + 0.5) * (1 << SLEW_SHIFT) / PERIOD.one for row in range((LONGEST >> SLEW_SHIFT) + 1))
    return [round(FASTEST_RAMP_HZ_S * period**3 / (2 * 50**2) * PERIOD.one) for period in periods]


@cache
def bends() -> list[int]:
    """(u^3 - u) / 6: a second difference's weight in Everett's form of the cubic through four samples."""
    rows = PERIOD.one >> BEND_SHIFT
    places = ((row + 0.5) / rows for row in range(rows))
    return [round((u**3 - u) / 6 * (1 << WEIGHT_FRACTION)) for u in places]


def added_clocks(config: Config) -> int:
    """What interpolation adds to each of the relay's samples, at most."""
    return TAPS * config.channels + 12


def _level(settings: Settings, kind: str, quantity: str) -> float:
    gain = max(abs(calibration(settings.nameplate, Word(quantity, phase))[0]) for phase in range(3))
    if not gain:
        return 0
    counts = LEAST[kind] * quantity_format(quantity).one / gain
    return min(counts * WINDOW_CYCLES * settings.samples_per_cycle / (1 << LEVEL_SHIFT), INTEGER.highest)


REGISTERS = (
    Register(
        "enabled", INTEGER, "1: follow the system's frequency.", lambda s: s["relay"]["track_frequency"]
    ),
    *(
        Register(
            f"{quantity}_level",
            INTEGER,
            "The least filtered crest that gives the frequency, in 8 counts; 0 if unused.",
            partial(_level, kind=kind, quantity=quantity),
        )
        for kind in LEAST
        for quantity in numbered(kind, MAX_WINDINGS)
    ),
)
