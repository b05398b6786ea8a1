"""`adaptive`: a characteristic raised while CTs are predicted to saturate, after Rebizant and others."""

from functools import partial

from ..bay_registers import BAY
from ..characteristic import Characteristic
from ..config import MAX_CT_SETS, MAX_WINDINGS
from ..formats import INTEGER, LEVEL, RATIO, WORD, Format
from ..model import Settings
from ..options import Option
from ..register import Register
from ..spec import Flag, Monitor, SchemeSpec
from ..wiring import set_name
from .harmonic import default_high_set

MODES = ("slope", "shift", "area", "block", "off")
CYCLES = Format(WORD.bits, 6)
TIME_CONSTANT_BITS = 11  # to 32 cycles, beyond any network's
SHARE_BITS = 8  # the fraction of 1 / T_N and of I_DC / I1
DC_SERIES = (WORD.one**2 >> SHARE_BITS + 1, round(WORD.one**2 / 12 / 4**SHARE_BITS))  # y / 2 and y^2 / 12
BURDEN = Format(16, 15)
SATURATION = Format(WORD.bits, 16)  # 1 / Ks
PREDICTION_SAMPLES = 2  # the gateware spreads its sums over this many further samples
EXPECTED_RATIO = 0.8  # equation 19: Id / Is for each unit of I_DC / I1

OPTIONS = (
    Option("pickup_pu", 0.2, "Minimum pickup: m0.", 0.05, 3),
    Option("slope", 0.25, "The standing slope: m1.", 0.05, 1.5),
    Option("mode", "slope", "How the characteristic adapts; off leaves a fixed relay.", choices=MODES),
    Option("safety_factor", 1.2, "Margin over the predicted differential current.", 1, 2),
    Option("through_limit_pu", 3.0, "It adapts only below this through current.", 0.5, 60),
    Option("start_pu", 0.15, "The sudden change of a current that starts an estimate.", 0.02, 2),
    Option(
        "knee_current_pu", 0.05, "CT magnetising current at the knee: saturation ends at this DC.", 0.01, 1
    ),
    Option("harmonic_block", True, "Block each phase on inrush and over-excitation; not for a generator."),
    Option("even_ratio", 0.15, "The second-harmonic content that blocks.", 0.02, 1),
    Option("fifth_ratio", 0.3, "The fifth-harmonic content that blocks.", 0.02, 2),
    Option(
        "high_set_pu", default_high_set, "Unrestrained trip. Default: 1 / leakage_pu, from 6 to 30.", 1, 63
    ),
    Option("confirm_cycles", 0.125, "How long an element must operate before it trips.", 0, 2),
)


def characteristic(settings: Settings) -> Characteristic:
    options = settings["adaptive"]
    return Characteristic(
        slope1=options["slope"],
        slope2=options["slope"],
        use_largest=True,  # equation 19 holds for the through current itself, which a sound CT still shows
        confirm_samples=settings.config("adaptive").samples(options["confirm_cycles"]),
        **{name: options[name] for name in ("pickup_pu", "even_ratio", "fifth_ratio", "high_set_pu")},
    )


def burden(settings: Settings, index: int) -> float:
    """A CT's loop voltage at rated current over its knee voltage: 1 / Ks for each pu."""
    sets = settings.nameplate.ct_sets
    if index >= len(sets):
        return 0.0
    cts = sets[index]
    if not (cts.ct and cts.ct_loop_ohm and cts.ct_knee_v):
        return 0.0
    loop_v = cts.rated_a / cts.ct.turns * cts.ct_loop_ohm
    return min(loop_v / cts.ct_knee_v, BURDEN.highest / BURDEN.one)


def missing_inputs(settings: Settings) -> list[str]:
    plate = settings.nameplate
    return [
        f"{', '.join(keys)} on {set_name(plate, index)}"
        for index, cts in enumerate(plate.ct_sets)
        if cts.currents
        and (keys := [key for key in ("ct", "ct_knee_v", "ct_loop_ohm") if getattr(cts, key) is None])
    ]


def _option(settings: Settings, name: str) -> float:
    return settings["adaptive"][name]


_BURDENS = tuple(
    Register(f"burden{index + 1}", BURDEN, "1 / Ks at rated current.", partial(burden, index=index))
    for index in range(MAX_CT_SETS)
)
REGISTERS = (
    Register(
        "mode",
        INTEGER,
        ", ".join(f"{code}: {mode}" for code, mode in enumerate(MODES)) + ".",
        lambda s: MODES.index(s["adaptive"]["mode"]),
    ),
    Register("start", LEVEL, "Sudden change that starts, pu.", partial(_option, name="start_pu")),
    Register(
        "gain",
        RATIO,
        "Slope for each unit of I_DC / I1.",
        lambda s: EXPECTED_RATIO * s["adaptive"]["safety_factor"],
    ),
    Register("through_limit", LEVEL, "It adapts below this, pu.", partial(_option, name="through_limit_pu")),
    Register("knee_current", RATIO, "DC that ends saturation, pu.", partial(_option, name="knee_current_pu")),
    Register("harmonic_block", INTEGER, "1: harmonics block.", partial(_option, name="harmonic_block")),
    *_BURDENS[:MAX_WINDINGS],
)
BAY_REGISTERS = _BURDENS[MAX_WINDINGS:]
BURDENS = (
    *(f"adaptive.{register.name}" for register in _BURDENS[:MAX_WINDINGS]),
    *(f"{BAY}.{register.name}" for register in BAY_REGISTERS),
)

SPEC = SchemeSpec(
    name="adaptive",
    options=OPTIONS,
    characteristic=characteristic,
    registers=REGISTERS,
    elements=(
        Flag("high_set", "the differential current exceeded the unrestrained high set"),
        Flag("differential", "the differential current exceeded the characteristic, and nothing blocked it"),
    ),
    states=(
        Flag("estimating", "an event has begun, and its DC offset is being measured"),
        Flag("saturation_span", "a CT is predicted to be saturated"),
        Flag(
            "adapted",
            "the characteristic was raised for predicted CT saturation",
            True,
        ),
        Flag("even_harmonics", "second harmonic blocked the differential element", True),
        Flag(
            "fifth_harmonic",
            "fifth harmonic blocked the differential element",
            True,
        ),
    ),
    monitors=(
        Monitor("i_ac", WORD, "Fundamental of the event's current, I1"),
        Monitor("i_dc", WORD, "Its DC offset at the start, I_DC"),
        Monitor("t_n", CYCLES, "Time constant of that offset, T_N", "cycles"),
        Monitor("ts1", CYCLES, "Predicted start of CT saturation, ts1", "cycles"),
        Monitor("ts2", CYCLES, "Predicted end of CT saturation, ts2", "cycles"),
        Monitor("raised_slope", WORD, "The slope between those times", ""),
    ),
    missing_inputs=missing_inputs,
)
