"""Offset removal: what its model and its gateware share. docs/offsets.md gives the reasons.

Each input is averaged over blocks of two cycles, with a triangular weight. Currents are per unit.
"""

from .formats import WORD

BLOCK_CYCLES = 2
MEAN_FRACTION = 6  # bits that a mean keeps below a count

# A block is steady if all of these hold at its end.
HEAVIEST = 2.0  # the largest CT current plus the differential current
MOST_DIFFERENTIAL = 0.5
NOISE = 0.04  # the most that noise makes of a second harmonic, or of a change over one cycle
CHANGE_SHARE = 0.03  # what 5 % off frequency adds to that change
SECOND_SHARE = 0.07  # and to the second harmonic
TURN_SHARE = 0.45  # how far a voltage's phasor may turn in a cycle: 7 % off frequency

# The first block falls in the warm-up, and is taken whole. Later ones are taken gently, and only when
# no fault's or inrush's own offset can be left.
STEADY_BLOCKS = 64
EVERY_BLOCKS = 8
FOLLOWING_SHIFT = 2  # a quarter of what remains

LARGE = 0.5
DRIFT = 0.01  # in one correction


def weight_step(samples_per_cycle: int) -> int:
    """Scales the triangle 1, 3, 5 ... 5, 3, 1 so that its weights add up to a mean."""
    return round((WORD.one**2 << MEAN_FRACTION) / (2 * samples_per_cycle**2))
