"""The protected transformer and its instrument transformers, in engineering units."""

import math
from dataclasses import dataclass

from .formats import CURRENT, VOLTAGE

PHASES = "abc"
Triple = tuple[float, float, float]


@dataclass(frozen=True)
class ChannelRef:
    """A record's channel by name or 1-based number; `sign` is -1 for reversed polarity."""

    key: str | int
    sign: int = 1


@dataclass(frozen=True)
class Ratio:
    primary: float
    secondary: float

    @property
    def turns(self) -> float:
        return self.primary / self.secondary


@dataclass(frozen=True)
class Winding:
    mva: float
    kv: float
    connection: str  # "y", "d" or "z"
    earthed: bool
    clock: int
    currents: tuple[ChannelRef, ...]
    voltages: tuple[ChannelRef, ...] | None
    values: str  # "primary", "secondary", or "record" for what the record says
    ct: Ratio | None
    vt: Ratio | None
    ct_knee_v: float | None
    ct_loop_ohm: float | None
    current_range_a: float | None
    voltage_range_v: float | None
    current_gain: Triple
    current_offset: Triple
    voltage_gain: Triple
    voltage_offset: Triple

    @property
    def rated_a(self) -> float:
        """Rated line current, rms."""
        return self.mva * 1e3 / (math.sqrt(3) * self.kv)

    @property
    def base_a(self) -> float:
        """Primary amperes of an instantaneous 1.0 pu."""
        return math.sqrt(2) * self.rated_a

    @property
    def base_v(self) -> float:
        """Primary phase-to-earth volts of an instantaneous 1.0 pu."""
        return self.kv * 1e3 * math.sqrt(2 / 3)

    @property
    def current_range_pu(self) -> float:
        """The current at the converter's full scale."""
        if self.current_range_a is None or self.ct is None:
            return CURRENT.span
        return self.current_range_a * self.ct.turns / self.base_a

    @property
    def voltage_range_pu(self) -> float:
        """The voltage at the converter's full scale."""
        if self.voltage_range_v is None or self.vt is None:
            return VOLTAGE.span
        return self.voltage_range_v * self.vt.turns / self.base_v


@dataclass(frozen=True)
class Nameplate:
    frequency_hz: int
    mva: float
    vector_group: str
    leakage_pu: float | None
    copper_loss_pu: float | None
    source_impedance_ohm: float | None
    source_angle_deg: float | None
    windings: tuple[Winding, ...]

    @property
    def source_impedance_pu(self) -> float | None:
        """The impedance of the source behind winding 1, on the transformer's rating."""
        if self.source_impedance_ohm is None:
            return None
        return self.source_impedance_ohm * self.mva / self.windings[0].kv ** 2
