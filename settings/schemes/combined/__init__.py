"""`combined`: elements that each prove a fault in their own way. See docs/combined.md."""

import math
from collections.abc import Iterator
from functools import partial

from ...characteristic import Characteristic
from ...config import MAX_CT_SETS, MAX_WINDINGS
from ...formats import CURRENT, INTEGER, LEVEL, RATIO
from ...model import Settings
from ...nameplate import Nameplate, Winding
from ...options import Option
from ...register import Register
from ...spec import Flag, Monitor, SchemeSpec
from .design import DESIGN

_LOW_LEAKAGE_PU = 0.08
_BREAKPOINT_PU, _LEAST_SECOND_SLOPE = 2.0, 0.3


def default_high_set(nameplate: Nameplate) -> float:
    """Inrush peaks below twice the flux over the air-core reactance, which is well over the leakage."""
    return min(max(1.3 / (nameplate.leakage_pu or _LOW_LEAKAGE_PU), 13.0), 30.0)


OPTIONS = (
    Option("pickup_pu", 0.25, "The characteristic at no load: above what stands in the zone.", 0.05, 3),
    Option("slope", 0.3, "Its rise with through current: above tap mismatch and CT error.", 0.05, 1),
    Option(
        "high_set_pu",
        default_high_set,
        "An instantaneous current that no inrush reaches. Default: 1.3 / leakage_pu, from 13 to 30.",
        3,
        63,
    ),
    Option("sudden", True, "Use the sub-cycle element. Without it most faults take about a cycle."),
    Option("step_pu", 0.2, "The least change of differential current that trips at once.", 0.05, 3),
    Option("surge_ms", 2.0, "The longest surge or arrester discharge to ride through.", 0, 10),
    Option(
        "input_rate_hz",
        None,
        "The rate at which the currents were sampled, if below the relay's; replay takes it from the record.",
        1,
        1e6,
    ),
    Option("open_ct", "alarm", "What an open CT circuit does on load.", choices=("alarm", "trip")),
    Option("turn_fault", True, "Use the sensitive negative-sequence element."),
)


def characteristic(settings: Settings) -> Characteristic:
    options = settings["combined"]
    return Characteristic(
        pickup_pu=options["pickup_pu"],
        offset_pu=options["pickup_pu"],
        slope1=options["slope"],
        slope2=max(options["slope"], _LEAST_SECOND_SLOPE),
        breakpoint_pu=_BREAKPOINT_PU,
        confirm_samples=1,
    )


def _stride(settings: Settings) -> float:
    """The relay's samples in one of its input's."""
    return max(1.0, settings.sample_rate_hz / (settings["combined"]["input_rate_hz"] or math.inf))


def impulse_samples(settings: Settings) -> int:
    """The longest that an impulse can go on rising.

    Two corrupt samples rise for two input periods, and a little more once interpolated. A surge rises
    for half its length, and the anti-alias filter adds about an input period.
    """
    stride = _stride(settings)
    surge = settings["combined"]["surge_ms"] / 2000 * settings.sample_rate_hz
    return max(math.floor(2.15 * stride) + 1, math.ceil(surge + 1.3 * stride - 0.2))


def _gap_margin(settings: Settings) -> float:
    """This and `_plain_samples` keep a board of the first release as secure as it was."""
    input_cycles = _stride(settings) / settings.samples_per_cycle
    return min(1 + 20 * max(0.0, input_cycles - 1 / 40), 2.0)


def _plain_samples(settings: Settings) -> int:
    is_slow = settings.samples_per_cycle < 34 * _stride(settings)
    return settings.config("combined").samples(2.4 if is_slow else 1.1) - 1


def _winding(settings: Settings, index: int) -> Winding | None:
    windings = settings.nameplate.windings
    return windings[index] if index < len(windings) else None


def _flux_winding(settings: Settings) -> int | None:
    return next((index for index, w in enumerate(settings.nameplate.windings) if w.voltages), None)


