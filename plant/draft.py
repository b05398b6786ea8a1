"""A case while it is being drawn: scenarios add their events to it, one after another."""

from dataclasses import dataclass, field, replace

from ..settings.nameplate import Nameplate, Triple
from .dice import Dice
from .envelope import Envelope
from .events import Event
from .flaws import NO_FLAWS, Flaws
from .system import Source, System

FAULT_TYPES = ("LG", "LL", "LLG", "LLL")
_POLE_SCATTER_S = 0.004


@dataclass
class Draft:
    dice: Dice
    envelope: Envelope
    system: System
    now_s: float  # when the next event happens
    plate: Nameplate | None = None  # the user's own; what it states is kept
    flaws: Flaws = NO_FLAWS
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    end_s: float = 0.0
    cts_last_each_fault: bool = False  # the time to saturation counts from every short circuit, not the first
    counts_smallest_turns: bool = False  # `smallest_turn_fault_pu` applies

    def cycles(self, low: float, high: float) -> float:
        """A random time of so many cycles, in seconds."""
        return self.dice.between(low, high) / self.system.cycle_hz

    def add(self, event: Event, note: str, watch_cycles: float = 8) -> None:
        """The record runs on for `watch_cycles` after the event."""
        self.events.append(event)
        self.notes.append(note)
        self.watch(watch_cycles)

    def watch(self, cycles: float) -> None:
        self.end_s = max(self.end_s, self.now_s + cycles / self.system.cycle_hz)

    def change_source(self, impedance_pu: float, angle_deg: float) -> None:
        source = self.system.side(1).source
        if source and not (self.plate and self.plate.source_impedance_ohm):
            low, high = self.envelope.source_impedance_pu
            changed = replace(source, impedance_pu=max(low, min(high, impedance_pu)), angle_deg=angle_deg)
            self.system = self.system.with_side(1, source=changed)

    def add_infeed(self, impedance_pu: float, lead_deg: float = 0.0, limit_pu: float | None = None) -> None:
        """Put a source on bus 2, at the voltage that suits the taps."""
        first, second = self.system.sides[:2]
        assert first.source
        voltage = first.source.voltage_pu * second.turns / first.turns
        earthed = self.system.connections[1].earthed or self.dice.chance(0.3)
        source = Source(impedance_pu, self.dice.between(72, 89), voltage, lead_deg, earthed, (), limit_pu)
        self.system = self.system.with_side(2, source=source, neutral_pu=0.0)

    def pole_delays(self) -> Triple:
        a, b, c = self.dice.three(0, _POLE_SCATTER_S * self.dice.pick((0.0, 0.1, 0.4, 1.0)))
        first = min(a, b, c)
        return a - first, b - first, c - first

    def any_winding(self) -> int:
        return self.dice.pick((1, 1, 2, 2, len(self.system.sides)))

    def lower_winding(self) -> int:
        return self.dice.pick((2, 2, len(self.system.sides)))

    def any_phase(self) -> str:
        return self.dice.pick("ABC")

    def fault_phases(self, types: tuple[str, ...] = FAULT_TYPES) -> str:
        fault_type, first = self.dice.pick(types), self.dice.integer(0, 2)
        if fault_type == "LLL":
            return self.dice.pick(("ABC", "ABCG"))
        return "ABCA"[first : first + fault_type.count("L")] + "G" * fault_type.endswith("G")
