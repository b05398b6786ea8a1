"""What can happen to a `System`. Phases are "A", "B", "C".

Times count from the record's first sample. An event at a negative time is under way when the record starts.
"""

from dataclasses import dataclass

from ..settings.nameplate import Triple
from .system import Load


@dataclass(frozen=True)
class Event:
    time_s: float


@dataclass(frozen=True)
class Close(Event):
    """A winding's breaker closes; its `Side` must start with `closed=False`. A stuck pole's delay is inf."""

    winding: int = 1
    pole_delay_s: Triple = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Open(Event):
    """A winding's breaker opens, each pole at its next current zero."""

    winding: int = 1
    phases: str = "ABC"


@dataclass(frozen=True)
class Fault(Event):
    """A short circuit on the bus or, if `internal`, between the CTs and the winding.

    `phases` is such as "AG", "BC", "CAG" or "ABC". The impedance lies between two phases, or else in each
    phase. A line fault is one on the bus, behind the line's impedance.
    """

    winding: int
    phases: str
    internal: bool
    resistance_pu: float = 0.0
    reactance_pu: float = 0.0
    clear_s: float | None = None  # it ends at the current zeros after this time
    arc_pu: float = 0.0  # the voltage of an arc in series, which opposes the current whatever its size
    breaker: int = 0  # a fault outside is on this breaker's bus


@dataclass(frozen=True)
class TurnFault(Event):
    """`fraction` of a coil's turns are shorted, from `position` (0 is the neutral end) upwards."""

    winding: int
    phase: str
    fraction: float
    position: float = 0.0
    resistance_pu: float = 0.0
    reactance_pu: float = 0.0  # beyond the shorted turns' share of the coil's leakage
    growth_s: float = 0.0  # the resistance takes this long to fall, by equal ratios, from the next one
    first_resistance_pu: float = 0.0


@dataclass(frozen=True)
class TurnGroundFault(Event):
    """A coil is earthed at `position`: 0 is the neutral end, 1 the terminal."""

    winding: int
    phase: str
    position: float
    resistance_pu: float = 0.0


@dataclass(frozen=True)
class LoadStep(Event):
    """A further load is switched on or, if `off`, one that was on from the start is switched off."""

    winding: int
    load: Load
    off: bool = False


@dataclass(frozen=True)
class CapacitorClose(Event):
    """An uncharged bank, with an unearthed star, is switched onto a bus."""

    winding: int
    power_pu: float
    resistance_pu: float
    pole_delay_s: Triple = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class TapChange(Event):
    winding: int
    step: float  # 0.0125 adds 1.25 % of turns


@dataclass(frozen=True)
class VoltageChange(Event):
    """Every source moves to `factor` times its voltage."""

    factor: float
    ramp_s: float = 0.0


@dataclass(frozen=True)
class FrequencyRamp(Event):
    hz_per_s: float
    until_hz: float
    with_voltage: bool = False  # the sources' voltages keep in proportion


@dataclass(frozen=True)
class Slip(Event):
    """A winding's source starts to run `hz` faster than the others."""

    winding: int
    hz: float


@dataclass(frozen=True)
class EarthPotential(Event):
    """A direct voltage appears between the earths of winding 1 and its source, as in a geomagnetic storm."""

    voltage_pu: float


@dataclass(frozen=True)
class NeighbourClose(Event):
    """An unloaded twin of the transformer is energised, on its first winding, from `winding`'s bus."""

    remanence: Triple = (0.0, 0.0, 0.0)
    pole_delay_s: Triple = (0.0, 0.0, 0.0)
    winding: int = 1


@dataclass(frozen=True)
class Surge(Event):
    """A half-sine pulse of source voltage, while an arrester inside the zone draws a like pulse."""

    winding: int
    phase: str
    current_pu: float
    voltage_pu: float
    width_s: float


@dataclass(frozen=True)
class Spike(Event):
    """A damped oscillation in one side's instruments, as when a disconnector charges stray capacitance."""

    winding: int
    current_pu: Triple
    voltage_pu: Triple
    ring_hz: float
    decay_s: float


@dataclass(frozen=True)
class OpenCt(Event):
    """The relay loses the current of `phases`, at once or when the arc goes out at a current zero."""

    winding: int
    phases: str
    at_zero: bool = False
    breaker: int = 0  # or `NEUTRAL`, whose one CT counts as phase A


@dataclass(frozen=True)
class BlownFuse(Event):
    winding: int
    phases: str
    residual: float = 0.0  # the share of the voltage that still reaches the relay


@dataclass(frozen=True)
class CorruptSamples(Event):
    """Consecutive samples of a channel, such as "IA1", read `values`, as shares of the recorder's range."""

    channel: str
    values: tuple[float, ...]


def is_internal(event: Event) -> bool:
    return isinstance(event, TurnFault | TurnGroundFault) or (isinstance(event, Fault) and event.internal)


def phase_index(phase: str) -> int:
    return "ABC".index(phase)