def _flux_weight(settings: Settings, distance: int) -> float:
    """Turns the voltages as their winding's currents are turned, and integrates them over one sample."""
    index = _flux_winding(settings) or 0
    angle = math.radians(settings.nameplate.windings[index].lag_deg + 120 * distance)
    return 2 / 3 * math.cos(angle) * 2 * math.pi / settings.samples_per_cycle


def _free_stars(settings: Settings) -> list[Winding]:
    """Without a delta, the limbs under an earthed star saturate each on its own."""
    windings = settings.nameplate.windings
    if any(winding.connection == "d" for winding in windings):
        return []
    return [winding for winding in windings if winding.connection == "y" and winding.earthed]


def _limb_winding(settings: Settings) -> Winding:
    """One whose phases are the limbs, if they are free. A zigzag's phases each span two."""
    first, stars = settings.nameplate.windings[0], _free_stars(settings)
    return stars[0] if stars and first.connection != "y" else first


def _limb_weight(settings: Settings, distance: int) -> float:
    """Turns id back to that winding's phases. Two weights do, since its phases sum to zero."""
    lag = math.radians(_limb_winding(settings).lag_deg)
    following = math.sin(lag) / math.sin(math.radians(120))
    return following if distance else math.cos(lag) + following / 2 - 1


def _neutral_weight(settings: Settings, index: int) -> float:
    """A CT set's share in the zero sequence of the magnetising current. Clocks 2, 6 and 10 reverse it."""
    sets = settings.nameplate.ct_sets
    winding = _winding(settings, sets[index].winding) if index < len(sets) else None
    if winding is None or winding not in _free_stars(settings):
        return 0.0
    return 1 / 3 if (winding.clock - _limb_winding(settings).clock) % 4 == 0 else -1 / 3


def _neutral_register(index: int) -> Register:
    doc = "Weight of this CT set's currents in the magnetising zero sequence."
    return Register(f"neutral{index + 1}", RATIO, doc, partial(_neutral_weight, index=index))


def _winding_registers(index: int) -> Iterator[Register]:
    def is_earthed(settings: Settings) -> bool:
        winding = _winding(settings, index)
        return bool(winding and winding.earthed)

    def has_voltages(settings: Settings) -> bool:
        winding = _winding(settings, index)
        return bool(winding and winding.voltages)

    number = index + 1
    yield Register(f"has_v{number}", INTEGER, "1: the winding has voltages.", has_voltages)
    yield Register(f"earthed{number}", INTEGER, "1: its neutral is earthed.", is_earthed)
    yield Register(
        f"gives_flux{number}", INTEGER, "1: its voltages give the flux.", lambda s: index == _flux_winding(s)
    )
    yield _neutral_register(index)


def _rides_open_ct(settings: Settings) -> bool:
    return bool(settings["combined"]["open_ct"] == "alarm")


def _delta_share(settings: Settings) -> float:
    return DESIGN.delta_share * any(cts.ct_connection != "star" for cts in settings.nameplate.ct_sets)


REGISTERS = (
    Register("sudden", INTEGER, "1: the sudden element may trip.", lambda s: s["combined"]["sudden"]),
    Register(
        "sudden_level",
        LEVEL,
        "The least sudden change, above the noise floor, pu.",
        lambda s: s["combined"]["step_pu"] - DESIGN.floor,
    ),
    Register("peak_limit", LEVEL, "Instantaneous high set, pu.", lambda s: s["combined"]["high_set_pu"]),
    Register("impulse_samples", INTEGER, "A current must rise for more samples than this.", impulse_samples),
    Register("gap_margin", RATIO, "Read only by the gateware of the first release.", _gap_margin),
    Register("plain_samples", INTEGER, "Likewise.", _plain_samples),
    Register(
        "free_limbs",
        INTEGER,
        "1: look for each limb's own gap, and let no change be too heavy for the core.",
        lambda s: bool(_free_stars(s)),
    ),
    Register(
        "open_ct_level",
        LEVEL,
        "The least differential current that trips while a CT is open, pu.",
        lambda s: DESIGN.heaviest_load * _rides_open_ct(s),
    ),
    Register(
        "lost_weight",
        RATIO,
        "Restraint for each pu that a CT has lost.",
        _rides_open_ct,
    ),
    *(
        Register(
            f"flux_{step}",
            RATIO,
            "Weight in a phase's flux of the voltage that follows it by this many.",
            partial(_flux_weight, distance=step),
        )
        for step in range(3)
    ),
    *(register for index in range(MAX_WINDINGS) for register in _winding_registers(index)),
    Register(
        "turn_fault", INTEGER, "1: the turn-fault element may trip.", lambda s: s["combined"]["turn_fault"]
    ),
    Register(
        "delta_share", RATIO, "What an open CT leaves in its phase, if any CTs are in delta.", _delta_share
    ),
    *(
        Register(
            f"limb_{step}",
            RATIO,
            "What a limb's current gains of the differential current that follows it by this many phases.",
            partial(_limb_weight, distance=step),
        )
        for step in range(2)
    ),
    Register(
        "shared_outflow",
        RATIO,
        "Further restraint by twice the through current, where several breakers can share it.",
        lambda s: DESIGN.outflow_share / 4 * len(s.nameplate.further_ct_sets),
    ),
    *map(_neutral_register, range(MAX_WINDINGS, MAX_CT_SETS)),
)


