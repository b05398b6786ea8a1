"""What is fixed when the gateware is built. Everything else is a register."""

from dataclasses import dataclass

from .errors import InputError

SCHEME_NAMES = ("combined", "harmonic", "third-difference", "adaptive", "fcdp")
DEFAULT_SCHEME = "combined"
SAMPLES_PER_CYCLE = (24, 32, 48, 64, 80, 96)
DEFAULT_SAMPLES_PER_CYCLE = 64
WARM_UP_CYCLES = 3  # no trip until every window is full


@dataclass(frozen=True)
class Config:
    samples_per_cycle: int = DEFAULT_SAMPLES_PER_CYCLE
    windings: int = 2
    schemes: tuple[str, ...] = SCHEME_NAMES

    def __post_init__(self) -> None:
        if self.samples_per_cycle not in SAMPLES_PER_CYCLE:
            raise InputError(f"{self.samples_per_cycle} samples per cycle: use one of {SAMPLES_PER_CYCLE}")
        if self.windings not in (2, 3):
            raise InputError(f"{self.windings} windings: use 2 or 3")
        if not self.schemes or not set(self.schemes) <= set(SCHEME_NAMES):
            raise InputError(f"schemes {', '.join(self.schemes)}: choose from {', '.join(SCHEME_NAMES)}")

    @property
    def channels(self) -> int:
        """Words in a sample: the currents a, b, c of each winding, then the voltages likewise."""
        return 6 * self.windings

    def samples(self, cycles: float) -> int:
        """A time in cycles as a whole number of samples, at least one."""
        return max(1, round(cycles * self.samples_per_cycle))


def scheme_module(name: str) -> str:
    """The file name that a scheme has in settings/schemes, golden_model and hdl."""
    return name.replace("-", "_")
