"""The three cases of Rekina and Ouahdi, and what their speed costs."""

from itertools import product
from typing import Any

from matplotlib.figure import Figure

from ...plant.events import Close, Fault
from ...plant.simulation import settings_for, simulate
from ...plant.system import Load, Recorder, Side, Source, System
from ...records.record import Record
from ...settings.loader import with_options
from .chapter import Chapter
from .plots import add_legend, mark_trip, panels
from .trial import EVENT_S, Trial, dead, trial, trips

SYSTEM = System(
    50,
    10,
    "Dyn11",
    (Side(33, Source(0.2 * 10 / 15, 85)), Side(11, load=Load(1.0, 1.0))),
    0.08,
    0.008,
    recorder=Recorder(3200),
)
CLOSE_S, FAULT_S = EVENT_S + 0.022, EVENT_S + 0.03
DURATION_S = 0.3
PUBLISHED_MS, THREE_QUARTERS_MS = 12.9, 15.0
REMANENCES = (0.0, 0.4, 0.8)


def _weights(weight: float) -> dict[str, Any]:
    return {"k2": weight, "k4": weight, "confirm_cycles": 0}


FAST = "k2 = k4 = 3, unconfirmed"
SETTINGS = {
    "Defaults: k2 = k4 = 6.7": {},
    "k2 = k4 = 6.7, unconfirmed": {"confirm_cycles": 0},
    **{f"k2 = k4 = {weight:g}, unconfirmed": _weights(weight) for weight in (3, 2, 1.5)},
    "15 % block": {"mode": "block"},
    "High set at 2 pu": {"high_set_pu": 2},
}


def _run(record: Record, event_s: float, label: str) -> Trial:
    return trial(
        record, with_options(settings_for(SYSTEM), "harmonic", **SETTINGS[label]), "harmonic", event_s
    )


def _plot(cases: dict[str, tuple[Record, float]]) -> Figure:
    figure, columns = panels(list(cases), ["pu"], (-5, 45))
    for (axes,), case in zip(columns, cases.values(), strict=True):
        default, fast = (_run(*case, label) for label in (next(iter(SETTINGS)), FAST))
        signals = default.result.signals
        phase = signals["id_mag"].max(axis=1).argmax()
        axes.plot(default.time_ms, signals["id_mag"][phase], label="Id")
        axes.plot(default.time_ms, (signals["id2_mag"] + signals["id4_mag"])[phase], label="I2 + I4")
        mark_trip(axes, fast, f"trip: {FAST}", "tab:green")
        mark_trip(axes, default, "trip: defaults")
    return add_legend(figure)


def chapter() -> Chapter:
    page = Chapter("harmonic")
    cases = {
        "Inrush": (simulate(dead(SYSTEM), [Close(CLOSE_S)], DURATION_S), CLOSE_S),
        "Earth fault": (simulate(SYSTEM, [Fault(FAULT_S, 2, "AG", True)], DURATION_S), FAULT_S),
        "Three-phase fault": (simulate(SYSTEM, [Fault(FAULT_S, 2, "ABC", True)], DURATION_S), FAULT_S),
    }
    closings = [
        simulate(dead(SYSTEM, remanence), [Close(SYSTEM.time_of(angle, EVENT_S))], DURATION_S)
        for remanence, angle in product(REMANENCES, range(0, 360, 30))
    ]
    page.text("""
        Given: a 15 MVA generator, a 10 MVA 33/11 kV Dyn transformer, 10 MW of load, closing at 22 ms and
        faults on the secondary terminals at 30 ms. The paper states none of its relay's settings.

        Chosen: 50 Hz, 64 samples per cycle, Dyn11, a generator reactance of 0.2 pu at 85 degrees, leakage
        0.08 pu, copper loss 0.008 pu, a knee of 1.2 pu with a slope of 0.15 pu above it, no remanence, ideal
        CTs and bolted faults. The last column closes the same transformer at every 30 degrees, with 0, 0.4
        and 0.8 pu of remanence.
    """)
    results = {label: [_run(*case, label) for case in cases.values()] for label in SETTINGS}
    page.table(
        ("Settings", *cases, "False trips on energising"),
        [
            ("**Published**", "holds", f"{PUBLISHED_MS} ms", f"under {THREE_QUARTERS_MS:g} ms", ""),
            *(
                (
                    label,
                    *(each.verdict for each in row),
                    trips([_run(record, EVENT_S, label) for record in closings]),
                )
                for label, row in results.items()
            ),
        ],
    )
    (inrush, *faults), (fast_inrush, earth, three_phase) = next(iter(results.values())), results[FAST]
    same = page.claim(
        "the verdicts", not inrush.result.tripped and all(f.trips_within(0, 40) for f in faults)
    )
    quick = earth.trips_within(0, PUBLISHED_MS) and three_phase.trips_within(0, THREE_QUARTERS_MS)
    page.text(f"""
        - The three verdicts, with default settings: {same}.
        - The published times, with {FAST}: {page.claim("the times", quick)}.
        - Those settings hold on the paper's inrush:
          {page.claim("inrush at that speed", not fast_inrush.result.tripped)}.

        Until a fault fills the one-cycle window, the DFT finds even harmonics in it, much as in inrush. To
        trip in two thirds of a cycle the relay must give them so little weight that deep inrush passes too,
        as the last column shows. A high set of 2 pu is faster still, but lies inside the range of inrush.
    """)
    page.figure(_plot(cases), "Fundamental and even harmonics of the differential current in the three cases")
    return page
