"""Warnings of a neutral CT that is reversed, or has another ratio than its settings."""

import numpy as np

from ...settings.nameplate import ChannelRef
from ...settings.writer import toml_value
from ..resampling.channels import written_channels
from ..resampling.cycle_fit import Array
from ..resampling.units import Input, record_ratio
from .advice import scaled_ratio
from .cycles import POINTS
from .earth_current import RATIO_LIMITS, fit_neutral
from .terminals import Bay, Timing

_LEAST_EARTH_PU = 0.15  # three phases' hum stays below it
_LEAST_NEUTRAL_PU = 0.015  # that current, through a ratio that is ten times off
_MOST_CYCLES = 24


def neutral_warnings(bay: Bay, inputs: list[Input], samples: Array, timing: Timing) -> list[str]:
    length, found = bay.samples_per_cycle, []
    whole = len(samples) // length
    cycles = samples[: whole * length].reshape(whole, length, -1)[:, :: max(length // POINTS, 1)]
    for index, column in bay.neutrals.items():
        swings = np.ptp(cycles[..., column], axis=1)
        if swings.max() < 2 * _LEAST_NEUTRAL_PU:
            continue
        # The opening cycle, and those from just before the largest earth current sets in.
        first = max(int(np.argmax(swings > swings.max() / 4)) - 1, 1)
        kept = np.r_[0, first : min(first + _MOST_CYCLES, whole)]
        chosen = cycles[kept]
        sets = np.concatenate([each.phases(chosen) for each in bay.terminals if each.cts.winding == index], 2)
        vectors = bay.vectors(chosen).swapaxes(1, 2)
        fit = fit_neutral(chosen[..., column], sets.swapaxes(1, 2), vectors, _LEAST_EARTH_PU)
        if fit and not RATIO_LIMITS[0] < fit.gain < RATIO_LIMITS[1]:
            channel = next(each for each in inputs if each.column == column)
            time_s = timing.start_s + kept[fit.cycle] * length / timing.rate_hz
            found.append(
                f"at {time_s:.2f} s, {fit.residual:.2f} pu of earth current passes through winding "
                f"{index + 1}, and {_neutral_advice(bay, index, channel, fit.gain)}"
            )
    return found


def _neutral_advice(bay: Bay, index: int, given: Input, gain: float) -> str:
    winding, readings, remedies = bay.plate.windings[index], [], []
    assert winding.neutral is not None
    if gain < 0:
        (name,) = written_channels([ChannelRef(winding.neutral.key, -winding.neutral.sign)])
        readings.append("is reversed")
        remedies.append(f"try neutral = {toml_value(name)}")
    if not RATIO_LIMITS[0] < abs(gain) < RATIO_LIMITS[1]:
        ratio = winding.neutral_ct or record_ratio(given.channel) or winding.ct
        readings.append(
            f"reads {abs(gain):.3g} times too much" if abs(gain) > 1 else f"reads {abs(gain):.3g} of it"
        )
        remedies.append(
            f"try neutral_ct = {scaled_ratio(ratio, 1 / abs(gain))}"
            if ratio and given.channel.is_secondary
            else "its values are primary, so neutral_ct cannot mend them: correct the recorder's ratio"
        )
        remedies += ["or add the [[winding.ct_set]] of a breaker that is left out"] * (gain > 1)
    return (
        f"its neutral CT {' and '.join(readings)}, so restricted earth fault can trip on a fault outside; "
        + "; ".join(remedies)
    )
