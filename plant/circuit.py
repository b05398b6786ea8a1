"""A switched circuit of series RLC branches and ideal transformers, in the steady state and in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .solver import Floats, Ints, step_circuit
from .system import Core

Phasors = NDArray[np.complex128]

EARTH = -1
STRAY_PU = 1e-4  # conductance from every node to earth, which fixes the voltage of an unearthed part
_ROUNDING_SEGMENTS = 4


@dataclass
class Branch:
    """Its voltage is the weighted sum of up to four nodes'. The last two are limbs, weighted by turns."""

    terms: list[tuple[int, float]]
    impedance: complex
    elastance: float = 0.0
    closed: bool = True


@dataclass
class Circuit:
    """A limb is a node whose voltage is its volts per turn, and whose currents are ampere-turns."""

    core: Core
    leak: list[float] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    remanence: dict[int, float] = field(default_factory=dict)  # by magnetising branch
    kinks: dict[int, tuple[float, float, float]] = field(default_factory=dict)  # by branch: see `kink`
    driven: list[int] = field(default_factory=list)  # the branches that hold a source, in order
    actions: list[tuple[float, int, int, float]] = field(default_factory=list)  # time, branch, action, value

    def node(self, leak: float = STRAY_PU) -> int:
        self.leak.append(leak)
        return len(self.leak) - 1

    def add(self, branch: Branch) -> int:
        self.branches.append(branch)
        return len(self.branches) - 1

    def join(self, start: int, end: int, impedance: complex, closed: bool = True) -> int:
        return self.add(Branch([(start, 1.0), (end, -1.0)], impedance, closed=closed))

    def limb(self, remanence: float) -> int:
        node = self.node(max(self.core.loss_pu, STRAY_PU))
        self.remanence[self.join(node, EARTH, 1j / self.core.magnetising_pu)] = remanence
        return node

    def kink(self, branch: int, corner: float, below: float, above: float) -> None:
        """Add a resistance whose slope is `below` up to a current of +/-`corner`, and `above` beyond."""
        own = self.branches[branch].impedance.real
        self.branches[branch].impedance += below
        self.kinks[branch] = corner, own + below, own + above

    def at(self, time_s: float, branch: int, action: int, value: float = 0.0) -> None:
        self.actions.append((time_s, branch, action, value))

    def steady_state(self, s: complex, emf: Phasors, closed: Sequence[bool]) -> tuple[Phasors, Phasors]:
        """Branch currents and node voltages below every knee and kink. `s` is 1j at nominal frequency."""
        nodes, weights, elements = self._tables()
        incidence = np.zeros((len(self.branches), len(self.leak)))
        np.add.at(incidence, (np.arange(len(nodes))[:, None], nodes), weights)
        admittance = np.asarray(closed) / (elements @ np.array([1, s, 1 / s]))
        drive = np.zeros(len(self.branches), complex)
        drive[self.driven] = emf
        weighted = incidence.T * admittance
        voltage = np.linalg.solve(weighted @ incidence + np.diag(self.leak), -weighted @ drive)
        return admittance * (incidence @ voltage + drive), voltage

    def run(
        self,
        time_s: Floats,
        step: float,
        emf: Floats,
        opening: Mapping[float, Phasors],
        currents: Sequence[int],
        voltages: Sequence[int],
    ) -> Floats:
        """The currents of some branches, then the voltages of some nodes, at each of `time_s`.

        `step` is their spacing in radians. The circuit starts in the steady state of `opening`: the
        sources' phasors at the first instant (of sines), by their frequency over nominal.
        """
        nodes, weights, elements = self._tables()
        closed = [branch.closed for branch in self.branches]
        flux, charge = np.zeros((2, len(closed), 2))
        for frequency, phasors in opening.items():
            back = np.exp(-1j * frequency * step * np.array([1, 2]))
            s = (1.5 - 2 * back[0] + 0.5 * back[1]) / step  # the solver's own derivative, so nothing settles
            past = np.outer(self.steady_state(s, phasors, closed)[0], back)
            flux += elements[:, 1:2] * past.imag
            charge += elements[:, 2:3] * (past / s).imag
        limbs, remanence = _ints(list(self.remanence)), np.array(list(self.remanence.values()), float)
        flux[limbs] += remanence[:, None]
        actions = [(np.searchsorted(time_s, time, "right"), *rest) for time, *rest in sorted(self.actions)]
        out = np.empty((len(currents) + len(voltages), len(time_s)))
        step_circuit(
            step,
            np.array(self.leak),
            nodes,
            weights,
            elements,
            _ints(closed),
            flux,
            charge,
            limbs,
            remanence,
            _curve(self.core),
            _ints(list(self.kinks)),
            np.array(list(self.kinks.values()), float).reshape(-1, 3),
            _ints(self.driven),
            emf,
            np.array([*actions, (len(time_s), 0, 0, 0)], float),
            _ints(currents),
            _ints(voltages),
            out,
        )
        return out

    def _tables(self) -> tuple[Ints, Floats, Floats]:
        terms = np.array([b.terms + [(EARTH, 0.0)] * (4 - len(b.terms)) for b in self.branches])
        nodes = terms[..., 0]
        elements = np.array([(b.impedance.real, b.impedance.imag, b.elastance) for b in self.branches], float)
        return _ints(np.maximum(nodes, 0)), np.where(nodes == EARTH, 0.0, terms[..., 1]), elements


def _ints(values: Sequence[int] | Floats) -> Ints:
    return np.array(values, np.uint32)


def _curve(core: Core) -> Floats:
    """Magnetising current against flux, as straight segments: lowest flux, highest, slope, intercept."""
    spread = np.linspace(-1, 1, _ROUNDING_SEGMENTS) if core.rounding_pu else np.zeros(1)
    corners = core.knee_pu + core.rounding_pu * spread
    slopes = np.linspace(core.magnetising_pu, 1 / core.saturated_pu, len(corners) + 1)
    intercepts = np.append(0.0, -np.cumsum(np.diff(slopes) * corners))
    edges = np.concatenate([[-1e9], -corners[::-1], corners, [1e9]])
    overlap = 1e-9  # so that rounding cannot send a limb to and fro across a corner
    return np.column_stack(
        [
            edges[:-1] - overlap,
            edges[1:] + overlap,
            np.append(slopes[:0:-1], slopes),
            np.append(-intercepts[:0:-1], intercepts),
        ]
    )
