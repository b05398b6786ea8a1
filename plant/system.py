"""The simulated substation, as data.

Impedances are per unit on the transformer's rating, at nominal frequency. Currents, voltages and fluxes
are per unit of their rated peaks. Windings count from 1, in the order of the vector group.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

from ..settings.nameplate import Ratio, Triple
from ..settings.notation import Connection, parse_vector_group
from .flaws import NO_FLAWS, Flaws

NEUTRAL = -1  # in place of a breaker's number
_BREAKER_SUFFIXES = ("", "X", "Y", "Z")


@dataclass(frozen=True)
class Source:
    """A voltage behind an impedance. Its phase follows the winding's clock number, plus `lead_deg`."""

    impedance_pu: float = 0.05
    angle_deg: float = 85.0
    voltage_pu: float = 1.0
    lead_deg: float = 0.0
    earthed: bool = True
    harmonics: tuple[tuple[int, float, float], ...] = ()  # order, share of the fundamental, phase in degrees
    limit_pu: float | None = None  # an inverter's: each phase's current is cut off here


@dataclass(frozen=True)
class Load:
    """Resistance and inductance in series, drawing `power_pu` (apparent) at rated voltage."""

    power_pu: float
    power_factor: float = 0.9
    earthed: bool = True  # its star point, if the winding's is


@dataclass(frozen=True)
class Cable:
    """Capacitance from each terminal to earth, inside the zone. A resistance in series damps it."""

    charging_pu: float
    resistance_pu: float


@dataclass(frozen=True)
class Core:
    """Three limbs without hysteresis: two slopes that meet at `knee_pu`, rounded over +/-`rounding_pu`."""

    knee_pu: float = 1.2
    rounding_pu: float = 0.0
    saturated_pu: float = 0.15  # slope above the knee; a winding's own leakage comes on top
    magnetising_pu: float = 0.003  # current at rated voltage
    loss_pu: float = 0.001
    remanence: Triple = (0.0, 0.0, 0.0)  # flux left in the limbs of a transformer that starts dead
    zero_sequence_pu: float | None = None  # a three-limb core or a buried delta; None for a bank


@dataclass(frozen=True)
class Ct:
    """Three CTs whose magnetising current is `knee_current` x (flux / knee flux) ** `exponent`."""

    ratio: Ratio
    knee_v: float = math.inf  # rms; the default never saturates
    loop_ohm: float = 1.0
    loop_reactance_ohm: float = 0.0
    exponent: int = 20
    knee_current: float = 0.1  # as a share of the CT's rated current
    remanence: Triple = (0.0, 0.0, 0.0)  # as shares of the knee flux
    knee_spread: Triple = (1.0, 1.0, 1.0)  # each phase's true knee over `knee_v`
    gain: Triple = (1.0, 1.0, 1.0)
    coercive_current: float = 0.0  # half the width of the hysteresis loop, as a share of the rated current
    time_constant_s: float = math.inf  # of the secondary loop; a gap makes it finite, and leaves no remanence
    phases: str = "ABC"  # those that have a CT: "AC" for two, "" for a side that is not recorded
    connection: str = "star"  # or "delta-ab", whose channel A holds IA - IB, or "delta-ac"


@dataclass(frozen=True)
class Breaker:
    """A further breaker on a winding, to a bus of its own. It opens and closes with the first."""

    share: float  # of the side's source and load, which lie on that bus
    ct: Ct | None = None
    lead_deg: float = 0.0  # of that part of the source over the first's: drives current across both breakers


class CtSet(NamedTuple):
    """The CTs of a winding's breaker, counted from 0, or of its `NEUTRAL`."""

    winding: int
    breaker: int
    ct: Ct | None

    @property
    def channels(self) -> list[str]:
        """An empty name is a phase with no CT."""
        return current_names(self.winding, self.breaker, self.ct.phases if self.ct else "ABC")


def current_names(winding: int, breaker: int, fitted: str = "ABC") -> list[str]:
    if breaker == NEUTRAL:
        return [f"IN{winding}"]
    return [f"I{phase}{winding}{_BREAKER_SUFFIXES[breaker]}" if phase in fitted else "" for phase in "ABC"]


@dataclass(frozen=True)
class Cvt:
    """A capacitor divider and its tuning reactor, feeding a burden and a ferroresonance filter."""

    reactance: float = 0.2  # of the divider, over the burden: sets the size of the transient
    suppression: float = 0.0  # susceptance of the tuned filter, over the burden's conductance: makes it ring


@dataclass(frozen=True)
class Vt:
    bus_side: bool = True  # False puts it between the breaker and the transformer
    gain: Triple = (1.0, 1.0, 1.0)
    cvt: Cvt | None = None


