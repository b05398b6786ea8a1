"""Scenarios that are no fault at all, yet could fool a fast relay. Each may be followed by a real one."""

import math
from dataclasses import replace

from ..dice import Dice
from ..draft import Draft
from ..events import BlownFuse, CorruptSamples, FrequencyRamp, OpenCt, Spike, Surge, TapChange
from ..population import random_cvt, with_tap
from ..system import Load


def tap_change(draft: Draft) -> None:
    winding = draft.dice.pick((1, 2))
    step = draft.dice.sign() * draft.dice.between(0.00625, 0.025)
    draft.add(TapChange(draft.now_s, winding, step), f"tap of winding {winding} moves {step:+.1%}")


def switching_spike(draft: Draft) -> None:
    dice, winding = draft.dice, draft.any_winding()
    current, voltage = dice.log_between(0.5, 20), dice.between(0, 1)
    shape = dice.three(-1, 1) if dice.chance(0.5) else dice.pick([(1, 0, 0), (0, -1, 0), (0, 0, 1)])
    a, b, c = shape
    spike = Spike(
        draft.now_s,
        winding,
        (a * current, b * current, c * current),
        (a * voltage, b * voltage, c * voltage),
        ring_hz=dice.log_between(600, 5000),
        decay_s=draft.envelope.longest_surge_s * dice.between(0.05, 0.3),
    )
    draft.add(spike, f"{current:.1f} pu spike at {spike.ring_hz:.0f} Hz on side {winding}")


def arrester(draft: Draft) -> None:
    """An arrester conducts near a crest of the voltage, and in its direction."""
    dice, phase, sign = draft.dice, draft.dice.integer(0, 2), draft.dice.sign()
    width = draft.envelope.longest_surge_s * dice.log_between(0.05, 1)
    crest_deg = draft.system.sequence * 120 * phase + 90 * sign
    draft.now_s = draft.system.time_of(crest_deg + dice.within(40), draft.now_s) - width / 2
    current = dice.log_between(0.5, 15)
    surge = Surge(draft.now_s, 1, "ABC"[phase], sign * current, sign * dice.between(0.4, 1.0), width)
    draft.add(surge, f"arrester draws {current:.1f} pu for {width * 1e3:.2f} ms")


def corrupt_samples(draft: Draft) -> None:
    dice = draft.dice
    channel = f"{dice.pick('IIIV')}{draft.any_phase()}{draft.any_winding()}"
    values = corrupt_values(dice)
    draft.add(CorruptSamples(draft.now_s, channel, values), f"{len(values)} corrupt in {channel}", 6)


def corrupt_values(dice: Dice) -> tuple[float, ...]:
    first, second = (dice.sign() * min(1.0, dice.log_between(0.003, 2)) for _ in range(2))
    return dice.pick([(first,), (first,), (first, first), (first, second), (0.0, 0.0)])


def open_ct(draft: Draft) -> None:
    draft.system = draft.system.with_side(2, load=Load(draft.dice.between(0.2, 1.0)))
    event = OpenCt(draft.now_s, draft.any_winding(), draft.any_phase(), draft.dice.chance(0.5))
    draft.add(event, f"CT {event.phases}{event.winding} opens", 15)


def blown_fuse(draft: Draft) -> None:
    dice = draft.dice
    phases = dice.pick(("A", "B", "C", "A", "B", "C", "AB", "BC", "CA", "ABC", "ABC"))
    event = BlownFuse(draft.now_s, draft.any_winding(), phases, dice.pick((0.0, dice.between(0, 0.5))))
    draft.add(event, f"VT fuse {phases}{event.winding} blows", 12)


def cvts(draft: Draft) -> None:
    for winding in draft.dice.pick([(1,), (1, 2)]):
        vt = replace(draft.system.side(winding).vt, cvt=random_cvt(draft.dice))
        draft.system = draft.system.with_side(winding, vt=vt)
    draft.notes.append("CVTs")


def ratio_mismatch(draft: Draft) -> None:
    mismatch = _near_limit(draft, draft.envelope.ratio_mismatch)
    draft.system = with_tap(draft.dice, draft.system, mismatch)
    draft.notes.append(f"ratio {mismatch:+.1%}")


def harmonics(draft: Draft) -> None:
    dice, source = draft.dice, draft.system.side(1).source
    assert source
    orders = dice.pick([(5,), (7,), (3, 5), (5, 7), (3, 5, 7, 11, 13)])
    shares = [dice.between(0.3, 1) / order for order in orders]
    total = abs(_near_limit(draft, draft.envelope.harmonics))
    scale = total / math.hypot(*shares)
    content = tuple((n, share * scale, dice.within(180)) for n, share in zip(orders, shares, strict=True))
    draft.system = draft.system.with_side(1, source=replace(source, harmonics=content))
    draft.notes.append(f"{total:.1%} harmonics")


def off_nominal(draft: Draft) -> None:
    draft.system = replace(draft.system, off_nominal=_near_limit(draft, draft.envelope.off_nominal))


def frequency_ramp(draft: Draft) -> None:
    dice, limit, nominal = draft.dice, draft.envelope.off_nominal, draft.system.frequency_hz
    sign = dice.sign()
    draft.system = replace(draft.system, off_nominal=sign * limit * dice.between(-1, 0.8))
    ramp = FrequencyRamp(draft.cycles(1, 3), sign * dice.log_between(1, 15), nominal * (1 + sign * limit))
    draft.now_s += draft.cycles(0, 8)
    draft.add(ramp, f"ramping {ramp.hz_per_s:+.1f} Hz/s")


def _near_limit(draft: Draft, limit: float) -> float:
    return draft.dice.sign() * limit * min(1.0, draft.dice.between(0.5, 1.25))
