"""Guesses at the nameplate's voltages, power and connections."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..record import Record
from .candidates import Candidate
from .frequency import TRACKED_HZ
from .phase_sets import PhaseSet
from .through_current import takes_part
from .voltage_sets import is_same_ratio, primary_kv, vt_kv

_NOMINAL_TOLERANCE = 0.045
_USUAL_KV = (
    *(0.4, 0.48, 0.69, 3.3, 4.16, 6.3, 6.6, 10, 11, 13.8, 15, 20, 22, 25, 33, 35, 38.5, 46, 66, 69),
    *(110, 115, 132, 138, 154, 161, 220, 230, 275, 330, 345, 400, 500, 765),
)
_HIGHEST_DISTRIBUTION_KV = 69
_PLACEHOLDER_KV = (110.0, 20.0, 10.0)
_PLACEHOLDER_MVA = 40.0
_RATED_SHARE_OF_CT = 0.8


class Guess(NamedTuple):
    value: float
    basis: str
    is_placeholder: bool = False
    doubt: str = ""


def nominal_frequency(record: Record, measured: float | None) -> Guess:
    """A doubt makes it a guess; a frequency is seldom one."""
    stated = int(record.frequency_hz or 0) if record.frequency_hz in (50, 60) else None
    shown = next((hz for hz in (50, 60) if measured and abs(measured / hz - 1) < _NOMINAL_TOLERANCE), None)
    if stated and (not measured or shown == stated):
        return Guess(stated, "from the record")
    if shown and not stated:
        return Guess(shown, f"measured {measured:.2f} Hz")
    if measured:
        is_other = shown and abs(measured / shown - 1) < 0.01
        if stated and not is_other and TRACKED_HZ[0] < measured < TRACKED_HZ[1]:
            return Guess(stated, "from the record")
        nominal = (shown if is_other else stated) or (60 if measured > 55 else 50)
        doubt = f"the record states {stated} Hz" if stated else "check the record's time axis"
        return Guess(nominal, "", doubt=f"measured {measured:.1f} Hz; {doubt}")
    if hertz := record.frequency_hz:
        return Guess(60 if hertz > 55 else 50, "", doubt=f"the record states {hertz:g} Hz")
    return Guess(50, "", True, "a placeholder")


def running_speed(nominal: Guess, measured: float | None) -> float:
    """The frequency over the nominal one, if the relay should track it; else 1."""
    speed = measured / nominal.value if measured and TRACKED_HZ[0] < measured < TRACKED_HZ[1] else 1.0
    return 1.0 if abs(speed - 1) < _NOMINAL_TOLERANCE else speed


def rated_voltages(transformer: Candidate, windings: Sequence[PhaseSet], speed: float) -> list[Guess]:
    """Measured or named where they can be; the others follow from the ratio of currents, or of CTs."""
    stated = [_stated_kv(transformer, winding, speed) for winding in windings]
    through = transformer.through
    by_current = [abs(through.factors[w]) if through and takes_part(through, w) else 0.0 for w in windings]
    by_ct = [1 / winding.ratio.primary if winding.ratio else 0.0 for winding in windings]
    anchor = max(range(len(windings)), key=lambda index: (bool(stated[index]), bool(by_current[index])))
    known = stated[anchor] or Guess(_PLACEHOLDER_KV[anchor], "a placeholder; keep the ratio between windings")
    is_load = through is not None and through.is_load
    currents = "load currents" if is_load else "currents, if they passed through"

    def follow(index: int, sizes: list[float]) -> float:
        return _tidy(known.value * sizes[index] / sizes[anchor], 3) if sizes[index] and sizes[anchor] else 0.0

    def rated(index: int) -> Guess:
        guess, kv = stated[index], follow(index, by_current)
        if guess and kv and is_load and not is_same_ratio(kv, guess.value):
            doubt = f"the load balances at {kv:g} kV; check the CTs' ratio and connection, and the sets"
            return Guess(guess.value, f"{guess.basis}, but {doubt}", doubt=doubt)
        if guess or kv:
            return guess or Guess(kv, f"from winding {anchor + 1}, by the ratio of the {currents}")
        if kv := follow(index, by_ct):
            return Guess(kv, f"a placeholder, from winding {anchor + 1} by the ratio of the CTs", True)
        return Guess(_PLACEHOLDER_KV[index], "a placeholder", True)

    return [known if index == anchor else rated(index) for index in range(len(windings))]


def _stated_kv(transformer: Candidate, winding: PhaseSet, speed: float) -> Guess | None:
    placed = transformer.voltages.get(winding)
    measured, rating = (primary_kv(placed.voltages), vt_kv(placed.voltages)) if placed else (0.0, 0.0)
    if measured and speed < 1:
        if not rating:
            return Guess(_tidy(measured / speed, 3), f"measured {measured:.4g} kV, at rated volts per hertz")
    elif measured:
        usual = min(_USUAL_KV, key=lambda kv: abs(measured / kv - 1))
        near = (kv for kv, off in ((rating, 0.15), (usual, 0.05)) if abs(measured - kv) < off * kv)
        return Guess(_tidy(next(near, measured), 4), f"measured {measured:.4g} kV")
    if rating:
        return Guess(_tidy(rating, 4), "the VT's rating")
    named = winding.label.kv or (placed and placed.voltages.label.kv)
    return Guess(named, "from the channel's name") if named else None


def _tidy(value: float, digits: int, low: float = 0.05, high: float = 1500) -> float:
    return float(f"{min(max(value, low), high):.{digits}g}")


def rated_power(transformer: Candidate, windings: Sequence[PhaseSet], kv: Sequence[Guess]) -> Guess:
    index = next(index for index, winding in enumerate(windings) if winding.channels)
    ratio, through = windings[index].ratio, transformer.through
    if ratio:
        kva = _RATED_SHARE_OF_CT * ratio.primary * kv[index].value
        basis = f"{_RATED_SHARE_OF_CT:.0%} of winding {index + 1}'s CT rating"
    else:
        cycle = through.cycle if through and through.is_load else 0
        pairs = zip(windings, kv, strict=True)
        loads = [w.size[cycle] * rated.value for w, rated in pairs if w.is_balanced[cycle : cycle + 1].any()]
        if not loads:
            return Guess(_PLACEHOLDER_MVA, "a placeholder", True)
        kva, basis = 2 * max(loads), "twice the load"
    return Guess(_tidy(math.sqrt(3) * kva / 1e3, 2, 0.0001, 5000), basis)


def connections(
    windings: Sequence[PhaseSet], clocks: Sequence[int], first_kv: float, has_neutral: Sequence[bool]
) -> list[str]:
    """An odd clock number needs a delta, which is the winding that passes no zero-sequence current."""
    # CTs are put in delta to keep out a star's zero sequence, and two will do only where there is none.
    signs = [
        (is_earthed or winding.connection != "star") - (winding.has_two_cts and winding.connection == "star")
        for winding, is_earthed in zip(windings, has_neutral, strict=True)
    ]
    is_distribution = first_kv <= _HIGHEST_DISTRIBUTION_KV  # where Dyn is the custom
    is_usual = windings[0].zero_sequence < 0.1 and (is_distribution or windings[1].zero_sequence > 0.8)
    is_delta = bool(clocks[0] % 2) and (is_usual if signs[0] == signs[1] else signs[0] < signs[1])
    stars = [not is_delta, *(bool(clock % 2) == is_delta for clock in clocks)]
    return [
        ("yn" if sign >= 0 else "y") if is_star else "d" for is_star, sign in zip(stars, signs, strict=True)
    ]
