"""`fcdp`: fault-component differential power, after Peng, Gao, Huang, Guo, Liu and Zhang."""

import math

from ..characteristic import Characteristic
from ..formats import INTEGER, LEVEL, RATIO, VOLTAGE_PHASOR, WORD, Format
from ..model import Settings
from ..nameplate import Nameplate
from ..options import Option
from ..register import Register
from ..spec import Flag, Monitor, SchemeSpec

POWER = Format(WORD.bits, VOLTAGE_PHASOR.fraction)  # on the three-phase rating
VOLTAGE_CHANGE = Format(WORD.bits, VOLTAGE_PHASOR.fraction)
POWER_LEVEL = Format(16, 14)
RESISTANCE = Format(16, 16)
THIRD = round((1 << 18) / 3)  # a phase's share of the rating, for a shift of 18
THRESHOLD_BITS = 8  # a phase's threshold, in steps of its cap
QUADRATURE = Format(16, 6)
DEAD_SQUARES = round(3 * 0.3**2 * (1 << 2 * VOLTAGE_PHASOR.fraction - 18))  # three phases at 0.3 pu

# A phasor's size is its largest projection on these directions, stretched to be right within 0.44 %.
_HALF_SECTOR = math.radians(7.5)
DIRECTIONS = tuple(
    tuple(
        WORD.encode(part(odd * _HALF_SECTOR) * 2 / (1 + math.cos(_HALF_SECTOR)))
        for part in (math.cos, math.sin)
    )
    for odd in (1, 3, 5)
)

OPTIONS = (
    Option("start_pu", 0.15, "The sudden change of a current that starts the scheme.", 0.02, 2),
    Option("memory_cycles", 25.0, "How long pre-event phasors are kept after the last such change.", 3, 300),
    Option("k_rel1", 1.2, "Margin of the threshold over the deepest voltage dip of inrush.", 1, 3),
    Option("k_rel2", 1.5, "Further margin, for the dip up to which the auxiliary criterion works.", 1, 3),
    Option("inrush_pu", 5.0, "The largest inrush, which caps the threshold: beta max.", 1, 12),
    Option("auxiliary_pu", 0.1, "Pset: the differential power of the auxiliary criterion.", 0.01, 1.5),
    Option("load_pu", 0.01, "Load on a winding that was dead, which blocks the main criterion.", 0.002, 1.5),
    Option("confirm_cycles", 0.5, "How long a criterion must hold.", 0, 5),
    Option("cvt", False, "The VTs are capacitive: the main criterion must hold for a cycle longer."),
)


