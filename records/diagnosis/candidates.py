"""Which of a record's current sets are one transformer's windings."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .names import is_one_side
from .phase_sets import PhaseSet, RecordSets
from .space_vectors import LEAST_SHIFT_DEG, nearest_clock, turn
from .through_current import Through, confirmed, takes_part, through_three, through_two
from .voltage_sets import (
    Placed,
    agreeing_pairs,
    is_same_ratio,
    measured_kv,
    place_voltages,
    primary_kv,
    voltage_factor,
)

# What each sign weighs. Two separate loads balance by chance about one time in two, so that is little.
_SURE_NAMES, _LIKELY_NAMES, _FOLLOWS, _BALANCES, _VOLTAGES = 3, 2, 2, 1, 1
_ENOUGH, _STRONG = 2, 3
_MOST_PAIRED, _MOST_TRIPLED = 60, 14
_BARE = re.compile(r"[A-Z]?|[1-4][A-Z]?")
_DISTURBANCE = 0.25

Group = tuple[PhaseSet, ...]


@dataclass(frozen=True, eq=False)
class Candidate:
    windings: Group
    through: Through | None  # it may leave out an idle winding
    voltages: dict[PhaseSet, Placed]
    names: int = 0  # the weight of what the names say

    @property
    def balances(self) -> bool:
        return self.through is not None and self.through.is_transformer

    @property
    def voltages_agree(self) -> bool:
        if not self.through or not self.balances:
            return False
        members = list(self.through.factors)
        sizes = [abs(factor) / (m.label.kv or np.inf) for m, factor in self.through.factors.items()]
        placed = {winding: found.voltages for winding, found in self.voltages.items()}
        return (
            self.through.is_from_voltages
            or all(is_same_ratio(sizes[0], size) for size in sizes)
            or agreeing_pairs(self.through, placed) == len(list(combinations(members, 2)))
        )

    @property
    def weight(self) -> int:
        if not self.through or not self.balances:
            return self.names
        # With three sets, an internal fault's current can often be fitted as well.
        follows = self.through.follows and (len(self.through.factors) == 2 or self.voltages_agree)
        return self.names + _BALANCES + _FOLLOWS * follows + _VOLTAGES * self.voltages_agree

    @property
    def evidence(self) -> str:
        parts = {_SURE_NAMES: ["named as its sides"], _LIKELY_NAMES: ["named alike"]}.get(self.names, [])
        if not self.through or not self.balances:
            return "; ".join([*parts, "no balance seen"])
        seen = "at two levels of current" if self.through.follows else "at one level of current only"
        subject = "they" if len(self.through.factors) == len(self.windings) else "two of them"
        agreement = ", in the ratio of the voltages" if self.voltages_agree else ""
        return "; ".join([*parts, f"{subject} balance {seen}{agreement}"])


def numbers(windings: Sequence[PhaseSet]) -> set[int]:
    """Of the record's sets that `windings` are made of."""
    return {member.number for winding in windings for member in winding.members if member.channels}


def examine(
    windings: Group, sets: RecordSets, names: int = 0, voltages: dict[PhaseSet, Placed] | None = None
) -> Candidate:
    """What passes through `windings`, and their `voltages` unless those are given."""

    def placed(through: Through | None) -> dict[PhaseSet, Placed]:
        if voltages is not None:
            return voltages
        return place_voltages(windings, sets.voltages, through, len(numbers(windings)) == len(sets.currents))

    if len(windings) == 1:
        return Candidate(windings, None, placed(None), names)
    through = through_two(*windings) if len(windings) == 2 else _through_three(windings, placed(None))
    return Candidate(windings, through, placed(through), names)


def _through_three(windings: Group, voltages: dict[PhaseSet, Placed]) -> Through | None:
    exact = _voltage_factors(windings, voltages)
    if found := (exact and confirmed(_with_whole_clocks(exact, 0))) or through_three(windings):
        return found
    # A converter transformer shifts both of its lower windings alike.
    if exact and (found := confirmed(_with_whole_clocks(exact, 1))) and found.degrees_off >= LEAST_SHIFT_DEG:
        return found
    # Two windings tell their own ratio only while the third is idle, or too light to matter.
    idle, following = [], []
    for third in windings:
        pair = through_two(*(winding for winding in windings if winding is not third))
        if pair is None:
            continue
        if not third.is_live[pair.cycle]:
            idle.append(pair)
        elif pair.follows and pair.is_transformer and not is_one_side(*(m.label for m in pair.factors)):
            following.append(pair)
    return next(iter(idle or (following if len(following) == 1 else [])), None)


