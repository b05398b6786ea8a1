"""A fix in words, with the line of the settings that makes it."""

from collections.abc import Iterable

from ...settings.nameplate import ChannelRef, Ratio
from ...settings.writer import toml_value
from ..resampling.channels import written_channels
from ..resampling.units import Input, record_ratio
from .fixes import Fix
from .phasors import Rewiring
from .space_vectors import clock_and_shift
from .terminals import Bay, Terminal

_LETTERS = "ABC"


def advice(fix: Fix, bay: Bay, inputs: list[Input]) -> str:
    terminal = bay.terminals[fix.terminal]
    parts = []
    if fix.rewiring != Rewiring() or fix.dead is not None:
        parts.append(_channels_advice(fix, terminal, bay))
    if fix.connection:
        kind = fix.connection.partition("-")[0]
        parts.append(f'{terminal.title} behaves as CTs in {kind}; try ct_connection = "{fix.connection}"')
    if fix.lag_deg:
        parts.append(f"{terminal.title} behaves {lag_advice(bay, terminal.cts.winding, fix)}")
    if fix.gain != 1:
        remedies = [_ratio_remedy(bay, inputs, fix.terminal, fix.gain, fix.is_whole)]
        if len(bay.terminals) == 2:
            remedies.append(_ratio_remedy(bay, inputs, 1 - fix.terminal, 1 / fix.gain, True))
        parts.append(
            f"a ratio is wrong, as {terminal.title} reads {1 / fix.gain:.3g} times its share; "
            f"try {', or '.join(remedies)}"
        )
    return "; and ".join(parts)


def lag_advice(bay: Bay, index: int, fix: Fix) -> str:
    """Completes "winding 2 behaves ..."."""
    winding = bay.plate.windings[index]
    if not fix.shift_deg:
        clock = (winding.clock + fix.steps) % 12
        opposite = (clock + 6) % 12
        other = f", or {opposite} with its polarity reversed" if opposite in (0, 1, 11) else ""
        return f"as clock number {clock}{other}, not {winding.clock}; correct vector_group"
    clock, shift = clock_and_shift(winding.lag_deg + fix.shift_deg)
    shift = (shift + 30 * (clock - winding.clock) + 180) % 360 - 180
    side = "behind" if fix.shift_deg * bay.sense > 0 else "ahead of"
    remedy = f"try shift_deg = {shift:g}" if shift else "leave out shift_deg"
    return f"as if {abs(fix.shift_deg):.0f} degrees {side} its settings; {remedy}"


def channel_list(channels: Iterable[ChannelRef]) -> str:
    return toml_value(written_channels(channels))


def _channels_advice(fix: Fix, terminal: Terminal, bay: Bay) -> str:
    channels = tuple(ChannelRef("") if n == fix.dead else c for n, c in enumerate(terminal.cts.currents))
    line = f"try currents = {channel_list(fix.rewiring.of_channels(channels))}"
    if fix.dead is None:
        return f"{terminal.title} has {mistake(fix.rewiring)}; {line}"
    is_earthed = bay.plate.windings[terminal.cts.winding].earthed and terminal.cts.ct_connection == "star"
    condition = " and the winding is not earthed (no N in vector_group)" * is_earthed
    return (
        f"phase {_LETTERS[fix.dead]} of {terminal.title} reads nothing, so a CT's circuit may be open; "
        f"if that phase has no CT{condition}, {line}"
    )


def mistake(rewiring: Rewiring) -> str:
    mistakes = []
    if len(rewiring.moved) == 2:
        first, second = (_LETTERS[phase] for phase in rewiring.moved)
        mistakes.append(f"the wrong phase order ({first} and {second} swapped)")
    elif rewiring.moved:
        mistakes.append("the wrong phase order (all three rotated)")
    if len(rewiring.reversed) == 3:
        mistakes.append("reversed polarity")
    elif rewiring.reversed:
        mistakes.append(f"reversed polarity on phase {' and '.join(_LETTERS[p] for p in rewiring.reversed)}")
    return " and ".join(mistakes)


def _ratio_remedy(bay: Bay, inputs: list[Input], index: int, gain: float, is_whole: bool) -> str:
    """The CT ratio scales secondary values only; primary ones leave the rated voltage to blame."""
    terminal = bay.terminals[index]
    channel = next(each.channel for each in inputs if each.column // 3 == terminal.row)
    ct = terminal.cts.ct or record_ratio(channel)
    if channel.is_secondary and ct:
        return f"ct = {scaled_ratio(ct, gain)} on {terminal.title}"
    if is_whole:
        return f"kv = {rounded(bay.plate.windings[terminal.cts.winding].kv * gain):g} on {terminal.title}"
    return "another ratio in the recorder, whose values are primary"


def scaled_ratio(ratio: Ratio, gain: float) -> str:
    return f'"{rounded(ratio.primary * gain):g}:{ratio.secondary:g}"'


def rounded(value: float) -> float:
    """To two digits, if that is within what a record can measure; else to three."""
    coarse = float(f"{value:.2g}")
    return coarse if abs(coarse - value) < 0.01 * value else float(f"{value:.3g}")
