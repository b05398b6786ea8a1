"""A case while it is being drawn: scenarios add their events to it, one after another."""

from dataclasses import dataclass, field

from .dice import Dice
from .envelope import Envelope
from .events import Event
from .system import System


@dataclass
class Draft:
    dice: Dice
    envelope: Envelope
    system: System
    now_s: float  # when the next event happens
    fixed_source: bool = False  # the user's settings state it
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    end_s: float = 0.0

    def cycles(self, low: float, high: float) -> float:
        """A random time of so many cycles, in seconds."""
        return self.dice.between(low, high) / self.system.frequency_hz

    def add(self, event: Event, note: str, watch_cycles: float = 8) -> None:
        """The record runs on for `watch_cycles` after the event."""
        self.events.append(event)
        self.notes.append(note)
        self.watch(watch_cycles)

    def watch(self, cycles: float) -> None:
        self.end_s = max(self.end_s, self.now_s + cycles / self.system.frequency_hz)

    def any_winding(self) -> int:
        return self.dice.pick((1, 1, 2, 2, len(self.system.sides)))

    def lower_winding(self) -> int:
        return self.dice.pick((2, 2, len(self.system.sides)))

    def any_phase(self) -> str:
        return self.dice.pick("ABC")

    def fault_phases(self, types: tuple[str, ...] = ("LG", "LL", "LLG", "LLL")) -> str:
        fault_type, first = self.dice.pick(types), self.dice.integer(0, 2)
        if fault_type == "LLL":
            return self.dice.pick(("ABC", "ABCG"))
        return "ABCA"[first : first + fault_type.count("L")] + "G" * fault_type.endswith("G")
