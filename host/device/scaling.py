"""What an event record's counts stand for: by the settings that were in force, whatever file is given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...settings.bay_registers import bias_register, gain_registers
from ...settings.config import USER_SCHEME, Config, scheme_group
from ...settings.errors import InputError
from ...settings.formats import GAIN
from ...settings.label import Label, rating_label, settings_check
from ...settings.model import Settings
from ...settings.named_inputs import input_label, is_voltage, named_inputs
from ...settings.nameplate import ChannelRef, Ratio
from ...settings.registers import register_values
from ...settings.schemes import scheme_spec
from ...settings.wiring import line_weights
from ...settings.words import Word, input_words, quantity_format
from ..counts import count_scales
from .directory import InForce
from .wiring import ct_connection, winding_of

_NEEDS_NO_INPUTS = "harmonic"  # any scheme gives the same registers for scaling
_UNSET_FREQUENCY_HZ = 50  # what a board without settings samples at


@dataclass(frozen=True)
class ScaledInput:
    """primary value = step * (count - zero)"""

    word: Word
    reference: ChannelRef
    step: float
    zero: float
    ratio: Ratio | None = None
    is_secondary: bool = False  # the settings will read the record's values so


@dataclass(frozen=True)
class Scaling:
    frequency_hz: int
    inputs: tuple[ScaledInput, ...]
    warnings: tuple[str, ...] = ()


def _from_file(settings: Settings, *warnings: str) -> Scaling:
    named = {each.word: each for each in named_inputs(settings.nameplate)}
    inputs = (
        ScaledInput(
            word,
            each.reference,
            step * each.base,
            zero,
            each.ratio or each.last_resort,
            each.values == "secondary",
        )
        for word, step, zero in zip(settings.inputs, *count_scales(settings), strict=True)
        if (each := named.get(word))
    )
    return Scaling(settings.nameplate.frequency_hz, tuple(inputs), warnings)


def _channel_scales(
    registers: Mapping[str, int], quantity: str, settings: Settings
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The gains and zeros of a quantity's three channels, from the registers that make line currents of them.

    An offset that is common to CTs in delta cancels, and so is taken as zero.
    """
    words = [Word(quantity, phase) for phase in range(3)]
    own = np.array([registers.get(gain_registers(word)[word.phase], 0) for word in words]) / GAIN.one
    weights = np.eye(3)
    if quantity.startswith("ct"):
        wired = replace(
            settings.nameplate.ct_sets[0],
            currents=tuple(ChannelRef("wired" if gain else "") for gain in own),
            ct_connection=ct_connection(registers, int(quantity[-1])),
        )
        weights = np.array([line_weights(wired, phase) for phase in range(3)])
    gains = np.divide(own, weights.diagonal(), out=np.zeros(3), where=own != 0)
    biases = np.array([registers.get(bias_register(word), 0) for word in words])
    return gains, np.linalg.lstsq(weights * gains, -biases, rcond=None)[0]


def _from_board(registers: dict[str, int], label: Label, settings: Settings, warning: str) -> Scaling:
    """The file gives only the channels' names, as far as it has them."""
    names = {each.word: each.reference for each in named_inputs(settings.nameplate)}
    in_use = Config(
        windings=registers["relay.windings"],
        ct_sets=registers["relay.ct_sets"],
        neutrals=bool(registers["relay.neutral_inputs"]),
    )
    inputs = []
    for word in input_words(in_use):
        gain, zero = (part[word.phase] for part in _channel_scales(registers, word.quantity, settings))
        if gain:
            side = replace(
                settings.nameplate.windings[0], mva=label.mva, kv=label.kv[winding_of(word, registers)]
            )
            step = (
                gain / quantity_format(word.quantity).one * (side.base_v if is_voltage(word) else side.base_a)
            )
            inputs.append(ScaledInput(word, names.get(word, ChannelRef(input_label(word))), step, zero))
    return Scaling(registers["relay.frequency_hz"], tuple(inputs), (warning,))


def _first_difference(in_force: InForce, settings: Settings) -> str | None:
    wanted = register_values(settings, _NEEDS_NO_INPUTS, only=True)
    for name, value in in_force.registers.items():
        if name != "relay.scheme" and value != wanted.get(name, 0):
            return f"{name} differs"
    if label := in_force.label:
        given = rating_label(settings)
        if (label.mva, label.kv) != (given.mva, given.kv):
            sides = "/".join(f"{kv:g}" for kv in label.kv[: in_force.registers["relay.windings"]])
            return f"they were for {label.mva:g} MVA and {sides} kV"
    return None


def _protects_alike(label: Label, settings: Settings, scheme: str) -> bool:
    return not scheme_spec(scheme).missing_inputs(settings) and label.check == settings_check(
        settings, scheme
    )


def scaling_for(in_force: InForce | None, settings: Settings, scheme: str | None) -> Scaling:
    """Warns unless `settings` are known to be those in force. Refuses them if nothing better is known."""
    source = settings.source
    if in_force is None:
        return _from_file(
            settings,
            "the settings have changed since the event, and this board's gateware keeps none with its "
            f"record: {source} must be the earlier ones",
        )
    if not in_force.registers["relay.windings"]:
        unset = _from_file(settings, f"the board had no settings, so the record is scaled by {source}")
        return replace(unset, frequency_hz=_UNSET_FREQUENCY_HZ)
    label, other = in_force.label, f"{source}: the event was recorded with other settings"
    if difference := _first_difference(in_force, settings):
        if label is None:
            raise InputError(f"{other} ({difference})")
        warning = f"{other} ({difference}); it is scaled by those, and will not replay with this file"
        return _from_board(in_force.registers, label, settings, warning)
    if label is None:
        return _from_file(
            settings,
            "an earlier release gave the board its settings, without their rating: the amperes and volts "
            f"are right only if the MVA and kV in {source} are",
        )
    if scheme and scheme != USER_SCHEME and not _protects_alike(label, settings, scheme):
        return _from_file(
            settings,
            f"{other} (of the {scheme_group(scheme)} scheme, the vector group or a ratio); it is scaled "
            "alike, but may replay otherwise",
        )
    return _from_file(settings)
