"""Restricted earth fault (87N): its settings, and the constants that its model and its gateware share.

docs/elements.md gives the reason for each. Currents are per unit of the winding's rated line current.
"""

from functools import partial

from ..config import MAX_WINDINGS
from ..formats import CURRENT_PHASOR, PHASOR_EXTRA_BITS, RATIO
from ..model import Settings
from ..notation import auto_windings
from ..options import Option
from ..register import Register
from ..spec import Monitor

TABLE = "earth-fault"
TO_PHASOR = 1 << PHASOR_EXTRA_BITS

DIRECTION = 0.5  # the spill is none of the neutral current in a fault outside, and all of it in one inside

# The sudden stage
CHANGE_CYCLES = 2
ASYMMETRY_WEIGHT = 2.25  # a pulse's fundamental is at most twice its mean
RISE_SHARE = 0.5  # of the pickup
PHASE_CHANGE_WEIGHT = 0.25
UNREST_WEIGHT = 2.25
NEUTRAL_DOUBT_WEIGHT = 1.25
SUDDEN_CYCLES = 0.125
BEATING = 0.04  # off nominal frequency by more, hum can move the neutral current by RISE_SHARE of the pickup
SETTLING_CYCLES = 2 * CHANGE_CYCLES + 1  # after a restart, until the unrest has been measured

# The steady stage
SLOPE = 0.15
MOST_ASYMMETRY = 0.5
STEADY_CYCLES = 3

# The block
THROUGH_CHANGE = 1.0
SPILL = 0.5
SPILL_SHARE = 0.25
HEAVY = 2.0
OPEN_CT_RATIO = 3.0
OPEN_CT_CYCLES = 2
BLOCK_CYCLES = 50

OPTIONS = (
    Option("enabled", True, "Restricted earth fault on each winding that names a `neutral`."),
    Option("pickup_pu", 0.05, "The least neutral current, and sudden spill, that trips.", 0.02, 1),
    Option(
        "steady_pickup_pu",
        0.2,
        "The same where they do not come suddenly. Each further CT set on the winding adds three quarters.",
        0.05,
        2,
    ),
)


def _shared_neutrals(settings: Settings) -> list[int]:
    """An autotransformer's neutral also carries earth current that leaves by its other side."""
    plate = settings.nameplate
    return sorted(index for index in auto_windings(plate.vector_group) if plate.windings[index].neutral)


def _pickup(settings: Settings, index: int) -> float:
    windings = settings.nameplate.windings
    has_own = index < len(windings) and windings[index].neutral and index not in _shared_neutrals(settings)
    is_on = has_own and settings[TABLE]["enabled"]
    return settings[TABLE]["pickup_pu"] if is_on else 0.0


def _steady_pickup(settings: Settings, index: int) -> float:
    """Hum adds up over the channels, and the setting is for four."""
    channels = 1 + 3 * len(settings.nameplate.sets_on(index))
    pickup = _pickup(settings, index)
    return pickup and max(pickup, settings[TABLE]["steady_pickup_pu"] * channels / 4)


REGISTERS = tuple(
    Register(f"{name}{index + 1}", RATIO, doc, partial(value, index=index))
    for index in range(MAX_WINDINGS)
    for name, doc, value in (
        ("pickup", "The sudden stage's pickup; 0 turns this winding's element off.", _pickup),
        ("steady_pickup", "The steady stage's pickup.", _steady_pickup),
    )
)
MONITORS = tuple(
    Monitor(
        f"earth_threshold_{number}", CURRENT_PHASOR, f"The sudden spill that trips 87N of winding {number}"
    )
    for number in range(1, MAX_WINDINGS + 1)
)


def notes(settings: Settings) -> list[str]:
    has_neutral = any(winding.neutral for winding in settings.nameplate.windings)
    if has_neutral and not settings[TABLE]["enabled"]:
        return [f"restricted earth fault is off: [{TABLE}] enabled = false"]
    if TABLE in settings.document and settings[TABLE]["enabled"] and not has_neutral:
        return ["restricted earth fault is off: no winding names a neutral"]
    return [
        f"restricted earth fault is off on winding {index + 1}: an autotransformer shares its neutral"
        for index in _shared_neutrals(settings)
    ]
