"""Restricted earth fault (87N). The spill is the neutral current plus the winding's three line currents."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...settings.bay_registers import movable_sets, share_register
from ...settings.elements import earth_fault as design
from ...settings.elements.earth_fault import TO_PHASOR
from ...settings.formats import CURRENT, CURRENT_PHASOR, PERIOD, RATIO
from ...settings.spec import EARTH_FAULTS
from ...settings.words import NEUTRAL
from ..arithmetic import Booleans, Integers, Shown, delayed, dot, hold, lasts, multiply, saturate
from ..front_end import FrontEnd

Phasor = tuple[Integers, Integers]


def _weigh(*terms: tuple[Integers | int, float]) -> Integers:
    return dot([(value, RATIO.encode(weight)) for value, weight in terms])


def _exceeds(phasor: Phasor, size: Integers) -> Booleans:
    return dot([*((part, part) for part in phasor), (size, -size)], 0) > 0


def _cycle_sum(terms: Integers, cycle: int) -> Integers:
    """Over the last cycle, from sums that are begun afresh in each."""
    length = len(terms)
    parts = saturate(np.pad(terms, (0, -length % cycle)).reshape(-1, cycle).cumsum(axis=1))
    rest = delayed((parts[:, -1:] - parts).ravel(), cycle)
    return saturate(rest + parts.ravel())[:length]


class Zone:
    """One winding's measurements, and what is made of them. Each is computed when it is first asked for."""

    def __init__(self, words: FrontEnd, winding: int) -> None:
        self._words, self._config, self._winding = words, words.config, winding
        self.pickup, self.steady_pickup = (
            words.registers.get(f"{design.TABLE}.{name}{winding}", 0) for name in ("pickup", "steady_pickup")
        )

    def neutral(self, part: str = "") -> Integers:
        return self._words.narrow(NEUTRAL + part)[self._winding - 1]

    def _over_sets(self, part: str, measure: Callable[[Integers], Integers]) -> Integers:
        """The sum of a measure of each of the winding's CT sets."""
        words = self._words
        own = measure(words.narrow(f"ct{self._winding}{part}"))
        further = [
            (measure(words.narrow(f"ct{number}{part}")), share)
            for number in movable_sets(self._config)
            if (share := words.registers.get(share_register(number, self._winding), 0))
        ]
        return saturate(dot(further) + own) if further else own

    def spill(self, part: str = "") -> Integers:
        return saturate(self._over_sets(part, partial(np.sum, axis=0)) + self.neutral(part))

    def _earlier(self, values: Integers) -> Integers:
        return delayed(values, self._config.samples(design.CHANGE_CYCLES))

    def _change(self, values: Integers) -> Integers:
        return saturate(values - self._earlier(values))

    def _lasts(self, condition: Booleans, cycles: float) -> Booleans:
        return lasts(condition, self._config.samples(cycles))

    @cached_property
    def size(self) -> Integers:
        return self.neutral("_mag")

    @cached_property
    def _phasor(self) -> Phasor:
        return self.spill("_re"), self.spill("_im")

    @cached_property
    def _asymmetry(self) -> Integers:
        """What the last half cycle does not mirror. A sine wave and its odd harmonics have none."""
        return self.neutral() + delayed(self.neutral(), self._config.samples_per_cycle // 2)

    @cached_property
    def _instant_change(self) -> Integers:
        return self._change(self.spill())

    @cached_property
    def _phase_change(self) -> Integers:
        return self._over_sets("", lambda ct: np.abs(self._change(ct)).max(axis=0))

    @cached_property
    def _phase_size(self) -> Integers:
        return self._over_sets("_mag", partial(np.max, axis=0))

    @cached_property
    def _is_heavy(self) -> Booleans:
        return self._phase_size > CURRENT_PHASOR.encode(design.HEAVY)

    @cached_property
    def steady_limit(self) -> Integers:
        return _weigh((self._phase_size, design.SLOPE)) + self.steady_pickup

    def _points_inward(self, spill: Phasor) -> Booleans:
        """Its part along the neutral current is over half that current."""
        along = zip(spill, (self.neutral("_re"), self.neutral("_im")), strict=True)
        return dot([*along, (self.size, _weigh((self.size, -design.DIRECTION)))], 0) > 0

    def _mean(self, terms: Integers, weight: float = 1.0) -> Integers:
        """Over the last cycle, on the scale of a phasor."""
        cycle = self._config.samples_per_cycle
        return _weigh((_cycle_sum(terms, cycle), weight * (TO_PHASOR / cycle)))

    @cached_property
    def doubt(self) -> Integers:
        """The most that a pulse, inrush, noise or hum could have changed the neutral current by."""
        impurity = np.maximum(np.abs(self._change(self._asymmetry)), np.abs(self._asymmetry))
        hum_beats = np.abs(self._words.narrow("period")[0] - PERIOD.one) > PERIOD.encode(design.BEATING)
        if hum_beats.any():
            impurity = np.maximum(impurity, hum_beats * self._earlier(np.abs(self._change(self.neutral()))))
        return self._mean(impurity, design.ASYMMETRY_WEIGHT)

    @cached_property
    def threshold(self) -> Integers:
        """The most that errors of measurement could have changed the spill by."""
        unrest = self._earlier(np.abs(self._instant_change))
        error = _weigh((unrest, design.UNREST_WEIGHT), (self._phase_change, design.PHASE_CHANGE_WEIGHT))
        doubt = _weigh((self.doubt, design.NEUTRAL_DOUBT_WEIGHT))
        return np.maximum(np.maximum(self._mean(error), doubt), self.pickup)

    @cached_property
    def sudden(self) -> Booleans:
        rise = np.maximum(self.doubt, _weigh((self.pickup, design.RISE_SHARE)))
        has_risen = self.size > np.maximum(self._earlier(self.size) + rise, self.pickup)
        has_risen[: design.SETTLING_CYCLES * self._config.samples_per_cycle] = False
        if not has_risen.any():
            return has_risen
        change = self._change(self._phasor[0]), self._change(self._phasor[1])
        operates = has_risen & _exceeds(change, self.threshold) & self._points_inward(change)
        return self._lasts(operates, design.SUDDEN_CYCLES)

    @cached_property
    def steady(self) -> Booleans:
        lopsided = multiply(np.abs(self._asymmetry), round(TO_PHASOR / design.MOST_ASYMMETRY), 0)
        flows = self._lasts(self.size > np.maximum(lopsided, self.steady_pickup), design.STEADY_CYCLES)
        if not flows.any():
            return flows
        spills = _exceeds(self._phasor, self.steady_limit) & self._points_inward(self._phasor)
        return flows & self._lasts(spills & ~self._is_heavy, design.STEADY_CYCLES)

    @cached_property
    def through(self) -> Booleans:
        """A line current has changed by much before the spill has."""
        unexplained = np.abs(self._instant_change) - _weigh((self._phase_change, design.SPILL_SHARE))
        has_spilled = hold(unexplained > CURRENT.encode(design.SPILL), self._config.samples_per_cycle)
        through = (self._phase_change > CURRENT.encode(design.THROUGH_CHANGE)) & ~has_spilled
        through[: self._config.samples(design.CHANGE_CYCLES) + 1] = False
        return through

    @cached_property
    def open_ct(self) -> Booleans:
        is_lone = _exceeds(self._phasor, _weigh((self.size, design.OPEN_CT_RATIO)))
        return self._lasts(_exceeds(self._phasor, self.steady_limit) & is_lone, design.OPEN_CT_CYCLES)

    @cached_property
    def blocked(self) -> Booleans:
        samples, starts = self._config.samples(design.BLOCK_CYCLES), self.through | self.open_ct
        renews = starts | self._is_heavy
        lingering = hold(renews, samples)
        # Heavy current prolongs a block, even from the sample after its last, but does not start one.
        spell = np.cumsum(renews & ~delayed(lingering, 1))
        return lingering & (np.maximum.accumulate(spell * starts) == spell)

    @property
    def operates(self) -> Booleans:
        if self.pickup <= 0 or self.size.max(initial=0) <= min(self.pickup, self.steady_pickup):
            return np.zeros(len(self._words.counts), np.bool_)
        either = self.sudden | self.steady
        return either & ~self.blocked if either.any() else either


def run(words: FrontEnd) -> dict[str, Shown]:
    named: dict[str, Shown] = {}
    for index in range(words.config.windings):
        named[EARTH_FAULTS[index].name] = Zone(words, index + 1).operates
        # A zone of its own, so that a long record's measurements are not kept.
        named[design.MONITORS[index].name] = partial(_threshold, words, index + 1)
    return named


def _threshold(words: FrontEnd, winding: int) -> Integers:
    return Zone(words, winding).threshold
