"""Random substations in service: around a random transformer, or around the user's own."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ..settings.loader import parse_settings
from ..settings.model import Settings
from ..settings.nameplate import CtSet, Nameplate, Ratio
from .dice import Dice
from .envelope import Envelope
from .instruments import channel_names
from .simulation import DETAILS, significant
from .system import NEUTRAL, Core, Ct, Cvt, Load, Recorder, Side, Source, System, Vt, current_names

_COMMON_GROUPS = ("YNd1", "YNd11", "YNd5", "Dyn1", "Dyn11", "Dyn5", "YNyn0", "YNyn0d1", "YNyn0d11")
_CONNECTIONS = ("yn", "yn", "y", "d", "d", "zn", "z")
_VOLTAGES_KV = (500, 400, 345, 275, 220, 154, 132, 110, 66, 33, 22, 13.8, 11, 6.6)
_RATES_HZ = (1000, 1200, 1600, 1920, 2000, 2400, 3200, 3840, 4000, 4800, 5760, 6400, 7680, 9600)
_STANDING_MISMATCH = 0.05
_POOR_CT_SHARE = 0.2  # small and strongly magnetised, to fill the edge of the envelope
_BOARD_ALONE_SHARE = 1 / 3  # of the field mix; the rest pass a recorder as well
_CVT_KV = 100
_WIRING_KEYS = (
    "current_gain",
    "current_offset",
    "voltage_gain",
    "voltage_offset",
    "neutral_gain",
    "neutral_offset",
    "values",
)


def random_system(dice: Dice, envelope: Envelope, nameplate: Nameplate | None = None) -> System:
    """Whatever a `nameplate` states is kept; the rest is drawn."""
    system = _from_nameplate(dice, nameplate) if nameplate else _transformer(dice)
    far_off = dice.chance(0.2)
    system = replace(
        system,
        first_share=dice.between(0.35, 0.65),
        tertiary_pu=system.leakage_pu * dice.between(0.6, 2.5),
        recorder=_recorder(dice, envelope, nameplate),
        off_nominal=dice.within(envelope.off_nominal if far_off else min(0.002, envelope.off_nominal)),
    )
    system = replace(system, core=_core(dice, envelope, system))
    system = _connect(dice, envelope, system, nameplate)
    for winding in range(1, len(system.sides) + 1):
        cvt = random_cvt(dice) if winding == 1 and dice.chance(0.1) else None
        vt = Vt(bus_side=dice.chance(0.85), gain=dice.three(0.995, 1.005), cvt=cvt)
        ct = random_ct(
            dice, envelope, system.rated_a(winding), nameplate.ct_sets[winding - 1] if nameplate else None
        )
        system = system.with_side(winding, ct=ct, vt=vt)
    return with_tap(dice, system, dice.within(min(_STANDING_MISMATCH, envelope.ratio_mismatch)))


def with_field_instruments(dice: Dice, envelope: Envelope, system: System, relay_hz: int) -> System:
    """CTs with hysteresis, leads and sometimes gaps; CVTs; inputs that pass no direct current; the board."""
    gapped = dice.pick((1, 1, 2)) if dice.chance(0.2) else None
    for winding, side in enumerate(system.sides, 1):
        assert side.ct
        ct = with_field_core(dice, side.ct, winding == gapped)
        cvt = side.vt.cvt or (random_cvt(dice) if side.kv > _CVT_KV and dice.chance(0.5) else None)
        system = system.with_side(winding, ct=ct, vt=replace(side.vt, cvt=cvt))
    recorder = replace(system.recorder, board_hz=relay_hz)
    if dice.chance(_BOARD_ALONE_SHARE) and envelope.rate_hz[0] <= relay_hz <= envelope.rate_hz[1]:
        recorder = replace(recorder, rate_hz=relay_hz, filter_order=0)
    elif dice.chance(0.5):
        recorder = replace(recorder, high_pass_s=dice.log_between(0.16, 1.6))
    return replace(system, recorder=recorder)


def with_field_core(dice: Dice, ct: Ct, gapped: bool) -> Ct:
    return replace(
        ct,
        coercive_current=min(dice.log_between(0.001, 0.01), ct.knee_current / 4),
        loop_reactance_ohm=ct.loop_reactance_ohm or ct.loop_ohm * max(0, dice.between(-0.2, 0.5)),
        time_constant_s=dice.log_between(0.1, 2) if gapped else math.inf,
    )


def random_detail(dice: Dice) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The `voltages` and `details` of `settings_for`. Half are complete; some are a bare nameplate."""
    if dice.chance(0.5):
        return (1, 2, 3), DETAILS
    voltages = dice.pick([(1, 2, 3), (1,), (1,), (2,), (), ()])
    return voltages, tuple(detail for detail in DETAILS if dice.chance(0.6)) if dice.chance(0.6) else ()


