"""Random bays: rotation, phase shift, speed, further breakers, neutral CTs and the CTs' wiring.

`begin` comes before a scenario's steps and `complete` after them, so that a bay is drawn only where it can
work as its settings describe it. What the user's own settings state is kept, and nothing is added to it.
"""

import math
from dataclasses import replace

from ..settings.config import MAX_CT_SETS
from ..settings.nameplate import Nameplate
from .dice import Dice
from .draft import Draft
from .envelope import Range
from .events import (
    Close,
    CorruptSamples,
    EarthPotential,
    Event,
    Fault,
    FrequencyRamp,
    OpenCt,
    Slip,
    Surge,
    TapChange,
    is_internal,
)
from .population import random_ct, with_field_core
from .system import NEUTRAL, Breaker, Ct, System

_EARTHING_TRANSFORMER_SHARE = 0.2  # of the lower windings that have no neutral of their own
_USUAL_SHIFTS_DEG = (7.5, 15.0, 20.0, 30.0)
_MOST_CROSSING_PU, _MOST_LEAD_DEG = 1.0, 8.0


def begin(draft: Draft, dice: Dice, any_speed: bool) -> None:
    """What scenarios must know to time their events."""
    envelope = draft.envelope
    if draft.plate:
        _follow(draft, dice, draft.plate)
    elif envelope.bays:
        if dice.chance(envelope.wiring_share):
            draft.system = replace(draft.system, rotation="ACB")
        if dice.chance(envelope.wiring_share):
            shift = dice.pick((dice.sign() * dice.pick(_USUAL_SHIFTS_DEG), round(dice.within(60), 1)))
            draft.system = draft.system.with_side(dice.integer(2, len(draft.system.sides)), shift_deg=shift)
    if envelope.bays and any_speed and dice.chance(envelope.off_speed_share):
        run_at(draft, dice, envelope.running_hz)
        if dice.chance(0.5):
            ramp(draft, dice)


def complete(draft: Draft, dice: Dice) -> bool:
    """Draw the rest. False if the scenario cannot happen in the user's bay."""
    if draft.envelope.bays and not draft.plate:
        for winding in range(1, len(draft.system.sides) + 1):
            _draw_side(draft, dice, winding)
    for winding in range(1, len(draft.system.sides) + 1):
        if not _suit_wiring(draft, winding):
            return False
    draft.events = [_placed(draft.system, dice, event) for event in draft.events]
    closed = {event.winding for event in draft.events if isinstance(event, Close)}
    return any(side.source and (side.closed or n in closed) for n, side in enumerate(draft.system.sides, 1))


def restricts_scenarios(plate: Nameplate) -> bool:
    """Whether `complete` can refuse any."""
    return any(not cts.currents or cts.missing_phase is not None for cts in plate.ct_sets)


def suits_speed(draft: Draft) -> bool:
    """Scenarios that move the frequency themselves, and storms, belong to a grid at nominal speed."""
    ramps = [event for event in draft.events if isinstance(event, FrequencyRamp) and not event.with_voltage]
    grid = [event for event in draft.events if isinstance(event, Slip | EarthPotential)]
    return draft.system.speed == 1 or not (draft.system.off_nominal or ramps or grid)


def run_at(draft: Draft, dice: Dice, range_hz: Range) -> None:
    """One draw in six is at an end of the range."""
    low, high = range_hz
    speed = max(low, min(high, low + (high - low) * dice.between(-0.1, 1.1))) / draft.system.frequency_hz
    draft.now_s *= draft.system.speed / speed
    draft.events = [event for event in draft.events if not isinstance(event, FrequencyRamp)]
    draft.system = replace(draft.system, speed=speed, off_nominal=0.0)


