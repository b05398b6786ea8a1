"""The slow-DC external fault of Rebizant and others, and the accuracy of the estimates behind it."""

import math
from itertools import product
from typing import Any

from matplotlib.figure import Figure

from ...plant.events import Event, Fault
from ...plant.simulation import settings_for, simulate
from ...plant.system import Ct, Recorder, Side, Source, System
from ...settings.loader import with_options
from ...settings.nameplate import Ratio
from ...settings.schemes.adaptive import MODES
from .chapter import Chapter
from .plots import add_legend, mark_trip, panels, shade
from .trial import EVENT_S, Trial, trial, verdict

CYCLE_MS = 20.0
DURATION_S = 1.6
KNEE_V = 160.0
NOISE_COUNTS = 2
TOLERANCE = 0.1
_SOURCE_PU = _LEAKAGE_PU = 0.1
_OFFSETS = (1.0, 0.5)


def through_fault(
    current_pu: float, offset: float, t_n_ms: float, knee_v: float = KNEE_V, seed: int = 0
) -> tuple[System, Fault]:
    """A fault between A and B whose current has this size, share of DC and time constant."""
    x_over_r = 2 * math.pi * t_n_ms / CYCLE_MS
    angle_deg = math.degrees(math.atan(x_over_r))
    sides = (
        Side(
            192.45,
            Source(_SOURCE_PU * math.hypot(1, 1 / x_over_r), angle_deg),
            ct=Ct(Ratio(300, 1), knee_v, 8),
        ),
        Side(19.245, ct=Ct(Ratio(3000, 1), 2 * knee_v, 8)),
    )
    recorder = Recorder(3200, noise=NOISE_COUNTS / 2**15, offset=NOISE_COUNTS / 2**15, seed=seed)
    system = System(50, 100, "YNyn0", sides, _LEAKAGE_PU, _LEAKAGE_PU / x_over_r, recorder=recorder)
    line_pu = math.sqrt(3) / current_pu * math.sin(math.radians(angle_deg)) - 2 * (_SOURCE_PU + _LEAKAGE_PU)
    # The voltage between A and B leads phase A's by 30 degrees.
    time_s = system.time_of(angle_deg - 30 - math.degrees(math.asin(offset)), EVENT_S)
    return system, Fault(time_s, 2, "AB", False, line_pu / x_over_r, line_pu)


def _run(system: System, events: list[Event], duration_s: float = DURATION_S, **options: Any) -> Trial:
    settings = with_options(settings_for(system), "adaptive", **{"harmonic_block": False} | options)
    return trial(simulate(system, events, duration_s), settings, "adaptive", events[-1].time_s)


def _estimates(found: Trial) -> dict[str, float]:
    """The monitors when they first appear, with times in milliseconds."""
    signals = found.result.signals
    first = (signals["t_n"] > 0).argmax()
    scales = dict.fromkeys(("i_ac", "i_dc", "raised_slope"), 1.0) | dict.fromkeys(
        ("t_n", "ts1", "ts2"), CYCLE_MS
    )
    return {name: float(signals[name][first]) * scale for name, scale in scales.items()}


def _plot(external: dict[float, dict[str, Trial]]) -> Figure:
    figure, columns = panels([f"I_DC = {offset:g} I1" for offset in external], ["pu"], (-20, 1300))
    for (axes,), by_mode in zip(columns, external.values(), strict=True):
        found = by_mode["slope"]
        signals, span = found.result.signals, found.result.flags["saturation_span"]
        standing = (0.25 * signals["restraint"][0]).clip(0.2)
        raised = (signals["raised_slope"] * span * signals["restraint"][0]).clip(standing)
        shade(axes, found, span, "ts1 to ts2")
        axes.plot(found.time_ms, signals["id_mag"][0], lw=1, label="Id")
        axes.plot(found.time_ms, raised, lw=1.2, label="adapted threshold")
        axes.plot(found.time_ms, standing, "k:", lw=1, label="fixed threshold")
        mark_trip(axes, by_mode["off"], "the fixed relay trips")
    return add_legend(figure)


def _external_faults(page: Chapter) -> None:
    faults = {offset: through_fault(2, offset, 300) for offset in _OFFSETS}
    external = {
        offset: {mode: _run(system, [fault], mode=mode) for mode in MODES}
        for offset, (system, fault) in faults.items()
    }
    published = {
        "off": "about 50 ms at full offset",
        "slope": "holds",
        "shift": "tripped in its recorded case",
    }
    rows = []
    for mode in ("off", *MODES[:-1]):
        found = [by_mode[mode] for by_mode in external.values()]
        agrees = ""
        if mode == "off":
            agrees = page.claim(
                "the fixed relay's false trip", found[0].trips_within(40, 60) and found[1].result.tripped
            )
        elif mode == "slope":
            agrees = page.claim("the adapted slope", not any(each.result.tripped for each in found))
        rows.append(
            (f"`{mode}`", published.get(mode, "not tried"), *(each.verdict for each in found), agrees)
        )
    blocked = [_run(system, [fault], mode="off", harmonic_block=True) for system, fault in faults.values()]
    rows.append(("`off`, with the harmonic block", "not tried", *(each.verdict for each in blocked), ""))
    page.table(("Mode", "Published", *(f"I_DC = {offset:g} I1" for offset in _OFFSETS), "Agrees"), rows)
    page.text("""
        Our shift is sized by equation 19, because the paper's fits for it (15 and 16) contradict each other.
        It holds here; theirs was too small for their recorded case.
    """)
    page.figure(_plot(external), "Differential current against the fixed and the adapted threshold")


