"""The system of Peng and others, and the rows of their tables."""

import math
from typing import NamedTuple

from ...plant.events import Close, Event, Fault, TurnFault, TurnGroundFault
from ...plant.system import Core, Load, Recorder, Side, Source, System
from .trial import EVENT_S, dead

PRIMARY_TURN_OHM, SECONDARY_TURN_OHM = 1.0, 0.1


class Row(NamedTuple):
    """A case, and its published dP, Pfset, Pd and time to cross the threshold."""

    title: str
    system: System
    events: list[Event]
    dp: float
    pfset: float | None
    pd: float
    crossing_ms: float | None = None


def system(source_ohm: float = 20, knee_pu: float = 1.15) -> System:
    load_mva = math.hypot(90, 10)
    sides = (
        Side(220, Source(source_ohm * 120 / 220**2, 85)),
        Side(38.5, load=Load(load_mva / 120, 90 / load_mva)),
    )
    return System(50, 120, "YNd11", sides, 0.1, 0.0032, core=Core(knee_pu), recorder=Recorder(4000))


SYSTEM = system()


def _terminal(place: str, phases: str, ohm: float, *published: float | None) -> Row:
    """F1 and F2 are inside the zone, on windings 1 and 2; F3 and F4 are outside it."""
    winding = 1 if place in ("F1", "F3") else 2
    fault = Fault(EVENT_S, winding, phases, place in ("F1", "F2"), SYSTEM.pu(ohm, winding))
    return _row(f"{place} {phases}, {ohm:g} ohm", SYSTEM, [fault], published)


def _row(title: str, plant: System, events: list[Event], published: tuple[float | None, ...]) -> Row:
    return Row._make((title, plant, events, *published, None)[: len(Row._fields)])


def _turns(phase: str, percent: int, *published: float) -> Row:
    fault = TurnFault(EVENT_S, 2, phase, percent / 100, resistance_pu=SYSTEM.pu(SECONDARY_TURN_OHM, 2))
    return _row(f"{percent} % of {phase}", SYSTEM, [fault], published)


def _earthed(percent: int, *published: float) -> Row:
    fault = TurnGroundFault(EVENT_S, 1, "A", percent / 100, SYSTEM.pu(PRIMARY_TURN_OHM, 1))
    return _row(f"at {percent} %", SYSTEM, [fault], published)


def _inrush(title: str, plant: System, remanence: float, *published: float) -> Row:
    return _row(title, dead(plant, remanence), [Close(EVENT_S)], published)


def _onto_terminal(source_ohm: float, ohm: float, *published: float) -> Row:
    events = [Fault(0, 1, "AG", True, SYSTEM.pu(ohm, 1)), Close(EVENT_S)]
    return _row(f"AG fault, source {source_ohm:g} ohm", dead(system(source_ohm)), events, published)


def _onto_earthed(percent: int, *published: float) -> Row:
    fault = TurnGroundFault(0, 1, "A", percent / 100, SYSTEM.pu(PRIMARY_TURN_OHM, 1))
    return _row(f"at {percent} %", dead(SYSTEM), [fault, Close(EVENT_S)], published)


def _onto_turns(percent: int, *published: float) -> Row:
    fault = TurnFault(0, 1, "A", percent / 100, resistance_pu=SYSTEM.pu(PRIMARY_TURN_OHM, 1))
    return _row(f"{percent} % of A", dead(SYSTEM), [fault, Close(EVENT_S)], published)


