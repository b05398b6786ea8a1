"""What the user must know before trusting a draft."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from .arrangement import are_twins
from .candidates import leaves_a_voltage_level, numbers
from .clocks import Clock
from .neutrals import FoundNeutral
from .ratings import Guess
from .survey import Survey


def cautions_of(
    found: Survey, clocks: Sequence[Clock], kv: Sequence[Guess], neutrals: Sequence[FoundNeutral | None]
) -> list[str]:
    cautions = [*_of_ratings(found, clocks, kv), *_of_choice(found, clocks), *_of_wiring(found)]
    cautions += [
        f"winding {number}'s neutral is in doubt: {neutral.doubt}"
        for number, neutral in enumerate(neutrals, 1)
        if neutral and neutral.doubt
    ]
    if found.sets.voltages and not found.transformer.voltages and not found.has_chosen_voltages:
        cautions.append("nothing ties the record's voltages to a winding; --voltages places them")
    return list(dict.fromkeys(cautions))


def _of_ratings(found: Survey, clocks: Sequence[Clock], kv: Sequence[Guess]) -> Iterator[str]:
    frequency = found.frequency
    unknown = ["the frequency"] * frequency.is_placeholder
    unknown += [f"winding {n}'s clock number" for n, clock in enumerate(clocks, 2) if clock.number is None]
    unknown += [f"winding {n}'s ratio" for n, rated in enumerate(kv, 1) if rated.is_placeholder]
    if unknown:
        yield f"the record does not show {' or '.join(unknown)}: replace the placeholders"
    if frequency.doubt and not frequency.is_placeholder:
        yield f"the nominal frequency is in doubt ({frequency.doubt})"
    if found.speed != 1:
        yield (
            f"the record runs at {found.sets.measured_hz:.1f} Hz, so track_frequency is on; a wrong time "
            "axis would look the same"
        )
    yield from (
        f"winding {n}'s clock number is in doubt: {c.doubt}" for n, c in enumerate(clocks, 2) if c.doubt
    )
    yield from (f"winding {n}'s kv is in doubt: {k.doubt}" for n, k in enumerate(kv, 1) if k.doubt)
    if not all(member.is_scaled for winding in found.windings for member in winding.members):
        yield "the currents are secondary and the record has no CT ratio: set ct, and then kv and mva"


def _of_choice(found: Survey, clocks: Sequence[Clock]) -> Iterator[str]:
    transformer, ours = found.transformer, numbers(found.windings)
    if not (found.is_chosen or transformer.names) and len(found.sets.currents) > len(ours):
        yield (
            "the windings were picked by their balance alone, which would not show a lightly loaded third one"
        )
    for rival in found.rivals:
        extra = numbers(rival.windings) - ours
        if len(extra) == 1 and rival.through and rival.through.follows and rival.balances:
            yield (
                f"current set {extra.pop()} keeps step with these windings; if it is a further "
                "winding or breaker of this transformer, add it with --windings"
            )
    if len(found.windings) == 2 and not found.is_chosen and leaves_a_voltage_level(transformer, found.sets):
        yield "the record has a third voltage level; if it is a winding without currents, give --windings a 0"
    is_shifted = any(clock.shift_deg for clock in clocks)
    if transformer.through and transformer.through.is_load and not (transformer.balances or is_shifted):
        yield (
            "the load does not balance at any clock number: a winding may be missing, or these currents "
            "may not be one transformer's"
        )


def _of_wiring(found: Survey) -> Iterator[str]:
    if found.sets.is_backward:
        yield (
            'the phases turn A-C-B, which phase_rotation = "ACB" says. If the system turns A-B-C and the '
            "channels are misnamed, leave that out, swap B and C in every list, and change each clock "
            "number n to 12 - n"
        )
    for (first, one), (second, other) in combinations(enumerate(found.windings, 1), 2):
        if len(found.transformer.windings) == 3 and are_twins(found.transformer, one, other):
            yield (
                f"windings {first} and {second} are at one voltage, as the halves of a split winding are; "
                f"if they are two breakers of one, give them to --windings as {one.number}+{other.number}"
            )
    has_load = len(found.transformer.windings) == 1 and found.transformer.windings[0].is_balanced[:1].any()
    for number, winding in enumerate(found.windings, 1):
        if not winding.channels:
            yield f"winding {number} is not recorded, and is taken as open" + (
                "; but the record opens with a steady current, which the relay will take for a fault if it "
                "is load. relay87 merge joins the records of several devices"
                if has_load
                else "; any current through it would count as a fault"
            )
        if winding.breakers:
            listed = " and ".join(str(member.number) for member in winding.members)
            yield (
                f"current sets {listed} are at one voltage, and are taken as breakers of winding {number}; "
                "leave one out if it is a current that the recorder computed"
            )
        if any(member.has_dead_phase for member in winding.members):
            yield (
                f"a phase of winding {number} reads nothing, and is taken to have no CT; but its circuit "
                "may be open"
            )
        if winding.has_two_cts and winding.connection == "star":
            yield (
                f"winding {number} has two CTs, so it is drafted as not earthed; if it is earthed, an earth "
                "fault outside will trip the relay"
            )
        if winding.connection != "star" and found.sets.currents[winding.number - 1].connection == "star":
            yield (
                f"winding {number}'s CTs are taken to be in delta, as only then does the load fit the "
                "voltages; check that on the drawings"
            )
        if winding.is_between_phases and winding.connection == "star":
            yield (
                f"winding {number}'s currents are named as differences of phases; if its CTs are in delta, "
                "set ct_connection, and take the clock number and kv from the nameplate"
            )
