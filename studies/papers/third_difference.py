"""Cases 1 to 7 of Lee, Kang and others, beside their conventional relay."""

from dataclasses import replace
from typing import NamedTuple

from matplotlib.figure import Figure

from ...plant.events import Close, Event, Fault, TurnFault, TurnGroundFault, VoltageChange
from ...plant.simulation import settings_for, simulate
from ...plant.system import Core, Ct, Load, Recorder, Side, Source, System
from ...records.record import Record
from ...settings.loader import with_options
from ...settings.nameplate import Ratio
from ...settings.schemes.third_difference import characteristic, th1_pu
from .chapter import Chapter
from .plots import add_legend, mark_trip, panels, shade
from .trial import EVENT_S, Trial, dead, trial, verdict

DURATION_S = 0.4
TOLERANCE_MS = 2.0
WELL_AHEAD_MS = 1e3 / 60


class Choices(NamedTuple):
    """What the paper leaves out and its results turn on."""

    source_pu: float = 0.02
    source_deg: float = 78.0
    ct_loop_ohm: float = 2.0
    ct_reactance_ohm: float = 1.0
    ct_exponent: int = 30
    line_pu: float = 0.1


CHOSEN = Choices()
VARIATIONS = {
    "Source 0.05 pu": Choices(source_pu=0.05),
    "Source at 85 degrees": Choices(source_deg=85),
    "CT loop 2 ohm, resistive": Choices(ct_reactance_ohm=0),
    "CT loop 2 + j3.5 ohm": Choices(ct_reactance_ohm=3.5),
    "CT exponent 20": Choices(ct_exponent=20),
    "External fault at the bus": Choices(line_pu=0),
}


class Case(NamedTuple):
    title: str
    system: System
    events: list[Event]
    even_ratio: float = 1 / 21
    published_ms: float | None = None
    conventional_ms: float | None = None


def system(choices: Choices = CHOSEN) -> System:
    ct = Ct(Ratio(200, 5), 402, choices.ct_loop_ohm, choices.ct_reactance_ohm, choices.ct_exponent, 0.29)
    sides = (
        Side(154, Source(choices.source_pu, choices.source_deg), ct=ct),
        Side(22, load=Load(0.8), ct=replace(ct, ratio=Ratio(1400, 5))),
    )
    core = Core(knee_pu=1.0, magnetising_pu=0.034)
    return System(60, 55, "YNyn0", sides, 0.1, 0.0044, core=core, recorder=Recorder(3840, cutoff=0.5))


def cases(choices: Choices = CHOSEN) -> list[Case]:
    loaded = system(choices)
    ct = loaded.side(1).ct
    assert ct
    magnetised = loaded.with_side(1, ct=replace(ct, remanence=(0.8, 0.0, 0.0)))
    off = dead(loaded, 0.8)
    ideal = off.with_side(1, ct=Ct(ct.ratio))
    external = Fault(EVENT_S, 2, "ABC", False, reactance_pu=choices.line_pu)
    turns = TurnFault(EVENT_S + 1 / 60, 1, "A", fraction=0.1, position=0.1)
    return [
        Case("Inrush, 20 % block", ideal, [Close(EVENT_S)], 1 / 5, conventional_ms=12.9),
        Case("Inrush", ideal, [Close(EVENT_S)]),
        Case("Inrush, CT saturated", off, [Close(EVENT_S)]),
        Case(
            "Turn to earth, CT saturated",
            magnetised,
            [TurnGroundFault(EVENT_S, 1, "A", 0.5)],
            1 / 21,
            17.6,
            79.1,
        ),
        Case("150 % voltage", loaded, [VoltageChange(EVENT_S + 0.0042, 1.5)]),
        Case("External fault, CT saturated", magnetised, [external]),
        Case("External, then turn to turn", magnetised, [external, turns], 1 / 21, 16.8, 60.0),
    ]


def phase_a_alone(record: Record) -> Record:
    """Each side's phase A current, in at A and out at B. It has no zero sequence for the relay to remove."""
    values = {channel.name: channel.values for channel in record.analog}
    wiring = {"A": 1, "B": -1, "C": 0}
    currents = [channel for channel in record.analog if channel.name.startswith("I")]
    rewired = [replace(c, values=wiring[c.phase] * values[f"IA{c.name[-1]}"]) for c in currents]
    return replace(record, analog=tuple(rewired))


SETTINGS = with_options(settings_for(system(), voltages=()), "third-difference", noise_counts=0)


class Outcome(NamedTuple):
    proposed: Trial
    conventional: Trial
    three_phase: Trial


def run(case: Case) -> Outcome:
    record, event_s = simulate(case.system, case.events, DURATION_S), case.events[-1].time_s
    conventional = with_options(
        SETTINGS,
        "harmonic",
        mode="block",
        even_ratio=case.even_ratio,
        fifth_ratio=1 / 25,
        fourth_in_ratio=False,
        pickup_pu=characteristic(SETTINGS).offset_pu,
        slope1=0.2,
        slope2=0.2,
        high_set_pu=63,
        confirm_cycles=0,
    )
    return Outcome(
        trial(phase_a_alone(record), SETTINGS, "third-difference", event_s),
        trial(phase_a_alone(record), conventional, "harmonic", event_s),
        trial(record, SETTINGS, "third-difference", event_s),
    )


def _as_published(case: Case, found: Trial) -> bool:
    if case.published_ms is None:
        return not found.result.tripped
    return found.trips_within(case.published_ms - TOLERANCE_MS, case.published_ms + TOLERANCE_MS)


