"""How the CTs are wired: the weights that undo it, what cannot work, and what each way gives up."""

import math
from functools import lru_cache

from .config import MAX_CT_SETS
from .errors import InputError
from .formats import CURRENT, GAIN, VOLTAGE
from .nameplate import CtSet, Nameplate, Triple
from .words import NEUTRAL, Word

_DELTA_PARTNER = {"delta-ab": 2, "delta-ac": 1}  # the channel that holds minus this line, phases further on


def calibration(plate: Nameplate, word: Word) -> tuple[float, float]:
    """The gain and the offset, in counts, of one input. An unused input has no gain."""
    quantity, phase = word
    index = phase if quantity == NEUTRAL else int(quantity[-1]) - 1
    if quantity.startswith("ct"):
        if index < len(plate.ct_sets) and (cts := plate.ct_sets[index]).currents and cts.currents[phase]:
            return cts.current_range_pu / CURRENT.span * cts.current_gain[phase], cts.current_offset[phase]
    elif index < len(plate.windings):
        side = plate.windings[index]
        if quantity == NEUTRAL and side.neutral:
            return side.neutral_range_pu / CURRENT.span * side.neutral_gain, side.neutral_offset
        if quantity != NEUTRAL and side.voltages:
            return side.voltage_range_pu / VOLTAGE.span * side.voltage_gain[phase], side.voltage_offset[phase]
    return 0.0, 0.0


def line_weights(cts: CtSet, phase: int) -> Triple:
    """The weights of channels A, B and C in one line current. A delta cannot give back zero sequence."""
    weights = [0.0, 0.0, 0.0]
    if cts.ct_connection == "star":
        weights[phase] = 1.0
    else:
        weights[phase], weights[(phase + _DELTA_PARTNER[cts.ct_connection]) % 3] = 1 / 3, -1 / 3
    missing = 0.0 if cts.missing_phase is None else weights[cts.missing_phase]
    a, b, c = (weight - missing for weight in weights)
    return a, b, c


@lru_cache(maxsize=64)
def compensation_row(lag_deg: float) -> tuple[int, ...]:
    """2/3 cos(lag + 120 step), rounded so that it sums to zero and so removes zero sequence.

    It follows from how the coils are connected, and so is the same in either phase rotation.
    """
    exact = [2 / 3 * math.cos(math.radians(lag_deg + 120 * step)) * GAIN.one for step in range(3)]
    row = [round(value) for value in exact]
    row[max(range(3), key=lambda step: abs(exact[step]))] -= sum(row)
    return tuple(row)


def set_title(plate: Nameplate, index: int) -> str:
    """Where a settings file describes a CT set."""
    winding = plate.ct_sets[index].winding
    position = plate.sets_on(winding).index(index)
    return f"[[winding]] {winding + 1}" + (f", [[winding.ct_set]] {position}" if position else "")


def set_name(plate: Nameplate, index: int) -> str:
    winding = f"winding {plate.ct_sets[index].winding + 1}"
    return winding if index < len(plate.windings) else f"CT set {index + 1} ({winding})"


def require_workable(plate: Nameplate, source: str) -> None:
    if len(plate.ct_sets) > MAX_CT_SETS:
        raise InputError(
            f"{source}: {len(plate.ct_sets)} CT sets, but the relay takes {MAX_CT_SETS}, counting one for "
            "each winding; parallel the CTs of feeders that have no source behind them"
        )
    if not any(cts.currents for cts in plate.ct_sets):
        raise InputError(f"{source}: currents = [] on every winding leaves nothing to measure")
    for index in range(len(plate.ct_sets)):
        if problem := _problem(plate, index):
            raise InputError(f"{source}: {set_title(plate, index)}: {problem}")


def _problem(plate: Nameplate, index: int) -> str:
    cts = plate.ct_sets[index]
    winding = plate.windings[cts.winding]
    if not cts.currents and len(plate.sets_on(cts.winding)) > 1:
        return "currents = [] is for a whole side; on a winding with several CT sets, leave this one out"
    if winding.neutral and cts.ct_connection != "star":
        return (
            "CTs in delta pass no zero sequence, so restricted earth fault would trip on an external earth "
            "fault; leave out neutral, or connect the CTs in star"
        )
    if cts.missing_phase is not None and cts.ct_connection == "star":
        if winding.earthed:
            return (
                "two CTs cannot stand for three on an earthed winding, where an external earth fault would "
                "trip; name all three, or drop the N from vector_group if the neutral is isolated"
            )
        if winding.neutral:
            return "restricted earth fault needs the sum of three CTs; name all three, or leave out neutral"
        others = (plate.ct_sets[other] for other in plate.sets_on(cts.winding))
        if any((other.missing_phase, other.ct_connection) != (cts.missing_phase, "star") for other in others):
            return (
                "earth-fault current that crosses this winding's breakers would trip, unless each of its CT "
                "sets lacks the same phase"
            )
    return ""


def wiring_notes(plate: Nameplate) -> list[str]:
    """What the relay cannot see, wired as it is."""
    notes = []
    for index, cts in enumerate(plate.ct_sets):
        where = set_name(plate, index)
        if not cts.currents:
            notes.append(f"{where} is taken as open: any load or fault current through it is differential")
        elif cts.ct_connection != "star":
            notes.append(f"{where} has its CTs in delta: its zero-sequence current is not seen")
        elif cts.missing_phase is not None:
            notes.append(
                f"{where} has no CT on phase {'ABC'[cts.missing_phase]}: earth-fault current into that "
                "phase is not seen, and one CT's error shows in two phases"
            )
    return notes
