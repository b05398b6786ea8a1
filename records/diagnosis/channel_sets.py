"""Which of a record's channels form three-phase sets: by their names, checked against their waveforms."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...settings.nameplate import ChannelRef
from ..record import Channel, Record
from ..resampling.channels import latin_capitals
from ..resampling.units import CURRENT, VOLTAGE
from .cycles import Cycles
from .names import (
    DELTA_MARKS,
    PHASE_LETTERS,
    PHASE_MARKS,
    has_phase_letter,
    is_between_phases,
    is_neutral,
    plain_name,
)
from .phasors import Phasors, are_two_phases, is_backward, straighten

Members = tuple[int, ...]  # phases A, B and C, as columns of the cycles

_SINE_SHARE = 0.9  # of a cycle's power
_CYCLES_TRIED = 4
_DEAD_SHARE = 0.1
_BEFORE_LETTER = re.compile(r"(?:[IUV]|PH|PHASE|FASE)[ _]?$")
_BEFORE_DIGIT = re.compile(r"(?:L|PH|PHASE|FASE)[ _]?$")


class ChannelSet(NamedTuple):
    members: Members
    stem: str  # the first name, less its phase mark
    is_named: bool  # else only its place in the record makes it a set
    missing: int | None = None  # the phase that `members` lack
    connection: str = "star"  # of the CTs, by the names


class Grouper:
    """`channels` are the columns of `cycles`."""

    def __init__(self, channels: Sequence[Channel], cycles: Cycles) -> None:
        self._channels = channels
        self._names = [plain_name(channel) for channel in channels]
        turns = np.exp(-2j * np.pi * np.arange(cycles.values.shape[1]) / cycles.values.shape[1])
        self._phasors = 2 * (turns.real @ cycles.values + 1j * (turns.imag @ cycles.values)) / len(turns)
        power = np.abs(self._phasors) ** 2 / 2
        floor = 1e-12 * np.mean(cycles.values**2, axis=1)
        self._is_sine = power > _SINE_SHARE * cycles.values.var(axis=1) + floor

    def sets(self, columns: Sequence[int], quantity: str) -> list[ChannelSet]:
        """The sets among `columns`, in the record's order."""
        free, found = dict.fromkeys(columns), []

        def take(candidate: ChannelSet) -> None:
            if all(column in free for column in candidate.members):
                found.append(candidate)
                for column in candidate.members:
                    del free[column]

        for _, members, stem in sorted(self._by_name(columns)):
            take(ChannelSet(members, stem, True))
        for candidate in self._in_delta(list(free)) if quantity == CURRENT else ():
            take(candidate)
        for column in list(free):
            name = self._names[column]
            if is_neutral(name) or (quantity == VOLTAGE and is_between_phases(name)):
                del free[column]
        for members in _runs(list(free)):
            if (shared := self._stem_of_run(members)) is not None:
                take(ChannelSet(members, shared, True))
        for candidate in self._pairs(list(free)) if quantity == CURRENT else ():
            take(candidate)
        for members in _runs(list(free)):
            if self._is_three_phase(members):
                take(ChannelSet(members, "", False))
        # A side that is open all through shows nothing but its place.
        for members in _runs(list(free)) if quantity != VOLTAGE else ():
            if len(found) < 2 and self._is_three_phase(members) is None:
                take(ChannelSet(members, "", False))
        return sorted(found, key=lambda each: each.members)

    def sine_phasors(self, members: Members) -> Phasors:
        """[cycle, phase], of a few cycles in which all are sine waves; the earliest is first."""
        cycles = np.flatnonzero(self._is_sine[:, members].all(axis=1))
        chosen = np.linspace(0, len(cycles) - 1, min(len(cycles), _CYCLES_TRIED)).astype(np.intp)
        return np.asarray(self._phasors[cycles[chosen]][:, members])

    def dead_phase(self, members: Members) -> int | None:
        """The one of three that never reads anything, though the record opens with load in the others."""
        if not len(self._phasors):
            return None
        largest = np.abs(self._phasors[:, members]).max(axis=0)
        phase = int(largest.argmin())
        others = members[:phase] + members[phase + 1 :]
        first, second = self._phasors[0, others]
        is_load = self._is_sine[0, others].all() and are_two_phases(first, second)
        return phase if is_load and largest[phase] < _DEAD_SHARE * abs(first) else None

    def _is_three_phase(self, members: Members) -> bool | None:
        """Whether they are ever balanced, however wired; None if they are never all sine waves."""
        seen = self.sine_phasors(members)
        alike = [phasors for phasors in seen if np.abs(phasors).min() > 0.5 * np.abs(phasors).max()]
        return any(is_backward(phasors) or straighten(phasors) for phasors in alike) if len(seen) else None

    def _by_name(self, columns: Sequence[int]) -> Iterator[tuple[tuple[int, ...], Members, str]]:
        """Names that differ only in a phase mark, each after its rank: IA_B may be phase A or phase B."""
        by_name = defaultdict(list)
        for column in columns:
            by_name[self._names[column]].append(column)
        for name, (order, marks) in product(list(by_name), enumerate(PHASE_MARKS)):
            is_digit = marks[0].isdigit()
            if is_digit and (has_phase_letter(name) or is_neutral(name)):
                continue
            for place in re.finditer(marks[0], name):
                before, after = name[: place.start()], name[place.end() :]
                is_anchored = (_BEFORE_DIGIT if is_digit else _BEFORE_LETTER).search(before)
                for members in zip(*(by_name.get(before + m + after, ()) for m in marks), strict=False):
                    verdict = self._is_three_phase(members)
                    if is_digit and not is_anchored and not verdict and not re.search("[IUV][ _]?$", before):
                        continue  # a mere count, as in CH1, CH2, CH3
                    is_run = members[2] - members[0] == 2
                    rank = (not verdict, not self._has_phase_fields(members), not is_run, not is_anchored)
                    yield (*rank, order), members, f"{before} {after}"

    def _marked(self, columns: Sequence[int], marks: Sequence[str]) -> Iterator[tuple[Members, str, str]]:
        """Channels whose names differ only in `marks`, and what stands before and after those."""
        by_name = {self._names[column]: column for column in reversed(columns)}
        for name in reversed(by_name):
            for place in re.finditer(marks[0], name):
                before, after = name[: place.start()], name[place.end() :]
                if all(before + mark + after in by_name for mark in marks):
                    yield tuple(by_name[before + mark + after] for mark in marks), before, after

    def _in_delta(self, columns: Sequence[int]) -> Iterator[ChannelSet]:
        for connection, styles in DELTA_MARKS.items():
            for marks in styles:
                for members, before, after in self._marked(columns, marks):
                    if _BEFORE_LETTER.search(before):
                        yield ChannelSet(members, f"{before} {after}", True, connection=connection)

    def _pairs(self, columns: Sequence[int]) -> Iterator[ChannelSet]:
        """Two CTs for three phases: plainly named so, or a third of a cycle apart."""
        for marks, phases in product((*PHASE_LETTERS, ("L1", "L2", "L3")), combinations(range(3), 2)):
            for members, before, after in self._marked(columns, [marks[phase] for phase in phases]):
                is_plain = marks[0] in ("A", "L1") and _BEFORE_LETTER.search(before)
                if is_plain or any(are_two_phases(*phasors) for phasors in self.sine_phasors(members)):
                    yield ChannelSet(members, f"{before} {after}", True, missing=3 - sum(phases))

    def _has_phase_fields(self, members: Members) -> bool:
        fields = (latin_capitals(self._channels[column].phase.strip()[-1:]) for column in members)
        return tuple(fields) in PHASE_LETTERS

    def _stem_of_run(self, members: Members) -> str | None:
        """Neighbours that carry a running number beside the mark, as F1-IA and F2-IB, or a phase field."""
        first, *others = names = [re.sub(r"\d+", "0", self._names[column]) for column in members]
        for marks in PHASE_LETTERS:
            for place in re.finditer(marks[0], first):
                if others == [first[: place.start()] + mark + first[place.end() :] for mark in marks[1:]]:
                    return self._shared_words(members)
        is_marked = self._has_phase_fields(members) or tuple(name[-1:] for name in names) in PHASE_MARKS
        return self._shared_words(members) if is_marked else None

    def _shared_words(self, members: Members) -> str:
        first, *others = (re.split(r"[\s_-]+", self._names[column]) for column in members)
        return " ".join(word for word in first if all(word in words for words in others))


def references(record: Record, indices: Sequence[int]) -> tuple[ChannelRef, ...]:
    """The record's channels as settings can name them: by number, unless every name is fit for it."""
    names = [record.analog[index].name for index in indices]
    is_unique = sum(channel.name in names for channel in record.analog) == len(set(names)) == len(names)
    by_name = is_unique and all(map(_can_be_written, names))
    return tuple(ChannelRef(name if by_name else n + 1) for name, n in zip(names, indices, strict=True))


def _can_be_written(name: str) -> bool:
    return name.isprintable() and name == name.strip() and name[:1] not in ("", "-")


def _runs(columns: list[int]) -> list[Members]:
    """Every three neighbours."""
    return [tuple(columns[n : n + 3]) for n in range(len(columns) - 2) if columns[n + 2] - columns[n] == 2]
