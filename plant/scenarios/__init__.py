"""The kinds of event, by name."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...settings.model import Settings
from ...settings.notation import Connection
from ..draft import Draft
from . import bay, disturbances, energising, external, faults, operation

Step = Callable[[Draft], object]


class Need(NamedTuple):
    """What the vector group, and a user's own settings, must have for a scenario to be possible."""

    text: str
    is_met: Callable[[Sequence[Connection]], bool]
    is_stated: Callable[[Settings], bool] = lambda _: True


_NOTHING = Need("nothing", lambda _: True)
_FREE_STAR = Need("an unearthed winding 1", lambda windings: not windings[0].earthed)
_EARTHED_STAR = Need("an earthed star as winding 1", lambda windings: windings[0][:2] == ("y", True))
_EARTHED_LOW_SIDE = Need("an earthed winding 2 or 3", lambda windings: any(w.earthed for w in windings[1:]))
_NEUTRAL_CT = Need(
    "a neutral CT",
    lambda windings: any(w.earthed for w in windings),
    lambda settings: any(w.neutral for w in settings.nameplate.windings),
)
_STAR_NEUTRAL_CT = Need(
    "an earthed star with a neutral CT",
    lambda windings: any(w[:2] == ("y", True) for w in windings),
    lambda settings: any(
        w.neutral and w.earthed and w.connection == "y" for w in settings.nameplate.windings
    ),
)
_SECOND_BREAKER = Need(
    "a [[winding.ct_set]]", lambda _: True, lambda settings: bool(settings.nameplate.further_ct_sets)
)
_TRACKING = Need("track_frequency", lambda _: True, lambda settings: settings["relay"]["track_frequency"])


class Scenario(NamedTuple):
    summary: str
    steps: tuple[Step, ...]
    expect_trip: bool
    weight: int  # how often a campaign draws it
    needs: Need = _NOTHING


def _pause(low: float, high: float) -> Step:
    def step(draft: Draft) -> None:
        draft.now_s += draft.cycles(low, high)

    return step


def _everyday_event(draft: Draft) -> None:
    """A standing disturbance shows its teeth only when something else happens."""
    draft.dice.pick((operation.load_step, operation.load_step, external.external_lv, external.external_hv))(
        draft
    )


def _healthy(summary: str, *steps: Step, weight: int = 2) -> Scenario:
    return Scenario(summary, steps, False, weight)


def _rare(summary: str, *steps: Step, needs: Need = _NOTHING) -> Scenario:
    return Scenario(summary, steps, False, 1, needs)


def _faulty(summary: str, *steps: Step, weight: int = 4) -> Scenario:
    return Scenario(summary, steps, True, weight)


def _then_fault(summary: str, *steps: Step) -> Scenario:
    return _faulty(f"an internal fault {summary}", *steps, faults.any_fault, weight=1)


_SOON, _LATER = _pause(0.3, 4), _pause(2, 7)

