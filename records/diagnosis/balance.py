"""Load flows through a sound transformer, so its compensated currents cancel. How nearly, in one cycle?"""

import cmath
import math
from functools import cached_property

from .phasors import Snapshot, Trio, completed, is_forward, positive_sequence
from .space_vectors import degrees, turn
from .terminals import Bay

LEAST_LOAD_PU = 0.05
TAP_AND_CT_ERROR = 0.15  # of the largest current: 10 % of taps, and the errors of two CTs
SERVICE_VOLTAGE_PU = (0.7, 1.4)
ZONE_CURRENT_PU = 0.14  # a cable's charging or a station transformer's load, and the magnetising current

_MAGNETISING_PU = 0.02
_LEAST_FLUX_PU = 0.4
_HUM_PU = 0.04
_ZONE_ANGLES_DEG = (-45, 90)  # ahead of the voltage: from a motor's load to a cable's
_WIDEST_TAP = 1.18
_USUAL_LEAKAGE_PU = 0.1


class Flow:
    """The currents and voltages of one cycle, as the settings compensate them.

    Phasors are mirrored if the settings say A-C-B, so that a sound set always turns forward here.
    `speed` is the frequency over the nominal one, which a generator's voltage follows.
    """

    def __init__(self, bay: Bay, seen: Snapshot, speed: float = 1.0) -> None:
        self.bay, self.seen, self.speed = bay, seen, speed
        self.phasors = seen.phasors if bay.sense > 0 else [[p.conjugate() for p in s] for s in seen.phasors]
        # A generator that runs up may be weakly excited, and a capacitor VT reads low off its frequency.
        self.least_voltage = SERVICE_VOLTAGE_PU[0] if speed == 1 else _LEAST_FLUX_PU * min(speed, 1)
        self.most_voltage = SERVICE_VOLTAGE_PU[1] * max(speed, 1)
        # Each of these is by terminal.
        self.parts = [rotating_parts(each.weights, self.phasors[each.row]) for each in bay.terminals]
        self.sizes = [seen.size[each.row] * abs(each.factor) for each in bay.terminals]
        self.is_steady = [seen.is_steady(each.row) for each in bay.terminals]
        self.loads = [0j] * len(bay.plate.windings)  # each winding's forward current: the sum of its sets'
        for terminal, (forward, _) in zip(bay.terminals, self.parts, strict=True):
            self.loads[terminal.cts.winding] += forward
        self.size = max(*self.sizes, *map(abs, self.loads))
        self.forward, self.backward = map(sum, zip(*self.parts, strict=True))
        self.differential = abs(self.forward) + abs(self.backward)

    def currents(self, terminal: int) -> list[complex]:
        own = self.bay.terminals[terminal]
        return completed(self.phasors[own.row], own.missing)

    def voltages(self, winding: int) -> list[complex]:
        return self.phasors[self.bay.voltage_row(winding)]

    @cached_property
    def service_voltages(self) -> dict[int, complex]:
        """Compensated, of the windings whose voltages are sound and live."""
        found = {}
        for index, winding in enumerate(self.bay.plate.windings):
            row = self.bay.voltage_row(index)
            is_live = self.seen.size[row] > self.least_voltage
            if is_live and self.seen.is_steady(row) and is_forward(self.phasors[row]):
                found[index] = positive_sequence(self.phasors[row]) * turn(winding.lag_deg / 30)
        return found

    @property
    def has_load(self) -> bool:
        """Magnetising current is no evidence: it does not cancel, and is far from a sine wave."""
        pairs = zip(self.sizes, self.is_steady, strict=True)
        return self.size >= LEAST_LOAD_PU and all(steady or size <= 0.2 * self.size for size, steady in pairs)

    @property
    def tolerance(self) -> float:
        return TAP_AND_CT_ERROR * self.size + _MAGNETISING_PU

    @property
    def is_excused(self) -> bool:
        """Whether a wide tap, hum, and a current drawn inside the zone could leave this much."""
        allowed, voltages = TAP_AND_CT_ERROR * self.size + _HUM_PU, self.service_voltages
        if abs(self.backward) > allowed:
            return False
        if not voltages:
            return abs(self.forward) <= allowed + ZONE_CURRENT_PU
        main = max(voltages, key=lambda winding: abs(self.loads[winding]))
        core = self._behind_leakage(main, self.loads[main])
        taps = {w: abs(self._behind_leakage(w, self.loads[w]) / core) for w in voltages}
        tapped = sum(
            load * min(max(taps.get(winding, 1), 1 / _WIDEST_TAP), _WIDEST_TAP)
            for winding, load in enumerate(self.loads)
        )
        return any(self._beyond_zone_current(left, core) <= allowed for left in (self.forward, tapped))

    def voltage_lag(self, winding: int, factor: complex = 1) -> float | None:
        """Degrees beyond its settings, were its currents times `factor`; None if no two voltages show it."""
        others = [w for w in self.service_voltages if w != winding and abs(self.loads[w]) >= LEAST_LOAD_PU]
        if winding not in self.service_voltages or not others or self.speed != 1:
            return None
        own = self._behind_leakage(winding, self.loads[winding] * abs(factor))
        return degrees(self._behind_leakage(others[0], self.loads[others[0]]) / own)

    def _behind_leakage(self, winding: int, load: complex) -> complex:
        reactance = (self.bay.plate.leakage_pu or _USUAL_LEAKAGE_PU) * self.speed / 2
        return self.service_voltages[winding] - 1j * self.bay.sense * reactance * load

    def _beyond_zone_current(self, left: complex, voltage: complex) -> float:
        """The distance from `left` to the nearest current that a load or a cable could draw."""
        ahead = self.bay.sense * degrees(left / voltage)
        off = min(max(ahead, _ZONE_ANGLES_DEG[0]), _ZONE_ANGLES_DEG[1]) - ahead
        along = cmath.rect(abs(left), math.radians(off))
        return abs(along - min(max(along.real, 0), ZONE_CURRENT_PU))


def rotating_parts(weights: Trio, phasors: Trio) -> tuple[complex, complex]:
    """The forward and the backward part of the space vector that `weights` make of three phasors."""
    (x, y, z), (a, b, c) = weights, phasors
    return (x * a + y * b + z * c) / 2, (x * a.conjugate() + y * b.conjugate() + z * c.conjugate()) / 2