TABLES = {
    "II": [
        _terminal("F1", "AG", 0, -0.84, -0.06, -0.17, 3.75),
        _terminal("F1", "AG", 10, -0.55, -0.05, 2.76, 4.25),
        _terminal("F1", "AB", 0, -1.28, -0.05, -0.27, 2.75),
        _terminal("F1", "AB", 5, -1.24, -0.05, 0.94, 2.75),
        _terminal("F1", "ABG", 0, -1.64, -0.07, -0.35, 2.25),
        _terminal("F1", "ABG", 5, -1.43, -0.07, 3.07, 0.25),
        _terminal("F1", "ABC", 0, -2.47, -0.08, -0.55, 2.25),
    ],
    "III": [
        _terminal("F2", "AB", 0, -0.35, -0.07, 0.05, 2.75),
        _terminal("F2", "AB", 5, -0.09, -0.03, 1.32, 2.75),
        _terminal("F2", "ABG", 0, -0.35, -0.07, 0.05, 2.75),
        _terminal("F2", "ABG", 5, -0.03, -0.02, 0.9, 3.0),
        _terminal("F2", "ABC", 0, -0.69, -0.08, 0.09, 2.75),
    ],
    "V": [
        _turns("A", 5, -0.0023, -0.0067, 0.27, 20.0),
        _turns("A", 10, -0.0310, -0.0246, 0.94, 16.75),
        _turns("A", 15, -0.1073, -0.0409, 1.45, 10.5),
        _turns("B", 5, -0.0035, -0.0083, 0.28, 20.0),
        _turns("B", 10, -0.0385, -0.0283, 0.94, 16.5),
        _turns("B", 15, -0.1142, -0.0420, 1.45, 8.75),
    ],
    "VI": [
        _earthed(90, -0.8441, -0.0358, -0.12, 4.0),
        _earthed(70, -0.4541, -0.0253, -0.02, 5.0),
        _earthed(50, -0.1748, -0.0336, 0.03, 7.0),
        _earthed(30, -0.2247, -0.0465, 0.15, 6.25),
        _earthed(10, -0.3022, -0.0516, 1.3, 6.5),
    ],
    "VII": [
        _terminal("F3", "AG", 0, 0.03, None, 0.01),
        _terminal("F3", "AG", 20, 0.01, None, 0.01),
        _terminal("F3", "AB", 0, 0.0, None, 0.0),
        _terminal("F3", "AB", 5, 0.0, None, 0.0),
        _terminal("F3", "ABG", 0, 0.03, None, 0.02),
        _terminal("F3", "ABG", 5, 0.03, None, 0.01),
        _terminal("F3", "ABC", 0, 0.01, None, 0.0),
        _terminal("F4", "AB", 0, 0.24, None, 0.19),
        _terminal("F4", "AB", 5, 0.06, None, 0.07),
        _terminal("F4", "ABG", 0, 0.24, None, 0.18),
        _terminal("F4", "ABG", 5, 0.02, None, 0.03),
        _terminal("F4", "ABC", 0, 0.47, None, 0.37),
    ],
    "VIII": [
        _inrush("Inrush, source 5 ohm", system(5), 0.6, -0.0077, -0.0139, 0.0372),
        _inrush("Inrush, source 10 ohm", system(10), 0.6, -0.0120, -0.0226, 0.0419),
        _inrush("Inrush, source 20 ohm", system(20), 0.6, -0.0185, -0.0340, 0.0480),
        _inrush("Inrush, source 30 ohm", system(30), 0.6, -0.0228, -0.0417, 0.0520),
        _onto_terminal(5, 71, -0.0107, -0.0075, 1.8380),
        _onto_terminal(10, 72, -0.0188, -0.0147, 1.7751),
        _onto_terminal(20, 74, -0.0309, -0.0283, 1.6373),
        _onto_terminal(30, 76, -0.0392, -0.0390, 1.4971),
    ],
    "IX": [
        _onto_earthed(10, -0.0953, -0.0469, 1.44),
        _onto_earthed(20, -0.0988, -0.0464, 0.44),
        _onto_earthed(30, -0.0872, -0.0436, 0.16),
        _onto_earthed(40, -0.0848, -0.0402, 0.06),
        _onto_earthed(50, -0.1091, -0.0364, 0.03),
    ],
    "X": [
        _onto_turns(15, -0.0330, -0.0319, 1.65),
        _onto_turns(20, -0.0539, -0.0425, 1.61),
        _onto_turns(25, -0.0611, -0.0443, 1.2),
        _onto_turns(30, -0.0593, -0.0447, 0.79),
        _onto_turns(40, -0.0433, -0.0408, 0.33),
    ],
    "XI": [
        _inrush("Remanence 0.2", system(5, 1.12), 0.2, -0.0037, -0.0101, 0.0073),
        _inrush("Remanence 0.4", system(5, 1.12), 0.4, -0.0053, -0.0105, 0.0075),
        _inrush("Remanence 0.6", system(5, 1.12), 0.6, -0.0071, -0.0114, 0.0067),
        _inrush("Remanence 0.8", system(5, 1.12), 0.8, -0.0086, -0.0117, 0.0084),
    ],
}
