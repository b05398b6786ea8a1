"""What is fixed when the gateware is built. Everything else is a register."""

from dataclasses import dataclass, field

from .addresses import pages_for
from .errors import InputError

SCHEME_NAMES = ("combined", "harmonic", "third-difference", "adaptive", "fcdp")
DEFAULT_SCHEME = "combined"
USER_SCHEME, USER_CODE = "user", 7  # a scheme from a file, as the registers and a board know it
SCHEME_BITS = USER_CODE.bit_length()
FASTEST_CLOCK_HZ = 62_500_000  # that every ECP5 build has
SCHEME_CHOICES = f"{', '.join(SCHEME_NAMES)}, or your own FILE.py"
SAMPLES_PER_CYCLE = (24, 32, 48, 64, 80, 96)
DEFAULT_SAMPLES_PER_CYCLE = 64
MAX_WINDINGS = 3
MAX_CT_SETS = 5
WARM_UP_CYCLES = 3  # no trip until every window is full


@dataclass(frozen=True)
class Config:
    samples_per_cycle: int = DEFAULT_SAMPLES_PER_CYCLE
    windings: int = 2
    schemes: tuple[str, ...] = SCHEME_NAMES  # names, and at most one path of a user's file
    process_bus: bool = False  # samples come from Ethernet, and the trip is published there
    ct_sets: int = 0  # in all; at least one for each winding
    neutrals: bool = False  # an input for each winding's neutral CT
    tracks_frequency: bool = False
    volts_per_hertz: bool = False
    equations_digest: str = field(init=False, default="")  # of that file, so that no cache outlives an edit

    def __post_init__(self) -> None:
        if self.samples_per_cycle not in SAMPLES_PER_CYCLE:
            raise InputError(f"{self.samples_per_cycle} samples per cycle: use one of {SAMPLES_PER_CYCLE}")
        if self.windings not in (2, 3):
            raise InputError(f"{self.windings} windings: use 2 or 3")
        object.__setattr__(self, "ct_sets", max(self.ct_sets, self.windings))
        if self.ct_sets > MAX_CT_SETS:
            raise InputError(f"{self.ct_sets} CT sets: use at most {MAX_CT_SETS}")
        files = [name for name in self.schemes if is_scheme_file(name)]
        if not self.schemes or not set(self.schemes) <= {*SCHEME_NAMES, *files}:
            raise InputError(f"schemes {', '.join(self.schemes)}: choose from {SCHEME_CHOICES}")
        if len(files) > 1:
            raise InputError(f"{' and '.join(files)}: a build holds only one scheme from a file")
        if files:
            from .schemes.user import user_scheme  # it imports this module

            graph = user_scheme(files[0]).graph_in(self)
            object.__setattr__(self, "equations_digest", graph.digest)

    @property
    def further_sets(self) -> int:
        return self.ct_sets - self.windings

    @property
    def has_elements(self) -> bool:
        """Whether anything beside the scheme can trip."""
        return self.neutrals or self.volts_per_hertz

    @property
    def register_groups(self) -> list[str]:
        """Those that it reads, other than the schemes'."""
        optional = {
            "bay": self.further_sets or self.neutrals,
            "earth-fault": self.neutrals,
            "volts-per-hertz": self.volts_per_hertz,
            "tracking": self.tracks_frequency,
            "process-bus": self.process_bus,
        }
        return ["relay", "input", "matrix", "wiring", *(group for group, built in optional.items() if built)]

    @property
    def register_pages(self) -> int:
        return pages_for([*map(scheme_group, self.schemes), *self.register_groups])

    def scheme_of(self, code: int) -> str:
        """The scheme that a value of `relay.scheme` selects."""
        return next(filter(is_scheme_file, self.schemes)) if code == USER_CODE else SCHEME_NAMES[code]

    @property
    def channels(self) -> int:
        """Words in a sample, in threes: each winding's currents, its voltages, further sets, the neutrals."""
        return 3 * (self.windings + self.ct_sets + self.neutrals)

    def samples(self, cycles: float) -> int:
        """A time in cycles as a whole number of samples, at least one."""
        return max(1, round(cycles * self.samples_per_cycle))


def is_scheme_file(scheme: str) -> bool:
    return scheme.endswith(".py")


def scheme_group(scheme: str) -> str:
    """What its registers' names begin with."""
    return USER_SCHEME if is_scheme_file(scheme) else scheme


def scheme_code(scheme: str) -> int:
    """The value of `relay.scheme` that selects it."""
    return USER_CODE if scheme_group(scheme) == USER_SCHEME else SCHEME_NAMES.index(scheme)


def scheme_module(scheme: str) -> str:
    """Its module in the `schemes` folders of settings, golden_model and hdl."""
    return scheme_group(scheme).replace("-", "_")


def require_time(scheme: str, clocks: int, samples_per_cycle: int, clock_hz: float) -> None:
    """A register can set either frequency, so every build must keep up at 60 Hz."""
    available = int(clock_hz / (60 * samples_per_cycle))
    if clocks > available:
        raise InputError(
            f"{scheme}: too long for the sample period: a sample takes at least {clocks:,} clocks, and "
            f"{clock_hz / 1e6:g} MHz gives {available:,} at {samples_per_cycle} samples a cycle of 60 Hz; "
            "shorten the equations, or lower [relay] samples_per_cycle"
        )
