"""Tables II, III and V to XI of Peng and others, their closed forms, and the limits that they name."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ...plant.events import Close, Event, Fault, NeighbourClose, is_internal
from ...plant.simulation import settings_for, simulate
from ...plant.system import Cvt, System, Vt
from ...settings.loader import with_options
from .chapter import Chapter
from .fcdp_cases import PRIMARY_TURN_OHM, SECONDARY_TURN_OHM, SYSTEM, TABLES, Row
from .fcdp_theory import closed_form_dp
from .plots import add_legend, mark_trip, panels
from .trial import EVENT_S, Trial, trial

CYCLE_MS, SAMPLES_PER_CYCLE = 20.0, 80
DURATION_S = 0.3
PSET_PU = 0.1
TOLERANCE = 0.02
RESOLVED_PU = 0.01  # 2 % of less is lost in the rounding of the currents

HEADINGS = {
    "II": "faults on the primary terminals",
    "III": "faults on the secondary terminals",
    "V": "turn-to-turn faults",
    "VI": "turn-to-earth faults",
    "VII": "external faults",
    "VIII": "inrush, and energising onto a fault of like current",
    "IX": "energising onto a turn-to-earth fault",
    "X": "energising onto a turn-to-turn fault",
    "XI": "ultra-saturation",
}
# Faults that the paper's main criterion sees, and that ours leaves to the auxiliary one.
AUXILIARY_ONLY = {
    "V": ("10 % of A", "10 % of B"),
    "VI": ("at 10 %",),
    "VIII": ("AG fault, source 20 ohm", "AG fault, source 30 ohm"),
    "IX": ("at 10 %", "at 20 %"),
    "X": ("15 % of A", "20 % of A"),
}


def _run(system: System, events: Sequence[Event], duration_s: float = DURATION_S, **options: Any) -> Trial:
    settings = with_options(settings_for(system), "relay", samples_per_cycle=SAMPLES_PER_CYCLE)
    return trial(simulate(system, events, duration_s), with_options(settings, "fcdp", **options), "fcdp")


def _reading(row: Row, found: Trial, monitor: str) -> float:
    """A fault's last value, or for inrush the value at the lowest dP after the first cycle."""
    signals = found.result.signals
    is_inrush = all(isinstance(event, Close) for event in row.events)
    return float(signals[monitor][(signals["dp"] * (found.time_ms > CYCLE_MS)).argmin() if is_inrush else -1])


def _crossing_ms(found: Trial) -> float | None:
    flags = found.result.flags
    by_main = found.result.element == "fault_power"
    return found.first_ms(flags["main_criterion" if by_main else "auxiliary_criterion"])


def _cells(page: Chapter, table: str, row: Row, found: Trial) -> tuple[str, ...]:
    def pair(published: float | None, ours: float | None, digits: str) -> str:
        return f"{'-' if published is None else published} / {'-' if ours is None else format(ours, digits)}"

    name, internal = f"Table {table}, {row.title}", any(map(is_internal, row.events))
    dp, pfset, pd = (_reading(row, found, monitor) for monitor in ("dp", "pfset", "pd"))
    agrees = (dp < 0) == (row.dp < 0) and (
        found.trips_within(0, 3 * CYCLE_MS) if internal else not found.result.tripped
    )
    if table in ("II", "III"):
        agrees &= 0 < (_crossing_ms(found) or 0) <= CYCLE_MS / 2
    by_main, criterion = found.result.flags["fault_power"].any(), ""
    if internal:
        same = by_main == (row.dp < (row.pfset or 0))
        criterion = page.claim(
            f"the main criterion alone in Table {table}", same, row.title in AUXILIARY_ONLY.get(table, ())
        )
    return (
        row.title,
        pair(row.dp, dp, ".4f"),
        pair(row.pfset, pfset, ".4f"),
        pair(row.pd, pd, ".2f"),
        pair(row.crossing_ms, _crossing_ms(found), ".2f"),
        found.verdict,
        page.claim(name, agrees),
        criterion,
    )


def _plot(shown: dict[str, Trial]) -> Figure:
    figure, columns = panels(list(shown), ["dP, pu", "Pd, pu"], (-10, 70))
    for (upper, lower), found in zip(columns, shown.values(), strict=True):
        signals = found.result.signals
        upper.plot(found.time_ms, signals["dp"], lw=1.2)
        upper.plot(found.time_ms, signals["pfset"], lw=1, color="tab:orange", label="Pfset and Pset")
        lower.plot(found.time_ms, signals["pd"], lw=1.2)
        lower.axhline(PSET_PU, lw=1, color="tab:orange")
        mark_trip(upper if found.result.element == "fault_power" else lower, found)
    return add_legend(figure)


def _closed_form_errors(rows: Sequence[Row]) -> list[tuple[float, float]]:
    """Each case's dP in closed form, and the gateware's error, on a core as ideal as the equations assume."""
    ideal = SYSTEM.with_core(loss_pu=1e-6, knee_pu=3.0)
    expected = [closed_form_dp(ideal, row.events) for row in rows]
    found = [_run(ideal, row.events).result.signals["dp"][-SAMPLES_PER_CYCLE:].mean() for row in rows]
    return [(exact, abs(measured - exact)) for exact, measured in zip(expected, found, strict=True)]


