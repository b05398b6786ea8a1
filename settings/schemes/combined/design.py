"""The fixed thresholds of `combined`. docs/combined.md gives the reason and the margin for each.

Currents, voltages and fluxes are per unit, and times are in cycles. A name that ends in `_share` is a ratio.
"""

import math
from dataclasses import dataclass

from ...config import Config
from ...formats import CURRENT, CURRENT_PHASOR, WORD

TO_PHASOR = CURRENT_PHASOR.one // CURRENT.one  # the elements work on the scale of a current sample


@dataclass(frozen=True)
class Design:
    # Measurement
    stray: float = 0.05  # what hum and noise can make of no current at all
    zone: float = 0.15  # what stands in the zone: a cable or a station load, and hum
    leak_share: float = 0.2  # of a current, left in its half-cycle change off nominal frequency
    mismatch_share: float = 0.4  # of a through current, left in the differential current
    margin: float = 1.5  # over noise, and over the change that stood before
    most_noise: float = 0.25
    kink_cycles: float = 0.1  # the spacing of the filter that measures distortion
    change_cycles: float = 0.5  # decay of the peak change
    flow_cycles: float = 6.0  # decay of the peak through current
    recovery_cycles: float = 12.0  # for an offset to decay, in a fault or in a CT
    most_share: float = 0.7  # of the largest phase, or of a peak
    absent_cycles: float = 2.5  # for which a kink must stay away, and before an alarm

    # External-fault detector
    lead_cycles: float = 1 / 32
    heavy_swing: float = 1.0
    through_offset: float = 0.15
    through_offset_cycles: float = 0.25
    through_fault: float = 1.5
    external_cycles: float = 4.0

    # CT and VT supervision
    heaviest_load: float = 2.5
    remaining_weight: float = 3.0  # a channel counts as lost below a third of its earlier value
    dead_share: float = 0.1
    delta_share: float = 0.4  # an open CT of a delta leaves a third of its current in its phase
    fed_share: float = 1.5
    missing_share: float = 0.25
    low_voltage: float = 0.7
    raised_voltage: float = 1.2
    fuse_drop: float = 0.25
    same_load_share: float = 0.1
    standing_cycles: float = 60.0

    # The sudden element
    calm_cycles: float = 1.25
    armed_cycles: float = 0.4  # less than the half cycle for which a change is valid
    floor: float = 0.01
    growth: float = 1.0  # a rising current gains at least this share of itself in a cycle
    shunt_share: float = 0.5  # of the change of voltage
    steady_flux: float = 0.45
    safe_flux: float = 0.6
    heavy: float = 3.5
    witness: float = 0.25  # the load that shows a voltage dip

    # The bipolar element
    reversal: float = 0.4
    reversal_kink_weight: float = 4.0
    lost_offset_share: float = 0.3
    heavy_reversal: float = 4.5
    outflow_share: float = 1.1

    # The sinusoid element
    pure_share: float = 0.1
    second_share: float = 0.15
    centred_share: float = 1.3
    ct_error_share: float = 0.6

    # The sustained element
    alike_share: float = 0.25
    flat_share: float = 1.25

    # The gapless element
    gap_span_cycles: float = 1 / 16
    bend_share: float = 0.5
    fall_share: float = 0.75
    tail_share: float = 0.5
    flattening_share: float = 0.25
    gapless_cycles: float = 3.25
    depth_cycles: float = 1 / 3  # for each pu squared of offset
    deepest: float = 7.0
    ringing_weight: float = 2.0
    gap_through_share: float = 0.2

    # Over-excitation
    most_exciting: float = 1.3
    fifth_share: float = 0.2
    balanced_fifth_share: float = 0.035

    # The turn-fault element
    turn: float = 0.02
    most_turn: float = 0.4
    unloaded_turn: float = 0.08
    loaded_share: float = 0.25
    unbalance_share: float = 0.35
    gain_share: float = 0.04
    turn_noise_share: float = 0.1
    turn_harmonic_share: float = 0.5


DESIGN = Design()


def level(current_pu: float) -> int:
    return round(current_pu * CURRENT.one)


def decay(config: Config, cycles: float) -> float:
    """What is left after one sample of a quantity with this time constant."""
    return 1 - 1 / (cycles * config.samples_per_cycle)


def kink_filter(config: Config, cycles: float) -> tuple[int, float, float]:
    """k and c of x[n] - c x[n-k] + c x[n-2k] - x[n-3k], and its gain to a second harmonic.

    It nulls a sine wave and an offset.
    """
    spacing = config.samples(cycles)
    half = math.pi * spacing / config.samples_per_cycle
    return spacing, 1 + 2 * math.cos(2 * half), 8 * math.prod(math.sin(n * half) for n in (1, 2, 3))


def gap_filter(config: Config, design: Design) -> tuple[int, float, float]:
    """The spacing of three sums of that many samples, and the gains of their first and second differences."""
    spacing = config.samples(design.gap_span_cycles)
    angle = 2 * math.pi * spacing / config.samples_per_cycle
    return spacing, spacing * 2 * math.sin(angle), spacing * (2 - 2 * math.cos(angle))


def gap_wear(config: Config, design: Design) -> int:
    """What each sample of a gap takes off the depth. A cycle's worth of them takes it all."""
    return level(design.deepest) // config.samples_per_cycle


def wait_weight(config: Config, design: Design) -> float:
    """Samples of waiting for a gap, for each count of an offset's square as the sequencer rounds it."""
    return design.depth_cycles * config.samples_per_cycle * WORD.one / CURRENT.one**2