@dataclass(frozen=True)
class Side:
    """A winding with its breaker, its instruments and what is on its bus."""

    kv: float
    source: Source | None = None
    load: Load | None = None
    closed: bool = True  # the breaker, at the start
    turns: float = 1.0  # over nominal: the tap
    neutral_pu: float = 0.0  # earthing resistance, where the vector group has an N or there is a neutral CT
    capacitance_pu: float = 0.0  # susceptance on the bus, which rings after switching
    ct: Ct | None = None  # None is ideal
    vt: Vt = Vt()
    cable: Cable | None = None
    neutral_ct: Ct | None = None  # its values for phase A apply; with no N, it is an earthing transformer's
    breakers: tuple[Breaker, ...] = ()  # beyond the first
    shift_deg: float = 0.0  # lag beyond the clock number

    @property
    def shares(self) -> list[float]:
        """Of the source and the load, on each breaker's bus."""
        further = [breaker.share for breaker in self.breakers]
        return [1.0 - sum(further), *further]

    @property
    def is_recorded(self) -> bool:
        return self.ct is None or bool(self.ct.phases)


@dataclass(frozen=True)
class Recorder:
    rate_hz: float = 4800.0
    filter_order: int = 2  # Butterworth; 0 for none
    cutoff: float = 0.4  # as a share of the rate
    bits: int | None = 16  # None neither rounds nor clips
    current_range_pu: float = 64.0
    voltage_range_pu: float = 4.0
    noise: float = 0.0  # rms, as a share of the range
    offset: float = 0.0  # the largest, as a share of the range
    seed: int = 0
    high_pass_s: float | None = None  # the time constant of inputs that pass no direct current
    board_hz: float | None = None  # the signals first pass the filters of a board that samples at this rate
    flaws: Flaws = NO_FLAWS


@dataclass(frozen=True)
class System:
    frequency_hz: int
    mva: float
    vector_group: str
    sides: tuple[Side, ...]
    leakage_pu: float = 0.1  # between windings 1 and 2
    copper_loss_pu: float = 0.004
    first_share: float = 0.5  # of both, on winding 1's side of the core
    tertiary_pu: float = 0.15  # winding 3's arm of the star equivalent
    core: Core = Core()
    recorder: Recorder = Recorder()
    off_nominal: float = 0.0  # 0.05 runs the supply 5 % fast
    speed: float = 1.0  # scales the sources' frequency and voltage together, as when a generator runs up
    rotation: str = "ABC"  # or "ACB"

    @property
    def connections(self) -> tuple[Connection, ...]:
        return _connections(self.vector_group)

    @property
    def frequency_pu(self) -> float:
        return self.speed * (1 + self.off_nominal)

    @property
    def running_hz(self) -> float:
        return self.frequency_hz * self.frequency_pu

    @property
    def cycle_hz(self) -> float:
        """What times in cycles are counted at: the nominal frequency, unless the speed is another."""
        return self.frequency_hz * self.speed

    @property
    def sequence(self) -> int:
        """-1 where B leads A, which turns every lag of the nameplate into a lead."""
        return 1 if self.rotation == "ABC" else -1

    @property
    def ct_sets(self) -> list[CtSet]:
        """Each winding's first breaker, then the further breakers, then the neutrals."""
        sides = list(enumerate(self.sides, 1))
        return [
            *(CtSet(n, 0, side.ct) for n, side in sides),
            *(CtSet(n, k, breaker.ct) for n, side in sides for k, breaker in enumerate(side.breakers, 1)),
            *(CtSet(n, NEUTRAL, side.neutral_ct) for n, side in sides if side.neutral_ct),
        ]

    def lag_deg(self, winding: int) -> float:
        """As the nameplate gives it, which is for ABC rotation."""
        return 30 * self.connections[winding - 1].clock + self.side(winding).shift_deg

    def side(self, winding: int) -> Side:
        return self.sides[winding - 1]

    def with_side(self, winding: int, **changes: Any) -> "System":
        sides = (replace(s, **changes) if n == winding else s for n, s in enumerate(self.sides, 1))
        return replace(self, sides=tuple(sides))

    def with_ct(self, winding: int, breaker: int, ct: Ct) -> "System":
        if breaker <= 0:
            return self.with_side(winding, **{"neutral_ct" if breaker == NEUTRAL else "ct": ct})
        further = enumerate(self.side(winding).breakers, 1)
        return self.with_side(
            winding, breakers=tuple(replace(b, ct=ct) if k == breaker else b for k, b in further)
        )

    def with_core(self, **changes: Any) -> "System":
        return replace(self, core=replace(self.core, **changes))

    def pu(self, ohm: float, winding: int) -> float:
        """An impedance on a winding's side, per unit."""
        return ohm * self.mva / self.side(winding).kv ** 2

    def rated_a(self, winding: int) -> float:
        return self.mva * 1e3 / (math.sqrt(3) * self.side(winding).kv)

    def time_of(self, angle_deg: float, after_s: float = 0.0) -> float:
        """When phase A of winding 1's source, a sine, next reaches an angle. 0 is its rising zero."""
        turn = angle_deg / 360
        return (math.ceil(after_s * self.running_hz - turn - 1e-9) + turn) / self.running_hz


@lru_cache(maxsize=1024)
def _connections(vector_group: str) -> tuple[Connection, ...]:
    return parse_vector_group(vector_group).windings
