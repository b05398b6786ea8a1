"""The simplest change of settings that makes a transformer's currents cancel."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .balance import TAP_AND_CT_ERROR, ZONE_CURRENT_PU, Flow
from .phasors import REWIRINGS, Rewiring
from .space_vectors import CLOCK_TOLERANCE_DEG, CT_FACTORS, LEAST_SHIFT_DEG, degrees, proportion, turn
from .terminals import Bay, rewired_axes

_FIT_ERROR, _CLOSE_FIT = 0.12, 0.07
_CONNECTION_ODDITY, _CLOCK_ODDITY, _RATIO_ODDITY, _SHIFT_ODDITY = 1.0, 1.1, 1.2, 1.4
_ONE_MISTAKE = 1.5
_WIDEST_RATIO = 0.81  # the last tap of a wide range, and CT errors
_DEAD_SHARE = 0.1  # of the other two phases


class Fix(NamedTuple):
    """A change to one CT set or, if `is_whole`, to every set of its winding."""

    terminal: int
    rewiring: Rewiring = Rewiring()
    is_whole: bool = True
    dead: int | None = None  # a phase to take from the other two
    connection: str = ""  # of the CTs, if it changes
    steps: int = 0  # of the clock, to add
    shift_deg: float = 0.0  # to add
    gain: float = 1.0  # 1 if the ratio is right
    error: float = 0.0  # what it leaves, relative

    @property
    def oddity(self) -> float:
        """Roughly the number of separate mistakes that it corrects."""
        return (
            self.rewiring.oddity
            + _CONNECTION_ODDITY * (bool(self.connection) + (self.dead is not None))
            - 0.1 * (self.connection == "star")  # it is far the commonest
            + _CLOCK_ODDITY * bool(self.steps)
            + _SHIFT_ODDITY * bool(self.shift_deg)
            + _RATIO_ODDITY * (self.gain != 1)
        )

    @property
    def lag_deg(self) -> float:
        return 30 * self.steps + self.shift_deg


def readings(bay: Bay, fix: Fix, factor: complex) -> Iterator[Fix]:
    """The ways in which settings could multiply a set's space vector by `factor`, once `fix` is made."""
    cts = bay.terminals[fix.terminal].cts
    can_turn = fix.is_whole and cts.winding > 0  # winding 1 is the reference
    can_shift = can_turn or (fix.is_whole and len(bay.plate.windings) == 3)
    for connection, own in CT_FACTORS.items():
        rest, is_same = factor * own / CT_FACTORS[cts.ct_connection], connection == cts.ct_connection
        is_ratio_off = not 1 - TAP_AND_CT_ERROR <= abs(rest) <= 1 / (1 - TAP_AND_CT_ERROR)
        steps = round(degrees(rest) / 30) if can_turn else 0
        off_deg = abs(degrees(rest) - 30 * steps)
        tap = 0.0 if is_ratio_off else abs(math.log(abs(rest))) / 4  # likelier than an error of angle
        if off_deg <= CLOCK_TOLERANCE_DEG and (is_same or not is_ratio_off):
            yield fix._replace(
                connection="" if is_same else connection,
                steps=steps,
                gain=abs(rest) if is_ratio_off else 1.0,
                error=fix.error + math.radians(off_deg) + tap,
            )
        # With any other change, some shift would fit whatever the currents are.
        is_only_change = is_same and not is_ratio_off and not fix.oddity
        if can_shift and is_only_change and abs(degrees(rest)) >= LEAST_SHIFT_DEG:
            yield fix._replace(shift_deg=degrees(rest), error=fix.error + tap)


def is_credible(fix: Fix, flow: Flow, differential: float, is_excused: bool) -> bool:
    """Where a sound bay could leave this `differential`, a fix must be single, close and borne out."""
    lag = flow.voltage_lag(flow.bay.terminals[fix.terminal].cts.winding, fix.gain)
    if lag is not None and (fix.shift_deg or (fix.steps and is_excused)):
        apart = abs(degrees(turn((lag - fix.lag_deg) / 30)))
        if abs(lag) < LEAST_SHIFT_DEG or apart > min(max(3, 0.3 * abs(fix.lag_deg)), 15):
            return False
    if not is_excused:
        return True
    if fix.gain != 1 and _WIDEST_RATIO < fix.gain < 1 / _WIDEST_RATIO:
        return False
    # Some ratio or shift fits any difference, so it must be a large one, which no voltage helped to excuse.
    is_free = fix.gain != 1 or (fix.shift_deg and lag is None)
    if is_free and (flow.service_voltages or differential < max(ZONE_CURRENT_PU, flow.tolerance)):
        return False
    return fix.oddity <= _ONE_MISTAKE and fix.error <= _CLOSE_FIT


def simplest_fix(flow: Flow, is_excused: bool) -> Fix | None:
    """The change to one steady set, or one winding, that balances the load with the fewest mistakes."""
    best, least = None, math.inf
    for fitted, factor, doubt in _fits(flow):
        for fix in readings(flow.bay, fitted, factor):
            cost = fix.oddity + doubt + fix.error
            if fix.oddity and cost < least - 0.02 and is_credible(fix, flow, flow.differential, is_excused):
                best, least = fix, cost
    return best


def _fits(flow: Flow) -> Iterator[tuple[Fix, complex, float]]:
    """Each rewiring after which some factor balances the currents, that factor, and a doubt."""
    parts, terminals = np.array(flow.parts), flow.bay.terminals
    # Either of two windings can take the blame; the last gets it, as the first is the reference.
    for index, terminal in reversed(list(enumerate(terminals))):
        if not flow.is_steady[index]:
            continue
        phasors = np.array(flow.phasors[terminal.row])
        weakest, middle, _ = np.argsort(np.abs(phasors)).tolist()
        is_dead = terminal.missing is None and abs(phasors[weakest]) < _DEAD_SHARE * abs(phasors[middle])
        dead = weakest if is_dead else None
        axes = rewired_axes(terminal.missing if dead is None else dead)
        wired = terminal.factor / 2 * axes @ np.array([phasors, phasors.conj()]).T
        factors, misfits = proportion(parts[index] - parts.sum(axis=0), wired)
        for row in np.flatnonzero(misfits <= _FIT_ERROR):
            # Load is nearly balanced, which tells the miswired winding from the sound one.
            doubt = 0.5 * bool(abs(wired[row, 1]) > 0.3 * abs(wired[row, 0]))
            fix = Fix(index, REWIRINGS[row], terminal.is_alone, dead, error=float(misfits[row]))
            yield fix, complex(factors[row]), doubt
    for winding in range(len(flow.loads)):
        if not terminals[winding].is_alone:
            own = parts[flow.bay.plate.sets_on(winding)].sum(axis=0)
            factor, misfit = proportion(own - parts.sum(axis=0), own)
            if misfit <= _FIT_ERROR:
                yield Fix(winding, error=float(misfit)), complex(factor), 0.0
