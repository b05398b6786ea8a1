"""`third-difference`: a percentage relay blocked by core saturation, after Lee, Kang and others.

The paper's currents are in amperes on 5 A CTs. Here they are multiples of the rating of winding 1's CT.
"""

import math

from ..characteristic import Characteristic
from ..formats import CURRENT, INTEGER, RATIO
from ..model import Settings
from ..nameplate import CtSet
from ..options import Option
from ..register import Register
from ..spec import Flag, SchemeSpec

NOISE_GAIN = math.sqrt(20)  # of the weights 1, -3, 3, -1
NOISE_SIGMAS = 4  # noise then blocks in fewer than one cycle in a hundred
LEAST_SAMPLES_PER_CYCLE = 48  # TH1 grows as 1 / N^3, and a bend's pulse only as 1 / N

OPTIONS = (
    Option("slope", 0.2, "K: the slope of the characteristic.", 0.05, 1.5),
    Option("offset_ct", 0.2, "The characteristic at no restraint, rms, in CT ratings.", 0.02, 2),
    Option("alpha", 1.2, "Margin of TH1 over the third difference of the largest inrush's sine wave.", 1, 10),
    Option("inrush_ct", 20 / math.sqrt(2), "The largest inrush, rms, in CT ratings.", 1, 50),
    Option(
        "noise_counts",
        0.5,
        "Rms noise in 16-bit counts, which TH1 stays above; too little only blocks.",
        0,
        100,
    ),
    Option("th2_ct", 1.0, "TH2: pulses count only below this instantaneous current, in CT ratings.", 0.1, 10),
    Option("confirm_cycles", 0.0, "How long the element must operate; at least one sample.", 0, 2),
)


def ct_rating_pu(settings: Settings) -> float:
    """The rating of winding 1's CT over rated current; 1 where no CT is given."""
    winding = settings.nameplate.windings[0]
    return winding.ct.primary / winding.rated_a if winding.ct else 1.0


def _noise_gain(cts: CtSet) -> float:
    """Undoing a delta divides noise by root 3; a made-up phase multiplies it by as much, at worst."""
    wiring = (cts.missing_phase is not None) - (cts.ct_connection != "star")
    return cts.current_range_pu / CURRENT.span * math.sqrt(3) ** wiring


def noise_floor_pu(settings: Settings) -> float:
    """What del3 reaches from converter noise and from rounding, each after compensation."""
    noise = settings["third-difference"]["noise_counts"]
    gains = [_noise_gain(cts) for cts in settings.nameplate.ct_sets if cts.currents]
    variance = sum(2 / 3 * ((noise * gain) ** 2 + 1 / 12) + 1 / 12 for gain in gains)
    return NOISE_SIGMAS * NOISE_GAIN * math.sqrt(variance) / CURRENT.one


def published_th1_pu(settings: Settings) -> float:
    """Equation 10. Its root of two is in the per-unit base, which is a peak."""
    options = settings["third-difference"]
    attenuation = (2 * math.sin(math.pi / settings.samples_per_cycle)) ** 3
    return options["alpha"] * options["inrush_ct"] * ct_rating_pu(settings) * attenuation


def th1_pu(settings: Settings) -> float:
    return max(published_th1_pu(settings), noise_floor_pu(settings))


def th2_pu(settings: Settings) -> float:
    return settings["third-difference"]["th2_ct"] * ct_rating_pu(settings) / math.sqrt(2)


def _counts(level_pu: float) -> float:
    return min(level_pu * CURRENT.one, INTEGER.highest)


def characteristic(settings: Settings) -> Characteristic:
    options = settings["third-difference"]
    offset_pu = min(options["offset_ct"] * ct_rating_pu(settings), RATIO.highest / RATIO.one)
    return Characteristic(
        pickup_pu=offset_pu,
        offset_pu=offset_pu,
        slope1=options["slope"],
        slope2=options["slope"],
        confirm_samples=settings.config("third-difference").samples(options["confirm_cycles"]),
    )


def notes(settings: Settings) -> list[str]:
    if settings.samples_per_cycle < LEAST_SAMPLES_PER_CYCLE:
        return [f"below {LEAST_SAMPLES_PER_CYCLE} samples per cycle the block can miss inrush, and trip"]
    return []


SPEC = SchemeSpec(
    name="third-difference",
    options=OPTIONS,
    characteristic=characteristic,
    registers=(
        Register("th1", INTEGER, "TH1, in counts of a current sample.", lambda s: _counts(th1_pu(s))),
        Register("th2", INTEGER, "TH2, in counts of a current sample.", lambda s: _counts(th2_pu(s))),
    ),
    elements=(
        Flag(
            "differential",
            "the differential current exceeded the characteristic, with no core saturation detected",
        ),
    ),
    states=(
        Flag(
            "core_saturation",
            "the third-difference detector of core saturation blocked the differential element",
            True,
        ),
    ),
    notes=notes,
    uses_third_difference=True,
)