def _voltage_factors(windings: Group, voltages: dict[PhaseSet, Placed]) -> dict[PhaseSet, complex]:
    """Highest voltage first; none unless every winding has one."""
    if len(voltages) < len(windings) or not all(winding.is_scaled for winding in windings):
        return {}
    factors = {
        w: voltage_factor(voltages[windings[0]].voltages, voltages[w].voltages) or 0j for w in windings
    }
    return dict(sorted(factors.items(), key=lambda pair: -abs(pair[1]))) if all(factors.values()) else {}


def _with_whole_clocks(factors: dict[PhaseSet, complex], first: int) -> dict[PhaseSet, complex]:
    """Between the windings from `first` on."""
    pairs = list(factors.items())[first:]
    unit = pairs[0][1] / abs(pairs[0][1])
    return factors | {w: abs(factor) * unit * turn(nearest_clock(factor / unit)[0]) for w, factor in pairs}


def find_candidates(sets: RecordSets) -> list[Candidate]:
    """The groups that names or currents suggest, likeliest first."""
    if len(sets.currents) == 2:
        return [examine(tuple(sets.currents), sets)]
    currents = [member for member in sets.currents if member.has_quantity]
    found = {group: examine(group, sets, names) for group, names in _named_groups(currents).items()}
    live = [member for member in currents if member.is_live.any()][:_MOST_PAIRED]
    for pair in combinations(live, 2):
        if pair not in found and _can_be_transformer(through_two(*pair)):
            found[pair] = examine(pair, sets)
    # A pair that stands out may yet lack a third set.
    strong = [set(group) for group, candidate in found.items() if candidate.weight >= _ENOUGH]
    for triple in combinations(live[:_MOST_TRIPLED] if not strong else live, 3):
        if triple in found or (strong and not any(group < set(triple) for group in strong)):
            continue
        if len(currents) == 3 or _can_be_transformer(through_three(triple)):
            candidate = examine(triple, sets)
            found |= {triple: candidate} if _needs_all_three(candidate) else {}
    whole = [
        c for c in found.values() if not any(_is_part(c, other, len(currents)) for other in found.values())
    ]
    return sorted(whole, key=lambda candidate: -candidate.weight)


def choose(candidates: Sequence[Candidate], sets: RecordSets) -> Candidate | None:
    """The one candidate that stands out, if any does."""
    if len(sets.currents) == 2:
        return candidates[0]
    if named := [candidate for candidate in candidates if candidate.names == _SURE_NAMES]:
        return named[0] if len(named) == 1 else None
    if not candidates:
        return None
    best, *others = candidates
    is_whole_record = len(best.windings) == len(sets.currents)
    if best.weight < (_BALANCES if is_whole_record else _ENOUGH):
        return None
    if any(_is_rival(other, best) for other in others):
        return None
    # A transformer that takes no part in the event is a bystander, and the one that does may be hidden.
    is_bystander = not any(map(_is_disturbed, best.windings)) and any(map(_is_disturbed, sets.currents))
    return None if not best.names and (is_bystander or leaves_a_voltage_level(best, sets)) else best


def leaves_a_voltage_level(candidate: Candidate, sets: RecordSets) -> bool:
    """A third level suggests a third winding, which a light load would not give away."""
    ours = [measured_kv(placed.voltages) for placed in candidate.voltages.values()]
    levels = filter(None, map(primary_kv, sets.voltages))
    return len(ours) == 2 and any(not any(is_same_ratio(kv, own) for own in ours) for kv in levels)


def _is_rival(other: Candidate, best: Candidate) -> bool:
    ours, theirs = set(best.windings), set(other.windings)
    if theirs < ours:
        return other.weight >= _ENOUGH
    if best.names and best.voltages_agree and ours & theirs:
        return ours < theirs and other.voltages_agree
    if ours < theirs:
        return True
    if ours & theirs and best.through:
        # Two breakers that share a current look like a transformer without a shift.
        may_be_shared = not (best.names or best.through.is_shifted or best.voltages_agree)
        if may_be_shared or (other.through and other.through.follows):
            return True
    if best.names and best.balances and ours & theirs:
        return other.weight >= best.weight
    return bool(other.names) or other.weight >= min(best.weight, _STRONG)