def _exact_checks(page: Chapter, trials: dict[str, list[Trial]]) -> None:
    rows = []
    for equation, cases in ((5, TABLES["II"] + TABLES["III"]), (8, TABLES["VII"])):
        errors = _closed_form_errors(cases)
        shares = [error / abs(exact) for exact, error in errors if abs(exact) > RESOLVED_PU]
        close = page.claim(f"equation {equation}", max(shares) <= TOLERANCE)
        title = f"dP is within 2 % of equation {equation}: {len(shares)} of {len(cases)} cases"
        rows.append((title, f"{100 * max(shares):.2f} %", close))
        if small := [error for exact, error in errors if abs(exact) <= RESOLVED_PU]:
            rows.append(
                (f"Its error in the other {len(small)}, under {RESOLVED_PU} pu", f"{max(small):.5f} pu", "")
            )
    terminal = zip(TABLES["II"] + TABLES["III"], trials["II"] + trials["III"], strict=True)
    bolted = [found for row, found in terminal if row.title.endswith(" 0 ohm")]
    largest = max(found.result.signals["pd"][found.time_ms > CYCLE_MS + 1].max() for found in bolted)
    missed = page.claim("Pd on bolted faults", largest < PSET_PU)
    rows.append(("Pd alone, once settled, misses every bolted terminal fault", f"{largest:.3f} pu", missed))
    page.text("""
        ### Closed forms, and plain power differential

        The equations leave out the core, so for them Tables II, III and VII are run on one without loss or
        knee.
    """)
    page.table(("Check", "Worst", "Holds"), rows)


def _limits(page: Chapter) -> None:
    on_load = SYSTEM.with_side(1, closed=False), [Close(EVENT_S)]
    capacitive = SYSTEM.with_side(1, vt=Vt(cvt=Cvt(0.5, 1.0))), [Fault(EVENT_S, 1, "ABC", False)]
    cases = [
        ("Sympathetic inrush", _run(SYSTEM, [NeighbourClose(EVENT_S, (0.6, -0.3, -0.3))], 0.6), False),
        (
            "Recovery inrush",
            _run(SYSTEM, [Fault(EVENT_S, 1, "ABC", False, clear_s=EVENT_S + 0.1)], 0.6),
            False,
        ),
        ("Energising on load, without the block", _run(*on_load, load_pu=1.5), True),
        ("Energising on load", _run(*on_load), False),
        ("F3 ABC through a CVT", _run(*capacitive), True),
        ("F3 ABC through a CVT, with `cvt = true`", _run(*capacitive, cvt=True), False),
    ]
    page.text("""
        ### Other inrush, and the two limits that the paper names

        The CVT is chosen for a transient of a quarter of rated voltage, as in the paper. That shows an AG
        fault; with our CVT it takes all three phases to trip.
    """)
    page.table(
        ("Case", "Published", "Ours", "Agrees"),
        [
            (
                title,
                "may trip" if trips else "holds",
                found.verdict,
                page.claim(title, found.result.tripped == trips),
            )
            for title, found, trips in cases
        ],
    )


def chapter() -> Chapter:
    page = Chapter("fcdp")
    page.text(f"""
        Given: 120 MVA, 220/38.5 kV, Yd11, 50 Hz, 80 samples per cycle, leakage 0.1 pu, copper loss 0.0032 pu,
        a knee of 1.15 pu, a source of 20 ohm at 85 degrees, and 90 + j10 MVA of load.

        Chosen: an earthed primary neutral, a slope of 0.15 pu above the knee, ideal CTs and VTs, events at a
        voltage zero, F4 on the secondary bus, and 0.6 pu of remanence in Table VIII. Table V's faults are on
        the secondary through {SECONDARY_TURN_OHM:g} ohm; other winding faults are on the primary through
        {PRIMARY_TURN_OHM:g} ohm, near what the published Pd implies. The relay has its default settings.

        Cells read *published / ours*. Faults are read ten cycles on, and inrush at its lowest dP after the
        first cycle. "Crosses" is when the criterion that trips is first met; it must then hold for half a
        cycle. "Agrees" is the same sign of dP and the same verdict, and for terminal faults a crossing within
        half a cycle. "Main" is whether the main criterion gives the published answer by itself.
    """)
    trials = {table: [_run(row.system, row.events) for row in rows] for table, rows in TABLES.items()}
    shown = {
        "Bolted AG fault at F1": trials["II"][0],
        "5 % of turns": trials["V"][0],
        "Bolted ABC fault at F4": trials["VII"][-1],
        "Inrush, remanence 0.8": trials["XI"][-1],
    }
    page.figure(_plot(shown), "dP and Pd against their thresholds in four cases")
    for table, rows in TABLES.items():
        page.text(f"### Table {table}: {HEADINGS[table]}")
        page.table(
            ("Case", "dP", "Pfset", "Pd", "Crosses, ms", "Trip", "Agrees", "Main"),
            [_cells(page, table, *pair) for pair in zip(rows, trials[table], strict=True)],
        )
    page.text("""
        ### Why the digits differ

        - **Faults near the neutral, and of few turns** (V, VI, IX, X). The plant shares a coil's leakage out
          by turns, so a fault at 10 % draws about 2 pu; the paper's winding model draws 6. Our dP is smaller,
          and the auxiliary criterion trips where the paper's main one does. The fault resistance adds to our
          Pd.
        - **Energising onto a terminal fault** (VIII). The published margins are slim, 0.0392 against 0.0390
          at 30 ohm. Our healthy phases carry zero-sequence current and inrush, which add more to Pfset than
          to dP, and our Krel is the 1.2 that gives the paper's cap, not the 1.1 that it states.
        - **The secondary side** (III). The paper's Table IV gives the load -0.5 pu of dP in a bolted fault,
          where 90 MW gives -0.75. At F4 its dP is over three times what equation 8 gives for its copper loss.
    """)
    _exact_checks(page, trials)
    _limits(page)
    return page
