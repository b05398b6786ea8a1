"""Number formats, each named once with its physical scale.

1.0 per unit is the peak of a winding's rated current or rated phase voltage, so the phasor of a
rated sine wave has magnitude 1.0.
"""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Format:
    """A two's-complement word of `bits` bits, `fraction` of them below the binary point."""

    bits: int
    fraction: int

    @cached_property
    def one(self) -> int:
        return 1 << self.fraction

    @cached_property
    def lowest(self) -> int:
        return -(1 << (self.bits - 1))

    @cached_property
    def highest(self) -> int:
        return (1 << (self.bits - 1)) - 1

    @cached_property
    def span(self) -> float:
        """The format holds values from -span up to span."""
        return -self.lowest / self.one

    def encode(self, value: float) -> int:
        word = round(value * self.one)
        if not self.lowest <= word <= self.highest:
            raise OverflowError(f"{value:.6g} is outside +/-{self.span:g}")
        return word


SAMPLE_BITS = 16
CURRENT = Format(SAMPLE_BITS, 9)  # +/-64 pu
VOLTAGE = Format(SAMPLE_BITS, 13)  # +/-4 pu

# Phasors keep three more bits than samples, which a cycle of averaging earns, and one bit of headroom.
PHASOR_EXTRA_BITS = 3
PHASOR_BITS = SAMPLE_BITS + PHASOR_EXTRA_BITS + 1
CURRENT_PHASOR = Format(PHASOR_BITS, CURRENT.fraction + PHASOR_EXTRA_BITS)
VOLTAGE_PHASOR = Format(PHASOR_BITS, VOLTAGE.fraction + PHASOR_EXTRA_BITS)
TWIDDLE_FRACTION = 14

WORD = Format(24, CURRENT_PHASOR.fraction)  # the sequencer's word

REGISTER_BITS = 16
INTEGER = Format(REGISTER_BITS, 0)
RATIO = Format(REGISTER_BITS, 12)  # slopes, and levels to 8 pu on the scale of a current phasor
PERIOD = Format(REGISTER_BITS, 12)  # the system's, over the nominal one
LEVEL = Format(REGISTER_BITS, CURRENT.fraction)  # levels to 64 pu, on the scale of a current sample
GAIN = Format(REGISTER_BITS, 13)
HARMONIC_FACTOR = Format(REGISTER_BITS, 10)