def difference_step(samples_per_cycle: int) -> int:
    """M of equation 18. A shorter step follows the voltage's DFT more closely; a longer one is quieter."""
    return max(1, samples_per_cycle // 32)


def quadrature_weight(samples_per_cycle: int) -> int:
    """Equations 18 and 19 come to (X[n] + X[n-M]) / 2 - j w (X[n] - X[n-M]), with this w."""
    return QUADRATURE.encode(0.5 / math.tan(math.pi * difference_step(samples_per_cycle) / samples_per_cycle))


def inrush_dip(settings: Settings) -> float:
    """Equation 10: the most that inrush can lower the voltage."""
    plate = settings.nameplate
    assert plate.source_impedance_pu and plate.source_angle_deg and plate.leakage_pu
    reactance = plate.source_impedance_pu * math.sin(math.radians(plate.source_angle_deg))
    return reactance / (reactance + 2.5 * plate.leakage_pu)


def _inrush_in_phase(settings: Settings) -> float:
    """beta max cos delta: the part of the largest inrush that is in phase with its voltage dip."""
    angle = math.radians(settings.nameplate.source_angle_deg or 0)
    return max(settings["fcdp"]["inrush_pu"] * math.cos(angle), 1 / LEVEL.one)


def threshold_cap_pu(settings: Settings) -> float:
    """Equation 13, for one phase."""
    return settings["fcdp"]["k_rel1"] * inrush_dip(settings) * _inrush_in_phase(settings) / 3


def _dip_limit(settings: Settings) -> float:
    return min(settings["fcdp"]["k_rel1"] * settings["fcdp"]["k_rel2"] * inrush_dip(settings), 2.0)


def _samples(settings: Settings, option: str, more_cycles: float = 0) -> int:
    return settings.config("fcdp").samples(settings["fcdp"][option] + more_cycles)


def _power_balances(plate: Nameplate) -> bool:
    """Zero-sequence power crosses a winding's breakers, and passes between earthed windings."""
    paths: dict[int | None, set[bool]] = {}
    for cts in plate.ct_sets:
        if cts.currents:
            path = None if plate.windings[cts.winding].earthed else cts.winding
            paths.setdefault(path, set()).add(cts.shows_zero_sequence)
    return all(len(kinds) == 1 for kinds in paths.values())


def missing_inputs(settings: Settings) -> list[str]:
    plate = settings.nameplate
    unwired = [
        str(number) for number, side in enumerate(plate.windings, 1) if side.currents and not side.voltages
    ]
    wanted = {
        f"voltages on winding {', '.join(unwired)}": not unwired,
        "currents on winding 1, the side of its [source]": plate.windings[0].currents,
        "star CTs on all or none of the sets that zero-sequence power passes": _power_balances(plate),
        "[transformer] leakage_pu": plate.leakage_pu,
        "[source] impedance_ohm": plate.source_impedance_ohm,
        "[source] angle_deg": plate.source_angle_deg,
    }
    return [name for name, given in wanted.items() if not given]


def notes(settings: Settings) -> list[str]:
    if settings.nameplate.copper_loss_pu is None:
        return ["no copper_loss_pu: the auxiliary criterion counts copper loss as fault power"]
    return []


REGISTERS = (
    Register("start", LEVEL, "Sudden change that starts, pu.", lambda s: s["fcdp"]["start_pu"]),
    Register("memory", INTEGER, "Samples for which a start lasts.", lambda s: _samples(s, "memory_cycles")),
    Register("inrush", LEVEL, "beta max cos delta, pu.", _inrush_in_phase),
    Register(
        "cap",
        POWER_LEVEL,
        "A phase's largest Pfset, pu.",
        lambda s: min(max(threshold_cap_pu(s), 1 / POWER_LEVEL.one), POWER_LEVEL.highest / POWER_LEVEL.one),
    ),
    Register("dip_limit", RATIO, "Uset, pu.", _dip_limit),
    Register("auxiliary_level", POWER_LEVEL, "Pset, pu.", lambda s: s["fcdp"]["auxiliary_pu"]),
    Register(
        "resistance", RESISTANCE, "Of each winding, pu.", lambda s: (s.nameplate.copper_loss_pu or 0) / 2
    ),
    Register("load", POWER_LEVEL, "Load that blocks on energising, pu.", lambda s: s["fcdp"]["load_pu"]),
    Register(
        "main_samples",
        INTEGER,
        "Samples in a row that confirm the main criterion.",
        lambda s: _samples(s, "confirm_cycles", s["fcdp"]["cvt"]),
    ),
    Register(
        "auxiliary_samples",
        INTEGER,
        "Samples in a row that confirm the auxiliary criterion.",
        lambda s: _samples(s, "confirm_cycles"),
    ),
)

SPEC = SchemeSpec(
    name="fcdp",
    options=OPTIONS,
    # The criteria have timers of their own, and the comparator takes no part in them.
    characteristic=lambda _: Characteristic(pickup_pu=0.0, slope1=0.0, slope2=0.0, confirm_samples=1),
    registers=REGISTERS,
    elements=(
        Flag(
            "fault_power", "fault-component power flowed out of the transformer, more than inrush can cause"
        ),
        Flag(
            "power_loss", "the transformer absorbed more power than its copper loss, at nearly full voltage"
        ),
    ),
    states=(
        Flag("main_criterion", "dP is negative and beyond Pfset"),
        Flag("auxiliary_criterion", "Pd is above Pset, and the auxiliary criterion is in service"),
        Flag(
            "through_power",
            "the main criterion took the direction of power for that of an external event",
            True,
        ),
        Flag("within_inrush", "no more fault-component power flowed out than inrush can cause", True),
        Flag(
            "energised_on_load",
            "the transformer was energised on load, which blocks the main criterion",
            True,
        ),
        Flag("voltage_dip", "the voltage change was large enough to block the auxiliary criterion", True),
    ),
    monitors=(
        Monitor("dp", POWER, "Fault-component differential power, dP"),
        Monitor("pfset", POWER, "Threshold of dP, Pfset"),
        Monitor("pd", POWER, "Differential power less copper loss, Pd"),
        Monitor("du", VOLTAGE_CHANGE, "Largest change of winding 1's voltages, dU"),
    ),
    missing_inputs=missing_inputs,
    notes=notes,
)