def notes(settings: Settings) -> list[str]:
    if not settings["combined"]["sudden"]:
        return ["the sudden element is switched off: most faults take about a cycle"]
    if _flux_winding(settings) is None:
        left = f"sees only faults over {DESIGN.heavy:g} pu"
        left = "is too, since no winding is in delta" if _free_stars(settings) else left
        return [f"no voltages: flux and VT fuse supervision are off, and the sudden element {left}"]
    return []


SPEC = SchemeSpec(
    name="combined",
    options=OPTIONS,
    characteristic=characteristic,
    registers=REGISTERS,
    elements=(
        Flag(
            "sudden",
            "a sudden rise of differential current on load, which magnetising current cannot explain",
        ),
        Flag("high_set", "the differential current exceeded the unrestrained high set"),
        Flag("bipolar", "a differential current of both polarities, more than saturation explains"),
        Flag("sinusoid", "a sinusoidal differential current, unlike inrush or CT saturation"),
        Flag("gapless", "a differential current without the dwell time of inrush"),
        Flag(
            "sustained", "a sustained differential current with like half cycles, unlike magnetising current"
        ),
        Flag("turn_fault", "a lasting rise of negative-sequence differential current, as from shorted turns"),
    ),
    states=(
        Flag(
            "external_fault",
            "the external-fault detector saw through current rise before differential current",
            True,
        ),
        Flag("inrush", "the differential current had the dwell time and DC offset of inrush", True),
        Flag("over_excitation", "the harmonics of over-excitation blocked the differential elements", True),
        Flag("open_ct", "CT supervision blocked a differential current no larger than load", True),
        Flag(
            "impulse", "the differential current stopped rising too soon for a fault, as a surge does", True
        ),
        Flag("high_flux", "the core flux was high enough for it to be magnetising current", True),
        Flag("distorted", "the differential current was too distorted to be taken for a fault", True),
        Flag(
            "armed",
            "steady load has enabled the sudden element; reports call it sudden_armed",
            label="sudden_armed",
        ),
        Flag("disturbed", "the disturbance detector has seen the through current change"),
    ),
    monitors=(
        Monitor("change", CURRENT, "The largest incremental differential current, over half a cycle."),
        Monitor("change_limit", CURRENT, "The threshold of the sudden element."),
        Monitor(
            "distortion",
            CURRENT,
            "The differential current less its fundamental and DC offset: the mean over a cycle.",
        ),
        Monitor("motion", CURRENT, "How far the differential current is from a dwell."),
        Monitor("gap_limit", CURRENT, "The level below which it counts as a dwell."),
        Monitor("bipolar_limit", CURRENT, "The threshold of the bipolar element, in each polarity."),
        Monitor("unbalance", CURRENT, "The negative sequence of the differential current."),
        Monitor("unbalance_limit", CURRENT, "The threshold of the turn-fault element."),
    ),
    notes=notes,
)