def _row(page: Chapter, number: int, case: Case, outcome: Outcome) -> tuple[str, ...]:
    proposed, conventional, three_phase = outcome
    agrees = _as_published(case, proposed)
    if case.published_ms is not None:
        agrees &= not conventional.trips_within(-1e3, (proposed.trip_ms or 0) + WELL_AHEAD_MS)
    same_verdict = conventional.result.tripped == (case.conventional_ms is not None)
    return (
        f"{number}. {case.title}",
        verdict(case.published_ms),
        proposed.verdict,
        page.claim(f"case {number}", agrees),
        verdict(case.conventional_ms),
        conventional.verdict,
        page.claim(f"case {number}, conventional relay", same_verdict, known_gap=number == 7),
        three_phase.verdict,
        page.claim(f"case {number}, three-phase", _as_published(case, three_phase), known_gap=number >= 6),
    )


def _plot(shown: dict[str, Outcome]) -> Figure:
    figure, columns = panels(list(shown), ["id, pu", "del3, pu"], (-25, 75))
    for (upper, lower), (proposed, conventional, _) in zip(columns, shown.values(), strict=True):
        signals = proposed.result.signals
        shade(upper, proposed, signals["saturation_block"][0] > 0, "blocked")
        upper.plot(proposed.time_ms, signals["id"][0], lw=1.2)
        mark_trip(upper, proposed)
        mark_trip(upper, conventional, "conventional trip", "tab:purple")
        pulses = signals["inflection"][0] > 0
        lower.plot(proposed.time_ms, signals["del3"][0], lw=0.8)
        lower.plot(proposed.time_ms[pulses], 0 * proposed.time_ms[pulses] + 0.09, "kv", ms=4, label="pulse")
        for sign in (1, -1):
            lower.axhline(sign * th1_pu(SETTINGS), color="tab:orange", lw=0.8, label="TH1")
        lower.set_ylim(-0.1, 0.1)
    return add_legend(figure)


def chapter() -> Chapter:
    page = Chapter("third-difference")
    th1_a = th1_pu(SETTINGS) * SETTINGS.nameplate.windings[0].base_a / 40
    page.text(f"""
        Given: 55 MVA, 154/22 kV, Y-Y, 60 Hz, 64 samples per cycle behind a second-order filter; a core that
        saturates at 334 V s and 10 A (1.0 and 0.034 pu); CTs of 200:5 and 1400:5 that saturate at 1.51 V s
        and 2.05 A; events at a voltage zero; 80 % remanence.

        Chosen: both neutrals earthed, leakage 0.1 pu, copper loss 0.0044 pu, a slope of 0.15 pu above the
        knee, load 0.8 pu, a source of {CHOSEN.source_pu} pu at {CHOSEN.source_deg:g} degrees, a CT loop of
        {CHOSEN.ct_loop_ohm:g} + j{CHOSEN.ct_reactance_ohm:g} ohm, CT magnetising current as the
        {CHOSEN.ct_exponent}th power of flux, winding faults on the primary, and a three-phase external fault
        behind {CHOSEN.line_pu} pu that is not cleared. Rounding alone lifts TH1 from the paper's 0.11 A to
        {th1_a:.2f} A. The conventional relay is `harmonic` in blocking mode, with a pickup of 1 A in place of
        the offset.

        The paper shows phase A of a relay that keeps zero sequence. Ours removes it, so phase A's currents
        are injected between two phases. The last columns are the three-phase relay, wired as usual.
    """)
    outcomes = [run(case) for case in cases()]
    page.table(
        (
            "Case",
            "Published",
            "Ours",
            "Agrees",
            "Conventional, published",
            "Ours",
            "Same verdict",
            "Three-phase",
            "Agrees",
        ),
        [_row(page, number, *pair) for number, pair in enumerate(zip(cases(), outcomes, strict=True), 1)],
    )
    page.text("""
        "Agrees" is the same verdict and, for a trip, a time within 2 ms and over a cycle ahead of the
        conventional relay.

        - The conventional relay waits for the fault's DC offset to die away, so its time in case 4 follows
          the network's X/R, which the paper does not give. In case 7 our core and CTs stay saturated on one
          side, and their second harmonic blocks that relay to the end of the record.
        - **The three-phase relay trips falsely on the external fault** of cases 6 and 7. Removing zero
          sequence copies a third of phase A's CT error into the other phases, where its bends are too weak to
          pass TH1.
    """)
    shown = {f"Case {number}": outcomes[number - 1] for number in (1, 4, 7)}
    page.figure(_plot(shown), "Differential current and its third difference in cases 1, 4 and 7")
    page.text("""
        **Cases 3, 4, 6 and 7 reproduce only narrowly.** The chosen values came from a search of plausible
        ones for a set that gives the published results, and under 1 % of them do: a saturated CT's bends must
        fall below TH2 in cases 3 and 6, and above it in 4 and 7, where the block lapses for only a moment.
        One change at a time:
    """)
    fragile = (3, 4, 6, 7)
    rows = []
    for label, choices in VARIATIONS.items():
        varied = [(case, run(case).proposed) for case in (cases(choices)[number - 1] for number in fragile)]
        rows.append(
            (label, *(t.verdict if _as_published(case, t) else f"**{t.verdict}**" for case, t in varied))
        )
    page.table(("Change", *(f"Case {number}" for number in fragile)), rows)
    return page
