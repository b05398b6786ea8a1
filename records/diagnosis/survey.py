"""What a record reveals about its transformer. Each finding carries the evidence for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...settings.config import MAX_CT_SETS
from ...settings.errors import InputError
from ..record import Record
from .arrangement import are_twins, named_breakers, summed, unrecorded_side, with_delta_cts, with_twins_summed
from .candidates import Candidate, choose, examine, find_candidates, numbers
from .listing import candidate_lines, set_lines
from .phase_sets import PhaseSet, RecordSets, record_sets
from .ratings import Guess, nominal_frequency, running_speed
from .voltage_sets import Placed, falling_voltage, is_same_ratio, primary_kv, vt_kv

_SLOWEST_VT = 0.7

Choice = int | Sequence[int]  # a winding's set, or the sets of its breakers; 0 if it is not recorded


@dataclass(frozen=True)
class Survey:
    sets: RecordSets
    transformer: Candidate
    windings: list[PhaseSet]  # in the order of the settings; an unrecorded one has no channels
    rivals: list[Candidate]
    is_chosen: bool  # by the user
    has_chosen_voltages: bool
    frequency: Guess
    speed: float  # the frequency over the nominal one; 1 if it is near


def survey(record: Record, windings: Sequence[Choice] = (), voltages: Sequence[int] = ()) -> Survey:
    """`windings` and `voltages` are numbers of sets; a set 0 is none.

    Raises InputError, which lists the candidates, unless one transformer stands out or is chosen.
    """
    sets = record_sets(record)
    frequency = nominal_frequency(record, sets.measured_hz)
    speed = running_speed(frequency, sets.measured_hz)
    if len(sets.currents) < 2 and not any(each.has_quantity and each.is_live.any() for each in sets.currents):
        raise InputError(
            f"{record.source}: a transformer needs two sets of three phase currents in A or kA, or one live "
            f"set if a side is open, and this record has {len(sets.currents)}; relay87 info lists its "
            "channels, and relay87 merge joins the records of several devices"
        )
    candidates = [] if windings or len(sets.currents) == 1 else find_candidates(sets)
    if windings:
        best, ordered = _chosen(record, sets, windings)
    else:
        best = _found(record, sets, candidates)
        ordered = _in_order(best) if len(best.windings) > 1 else _with_other_side(best.windings[0], sets)
    if voltages:
        best = examine(best.windings, sets, best.names, _chosen_voltages(record, sets, ordered, voltages))
    elif len(best.windings) < len(ordered):
        best = _with_unrecorded_voltages(best, ordered, sets)
        ordered = ordered if windings else _by_voltage(best, ordered) or ordered
    if speed > _SLOWEST_VT:  # far off its frequency, a capacitor VT shows neither ratio nor angle
        best, changed = with_delta_cts(best, sets)
        ordered = [changed.get(winding, winding) for winding in ordered]
    rivals = [each for each in candidates if not numbers(each.windings) <= numbers(ordered)]
    return Survey(sets, best, ordered, rivals, bool(windings), bool(voltages), frequency, speed)


def _found(record: Record, sets: RecordSets, candidates: list[Candidate]) -> Candidate:
    if len(sets.currents) == 1:
        return examine(tuple(sets.currents), sets)
    if best := named_breakers(sets):
        return best
    if best := choose(candidates, sets):
        return with_twins_summed(best, sets)
    lines = [*set_lines("Current", sets.currents), *candidate_lines(candidates)]
    example = candidates[0].windings if candidates else sets.currents[:2]
    raise InputError(
        f"{record.source}: cannot tell which currents are the transformer's.\n" + "\n".join(lines) + "\n"
        "Choose two or three sets, highest voltage first, such as: --windings "
        + ",".join(str(member.number) for member in example)
    )


def _chosen(record: Record, sets: RecordSets, choices: Sequence[Choice]) -> tuple[Candidate, list[PhaseSet]]:
    sides = [[choice] if isinstance(choice, int) else list(choice) for choice in choices]
    named = [number for side in sides if side != [0] for number in side]
    is_known = all(sides) and all(1 <= number <= len(sets.currents) for number in named)
    is_sized = len(sides) in (2, 3) and sum(map(len, sides)) <= MAX_CT_SETS
    if not (named and is_known and is_sized) or len(set(named)) != len(named):
        listed = "\n".join(set_lines("Current", sets.currents))
        raise InputError(
            f"{record.source}: --windings takes two or three windings, of {MAX_CT_SETS} different sets at "
            f"most; join a winding's breakers with +, and give 0 for a side that is not recorded.\n{listed}"
        )
    transformer = summed([[sets.currents[n - 1] for n in side] for side in sides if side != [0]], sets)
    recorded = iter(transformer.windings)
    return transformer, [unrecorded_side(sets) if side == [0] else next(recorded) for side in sides]


def _with_other_side(recorded: PhaseSet, sets: RecordSets) -> list[PhaseSet]:
    sides = [recorded, unrecorded_side(sets)]
    return sides[::-1] if recorded.label.side or recorded.label.bay == "2" else sides


def _with_unrecorded_voltages(best: Candidate, ordered: list[PhaseSet], sets: RecordSets) -> Candidate:
    """The one voltage set at another level, if the recorded sides have theirs."""
    ours = [_level(placed.voltages) for placed in best.voltages.values()]
    free = [each for each in sets.voltages if all(each is not p.voltages for p in best.voltages.values())]
    free = [each for each in free if not any(is_same_ratio(_level(each), kv) for kv in ours)]
    unrecorded = [winding for winding in ordered if not winding.channels]
    if len(ours) < len(best.windings) or len(free) != 1 or len(unrecorded) != 1:
        return best
    return replace(best, voltages=best.voltages | {unrecorded[0]: Placed(free[0], "the only set left")})


def _level(voltages: PhaseSet) -> float:
    return primary_kv(voltages) or vt_kv(voltages)


def _chosen_voltages(
    record: Record, sets: RecordSets, windings: Sequence[PhaseSet], numbers: Sequence[int]
) -> dict[PhaseSet, Placed] | None:
    if not numbers:
        return None
    if len(numbers) != len(windings) or not all(0 <= number <= len(sets.voltages) for number in numbers):
        listed = "\n".join(set_lines("Voltage", sets.voltages)) or "The record has no voltage sets."
        raise InputError(
            f"{record.source}: --voltages takes a set, or 0 for none, for each of the {len(windings)} "
            f"windings.\n{listed}"
        )
    pairs = zip(windings, numbers, strict=True)
    return {winding: Placed(sets.voltages[number - 1], "as chosen") for winding, number in pairs if number}


def _by_voltage(transformer: Candidate, windings: Sequence[PhaseSet]) -> list[PhaseSet] | None:
    levels = {winding: primary_kv(placed.voltages) for winding, placed in transformer.voltages.items()}
    if not all(levels.get(winding) for winding in windings):
        return None
    return sorted(windings, key=lambda winding: -levels[winding])


def _in_order(transformer: Candidate) -> list[PhaseSet]:
    """Highest voltage first, as on a nameplate; but the second half of a split winding comes last."""
    windings = list(transformer.windings)
    windings = (
        _by_voltage(transformer, windings) or falling_voltage(windings, transformer.through) or windings
    )
    if len(windings) == 3 and are_twins(transformer, *windings[:2]):
        first, second = sorted(windings[:2], key=lambda winding: (len(winding.label.bay), winding.number))
        return [first, windings[2], second]
    return windings