@lru_cache(maxsize=8)
def rewired(settings: Settings) -> Settings:
    """The user's settings with the plant's channel names, and without a board's calibration."""

    def renamed(table: Mapping[str, Any], winding: int, breaker: int) -> dict[str, Any]:
        own = zip(table["currents"], current_names(winding, breaker), strict=False)
        names: dict[str, Any] = {
            "currents": [name if str(stated).strip() else "" for stated, name in own],
            "voltages": channel_names("V", winding),
            "neutral": current_names(winding, NEUTRAL)[0],
            "ct_set": [renamed(each, winding, k) for k, each in enumerate(table.get("ct_set", ()), 1)],
        }
        return {key: names.get(key, value) for key, value in table.items() if key not in _WIRING_KEYS}

    windings = [renamed(table, winding, 0) for winding, table in enumerate(settings.document["winding"], 1)]
    return parse_settings({**settings.document, "winding": windings}, settings.source)


def with_tap(dice: Dice, system: System, mismatch: float) -> System:
    """Put one winding off its nominal tap, with the sources at voltages that suit it."""
    tapped, flux = dice.pick((1, 2)), dice.between(0.96, 1.04)
    for winding, side in enumerate(system.sides, 1):
        turns = 1 + mismatch if winding == tapped else 1.0
        source = side.source and replace(side.source, voltage_pu=flux * turns)
        system = system.with_side(winding, turns=turns, source=source)
    return system


def saturated_slope(system: System, air_core_pu: float) -> float:
    """The core's slope above its knee that gives winding 1 this air-core reactance, if its leakage allows."""
    return max(air_core_pu, 1.1 * system.leakage_pu) - system.first_share * system.leakage_pu


def random_cvt(dice: Dice) -> Cvt:
    return Cvt(dice.between(0.05, 0.5), dice.between(0.1, 0.5) if dice.chance(0.5) else 0.0)


def _vector_group(dice: Dice) -> str:
    if dice.chance(0.5):
        return dice.pick(_COMMON_GROUPS)
    first = dice.pick(_CONNECTIONS[:-1])
    group = first.upper()
    for _ in range(dice.pick((1, 1, 1, 2))):
        other = dice.pick(_CONNECTIONS)
        odd = (first[0] == "y") != (other[0] == "y")
        group += f"{other}{2 * dice.integer(0, 5) + odd}"
    return group


def _transformer(dice: Dice) -> System:
    level = dice.integer(0, len(_VOLTAGES_KV) - 5)
    kv = _VOLTAGES_KV[level]
    mva = significant(kv**1.2 * dice.log_between(0.08, 0.5), 2)
    leakage = round(dice.between(0.06, 0.18), 3)
    system = System(dice.pick((50, 60)), mva, _vector_group(dice), (), leakage, _copper_loss(dice, leakage))
    others = sorted((dice.pick(_VOLTAGES_KV[level + 2 :]) for _ in system.connections[1:]), reverse=True)
    return replace(system, sides=tuple(Side(rated) for rated in (kv, *others)))


def _from_nameplate(dice: Dice, plate: Nameplate) -> System:
    leakage = plate.leakage_pu or dice.between(0.06, 0.18)
    loss = _copper_loss(dice, leakage) if plate.copper_loss_pu is None else plate.copper_loss_pu
    sides = tuple(Side(winding.kv) for winding in plate.windings)
    return System(plate.frequency_hz, plate.mva, plate.vector_group, sides, leakage, loss)


def _copper_loss(dice: Dice, leakage_pu: float) -> float:
    return significant(leakage_pu / dice.log_between(8, 90), 3)


def _core(dice: Dice, envelope: Envelope, system: System) -> Core:
    three_limbs = dice.between(0.5, 2.0) if dice.chance(0.3) else None
    return Core(
        knee_pu=dice.between(*envelope.core_knee_pu),
        rounding_pu=dice.between(0.01, 0.06) if dice.chance(0.7) else 0.0,
        saturated_pu=saturated_slope(system, dice.log_between(0.17, 0.5)),
        magnetising_pu=dice.log_between(0.001, 0.01),
        loss_pu=dice.log_between(0.0004, 0.003),
        zero_sequence_pu=system.tertiary_pu if "+d" in system.vector_group else three_limbs,
    )


