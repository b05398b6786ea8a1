"""The period that the relay follows: which measurements it believes, and how fast."""

from typing import NamedTuple

from ...settings import tracking as design
from ...settings.config import Config
from ...settings.formats import PERIOD
from .crossings import Measurements


class Lock(NamedTuple):
    """Each time is the first input sample that feels it."""

    changes: list[tuple[int, int]]  # a time, and the period from then on
    confirmations: list[int]
    jumps: list[int]
    searching: int  # the samples after the restart in which the frequency was not yet known


def follow(measured: Measurements, config: Config) -> Lock:
    cycle, lanes, slews = config.samples_per_cycle, design.lanes(config), design.slews()
    lost, yields = design.LOST_CYCLES * cycle, design.YIELD_CYCLES * cycle
    period, leader, confirmed, fresh_until = PERIOD.one, lanes, -lost, 0
    changes: list[tuple[int, int]] = []
    confirmations, jumps = [], []
    for now, lane, found, margin, is_firm in measured.rows.tolist():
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
    quiet = design.QUIET_CYCLES * cycle
    searching = min(quiet if measured.first_crossing >= quiet else lost, *confirmations[:1], lost)
    return Lock(changes, confirmations, jumps, searching)
