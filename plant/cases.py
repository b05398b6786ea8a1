"""Labelled random cases. The same seed, index and kind always give the same case."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ..records.record import Record
from ..settings.config import DEFAULT_SAMPLES_PER_CYCLE
from ..settings.errors import InputError
from ..settings.model import Settings
from ..settings.notation import auto_windings, parse_vector_group
from ..settings.options import reject_unknown
from . import bays
from .dice import Dice
from .draft import Draft
from .envelope import DEFAULT_ENVELOPE, Envelope
from .events import Close, Event
from .facts import Facts, case_facts, cycles_to_saturation
from .flaws import NO_FLAWS, random_flaws
from .instruments import CtOutput, pass_through_ct, record, through_cts
from .labels import InternalFault, Means, internal_fault, is_visible
from .population import random_detail, random_system, rewired, with_field_instruments
from .primary import Primary, solve
from .scenarios import BAY_KINDS, FIELD_KINDS, SCENARIOS
from .simulation import TRACKING, VOLTS_PER_HERTZ, settings_for
from .system import System

_MOST_DRAWS, _TRIAL_DRAWS = 500, 60
_CT_GROWTH, _MOST_CT_SIZES = 1.2, 30


@dataclass(frozen=True, eq=False)
class Case:
    kind: str
    record: Record
    settings: Settings
    expect_trip: bool
    fault_time_s: float | None  # of the internal fault; a trip before it is false
    note: str
    facts: Facts
    system: System
    events: tuple[Event, ...]


def check_kinds(kinds: Sequence[str], settings: Settings | None = None) -> None:
    try:
        reject_unknown(kinds, list(SCENARIOS), "")
    except InputError as error:
        cause = str(error).partition(";")[0].replace("key", "scenario", 1)
        raise InputError(f"{cause}; `relay87 simulate --list` names them") from None
    for kind in kinds:
        if settings and (lack := _lack(kind, settings)):
            raise InputError(f"{settings.source}: {kind} needs {lack}")


def default_kinds(envelope: Envelope = DEFAULT_ENVELOPE, settings: Settings | None = None) -> list[str]:
    """The scenarios that are drawn when none is named."""
    left_out = (set() if envelope.field_mix else FIELD_KINDS) | (set() if envelope.bays else BAY_KINDS)
    if settings:
        left_out |= _unseen_kinds(settings)
    return [kind for kind in SCENARIOS if kind not in left_out and not (settings and _lack(kind, settings))]


def random_case(
    seed: int,
    index: int,
    kinds: Sequence[str] = (),
    envelope: Envelope = DEFAULT_ENVELOPE,
    settings: Settings | None = None,
) -> Case:
    """Case `index` of a campaign over `kinds` (or the mix), on a random transformer or that of `settings`."""
    check_kinds(kinds, settings)
    chosen = set(kinds or default_kinds(envelope, settings))
    if settings and not chosen:
        raise InputError(
            f"{settings.source}: the plant feeds winding 1 or 2, so one of them must have currents"
        )
    weighted = [k for k, scenario in SCENARIOS.items() if k in chosen for _ in range(scenario.weight)]
    kind = Dice(seed, index).pick(weighted)
    dice, plate = Dice(seed, index, kind), settings.nameplate if settings else None
    voltages, details = random_detail(dice)
    if plate:
        voltages = tuple(number for number, winding in enumerate(plate.windings, 1) if winding.voltages)

    draft, fault = _draw(dice, (seed, index, kind), envelope, settings, _means(settings, bool(voltages)))
    primary = solve(draft.system, draft.events, draft.end_s)
    cts = _size_cts(draft, primary)
    system, events = draft.system, tuple(draft.events)
    facts = case_facts(draft, fault, cts, sum(winding <= len(system.sides) for winding in voltages))
    if envelope.bays:
        details += (TRACKING, VOLTS_PER_HERTZ)
    elif system.speed != 1:
        details += (TRACKING,)
    return Case(
        kind=kind,
        record=record(system, events, primary, cts, f"{kind}-{seed}-{index}"),
        settings=rewired(settings) if settings else settings_for(system, voltages, details),
        expect_trip=fault is not None,
        fault_time_s=fault.time_s if fault else None,
        note=_note(draft, facts),
        facts=facts,
        system=system,
        events=events,
    )


def run_on(case: Case, seconds: float = 2.0) -> Case:
    """The same case, with a record that begins with the same samples and lasts `seconds` longer.

    Nothing new happens: whatever was not cleared stays on. The facts remain those of the shorter case.
    """
    if not seconds:
        return case
    system, events, time_s = case.system, case.events, case.record.time_s
    primary = solve(system, events, time_s[-1] + seconds)
    cts = through_cts(system, events, primary)
    return replace(case, record=record(system, events, primary, cts, case.record.source, len(time_s)))


def _note(draft: Draft, facts: Facts) -> str:
    running = f"{facts.running_hz:.2f} Hz"
    if draft.system.speed != 1 and facts.ramp_hz_per_s:
        running += f" {facts.ramp_hz_per_s:+.1f} Hz/s"
    parts = [
        f"{facts.vector_group} at {running}: {', '.join(draft.notes)}",
        f"peak {facts.peak_pu:.1f} pu",
        f"worst CT error {facts.worst_ct_error_pu:.1f} pu",
    ]
    if facts.bay:
        parts.append("bay: " + ", ".join(facts.bay))
    if facts.flaws:
        parts.append("flaws: " + ", ".join(f"{name} {size:.2g}" for name, size in facts.flaws.items()))
    return "; ".join(parts)


@lru_cache(maxsize=1024)
def _lack(kind: str, settings: Settings) -> str | None:
    """What keeps a scenario from happening on the user's transformer."""
    scenario, plate = SCENARIOS[kind], settings.nameplate
    if kind in BAY_KINDS:
        if not scenario.needs.is_stated(settings):
            return f"{scenario.needs.text}, which these settings lack"
    elif not scenario.needs.is_met(parse_vector_group(plate.vector_group).windings):
        return f"{scenario.needs.text}, which {plate.vector_group} lacks"
    if not bays.restricts_scenarios(plate):
        return None
    dice, means = Dice(kind, "trial"), _means(settings, any(winding.voltages for winding in plate.windings))
    for _ in range(_TRIAL_DRAWS):
        draft = Draft(dice, DEFAULT_ENVELOPE, random_system(dice, DEFAULT_ENVELOPE, plate), 0.1, plate)
        if _play(draft, kind, dice, any_speed=False) and (
            not scenario.expect_trip or is_visible(draft, internal_fault(draft), means)
        ):
            return None
    return "a side in service, or a third CT, that these settings lack"


