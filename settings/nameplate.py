"""The protected transformer and its instrument transformers, in engineering units."""

import math
from dataclasses import dataclass
from functools import cached_property

from .formats import CURRENT, VOLTAGE

PHASES = "abc"
Triple = tuple[float, float, float]
ROTATIONS = ("ABC", "ACB")
CT_CONNECTIONS = ("star", "delta-ab", "delta-ac")
CT_SET_KEYS = (
    "currents",
    "values",
    "ct",
    "ct_connection",
    "ct_knee_v",
    "ct_loop_ohm",
    "current_range_a",
    "current_gain",
    "current_offset",
)


@dataclass(frozen=True)
class ChannelRef:
    """A record's channel by name or 1-based number; `sign` is -1 for reversed polarity."""

    key: str | int
    sign: int = 1

    def __bool__(self) -> bool:
        """False for the empty name of a phase that has no CT."""
        return self.key != ""


@dataclass(frozen=True)
class Ratio:
    primary: float
    secondary: float

    @property
    def turns(self) -> float:
        return self.primary / self.secondary


@dataclass(frozen=True)
class CtSet:
    """The CTs of one breaker."""

    winding: int  # its index, from 0
    rated_a: float  # that winding's
    currents: tuple[ChannelRef, ...]  # none if the side is open
    values: str
    ct: Ratio | None
    ct_connection: str
    ct_knee_v: float | None
    ct_loop_ohm: float | None
    current_range_a: float | None
    current_gain: Triple
    current_offset: Triple

    @property
    def base_a(self) -> float:
        """Primary amperes of an instantaneous 1.0 pu."""
        return math.sqrt(2) * self.rated_a

    @property
    def missing_phase(self) -> int | None:
        return next((phase for phase, channel in enumerate(self.currents) if not channel), None)

    @property
    def shows_zero_sequence(self) -> bool:
        """Whether its three line currents are each measured. If not, they sum to zero."""
        return bool(self.currents) and all(self.currents) and self.ct_connection == "star"

    @property
    def current_range_pu(self) -> float:
        """A channel's value at the converter's full scale. In delta it is the difference of two currents."""
        if self.current_range_a is None or self.ct is None:
            return CURRENT.span * (1 if self.ct_connection == "star" else 2)
        return self.current_range_a * self.ct.turns / self.base_a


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
    ct_connection: str = "star"
    shift_deg: float = 0.0
    neutral: ChannelRef | None = None
    neutral_ct: Ratio | None = None
    neutral_range_a: float | None = None
    neutral_gain: float = 1.0
    neutral_offset: float = 0.0

    def own_set(self, index: int) -> CtSet:
        return CtSet(index, self.rated_a, **{key: getattr(self, key) for key in CT_SET_KEYS})

    @property
    def lag_deg(self) -> float:
        """Behind winding 1, when the rotation is ABC."""
        return 30 * self.clock + self.shift_deg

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
        return self.own_set(0).current_range_pu

    @property
    def neutral_range_pu(self) -> float:
        """The neutral's current at the converter's full scale."""
        range_a, ratio = self.neutral_range_a or self.current_range_a, self.neutral_ct or self.ct
        return CURRENT.span if range_a is None or ratio is None else range_a * ratio.turns / self.base_a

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
    phase_rotation: str = "ABC"
    further_ct_sets: tuple[CtSet, ...] = ()

    @cached_property
    def ct_sets(self) -> tuple[CtSet, ...]:
        """Each winding's own, then the further ones. The first gives the words `ct1` and `i1`, and so on."""
        return *(winding.own_set(index) for index, winding in enumerate(self.windings)), *self.further_ct_sets

    def sets_on(self, winding: int) -> list[int]:
        """The indices of a winding's CT sets. All count from 0."""
        return [index for index, cts in enumerate(self.ct_sets) if cts.winding == winding]

    @property
    def source_impedance_pu(self) -> float | None:
        """The impedance of the source behind winding 1, on the transformer's rating."""
        if self.source_impedance_ohm is None:
            return None
        return self.source_impedance_ohm * self.mva / self.windings[0].kv ** 2