def _connect(dice: Dice, envelope: Envelope, system: System, plate: Nameplate | None) -> System:
    """Sources, loads and earthing. The transformer carries at most about its rating."""
    supply = Source(
        (plate and plate.source_impedance_pu) or dice.log_between(*envelope.source_impedance_pu),
        (plate and plate.source_angle_deg) or dice.between(72, 89),
        harmonics=((5, dice.between(0, min(0.015, envelope.harmonics)), dice.within(180)),),
    )
    system = system.with_side(1, source=supply)
    load = 0.0 if dice.chance(0.05) else dice.between(0.1, 1.0)
    if len(system.sides) == 3:
        system = system.with_side(3, load=Load(load * dice.between(0, 0.3), dice.between(0.7, 1)))
        load *= 0.8
    system = system.with_side(2, load=Load(load, dice.between(0.8, 1)))
    if dice.chance(0.4):
        impedance = dice.log_between(0.08, 1.0)
        exchange = dice.between(-0.7, 0.7 * (1 - load))
        lag = exchange * (supply.impedance_pu + system.leakage_pu + impedance)
        earthed = system.connections[1].earthed or dice.chance(0.3)
        infeed = Source(
            impedance, dice.between(72, 89), 1.0, -math.degrees(max(-0.5, min(0.5, lag))), earthed
        )
        system = system.with_side(2, source=infeed)
    elif dice.chance(0.15):
        system = system.with_side(2, neutral_pu=dice.log_between(0.05, 1.0))
    if dice.chance(0.4):
        for winding in (1, 2):
            system = system.with_side(winding, capacitance_pu=dice.log_between(0.002, 0.02))
    return system


def random_ct(dice: Dice, envelope: Envelope, rated_a: float, stated: CtSet | None = None) -> Ct:
    ratio = (stated and stated.ct) or Ratio(
        significant(rated_a * dice.between(1.05, 2), 2), dice.pick((1, 5))
    )
    loop_ohm = (stated and stated.ct_loop_ohm) or significant(dice.between(3, 10) / ratio.secondary**1.2, 2)
    smallest, largest = envelope.ct_knee_ratio
    remanence = dice.three(-envelope.ct_remanence, envelope.ct_remanence)
    if dice.chance(_POOR_CT_SHARE):
        largest = min(largest, 2 * smallest)
        a, b, c = (dice.sign() * share * envelope.ct_remanence for share in dice.three(0.8, 1))
        remanence = a, b, c
    knee_v = dice.log_between(smallest, largest) * loop_ohm * rated_a / ratio.turns
    return Ct(
        ratio,
        (stated and stated.ct_knee_v) or min(knee_v, 5000),
        loop_ohm,
        loop_reactance_ohm=loop_ohm * dice.between(0.1, 0.8) if dice.chance(0.25) else 0.0,
        exponent=dice.integer(11, 35),
        knee_current=dice.log_between(0.02, 2),
        remanence=remanence,
        knee_spread=dice.three(0.8, 1.25),
        gain=dice.three(1 - envelope.ct_gain_error, 1 + envelope.ct_gain_error),
    )


def _recorder(dice: Dice, envelope: Envelope, plate: Nameplate | None) -> Recorder:
    slowest, fastest = envelope.rate_hz
    spans = (
        [cts.current_range_pu / (1 if cts.ct_connection == "star" else 2) for cts in plate.ct_sets]
        if plate
        else []
    )
    return Recorder(
        rate_hz=dice.pick([rate for rate in _RATES_HZ if slowest <= rate <= fastest] or envelope.rate_hz),
        filter_order=dice.pick((1, 2, 2, 2, 3, 4)),
        cutoff=dice.pick((0.25, 0.33, 0.4, 0.4)),
        bits=max(dice.integer(*envelope.bits), dice.integer(*envelope.bits)),
        current_range_pu=min(spans, default=Recorder.current_range_pu),
        noise=dice.between(0.1, 1) * envelope.noise_pu / Recorder.current_range_pu,
        offset=dice.between(0.1, 1) * envelope.offset_pu / Recorder.current_range_pu,
        seed=dice.integer(0, 2**31),
    )