def _internal_faults(page: Chapter) -> None:
    system, external = through_fault(2, 1.0, 300)

    def internal(after_s: float, resistance_pu: float) -> Fault:
        return Fault(external.time_s + after_s, 2, "AB", True, resistance_pu)

    cases: dict[str, list[Event]] = {
        "Bolted": [internal(0, 0)],
        "Through 1 pu of resistance": [internal(0, 1)],
        "Bolted, 200 ms into the external fault": [external, internal(0.2, 0)],
    }
    rows = []
    for title, events in cases.items():
        found = _run(system, events)
        rows.append(
            (
                title,
                found.verdict,
                page.claim(f"internal fault: {title}", found.trips_within(0, 2 * CYCLE_MS)),
            )
        )
    weak = _run(system, [external, internal(0.2, 1)])
    rows.append(("Through 1 pu, 200 ms into the external fault", weak.verdict, "not claimed"))
    page.text("Internal faults between A and B on the secondary terminals, in mode `slope`:")
    page.table(("Fault", "Trips", "Within two cycles"), rows)
    page.text("""
        The last row is the price of adapting: a fault too weak to lift the through current past 3 pu waits
        under the raised slope until ts2.
    """)


def _accuracy(page: Chapter) -> None:
    rows = []
    for t_n_ms in (50, 100, 200, 300):
        errors = []
        for offset, seed in product(_OFFSETS, range(5)):
            system, fault = through_fault(2, offset, t_n_ms, 2 * KNEE_V, seed)
            found = _estimates(_run(system, [fault], 0.2))
            errors.append(
                (found["t_n"] / t_n_ms - 1, found["i_dc"] / (2 * offset) - 1, found["i_ac"] / 2 - 1)
            )
        worst = [max(column, key=abs) for column in zip(*errors, strict=True)]
        close = page.claim(f"estimates at {t_n_ms} ms", all(abs(error) <= TOLERANCE for error in worst))
        rows.append((f"{t_n_ms} ms", *(f"{100 * error:+.1f} %" for error in worst), close))
    page.text("""
        The worst error of each estimate, over both offsets and five draws of noise, with CTs of twice the
        knee voltage, which do not saturate while they are measured:
    """)
    page.table(("True T_N", "T_N", "I_DC", "I1", "Within 10 %"), rows)


def _recorded_case(page: Chapter) -> None:
    """The recording is not published, so its stated currents are made anew, on 1 A CTs."""
    current_pu, dc_pu, t_n_ms, ts1_ms, ts2_ms = 3.89 / math.sqrt(2), 1.7 / math.sqrt(2), 114.5, 62.3, 363.0
    ks = 1 + 2 * math.pi * t_n_ms / CYCLE_MS * (1 - math.exp(-ts1_ms / t_n_ms))
    system, fault = through_fault(current_pu, dc_pu / current_pu, t_n_ms, ks * 8 * current_pu)
    found = _estimates(_run(system, [fault], 0.2))
    page.text(f"""
        The paper's recorded case is rebuilt from its stated currents, read as peaks on 1 A CTs. Its CT is not
        described, so the knee is the one that its ts1 implies (Ks = {ks:.1f}), and the default
        `knee_current_pu` is the one that its ts2 implies: those two times only check the arithmetic.
    """)
    amperes = [f"{math.sqrt(2) * found[name]:.2f} A" for name in ("i_ac", "i_dc")]
    page.table(
        ("", "I1", "I_DC", "T_N", "ts1", "ts2"),
        [
            ("Published", "3.89 A", "1.70 A", *map(verdict, (t_n_ms, ts1_ms, ts2_ms))),
            ("Ours", *amperes, *(verdict(found[name]) for name in ("t_n", "ts1", "ts2"))),
        ],
    )


def chapter() -> Chapter:
    page = Chapter("adaptive")
    page.text(f"""
        Given: an external fault of 2 pu, with a DC offset of 0.5 or 1 times that and T_N of 300 ms, on a
        relay with a pickup of 0.2 and a slope of 0.25.

        Chosen: 50 Hz, 64 samples per cycle, an unloaded 100 MVA YNyn0 unit, a fault between A and B, and 1 A
        CTs with an 8 ohm loop. Their knees are {KNEE_V:g} and {2 * KNEE_V:g} V, which puts the fixed relay's
        trip near the published 2.5 cycles. Every channel has {NOISE_COUNTS} counts rms of noise and as much
        offset, in 16 bits over 64 pu. The paper's relay has no harmonic block, so ours is off.
    """)
    for section in (_external_faults, _internal_faults, _accuracy, _recorded_case):
        section(page)
    return page
