"""The bounds within which random cases are drawn. Widen one to find a limit of the relay."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, get_args

from ..settings.errors import InputError
from ..settings.options import reject_unknown

Range = tuple[float, float]


@dataclass(frozen=True)
class Envelope:
    """Each bound is annotated with the least and the most that it may be set to.

    A fault's size is the steady differential current that it draws, less the standing ratio error.
    """

    # CTs that the draw leaves too small for this are enlarged, unless the user's settings give their knee.
    time_to_saturation_cycles: Annotated[float, 0, 10] = 1 / 6
    ct_knee_ratio: Annotated[Range, 2, 10_000] = (12.0, 120.0)  # over the burden's rated voltage
    ct_remanence: Annotated[float, 0, 0.9] = 0.8
    ct_gain_error: Annotated[float, 0, 0.1] = 0.01

    smallest_fault_pu: Annotated[float, 0, 10] = 0.15
    smallest_fault_without_voltages_pu: Annotated[float, 0, 10] = 0.3
    smallest_fault_in_inrush_pu: Annotated[float, 0, 10] = 0.6
    smallest_fault_after_external_pu: Annotated[float, 0, 10] = 0.6  # amid recovery inrush
    smallest_heavy_fault_pu: Annotated[float, 0, 10] = 3.0  # after a CT circuit has opened
    smallest_evolving_share: Annotated[float, 0, 10] = 0.75  # of the current that still flows through
    small_turn_fraction: Annotated[Range, 0.001, 0.5] = (0.02, 0.05)
    turn_fraction: Annotated[Range, 0.001, 0.5] = (0.05, 0.25)
    smallest_turn_fraction_without_voltages: Annotated[float, 0, 0.5] = 0.04

    source_impedance_pu: Annotated[Range, 0.001, 2] = (0.02, 0.25)
    core_knee_pu: Annotated[Range, 1.05, 2] = (1.10, 1.25)
    core_remanence: Annotated[float, 0, 1] = 0.9
    off_nominal: Annotated[float, 0, 0.3] = 0.05
    ratio_mismatch: Annotated[float, 0, 0.3] = 0.10
    harmonics: Annotated[float, 0, 0.3] = 0.05
    longest_surge_s: Annotated[float, 0.0001, 0.02] = 0.002

    rate_hz: Annotated[Range, 500, 50_000] = (1000.0, 9600.0)
    bits: Annotated[Range, 4, 16] = (14, 16)  # over +/-64 pu
    noise_pu: Annotated[float, 0, 1] = 0.004  # the most, rms
    offset_pu: Annotated[float, 0, 1] = 0.01

    # 1 adds the field's kinds of event, its instruments and flaws, and the board's filters.
    field_mix: Annotated[int, 0, 1] = 1
    flawed_share: Annotated[float, 0, 1] = 0.6  # of that mix's cases

    # 1 draws every kind of bay and its scenarios, and sets 87N, volts per hertz and frequency tracking.
    bays: Annotated[int, 0, 1] = 0
    neutral_ct_share: Annotated[float, 0, 1] = 0.8  # of the earthed windings
    second_breaker_share: Annotated[float, 0, 1] = 0.15  # of the windings; as many of those have a third
    wiring_share: Annotated[float, 0, 1] = 0.15  # each of ACB, a shift, two CTs and an open side
    off_speed_share: Annotated[float, 0, 1] = 0.15
    running_hz: Annotated[Range, 10, 80] = (20.0, 70.0)
    ramp_hz_per_s: Annotated[float, 0.01, 50] = 5.0
    tiny_turn_fraction: Annotated[Range, 0.001, 0.5] = (0.007, 0.015)
    near_neutral_position: Annotated[Range, 0.001, 1] = (0.05, 0.35)
    smallest_turn_fault_pu: Annotated[float, 0, 10] = 0.05  # for the turn-fault element
    smallest_earth_fault_pu: Annotated[float, 0, 10] = 0.06  # for 87N: in the neutral, and in the fault


DEFAULT_ENVELOPE = Envelope()


def parse_envelope(changes: Iterable[str]) -> Envelope:
    """From texts such as `off_nominal=0.1`, `bits=12:14`, or `bits=12` for a range of one value."""
    known = {bound.name: bound for bound in fields(Envelope)}
    envelope = DEFAULT_ENVELOPE
    for change in changes:
        name, _, text = (part.strip() for part in change.partition("="))
        reject_unknown([name], list(known), "--envelope: ")
        is_range = isinstance(known[name].default, tuple)
        number, low, high = get_args(known[name].type)
        try:
            values = [
                (int if number is int else float)(part) for part in text.split(":", 1 if is_range else 0)
            ]
        except ValueError:
            values = [math.nan]
        if not low <= values[0] <= values[-1] <= high:
            form = "LOW:HIGH or one number" if is_range else "a whole number" if number is int else "a number"
            raise InputError(f"--envelope {change}: use {name}= and {form} from {low:g} to {high:g}")
        value: Any = (values[0], values[-1]) if is_range else values[0]
        envelope = replace(envelope, **{name: value})
    return envelope