_BASIC = {
    "load": _healthy("load is switched on or off", operation.load_step),
    "de-energise": _healthy("the transformer is switched off", operation.de_energise, weight=1),
    "inrush": _healthy("energising, unloaded", energising.inrush, weight=4),
    "inrush-deep": _healthy("energising at the worst angle and remanence", energising.deep_inrush, weight=4),
    "inrush-loaded": _healthy("energising on load", energising.loaded_inrush, weight=3),
    "sympathetic": _healthy("a neighbour is energised from the same bus", energising.sympathetic_inrush),
    "recovery-inrush": _healthy("the voltage returns after a close fault", external.recovery_inrush),
    "overexcitation": _healthy("115-145 % of rated volts per hertz", operation.over_excitation),
    "external-hv": _healthy("a fault outside, on side 1, cleared", external.external_hv, weight=3),
    "external-lv": _healthy("a through fault, cleared", external.external_lv, weight=6),
    "external-slow-dc": _healthy("a small through fault with a long offset", external.slow_dc, weight=3),
    "tap-change": _healthy("one step of the tap changer", disturbances.tap_change, weight=1),
    "switching-spike": _healthy(
        "a damped oscillation in one side's instruments", disturbances.switching_spike
    ),
    "arrester": _healthy("an arrester inside the zone discharges", disturbances.arrester),
    "corrupt-samples": _healthy("one or two samples of any size", disturbances.corrupt_samples),
    "open-ct": _healthy("a CT circuit opens on load", disturbances.open_ct),
    "blown-fuse": _healthy("one, two or three VT fuses blow", disturbances.blown_fuse),
    "cvt-transient": _healthy("a fault outside, seen through CVTs", disturbances.cvts, external.external_hv),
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
    "inrush+fault": _then_fault("while inrush decays", energising.inrush, _pause(2, 12)),
    "external+fault": _then_fault("after one outside has cleared", external.external_lv, _pause(9, 14)),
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

_FIELD = {
    "inrush-staggered": _healthy("energising with poles up to 2.5 cycles apart", energising.staggered_inrush),
    "inrush-lv": _healthy("energising from the low side", energising.low_side_inrush),
    "inrush-cable": _healthy("energising with a cable in the zone, which rings", energising.cable_inrush),
    "inrush-feeder": _healthy("energising on a feeder that has other load", energising.feeder_inrush),
    "inrush-low-loss": _healthy("the deepest inrush, hardly damped", energising.low_loss_inrush),
    "inrush-then-load": _rare("load is picked up while inrush decays", energising.inrush_then_load),
    "stuck-pole": _rare("energising, with one or two poles left open", energising.stuck_pole),
    "ferroresonance": _rare(
        "an open phase, with a cable on an unloaded transformer", energising.ferroresonance, needs=_FREE_STAR
    ),
    "through-inrush": _healthy("a transformer beyond this one is energised", energising.through_inrush),
    "cold-load": _rare("an overload and its transformers are picked up", energising.cold_load),
    "motor-start": _rare("a large motor starts", operation.motor_start),
    "capacitor-switching": _rare("a capacitor bank is switched onto a bus", operation.capacitor_switching),
    "load-rejection": _rare("the load is lost, and voltage and frequency rise", operation.load_rejection),
    "open-phase": _rare("one or two poles open on load", operation.open_phase),
    "gic": _rare(
        "a load step, with direct current in the neutral",
        operation.load_step,
        operation.geomagnetic_storm,
        needs=_EARTHED_STAR,
    ),
    "swing": _rare("the sources slip at 1-4 Hz", operation.swing),
    "out-of-phase": _rare("closing 25-180 degrees apart", operation.out_of_phase),
    "reclose": _healthy("a second through fault, on the remanence of the first", external.reclose),
    "external-inverter": _healthy(
        "a through fault, fed by a limited source", operation.any_inverter, external.beyond_inverter
    ),
    "external-earthed": _rare(
        "an earth fault outside, on a resistance-earthed side",
        external.resistance_earthed,
        needs=_EARTHED_LOW_SIDE,
    ),
    "external-arcing": _rare("a through fault, through an arc", external.arcing),
    "external-cross-country": _rare("earth faults outside on two phases, in turn", external.cross_country),
    "energise-onto-external": _rare("energising onto a fault on bus 2", external.energise_onto_external),
    "arcing": _faulty("a terminal fault through an arc", faults.arcing, weight=2),
    "growing": _faulty("a turn fault whose resistance falls over 2-6 cycles", faults.growing, weight=2),
    "inverter-fed": _faulty(
        "an internal fault, fed by a limited source", operation.inverter_supply, faults.any_fault, weight=2
    ),
    "unloaded": _faulty("an internal fault with the other sides open", faults.unloaded, weight=2),
    "in-inrush": _faulty(
        "a turn fault that begins in inrush", energising.any_inrush, _pause(1, 8), faults.turn_turn, weight=2
    ),
    "in-overexcitation": _faulty(
        "a turn fault that begins in over-excitation",
        operation.over_excitation,
        _pause(5, 9),
        faults.turn_turn,
        weight=2,
    ),
    "earths-left-on": _faulty("closing onto a three-phase earth", faults.earths_left_on, weight=1),
}

_BAY = {
    "external-earth": Scenario(
        "an earth fault outside, through a neutral CT", (bay.earth_fault_outside,), False, 3, _NEUTRAL_CT
    ),
    "open-neutral-ct": _rare(
        "the same with that CT open", bay.open_neutral_ct_in_earth_fault, needs=_NEUTRAL_CT
    ),
    "corrupt-neutral": _rare(
        "one or two samples of any size, in a neutral", bay.corrupt_neutral, needs=_NEUTRAL_CT
    ),
    "low-frequency": Scenario(
        "a fault outside, as a generator runs up", (bay.low_speed, bay.any_external), False, 3, _TRACKING
    ),
    "run-up": Scenario(
        "a load step or fault outside, as frequency and voltage ramp",
        (bay.run_up, _everyday_event),
        False,
        2,
        _TRACKING,
    ),
    "two-breaker-external": Scenario(
        "fault current crosses two breakers, and not the transformer",
        (bay.beyond_second_breaker,),
        False,
        4,
        _SECOND_BREAKER,
    ),
    "near-neutral": Scenario(
        "an earth fault near a resistance-earthed neutral", (bay.near_neutral,), True, 3, _STAR_NEUTRAL_CT
    ),
    "turn-turn-tiny": _faulty("0.7-1.5 % of a coil is shorted", bay.tiny_turn_fault, weight=3),
    "low-frequency-fault": Scenario(
        "an internal fault as a generator runs up", (bay.low_speed, faults.any_fault), True, 2, _TRACKING
    ),
    "two-breaker-internal": Scenario(
        "an internal fault, fed through two breakers",
        (bay.second_breaker, faults.any_fault),
        True,
        2,
        _SECOND_BREAKER,
    ),
    "run-up+fault": _then_fault("as frequency and voltage ramp", bay.run_up)._replace(needs=_TRACKING),
    "open-neutral-ct+fault": _then_fault("with a neutral CT open", bay.open_neutral_ct, _LATER)._replace(
        needs=_NEUTRAL_CT
    ),
}

SCENARIOS = _BASIC | _FIELD | _BAY
BAY_KINDS = frozenset(_BAY)  # drawn only by name, or with the envelope's `bays`
FIELD_KINDS = frozenset(_FIELD)  # drawn only by name, or with the envelope's `field_mix`