def _means(settings: Settings | None, has_voltages: bool) -> Means:
    if settings is None:
        return Means(has_voltages, {1, 2, 3}, True)
    shared = {index + 1 for index in auto_windings(settings.nameplate.vector_group)}
    protected = {1, 2, 3} - shared if settings["earth-fault"]["enabled"] else set()
    return Means(has_voltages, protected, settings["combined"]["turn_fault"])


def _unseen_kinds(settings: Settings) -> set[str]:
    """Those whose faults are too small for all but an element that is off."""
    means, windings = _means(settings, True), enumerate(settings.nameplate.windings, 1)
    stars = {n for n, each in windings if each.neutral and each.earthed and each.connection == "y"}
    seen = {
        "near-neutral": bool(stars & means.earth_fault_windings),
        "turn-turn-tiny": means.turn_fault_element,
    }
    return {kind for kind, is_seen in seen.items() if not is_seen}


def _play(draft: Draft, kind: str, bay_dice: Dice, any_speed: bool) -> bool:
    """Add the bay and the scenario's events. False if they do not suit each other."""
    bays.begin(draft, bay_dice, any_speed)
    for step in SCENARIOS[kind].steps:
        step(draft)
    return bays.complete(draft, bay_dice) and bays.suits_speed(draft)


def _draw(
    dice: Dice, key: tuple[int, int, str], envelope: Envelope, settings: Settings | None, means: Means
) -> tuple[Draft, InternalFault | None]:
    """Draw again until the fault, if there is one, lies within the envelope."""
    kind, plate = key[-1], settings.nameplate if settings else None
    scenario, any_speed = SCENARIOS[kind], settings is None or settings["relay"]["track_frequency"]
    # The field mix and the bay have dice of their own, so that they leave the network and its events alone.
    field_dice, bay_dice = Dice(*key, "field"), Dice(*key, "bay")
    samples_per_cycle = settings.samples_per_cycle if settings else DEFAULT_SAMPLES_PER_CYCLE
    flaws = random_flaws(field_dice)
    if not (field_dice.chance(envelope.flawed_share) and envelope.field_mix):
        flaws = NO_FLAWS
    for _ in range(_MOST_DRAWS):
        system = random_system(dice, envelope, plate)
        if not (plate or scenario.needs.is_met(system.connections)):
            continue
        if envelope.field_mix:
            system = with_field_instruments(
                field_dice, envelope, system, samples_per_cycle * system.frequency_hz
            )
        start_s = dice.between(3, 6) / system.frequency_hz
        draft = Draft(dice, envelope, system, start_s, plate, flaws)
        if not _play(draft, kind, bay_dice, any_speed):
            any_speed &= bays.suits_speed(draft)
            continue
        _fit_flaws(draft)
        if not scenario.expect_trip:
            return draft, None
        fault = internal_fault(draft)
        if is_visible(draft, fault, means):
            return draft, fault
    raise InputError(
        f"no {kind} fault reaches the envelope's smallest size; leave that kind out,"
        " or lower the smallest_... bounds with --envelope"
    )


