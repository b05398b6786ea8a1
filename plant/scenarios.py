"""The kinds of event, by name."""

from collections.abc import Callable
from typing import NamedTuple

from . import disturbances, faults, operation
from .draft import Draft

Step = Callable[[Draft], None]


class Scenario(NamedTuple):
    summary: str
    steps: tuple[Step, ...]
    expect_trip: bool
    weight: int  # how often a campaign draws it


def _pause(low: float, high: float) -> Step:
    def step(draft: Draft) -> None:
        draft.now_s += draft.cycles(low, high)

    return step


def _everyday_event(draft: Draft) -> None:
    """A standing disturbance shows its teeth only when something else happens."""
    draft.dice.pick((operation.load_step, operation.load_step, operation.external_lv, operation.external_hv))(
        draft
    )


def _healthy(summary: str, *steps: Step, weight: int = 2) -> Scenario:
    return Scenario(summary, steps, False, weight)


def _faulty(summary: str, *steps: Step, weight: int = 4) -> Scenario:
    return Scenario(summary, steps, True, weight)


def _then_fault(summary: str, *steps: Step) -> Scenario:
    return _faulty(f"an internal fault {summary}", *steps, faults.any_fault, weight=1)


_SOON, _LATER = _pause(0.3, 4), _pause(2, 7)

SCENARIOS = {
    "load": _healthy("load is switched on or off", operation.load_step),
    "de-energise": _healthy("the transformer is switched off", operation.de_energise, weight=1),
    "inrush": _healthy("energising, unloaded", operation.inrush, weight=4),
    "inrush-deep": _healthy("energising at the worst angle and remanence", operation.deep_inrush, weight=4),
    "inrush-loaded": _healthy("energising on load", operation.loaded_inrush, weight=3),
    "sympathetic": _healthy("a neighbour is energised from the same bus", operation.sympathetic_inrush),
    "recovery-inrush": _healthy("the voltage returns after a close fault", operation.recovery_inrush),
    "overexcitation": _healthy("115-145 % of rated volts per hertz", operation.over_excitation),
    "external-hv": _healthy("a fault outside, on side 1, cleared", operation.external_hv, weight=3),
    "external-lv": _healthy("a through fault, cleared", operation.external_lv, weight=6),
    "external-slow-dc": _healthy("a small through fault with a long offset", operation.slow_dc, weight=3),
    "tap-change": _healthy("one step of the tap changer", disturbances.tap_change, weight=1),
    "switching-spike": _healthy(
        "a damped oscillation in one side's instruments", disturbances.switching_spike
    ),
    "arrester": _healthy("an arrester inside the zone discharges", disturbances.arrester),
    "corrupt-samples": _healthy("one or two samples of any size", disturbances.corrupt_samples),
    "open-ct": _healthy("a CT circuit opens on load", disturbances.open_ct),
    "blown-fuse": _healthy("one, two or three VT fuses blow", disturbances.blown_fuse),
    "cvt-transient": _healthy("a fault outside, seen through CVTs", disturbances.cvts, operation.external_hv),
    "ratio-mismatch": _healthy(
        "a load step or fault outside, on a far tap", disturbances.ratio_mismatch, _everyday_event
    ),
    "harmonics": _healthy("the same with a distorted supply", disturbances.harmonics, _everyday_event),
    "off-nominal": _healthy("the same off nominal frequency", disturbances.off_nominal, _everyday_event),
    "frequency-ramp": _healthy(
        "the same as the frequency ramps", disturbances.frequency_ramp, _everyday_event
    ),
    "terminal-hv": _faulty("a fault at winding 1's terminals", faults.terminal_hv),
    "terminal-lv": _faulty("a fault at another winding's terminals", faults.terminal_lv),
    "terminal-resistive": _faulty("a terminal fault through resistance", faults.terminal_resistive),
    "turn-turn": _faulty("5-25 % of a coil is shorted", faults.turn_turn),
    "turn-turn-small": _faulty("2-5 % of a coil is shorted", faults.turn_turn_small),
    "turn-ground": _faulty("a coil is earthed part of the way along", faults.turn_ground),
    "energise-onto-fault": _faulty("energising a faulty transformer", faults.energise_onto_fault),
    "evolving": _faulty("a fault outside spreads inside", faults.evolving),
    "inrush+fault": _then_fault("while inrush decays", operation.inrush, _pause(2, 12)),
    "external+fault": _then_fault("after one outside has cleared", operation.external_lv, _pause(9, 14)),
    "tap-change+fault": _then_fault("after a tap change", disturbances.tap_change, _SOON),
    "switching-spike+fault": _then_fault("after a spike", disturbances.switching_spike, _SOON),
    "arrester+fault": _then_fault("after an arrester discharge", disturbances.arrester, _SOON),
    "corrupt-samples+fault": _then_fault("after corrupt samples", disturbances.corrupt_samples, _SOON),
    "open-ct+fault": _then_fault("(a heavy one) with a CT open", disturbances.open_ct, _LATER),
    "blown-fuse+fault": _then_fault("with a VT fuse blown", disturbances.blown_fuse, _LATER),
    "cvt-transient+fault": _then_fault("seen through CVTs", disturbances.cvts),
    "ratio-mismatch+fault": _then_fault("on a far tap", disturbances.ratio_mismatch),
    "harmonics+fault": _then_fault("with a distorted supply", disturbances.harmonics),
    "off-nominal+fault": _then_fault("off nominal frequency", disturbances.off_nominal),
    "frequency-ramp+fault": _then_fault("as the frequency ramps", disturbances.frequency_ramp),
}
