"""What share of a winding `combined` protects, with and without 87N and its turn-fault element.

`python -m relay87.studies.coverage`. Each random substation has its fault moved along the winding.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from ..host.counts import stimulus
from ..host.replay import replay_schemes
from ..plant.cases import Case, random_case
from ..plant.envelope import Envelope
from ..plant.events import TurnFault, TurnGroundFault
from ..plant.simulation import settings_for, simulate
from ..plant.system import System
from ..settings.loader import with_options
from ..settings.reference import markdown_table
from .scoring import Outcome, judge

CASES, SEED = 50, 87
POSITIONS = (0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
FRACTIONS = (0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.05)
PROTECTED = 0.95  # of the substations must trip

_SCHEME = "combined"
_ANY_SIZE = Envelope(flawed_share=0, smallest_earth_fault_pu=0, smallest_turn_fault_pu=0)
_NEUTRALS_PU = {"Solid": 0.0, "Resistor": 1.0}
_VOLTAGES = {"With": (1, 2, 3), "Without": ()}


class Elements(NamedTuple):
    earth_fault: bool
    turn_fault: bool

    @property
    def title(self) -> str:
        return ("Neither", "Turn-fault", "87N", "Both")[2 * self.earth_fault + self.turn_fault]


_EVERY_CHOICE = [Elements(earth, turn) for earth in (False, True) for turn in (False, True)]

Row = tuple[str, Elements]
Shares = dict[Row, list[float]]  # of the substations that trip, at each size of fault


def earth_fault_shares(cases: int, seed: int, positions: Sequence[float] = POSITIONS) -> Shares:
    """On a star below the supply, whose neutral is its system's only earth."""
    drawn = (random_case(seed, index, ["near-neutral"], _ANY_SIZE) for index in count())
    faults = ((case, event) for case in drawn for event in case.events if isinstance(event, TurnGroundFault))
    trips: Counter[tuple[Row, float]] = Counter()
    for case, fault in islice((each for each in faults if each[1].winding > 1), cases):
        for neutral, resistance_pu in _NEUTRALS_PU.items():
            system = case.system.with_side(fault.winding, neutral_pu=resistance_pu)
            for position in positions:
                tripped = _tripping(case, system, replace(fault, position=position), (1, 2, 3), _EVERY_CHOICE)
                trips.update(((neutral, elements), position) for elements in tripped)
    rows = [(neutral, elements) for neutral in _NEUTRALS_PU for elements in _EVERY_CHOICE]
    return {row: [trips[row, position] / cases for position in positions] for row in rows}


def turn_fault_shares(cases: int, seed: int, fractions: Sequence[float] = FRACTIONS) -> Shares:
    """87N cannot see a turn fault, so it stays off."""
    choices = _EVERY_CHOICE[:2]
    trips: Counter[tuple[Row, float]] = Counter()
    for index in range(cases):
        for fraction in fractions:
            envelope = replace(_ANY_SIZE, tiny_turn_fraction=(fraction, fraction))
            case = random_case(seed, index, ["turn-turn-tiny"], envelope)
            (fault,) = (event for event in case.events if isinstance(event, TurnFault))
            for wired, voltages in _VOLTAGES.items():
                tripped = _tripping(case, case.system, fault, voltages, choices)
                trips.update(((wired, elements), fraction) for elements in tripped)
    rows = [(wired, elements) for wired in _VOLTAGES for elements in choices]
    return {row: [trips[row, fraction] / cases for fraction in fractions] for row in rows}


def protected_from(sizes: Sequence[float], shares: Sequence[float]) -> float | None:
    """The least size from which every larger one trips in `PROTECTED` of the substations."""
    return next((size for n, size in enumerate(sizes) if min(shares[n:]) >= PROTECTED), None)


def mean_share(positions: Sequence[float], shares: Sequence[float]) -> float:
    """Of the winding, over all the substations. Nothing trips at the neutral itself."""
    heights = np.array([0, *shares])
    return float(np.diff([0, *positions]) @ (heights[1:] + heights[:-1]) / 2)


def coverage_section(cases: int = CASES, seed: int = SEED) -> str:
    earth, turns = earth_fault_shares(cases, seed), turn_fault_shares(cases, seed)
    protected = {
        row: (_beyond(protected_from(POSITIONS, each)), mean_share(POSITIONS, each))
        for row, each in earth.items()
    }
    smallest = {row: (protected_from(FRACTIONS, each),) for row, each in turns.items()}
    return "\n\n".join(
        [
            f"`python -m relay87.studies.coverage --cases {cases} --seed {seed}`: `{_SCHEME}` on random "
            "substations in service, with the field mix's instruments and no added flaws. Cells give the "
            "percentage that trip within ten cycles. A size is protected if it and all larger ones trip in "
            f"{_percent(PROTECTED)} of them.",
            "Earth faults, by distance from the neutral, through 0.0002 to 0.05 pu. The resistor limits a "
            "fault at the terminal to rated current. The mean is the share of the winding over all of them.",
            _table(("Neutral", "Elements", "Protected", "Mean"), POSITIONS, earth, protected),
            "Turn faults, by share of the turns shorted.",
            _table(("Voltages", "Elements", "Protected from"), FRACTIONS, turns, smallest),
        ]
    )


def _tripping(
    case: Case,
    system: System,
    fault: TurnFault | TurnGroundFault,
    voltages: Sequence[int],
    choices: Sequence[Elements],
) -> Iterator[Elements]:
    is_as_drawn = system is case.system and (fault,) == case.events
    record = case.record if is_as_drawn else simulate(system, [fault], case.record.time_s[-1])
    given = stimulus(record, settings_for(system, voltages))
    for elements in choices:
        settings = with_options(given.settings, "earth-fault", enabled=elements.earth_fault)
        settings = with_options(settings, _SCHEME, turn_fault=elements.turn_fault)
        (result,) = replay_schemes(replace(given, settings=settings), [_SCHEME], "model")
        if judge(result.trip_time_s, True, fault.time_s, system.cycle_hz).outcome is Outcome.TRIPPED:
            yield elements


def _beyond(position: float | None) -> float | None:
    return None if position is None else 1 - position


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.3g} %"


def _table(
    headings: Sequence[str],
    sizes: Sequence[float],
    shares: Shares,
    results: Mapping[Row, Sequence[float | None]],
) -> str:
    rows = [
        (
            name,
            elements.title,
            *map(_percent, results[name, elements]),
            *(f"{100 * share:.0f}" for share in row),
        )
        for (name, elements), row in shares.items()
    ]
    return markdown_table((*headings, *map(_percent, sizes)), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=CASES, help="substations at each size")
    parser.add_argument("--seed", type=int, default=SEED)
    args = parser.parse_args()
    if args.cases < 1:
        parser.error("--cases must be at least 1")
    print(coverage_section(args.cases, args.seed))


if __name__ == "__main__":
    main()
