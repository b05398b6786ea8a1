"""Restricted earth fault (87N). The spill is the neutral current plus the winding's three line currents."""

from collections.abc import Callable
from typing import NamedTuple

from ...settings.bay_registers import movable_sets, share_register
from ...settings.elements import earth_fault as design
from ...settings.elements.earth_fault import TO_PHASOR
from ...settings.formats import CURRENT, CURRENT_PHASOR, PERIOD, RATIO
from ...settings.spec import EARTH_FAULTS
from ...settings.words import NEUTRAL
from ..sequencer.program import Condition, Program, Value

Phasor = tuple[Value, Value]


class Clock(NamedTuple):
    """What the windings share."""

    is_filled: Condition  # the delay lines hold samples
    is_settled: Condition
    starts_cycle: Condition


def _weigh(p: Program, *terms: tuple[Value, float]) -> Value:
    return p.dot([(value, RATIO.encode(weight)) for value, weight in terms])


def _lasts(p: Program, condition: Condition, cycles: float) -> Condition:
    return p.count_while(condition) > p.config.samples(cycles) - 1


class Zone:
    """One winding's measurements."""

    def __init__(self, p: Program, winding: int) -> None:
        self.p, self.winding = p, winding
        self.pickup, self.steady_pickup = (
            p.register(f"{design.TABLE}.{name}{winding}") for name in ("pickup", "steady_pickup")
        )
        self.neutral, self.size = self._neutral(""), self._neutral("_mag")
        # What the last half cycle does not mirror. A sine wave and its odd harmonics have none.
        self.asymmetry = self.neutral + p.delayed(self.neutral, p.config.samples_per_cycle // 2)
        self.spill = self._spill("_re"), self._spill("_im")
        self.instant_change = self.change(self._spill(""))
        self.phase_change = self._over_sets("", lambda ct: p.maximum(*(abs(self.change(i)) for i in ct)))
        phase_size = self._over_sets("_mag", lambda sizes: p.maximum(*sizes))
        self.is_heavy = phase_size > CURRENT_PHASOR.encode(design.HEAVY)
        self.stands = _exceeds(p, self.spill, _weigh(p, (phase_size, design.SLOPE)) + self.steady_pickup)

    def _neutral(self, part: str) -> Value:
        return self.p.words(NEUTRAL + part)[self.winding - 1]

    def _over_sets(self, part: str, measure: Callable[[list[Value]], Value]) -> Value:
        """The sum of a measure of each of the winding's CT sets."""
        p = self.p
        own = measure(p.words(f"ct{self.winding}{part}"))
        further = [
            (measure(p.words(f"ct{number}{part}")), p.register(share_register(number, self.winding)))
            for number in movable_sets(p.config)
        ]
        return p.dot(further) + own if further else own

    def _spill(self, part: str) -> Value:
        return self._over_sets(part, lambda ct: ct[0] + ct[1] + ct[2]) + self._neutral(part)

    def earlier(self, value: Value) -> Value:
        return self.p.delayed(value, self.p.config.samples(design.CHANGE_CYCLES))

    def change(self, value: Value) -> Value:
        return value - self.earlier(value)

    def points_inward(self, spill: Phasor) -> Condition:
        """Its part along the neutral current is over half that current."""
        along = zip(spill, (self._neutral("_re"), self._neutral("_im")), strict=True)
        return self.p.dot([*along, (self.size, _weigh(self.p, (self.size, -design.DIRECTION)))], 0) > 0


def _exceeds(p: Program, phasor: Phasor, size: Value) -> Condition:
    return p.dot([*((part, part) for part in phasor), (size, -size)], 0) > 0


def _cycle_sum(p: Program, term: Value, clock: Clock) -> Value:
    """Over the last cycle. It is begun afresh in each, so that a flipped bit cannot stay."""
    part, whole = p.state(), p.state()
    p.update(whole, last := p.select(clock.starts_cycle, part, whole))
    p.update(part, so_far := p.select(clock.starts_cycle, 0, part) + term)
    return last - p.delayed(so_far, p.config.samples_per_cycle) + so_far


def _sudden(p: Program, zone: Zone, clock: Clock) -> tuple[Condition, Value]:
    """Also the threshold: the most that errors of measurement could have changed the spill by."""
    mean = TO_PHASOR / p.config.samples_per_cycle
    impurity = p.maximum(abs(zone.change(zone.asymmetry)), abs(zone.asymmetry))
    if p.config.tracks_frequency:
        hum_beats = abs(p.value(p.period) - PERIOD.one) > PERIOD.encode(design.BEATING)
        impurity = p.maximum(impurity, p.select(hum_beats, zone.earlier(abs(zone.change(zone.neutral))), 0))
    doubt = _weigh(p, (_cycle_sum(p, impurity, clock), design.ASYMMETRY_WEIGHT * mean))
    rise = p.maximum(doubt, _weigh(p, (zone.pickup, design.RISE_SHARE)))
    has_risen = zone.size > p.maximum(zone.earlier(zone.size) + rise, zone.pickup)

    unrest = zone.earlier(abs(zone.instant_change))
    error = _weigh(p, (unrest, design.UNREST_WEIGHT), (zone.phase_change, design.PHASE_CHANGE_WEIGHT))
    threshold = p.maximum(
        zone.pickup,
        _weigh(p, (_cycle_sum(p, error, clock), mean)),
        _weigh(p, (doubt, design.NEUTRAL_DOUBT_WEIGHT)),
    )
    change = zone.change(zone.spill[0]), zone.change(zone.spill[1])
    operates = has_risen & _exceeds(p, change, threshold) & zone.points_inward(change)
    return _lasts(p, operates & clock.is_settled, design.SUDDEN_CYCLES), threshold


def _steady(p: Program, zone: Zone) -> Condition:
    lopsided = p.multiply(abs(zone.asymmetry), round(TO_PHASOR / design.MOST_ASYMMETRY), 0)
    flows = (zone.size > p.maximum(lopsided, zone.steady_pickup)) & ~zone.is_heavy
    return _lasts(p, flows & zone.stands & zone.points_inward(zone.spill), design.STEADY_CYCLES)


def _blocked(p: Program, zone: Zone, clock: Clock) -> Condition:
    """The CTs are in doubt: they have carried a fault outside or an inrush, or one is open."""
    unexplained = abs(zone.instant_change) - _weigh(p, (zone.phase_change, design.SPILL_SHARE))
    has_spilled = p.hold(unexplained > CURRENT.encode(design.SPILL), p.config.samples_per_cycle)
    through = (zone.phase_change > CURRENT.encode(design.THROUGH_CHANGE)) & ~has_spilled & clock.is_filled

    is_lone = _exceeds(p, zone.spill, _weigh(p, (zone.size, design.OPEN_CT_RATIO)))
    open_ct = _lasts(p, zone.stands & is_lone, design.OPEN_CT_CYCLES)

    was_blocked = p.state()
    goes_on = (was_blocked > 0) & zone.is_heavy
    p.update(
        was_blocked, blocked := p.hold(through | open_ct | goes_on, p.config.samples(design.BLOCK_CYCLES))
    )
    return blocked


def _clock(p: Program) -> Clock:
    cycle, age, left = p.config.samples_per_cycle, p.state(), p.state()
    p.update(age, age + 1)
    starts_cycle = ~(left > 0)
    p.update(left, p.select(starts_cycle, cycle - 1, p.minimum(left, cycle) - 1))
    return Clock(age > design.CHANGE_CYCLES * cycle, age > design.SETTLING_CYCLES * cycle - 1, starts_cycle)


def equations(p: Program) -> None:
    clock = _clock(p)
    for winding in range(1, p.config.windings + 1):
        zone = Zone(p, winding)
        sudden, threshold = _sudden(p, zone, clock)
        operates = (sudden | _steady(p, zone)) & ~_blocked(p, zone, clock)
        p.flag(EARTH_FAULTS[winding - 1].name, operates & (zone.pickup > 0))
        p.monitor(design.MONITORS[winding - 1].name, threshold)