def _is_part(part: Candidate, whole: Candidate, whole_record: int) -> bool:
    """Whether `whole` accounts for `part`, which is two of its three windings.

    `whole_record` is the number of current sets that the record has.
    """
    if not set(part.windings) < set(whole.windings):
        return False
    (third,) = set(whole.windings) - set(part.windings)
    if not whole.names and not whole.voltages_agree and len(whole.windings) < whole_record:
        return False
    if not part.through or not part.balances or not (part.voltages_agree or part.through.follows):
        return part.names != _SURE_NAMES or bool(whole.names) or whole.voltages_agree
    if whole.names == _SURE_NAMES or (_needs_all_three(whole) and (whole.voltages_agree or whole.names)):
        return True
    # The two balance alone, so the third is a winding only if it was idle, or is known to be light.
    return bool(whole.names) and (whole.voltages_agree or not third.is_live[part.through.cycle])


def _needs_all_three(candidate: Candidate) -> bool:
    through = candidate.through
    return through is not None and all(takes_part(through, winding) for winding in candidate.windings)


def _can_be_transformer(through: Through | None) -> bool:
    """CTs in series, or around a busbar, balance too: with neither a ratio nor a shift."""
    if through is None or not through.is_transformer:
        return False
    levels = [member.label.kv for member in through.factors]
    first, *others = through.factors.values()
    is_one_level = all(abs(abs(factor / first) - 1) < 0.1 for factor in others)
    is_scaled = all(member.is_scaled for member in through.factors)
    is_named_alike = None not in levels and len(set(levels)) == 1
    return not is_named_alike and (not is_one_level or (through.is_shifted and not is_scaled))


def _is_disturbed(member: PhaseSet) -> bool:
    return bool(member.is_live.any() and member.size.min() < (1 - _DISTURBANCE) * member.size.max())


def _named_groups(currents: Sequence[PhaseSet]) -> dict[Group, int]:
    """Two or three sets whose names make them one transformer's sides, and the weight of that."""
    marked = [member for member in currents if member.label.side is not None]
    bays = defaultdict(list)
    for member in marked:
        bays[member.label.bay].append(member)
    complete = {bay: members for bay, members in bays.items() if len(_sides(members)) > 1}
    groups = {}
    for bay, members in complete.items():
        # A side may have a longer name than the others, as a branch or a bushing has.
        strays = (m for m in marked if m.label.bay not in complete and bay in m.label.bay)
        group = [*members, *(stray for stray in strays if stray.label.side not in _sides(members))]
        is_sure = sum(member.label.is_side_sure for member in members) > 1
        groups[tuple(sorted(group, key=lambda m: m.number))] = _SURE_NAMES if is_sure else _LIKELY_NAMES
    if not groups and len(_sides(marked)) == len(marked):
        groups[tuple(marked)] = _LIKELY_NAMES
    # As IA1 and IA2, or IAS and IAT; and IA1X for a second breaker.
    bare = [m for m in currents if m.is_named and m.label.side is None and _BARE.fullmatch(m.label.bay)]
    if len({member.label.bay for member in bare}) == len(bare):
        groups[tuple(bare) if len(bare) <= 3 else _inputs_in_use(bare)] = _LIKELY_NAMES
    return {group: weight for group, weight in groups.items() if len(group) in (2, 3)}


def _inputs_in_use(inputs: Sequence[PhaseSet]) -> Group:
    """Of a relay with inputs to spare; none unless they balance, as a dead one may be an open winding."""
    # Noise passes for current in the odd cycle.
    used = tuple(member for member in inputs if (member.is_live[1:] & member.is_live[:-1]).any())
    through = through_two(*used) if len(used) == 2 else through_three(used) if len(used) == 3 else None
    return used if _can_be_transformer(through) else ()


def _sides(members: Sequence[PhaseSet]) -> set[int | None]:
    return {member.label.side for member in members}
