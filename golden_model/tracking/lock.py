"""The period that the relay follows: which measurements it believes, and how fast."""

from bisect import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...settings import tracking as design
from ...settings.config import Config
from ...settings.formats import PERIOD
from ..arithmetic import Booleans, Integers
from .crossings import Measurements


class Lock(NamedTuple):
    """Each time is the first input sample that feels it."""

    changes: list[tuple[int, int]]  # a time, and the period from then on
    confirmations: list[int]
    jumps: list[int]
    searching: int  # the samples after the restart in which the frequency was not yet known
    config: Config

    def period(self, times: Integers) -> Integers:
        starts, periods = np.array([(0, PERIOD.one), *self.changes]).T
        return np.asarray(periods[np.searchsorted(starts, times, "right") - 1])

    def is_locked(self, times: Integers) -> Booleans:
        lost = self.config.samples(design.LOST_CYCLES)
        confirmations = np.array([-lost, *self.confirmations])
        return np.asarray(
            times + 1 - confirmations[np.searchsorted(confirmations, times, "right") - 1] < lost
        )

    def doubts(self, overlong: Integers) -> Iterator[tuple[int, int]]:
        """From when and until when a wave that is too slow holds trips, for want of a lock."""
        times = overlong + 1
        times = times[~self.is_locked(times) & (self.period(times) <= design.DOUBTED_UP_TO)]
        doubt, respite = map(self.config.samples, (design.DOUBT_CYCLES, design.RESPITE_CYCLES))
        free = 0
        for time in times.tolist():
            if time > free:
                locks = self.confirmations[bisect(self.confirmations, time) :][:1]
                free = min([time + doubt + respite, *locks])
                yield time, min(time + doubt, free)


def follow(measured: Measurements, inputs: int, config: Config) -> Lock:
    cycle, lanes, slews = config.samples_per_cycle, design.lanes(config), design.slews()
    lost, yields = design.LOST_CYCLES * cycle, design.YIELD_CYCLES * cycle
    forgets = design.FORGET_CYCLES * cycle
    period, leader, confirmed, fresh_until = PERIOD.one, lanes, -lost, 0
    changes: list[tuple[int, int]] = []
    confirmations, jumps = [], []
    for now, lane, found, margin, is_firm in measured.rows.tolist():
        if now - confirmed >= forgets and period != PERIOD.one:
            changes.append((confirmed + forgets, period := PERIOD.one))
        rank = (lane + lanes // 2) % lanes  # the voltages come first
        if rank > leader and now - confirmed < yields:
            continue
        error, is_locked = abs(found - period), now - confirmed < lost
        is_certain, is_far = error > margin, error > period >> design.FAR
        if is_locked and is_far and not is_firm:
            continue
        if not (is_locked or is_certain or error <= period >> design.NEAR):
            continue
        leader, confirmed = rank, now
        confirmations.append(now + 1)
        if is_far or not is_locked:
            fresh_until = now + design.FRESH_CYCLES * cycle
        if not is_certain:
            continue
        if now >= fresh_until:
            slew = slews[period >> design.SLEW_SHIFT]
            found = min(max(found, period - slew), period + slew)
        elif error > period >> design.JUMP:
            jumps.append(now + 1)
        if changes and changes[-1][0] == now + 1:
            changes.pop()
        period = found
        changes.append((now + 1, period))
    if inputs - confirmed >= forgets and period != PERIOD.one:
        changes.append((confirmed + forgets, PERIOD.one))
    quiet = design.QUIET_CYCLES * cycle
    searching = min(quiet if measured.first_crossing >= quiet else lost, *confirmations[:1], lost)
    return Lock(changes, confirmations, jumps, searching, config)
