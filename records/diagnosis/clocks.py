"""Each winding's clock number and polarity.

Currents give the clock number up to their polarity. Voltages settle that, but load turns them a little.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .candidates import Candidate
from .phase_sets import PhaseSet
from .space_vectors import LEAST_SHIFT_DEG, clock_and_shift, degrees, nearest_clock
from .through_current import Through, at_larger_current, takes_part, through_two
from .voltage_sets import voltage_factor

_RARE_CLOCKS = (6, 7)  # far rarer than reversed CTs on 0 and 1; clock 5 is a custom of its own
_VT_ERROR_DEG, _LOAD_ANGLE_DEG = 2, 14  # the second across the leakage, at the CT's rated current


class Clock(NamedTuple):
    number: int | None
    basis: str
    is_reversed: bool = False  # the currents must be, against winding 1's
    is_polarity_seen: bool = False
    doubt: str = ""  # why the number may well be wrong
    shift_deg: float = 0.0


_UNKNOWN = Clock(None, "a placeholder, as no through current shows it")


def find_clocks(transformer: Candidate, windings: Sequence[PhaseSet]) -> list[Clock]:
    """Of the windings after the first."""
    return [_clock(transformer, windings[0], winding) for winding in windings[1:]]


def _clock(transformer: Candidate, first: PhaseSet, winding: PhaseSet) -> Clock:
    through, placed = transformer.through, transformer.voltages
    factor = None
    if first in placed and winding in placed:
        factor = voltage_factor(
            placed[first].voltages, placed[winding].voltages, through.cycle if through else 0
        )
    by_voltage = nearest_clock(factor)[0] if factor else None
    if through is None or not (takes_part(through, first) and takes_part(through, winding)):
        if not factor:
            return _by_shared_load(first, winding) if len(transformer.windings) == 3 else _UNKNOWN
        # A side that comes alive during the record is fed through the transformer, unless by its own CTs.
        is_joined = any(
            not placed[side].voltages.is_live[0]
            and (other.is_live.any() or not side.is_live.any() or not placed[other].voltages.is_live[0])
            for side, other in ((first, winding), (winding, first))
        )
        doubt = "" if is_joined else "it rests on the angle between two buses, and a breaker may be open"
        if is_joined and (first.is_balanced.any() or winding.is_balanced.any()):
            doubt = "it rests on voltages that a load or a fault may have turned"
        if not doubt and nearest_clock(factor)[1] >= LEAST_SHIFT_DEG:
            clock, shift = clock_and_shift(degrees(factor))
            return Clock(clock, "from the voltages alone", shift_deg=shift)
        return Clock(by_voltage, "from the voltages alone", doubt=doubt)
    if shifted := _shifted(through, first, winding, factor):
        return shifted
    clock, off_deg = nearest_clock(through.factors[winding] / through.factors[first])
    source = f"the {'load' if through.is_load else 'current'} at {through.time_s:.2f} s"
    source += f", which is {off_deg:.0f} degrees off it" * (
        off_deg > LEAST_SHIFT_DEG / 2 and through.is_transformer
    )
    doubts = [f"the currents are {off_deg:.0f} degrees from it"] * (not through.is_transformer)
    doubts += ["the load is too light to be sure"] * through.is_light
    doubts += ["that current may have fed a fault inside the zone"] * (not through.is_load)
    if len(transformer.windings) == 3 and not transformer.voltages_agree:
        idle = [other for other in transformer.windings if other not in through.factors]
        doubts += ["the fit holds only if the event was outside the zone"] * (not idle)
        doubts += ["the other winding's load is left out"] * any(w.is_live[through.cycle] for w in idle)
    if by_voltage is None:
        is_reversed = clock in _RARE_CLOCKS and not doubts
        clock = (clock + 6 * is_reversed) % 12
        other = f"{(clock + 6) % 12} with the opposite polarity fits as well"
        return Clock(clock, f"from {source}; {other}", is_reversed, doubt="; ".join(doubts))
    apart = (clock - by_voltage) % 12
    if doubts:
        if not apart and through.is_transformer:
            return Clock(clock, f"from the voltages and {source}", is_polarity_seen=True)
        return Clock(
            by_voltage, "from the voltages", doubt=f"{source} gives {clock}, but {' and '.join(doubts)}"
        )
    if apart % 6 not in (0, 1, 5):
        return Clock(clock, f"from {source}", doubt=f"the voltages give {by_voltage}; check the phase order")
    is_reversed = apart in (5, 6, 7)
    clock = (clock + 6 * is_reversed) % 12
    basis = (
        f"from the voltages and {source}"
        if clock == by_voltage
        else f"from {source}; the voltages give {by_voltage}"
    )
    return Clock(clock, basis, is_reversed, is_polarity_seen=True)


def _shifted(through: Through, first: PhaseSet, winding: PhaseSet, voltages: complex | None) -> Clock | None:
    """If the load is turned by no whole clock number, and nothing says that a cable or a recorder did it."""
    factor = through.factors[winding] / through.factors[first]
    if not through.is_load or through.is_light or nearest_clock(factor)[1] < LEAST_SHIFT_DEG:
        return None
    larger = at_larger_current(through, first, winding)
    factor, is_sure = larger or factor, larger is not None
    if nearest_clock(factor)[1] < LEAST_SHIFT_DEG:
        return None
    basis = f"from the load at {through.time_s:.2f} s" + " and a larger current" * is_sure
    is_reversed = nearest_clock(factor)[0] in _RARE_CLOCKS
    if voltages:
        load = first.size[through.cycle] / first.ratio.primary if first.ratio else 1.0
        allowed, apart = _VT_ERROR_DEG + _LOAD_ANGLE_DEG * min(load, 1), abs(degrees(factor / voltages))
        if min(apart, 180 - apart) > allowed:
            return None
        is_reversed, is_sure = apart > 90, is_sure or nearest_clock(voltages)[1] > allowed
        basis += ", and the voltages"
    clock, shift = clock_and_shift(degrees(factor) + 180 * is_reversed)
    doubt = (
        f"the currents are {abs(shift):g} degrees from it, drafted as shift_deg; a cable inside the zone, a "
        "missing winding or a recorder's skew would look the same"
    )
    return Clock(clock, basis, is_reversed, bool(voltages), doubt * (not is_sure), shift)


def _by_shared_load(first: PhaseSet, winding: PhaseSet) -> Clock:
    """Of three windings under one steady load, which fits any clock numbers if the ratios are free."""
    through = through_two(first, winding)
    if through is None or not through.is_load:
        return _UNKNOWN
    clock = nearest_clock(through.factors[winding])[0]
    doubt = "it holds only if winding 1 feeds both others, at one power factor"
    return Clock(clock, f"from the angle of the load at {through.time_s:.2f} s", doubt=doubt)
