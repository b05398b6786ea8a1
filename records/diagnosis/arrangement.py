"""How a transformer's sets are arranged: several breakers on a winding, CTs in delta, a side not recorded."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from ...settings.config import MAX_CT_SETS
from ...settings.nameplate import ChannelRef
from .candidates import Candidate, examine
from .names import Label, is_one_side
from .phase_sets import Breaker, PhaseSet, RecordSets
from .phasors import Rewiring
from .space_vectors import LEAST_SHIFT_DEG, nearest_clock
from .through_current import takes_part
from .voltage_sets import agreeing_pairs, is_same_ratio, primary_kv, voltage_factor

_NUMBERED = re.compile("[1-3][A-Z]?")  # what is left of IA1 and IA1X


def unrecorded_side(sets: RecordSets) -> PhaseSet:
    cycles = sets.currents[0].cycles
    cycles = cycles._replace(values=np.zeros_like(cycles.values))
    return PhaseSet(0, (), Rewiring(), Label(), True, False, True, None, False, cycles)


def are_twins(transformer: Candidate, first: PhaseSet, second: PhaseSet) -> bool:
    """Whether two sets are at one voltage: two breakers of a winding, or the halves of a split one."""
    factors = transformer.through.factors if transformer.through else {}
    levels = [
        primary_kv(placed.voltages) for w, placed in transformer.voltages.items() if w in (first, second)
    ]
    if len(levels) == 2 and all(levels) and not is_same_ratio(*levels):
        return False
    if first in factors and second in factors and first.is_scaled and second.is_scaled:
        return is_same_ratio(abs(factors[first]), abs(factors[second]))
    return is_one_side(first.label, second.label)


def summed(
    sides: Sequence[Sequence[PhaseSet]], sets: RecordSets, apart: Candidate | None = None
) -> Candidate:
    """Each side's sets as one winding, in the polarities that balance best.

    `apart` is what they showed as separate windings, which settles a tie.
    """
    further = [(side[0], member) for side in sides for member in side[1:]]
    hints = [_sign_apart(apart, *pair) for pair in further]

    def examined(signs: Sequence[int], seen: Sequence[bool]) -> Candidate:
        found = {member: Breaker(member, signs[n], seen[n]) for n, (_, member) in enumerate(further)}
        windings = tuple(_sum([Breaker(side[0], 1, True), *(found[m] for m in side[1:])]) for side in sides)
        return examine(windings, sets, apart.names if apart else 0)

    choices = list(product(*[(hint or 1, -(hint or 1)) for hint in hints]))
    trials = {signs: examined(signs, [False] * len(further)) for signs in choices}
    weights = {signs: _merit(trial) for signs, trial in trials.items()}
    best = max(choices, key=lambda signs: weights[signs])
    seen = [
        best[n] == hints[n] or weights[(*best[:n], -best[n], *best[n + 1 :])] < weights[best]
        for n in range(len(further))
    ]
    return examined(best, seen)


def _merit(trial: Candidate) -> int:
    """A whole clock number counts least: with a phase shift, the wrong polarity may come nearer to one."""
    if trial.through is None or not trial.through.is_load:
        return 0
    buses = {winding: placed.voltages for winding, placed in trial.voltages.items()}
    agrees = trial.voltages_agree or bool(agreeing_pairs(trial.through, buses))
    return 3 * agrees + trial.through.follows + (trial.balances and not agrees)


def _sign_apart(apart: Candidate | None, first: PhaseSet, second: PhaseSet) -> int:
    """0 if it did not show."""
    through = apart.through if apart else None
    if not (through and through.is_load and takes_part(through, first) and takes_part(through, second)):
        return 0
    ratio = through.factors[second] / through.factors[first]
    return {0: 1, 6: -1}.get(nearest_clock(ratio)[0], 0) if is_same_ratio(abs(ratio), 1) else 0


def _sum(breakers: Sequence[Breaker]) -> PhaseSet:
    first = breakers[0].currents
    if len(breakers) == 1:
        return first
    values = np.sum([each.sign * each.currents.cycles.values for each in breakers], axis=0)
    # What crosses the breakers cancels only if every set lacks the same phase.
    lacking = {phase for each in breakers for phase, name in enumerate(each.currents.channels) if not name}
    if len(lacking) == 1:
        breakers = [each._replace(currents=_without_phase(each.currents, *lacking)) for each in breakers]
    cycles = first.cycles._replace(values=values)
    return replace(breakers[0].currents, cycles=cycles, breakers=tuple(breakers))


def _without_phase(currents: PhaseSet, phase: int) -> PhaseSet:
    names = currents.channels
    return replace(currents, channels=(*names[:phase], ChannelRef(""), *names[phase + 1 :]))


def _main_first(side: Sequence[PhaseSet]) -> list[PhaseSet]:
    return sorted(side, key=lambda member: (len(member.label.bay), member.number))


def with_twins_summed(transformer: Candidate, sets: RecordSets) -> Candidate:
    """Three windings as two, if two sets have one voltage and one clock number, and no VTs of their own."""
    if len(transformer.windings) != 3:
        return transformer
    for pair in combinations(transformer.windings, 2):
        (other,) = (winding for winding in transformer.windings if winding not in pair)
        is_twin = is_one_side(pair[0].label, pair[1].label) or are_twins(transformer, *pair)
        if not is_twin or _are_apart(transformer, *pair):
            continue
        sides = sorted([_main_first(pair), [other]], key=lambda side: side[0].number)
        joined = summed(sides, sets, transformer)
        if (joined.balances and joined.weight >= transformer.weight - 2) or not _shows_load(joined):
            return joined
    return transformer


def _are_apart(transformer: Candidate, first: PhaseSet, second: PhaseSet) -> bool:
    """Whether each has VTs of its own, as the halves of a split winding or a converter's two have."""
    buses = {transformer.voltages[each].voltages for each in (first, second) if each in transformer.voltages}
    return len(buses) > 1