def ramp(draft: Draft, dice: Dice) -> None:
    """From the record's start, with the voltage in proportion, as far as the envelope's range."""
    (low, high), now_hz = draft.envelope.running_hz, draft.system.running_hz
    sign = 1 if now_hz < low + 1 else -1 if now_hz > high - 1 else dice.sign()
    rate = sign * draft.envelope.ramp_hz_per_s * min(1.0, dice.between(0.3, 1.5))
    draft.events.insert(0, FrequencyRamp(0.0, rate, high if sign > 0 else low, with_voltage=True))


def add_neutral_ct(draft: Draft, dice: Dice, winding: int) -> None:
    """It is rated for an earth fault and not for load, so is often smaller than the phases'."""
    system, stated = draft.system, draft.plate.windings[winding - 1] if draft.plate else None
    if system.side(winding).neutral_ct:
        return
    rated_a = system.rated_a(winding) * min(1.0, dice.log_between(0.1, 2))
    if ratio := stated and (stated.neutral_ct or stated.ct):
        rated_a = ratio.primary
    ct = _in_service(draft, dice, random_ct(dice, draft.envelope, rated_a))
    draft.system = system.with_side(winding, neutral_ct=replace(ct, ratio=ratio) if ratio else ct)
    if not system.connections[winding - 1].earthed:
        draft.system = draft.system.with_side(winding, neutral_pu=dice.log_between(0.05, 3))


def add_breaker(draft: Draft, dice: Dice, winding: int, ct: Ct | None = None) -> None:
    """Unless given, its CTs are of the first breaker's type in half the draws, but never quite alike."""
    system, side = draft.system, draft.system.side(winding)
    if ct is None:
        assert side.ct
        ct = _in_service(draft, dice, random_ct(dice, draft.envelope, system.rated_a(winding)))
        if dice.chance(0.5):
            ct = replace(side.ct, remanence=ct.remanence, knee_spread=ct.knee_spread, gain=ct.gain)
        ct = replace(ct, connection=side.ct.connection)
    share, lead_deg = side.shares[0] * dice.between(0.1, 0.7), 0.0
    if side.source:
        angle = dice.between(0, _MOST_CROSSING_PU) * side.source.impedance_pu / (share * (1 - share))
        lead_deg = dice.sign() * min(math.degrees(angle), _MOST_LEAD_DEG)
    draft.system = system.with_side(winding, breakers=(*side.breakers, Breaker(share, ct, lead_deg)))


def _in_service(draft: Draft, dice: Dice, ct: Ct) -> Ct:
    return with_field_core(dice, ct, gapped=dice.chance(0.1)) if draft.envelope.field_mix else ct


def _follow(draft: Draft, dice: Dice, plate: Nameplate) -> None:
    draft.system = replace(draft.system, rotation=plate.phase_rotation)
    for index, stated in enumerate(plate.ct_sets):
        winding, is_first = stated.winding + 1, index < len(plate.windings)
        ct = draft.system.side(winding).ct
        if ct is None or not is_first:
            ct = _in_service(draft, dice, random_ct(dice, draft.envelope, stated.rated_a, stated))
        phases = "".join(phase for phase, channel in zip("ABC", stated.currents, strict=False) if channel)
        ct = replace(ct, phases=phases, connection=stated.ct_connection)
        if is_first:
            draft.system = draft.system.with_side(winding, ct=ct, shift_deg=plate.windings[index].shift_deg)
        else:
            add_breaker(draft, dice, winding, ct)
    for winding, nameplate in enumerate(plate.windings, 1):
        if nameplate.neutral:
            add_neutral_ct(draft, dice, winding)
    if not (plate.windings[0].currents or draft.system.side(2).source):
        draft.add_infeed(dice.log_between(0.04, 0.5))