def _fit_flaws(draft: Draft) -> None:
    """Hand the flaws to the recorder. The zone draws from the side that feeds it."""
    system = draft.system
    closed = [event.winding for event in draft.events if isinstance(event, Close)]
    supply = closed[0] if closed and not system.side(1).closed else 1 if system.side(1).is_recorded else 2
    flaws = replace(draft.flaws, supply=supply)
    if flaws.tap_mismatch:
        # The drawn mismatch is the total, so the flaw makes up what the tap does not give.
        tapped = max((1, 2), key=lambda winding: abs(system.side(winding).turns - 1))
        rest = (1 + flaws.tap_mismatch) * system.side(tapped).turns - 1
        flaws = replace(flaws, winding=tapped, tap_mismatch=rest)
    draft.system = replace(system, recorder=replace(system.recorder, flaws=flaws))


def _size_cts(draft: Draft, primary: Primary) -> CtOutput:
    """Enlarge each CT that saturates too soon. The user's own are left as they are."""
    cts = through_cts(draft.system, draft.events, primary)
    stated = [bool(each.ct_knee_v) for each in draft.plate.ct_sets] if draft.plate else []
    for index, (winding, breaker, ct) in enumerate(draft.system.ct_sets):
        if ct is None or any(stated[index : index + 1]):
            continue
        for _ in range(_MOST_CT_SIZES):
            cycles = cycles_to_saturation(draft, cts, index)
            if cycles is None or cycles >= draft.envelope.time_to_saturation_cycles:
                break
            # A gapped core loses an offset whatever its knee, so its inductance must grow too.
            ct = replace(ct, knee_v=ct.knee_v * _CT_GROWTH, time_constant_s=ct.time_constant_s * _CT_GROWTH)
            draft.system = draft.system.with_ct(winding, breaker, ct)
            pass_through_ct(draft.system, primary.step_s, cts, index)
        else:
            raise InputError("no CT is large enough for the envelope's time_to_saturation_cycles")
    return cts