def _shows_load(transformer: Candidate) -> bool:
    return transformer.through is not None and transformer.through.is_load


def named_breakers(sets: RecordSets) -> Candidate | None:
    """Of a record whose names put every set on one of up to three sides, and two sets on one of them."""
    if len(sets.currents) > MAX_CT_SETS:
        return None
    sides: list[list[PhaseSet]] = []
    for member in _main_first(sets.currents):
        own = next((side for side in sides if is_one_side(side[0].label, member.label)), None)
        if own is None:
            sides.append([member])
        else:
            own.append(member)
    if len(sides) == len(sets.currents) or len(sides) > 3:
        return None
    sides.sort(key=lambda side: side[0].number)
    if all(_NUMBERED.fullmatch(each.label.bay) and each.label.side is None for each in sets.currents):
        apart = examine(tuple(sets.currents), sets) if len(sets.currents) <= 3 else None
        pairs = [(side[0], member) for side in sides for member in side[1:]]
        return (
            None if apart and any(_are_apart(apart, *pair) for pair in pairs) else summed(sides, sets, apart)
        )
    # T1 HV and T2 HV, with T1 LV and T2 LV, are two transformers.
    bays = [{member.label.bay for member in side[1:]} - {""} for side in sides]
    is_marked = len(sides) > 1 and all(side[0].label.side is not None for side in sides)
    if len(sets.currents) <= 3 or not is_marked or any(a & b for a, b in combinations(bays, 2)):
        return None
    joined = summed(sides, sets)
    return joined if joined.balances and _shows_load(joined) else None


def with_delta_cts(transformer: Candidate, sets: RecordSets) -> tuple[Candidate, dict[PhaseSet, PhaseSet]]:
    """CTs in delta read 1.73 times too much, 30 degrees off: only the voltages can tell.

    Also returns the windings that changed.
    """
    windings = transformer.windings
    is_measured = all(w in transformer.voltages and w.is_scaled and w.connection == "star" for w in windings)
    if transformer.voltages_agree or not is_measured:
        return transformer, {}
    for count in range(1, len(windings)):
        fitting = []
        for chosen, connection in product(combinations(windings, count), ("delta-ab", "delta-ac")):
            changed = {winding: winding.in_delta(connection) for winding in chosen}
            voltages = {changed.get(w, w): placed for w, placed in transformer.voltages.items()}
            trial = examine(tuple(changed.get(w, w) for w in windings), sets, transformer.names, voltages)
            fitting += [(trial, changed)] if _is_borne_out(trial) else []
        if fitting:
            return fitting[0] if len(fitting) == 1 else (transformer, {})
    return transformer, {}


def _is_borne_out(trial: Candidate) -> bool:
    """Among three windings, some mix of deltas, shifts and reversals fits any one load."""
    through = trial.through
    if through is None or not (through.is_load and trial.voltages_agree):
        return False
    if len(trial.windings) == 2 or through.follows:
        return True
    if through.degrees_off >= LEAST_SHIFT_DEG:
        return False
    first, *others = through.factors
    turns = [through.factors[winding] / through.factors[first] for winding in others]
    buses = [voltage_factor(trial.voltages[first].voltages, trial.voltages[w].voltages) for w in others]
    return all(bus and (turned / bus).real > 0 for turned, bus in zip(turns, buses, strict=True))