def _draw_side(draft: Draft, dice: Dice, winding: int) -> None:
    envelope, side = draft.envelope, draft.system.side(winding)
    earthed = draft.system.connections[winding - 1].earthed
    assert side.ct
    is_bare = not (side.neutral_ct or side.breakers)
    is_idle = winding > 1 and not (side.source and side.closed) and not _acts_on(draft, winding)
    if is_idle and not side.breakers and dice.chance(envelope.wiring_share):
        draft.system = draft.system.with_side(winding, ct=replace(side.ct, phases=""))
    elif is_bare and not earthed and not _leaks(draft, winding) and dice.chance(envelope.wiring_share):
        two = replace(side.ct, phases=dice.pick(("AC", "AC", "AB", "BC")))
        draft.system = draft.system.with_side(winding, ct=two)
        return
    else:
        if is_bare and dice.chance(envelope.wiring_share / 2):
            delta = replace(side.ct, connection=dice.pick(("delta-ab", "delta-ac")))
            draft.system = draft.system.with_side(winding, ct=delta)
        while _breakers(draft.system) < MAX_CT_SETS and dice.chance(envelope.second_breaker_share):
            add_breaker(draft, dice, winding)
    ct = draft.system.side(winding).ct
    has_neutral = earthed or (winding > 1 and dice.chance(_EARTHING_TRANSFORMER_SHARE))
    if ct and ct.connection == "star" and has_neutral and dice.chance(envelope.neutral_ct_share):
        add_neutral_ct(draft, dice, winding)


def _breakers(system: System) -> int:
    return sum(len(side.shares) for side in system.sides)


def _acts_on(draft: Draft, winding: int) -> bool:
    """Whether the scenario needs this side's breaker, bus or CTs."""
    return any(
        event.channel[2] == str(winding)
        if isinstance(event, CorruptSamples)
        else getattr(event, "winding", None) == winding
        and not (is_internal(event) or isinstance(event, TapChange))
        for event in draft.events
    )


def _leaks(draft: Draft, winding: int) -> bool:
    """Whether a healthy zone returns current to earth on this side."""
    surges = (event for event in draft.events if isinstance(event, Surge) and event.winding == winding)
    return bool(draft.system.side(winding).cable or any(surges))


def _has_two_cts(system: System, winding: int) -> bool:
    return any(each.winding == winding and each.ct and len(each.ct.phases) == 2 for each in system.ct_sets)


def _suit_wiring(draft: Draft, winding: int) -> bool:
    """A side without CTs is open. One with two belongs to a system that is not earthed."""
    side = draft.system.side(winding)
    if not side.is_recorded:
        draft.system = draft.system.with_side(winding, closed=False, vt=replace(side.vt, bus_side=False))
        return not _acts_on(draft, winding)
    if _has_two_cts(draft.system, winding):
        draft.system = draft.system.with_side(
            winding, source=side.source and replace(side.source, earthed=False)
        )
        return not _leaks(draft, winding)
    return True


def _placed(system: System, dice: Dice, event: Event) -> Event:
    """Move an event to any of its winding's buses, or to any of the CTs that are fitted there."""
    if isinstance(event, Fault) and not event.internal and (further := system.side(event.winding).breakers):
        # Between two buses, an earth fault's current would cross CTs that cannot show it.
        stays = event.phases.endswith("G") and _has_two_cts(system, event.winding)
        return replace(event, breaker=0 if stays else dice.integer(0, len(further)))
    if isinstance(event, OpenCt) and event.breaker != NEUTRAL:
        breaker, phase = _any_ct(system, dice, event.winding, event.phases)
        return replace(event, breaker=breaker, phases=phase)
    if isinstance(event, CorruptSamples) and event.channel[:2] in ("IA", "IB", "IC"):
        winding = int(event.channel[2])
        breaker, phase = _any_ct(system, dice, winding, event.channel[1])
        names = next(each.channels for each in system.ct_sets if each[:2] == (winding, breaker))
        return replace(event, channel=names["ABC".index(phase)])
    return event


def _any_ct(system: System, dice: Dice, winding: int, phase: str) -> tuple[int, str]:
    _, breaker, ct = dice.pick([s for s in system.ct_sets if s.winding == winding and s.breaker != NEUTRAL])
    return breaker, phase if ct is None or phase in ct.phases else dice.pick(ct.phases)
