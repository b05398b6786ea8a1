"""A commented settings file, drafted from a record."""

import textwrap
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...settings.loader import parse_settings
from ...settings.nameplate import ChannelRef, Ratio
from ...settings.writer import toml_value
from ..record import Record
from ..resampling.channels import written_channels
from .candidates import numbers
from .cautions import cautions_of
from .clocks import Clock, find_clocks
from .guesses import MARK
from .listing import candidate_lines, set_lines
from .neutrals import FoundNeutral, find_neutrals
from .phase_sets import Breaker, PhaseSet
from .phasors import Rewiring
from .ratings import connections, rated_power, rated_voltages
from .survey import Choice, Survey, survey
from .voltage_sets import LEAST_PRIMARY_KV, Placed, measured_kv

_LARGEST_SECONDARY_LOAD_A = 6
_LEAST_SECONDARY_KV = 0.04
_SURELY_STAR = 0.5  # zero sequence, which a delta cannot pass
_COMMENT_COLUMN, _WIDTH = 44, 108
_REVERSED = Rewiring(signs=(-1, -1, -1))


class Draft(NamedTuple):
    text: str  # loads as it stands
    cautions: list[str]  # what the user must know before trusting it; the text has them too


def draft_settings(record: Record) -> str:
    """The text of `make_draft`."""
    return make_draft(record).text


def make_draft(record: Record, windings: Sequence[Choice] = (), voltages: Sequence[int] = ()) -> Draft:
    """`windings` and `voltages` choose sets. Raises InputError as `survey` does, or if no wiring works."""
    found = survey(record, windings, voltages)
    clocks = find_clocks(found.transformer, found.windings)
    kv = rated_voltages(found.transformer, found.windings, found.speed)
    mva = rated_power(found.transformer, found.windings, kv)
    neutrals = find_neutrals(found.transformer, found.windings, found.sets.neutrals)
    steps, frequency = [clock.number or 0 for clock in clocks], found.frequency
    kinds = connections(found.windings, steps, kv[0].value, [bool(n and n.is_usable) for n in neutrals])
    group = kinds[0].upper() + "".join(map("{}{}".format, kinds[1:], steps))
    cautions = cautions_of(found, clocks, kv, neutrals)
    lines = [
        _comment(f"Drafted from {Path(record.source).name}."),
        _comment(f"Check each {MARK} against the nameplate and the drawings, then delete the mark."),
        *(_comment(line) for text in cautions for line in textwrap.wrap(f"Caution: {text}.", _WIDTH)),
        _line("frequency_hz", frequency.value, frequency.basis or f"{MARK}: {frequency.doubt}"),
        *_rotation_lines(found),
        "",
        "[transformer]",
        _guess("mva", mva.value, mva.basis),
        _guess("vector_group", group, _group_basis(clocks)),
        _line("# leakage_pu", 0.1, "optional: the nameplate's impedance"),
    ]
    used: list[PhaseSet] = []
    for index, (winding, clock) in enumerate(zip(found.windings, [None, *clocks], strict=True)):
        placed = found.transformer.voltages.get(winding)
        placed = placed if placed and placed.voltages not in used else None
        used += [placed.voltages] if placed else []
        sign, neutral = -1 if clock and clock.is_reversed else 1, neutrals[index]
        lines += ["", "[[winding]]", _guess("kv", kv[index].value, kv[index].basis)]
        lines += [_guess("shift_deg", clock.shift_deg, clock.basis)] if clock and clock.shift_deg else []
        lines += [_currents_line(found, winding, clock), *_connection_lines(found, winding)]
        lines += _instrument_lines(winding, placed, kv[index].value)
        if neutral and (neutral.is_usable or neutral.doubt or kinds[index] == "yn"):
            lines += _neutral_lines(neutral, sign)
        for breaker in winding.breakers[1:]:
            lines += ["", "[[winding.ct_set]]", *_breaker_lines(breaker, winding, sign)]
    if found.speed != 1:
        basis = f"the system runs at {found.sets.measured_hz:.1f} Hz"
        lines += ["", "[relay]", _guess("track_frequency", True, basis)]
    text = "\n".join(lines + _unused_lines(found, used)) + "\n"
    parse_settings(tomllib.loads(text), f"{record.source}: the bay that it shows cannot be protected")
    return Draft(text, cautions)


def _comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else " " for character in text)


def _line(key: str, value: object, remark: str) -> str:
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return f"{f'{key} = {toml_value(value)}':<{_COMMENT_COLUMN}} {_comment(remark)}"


def _guess(key: str, value: object, basis: str) -> str:
    return _line(key, value, f"{MARK}: {basis}")


def _group_basis(clocks: Sequence[Clock]) -> str:
    if all(clock.number is None for clock in clocks):
        return clocks[0].basis
    subjects = ["clock"] if len(clocks) == 1 else ["winding 2's clock", "winding 3's clock"]
    parts = [
        f"{subject} {'is ' * (clock.number is None)}{clock.basis}" + f"; {clock.doubt}" * bool(clock.doubt)
        for subject, clock in zip(subjects, clocks, strict=True)
    ]
    return "; ".join([*parts, "star or delta is mostly by custom"])


def _rotation_lines(found: Survey) -> list[str]:
    if found.sets.is_backward:
        return [_guess("phase_rotation", "ACB", "as the channels are named")]
    remark = "if the system turns so; no balanced set shows which way it does"
    return [] if found.sets.shows_rotation else [_line("# phase_rotation", "ACB", remark)]


def _currents_line(found: Survey, winding: PhaseSet, clock: Clock | None) -> str:
    if not winding.channels:
        return _guess("currents", [], "not recorded, and taken as open")
    parts = ["phases by name" if winding.is_named else "phases by position"]
    parts += [] if winding.has_quantity else ["nothing says that these are currents"]
    if len(found.sets.currents) > 2:
        parts.append(
            f"set {winding.number}, " + ("as chosen" if found.is_chosen else found.transformer.evidence)
        )
    parts += _set_remarks(winding)
    channels = winding.channels
    if clock and clock.is_reversed:
        channels = _REVERSED.of_channels(channels)
        parts.append("reversed (-) against winding 1 to fit the load")
    elif clock and not clock.is_polarity_seen:
        parts.append("polarity not checked")
    return _guess("currents", written_channels(channels), "; ".join(parts))


def _set_remarks(currents: PhaseSet) -> list[str]:
    remarks = _rewiring_remarks(currents.rewiring)
    if not all(currents.channels):
        phase = "ABC"[currents.channels.index(ChannelRef(""))]
        remarks.append(
            f"phase {phase} " + ("reads nothing" if currents.has_dead_phase else "is taken to have no CT")
        )
    if len(currents.size) and not currents.is_live.any():
        remarks.append("dead all through: an open breaker, or a spare input")
    return remarks


def _connection_lines(found: Survey, winding: PhaseSet) -> list[str]:
    if winding.connection != "star":
        is_named = found.sets.currents[winding.number - 1].connection != "star"
        basis = "by the names" if is_named else "against the voltages, it reads 1.73 times and 30 degrees off"
        return [_guess("ct_connection", winding.connection, basis)]
    if not winding.channels or found.transformer.voltages_agree or winding.zero_sequence > _SURELY_STAR:
        return []
    return [_line("# ct_connection", "delta-ab", 'or "delta-ac", if so; the record does not show it')]


def _breaker_lines(breaker: Breaker, first: PhaseSet, sign: int) -> list[str]:
    currents = breaker.currents
    channels = currents.channels if sign == breaker.sign else _REVERSED.of_channels(currents.channels)
    parts = [f"set {currents.number}, a further breaker", *_set_remarks(currents)]
    parts += ["reversed (-) to fit the load"] * (sign != breaker.sign)
    parts += ["polarity not checked"] * (not breaker.is_polarity_seen)
    lines = [_guess("currents", written_channels(channels), "; ".join(parts))]
    if currents.connection != first.connection:
        lines.append(_guess("ct_connection", currents.connection, "by the names"))
    if currents.ratio:
        lines.append(_line("ct", _ratio_text(currents.ratio), "from the record"))
    elif currents.is_secondary:
        lines.append(_guess("ct", _ratio_text(first.ratio or Ratio(1, 1)), "a placeholder: the winding's"))
    return lines


def _neutral_lines(neutral: FoundNeutral, sign: int) -> list[str]:
    (name,) = written_channels([ChannelRef(neutral.channel.key, neutral.channel.sign * sign)])
    if not neutral.is_usable:
        return [_line("# neutral", name, neutral.basis)]
    lines = [_guess("neutral", name, neutral.basis + "; turned with the phases" * (sign < 0))]
    if neutral.ratio and neutral.is_ratio_guessed:
        lines.append(_guess("neutral_ct", _ratio_text(neutral.ratio), "to match the phases' CTs"))
    elif neutral.ratio:
        lines.append(_line("neutral_ct", _ratio_text(neutral.ratio), "from the record"))
    return lines


def _rewiring_remarks(rewiring: Rewiring) -> list[str]:
    remarks = ["one phase reversed (-) to balance the set"] * bool(rewiring.reversed)
    swapped = "two phases swapped to turn as the others do (another pair would move the clock by 4)"
    return remarks + [swapped] * bool(rewiring.moved)


def _instrument_lines(winding: PhaseSet, placed: Placed | None, kv: float) -> list[str]:
    """The ratios, and the voltages."""
    voltages = placed.voltages if placed else None
    measured = measured_kv(voltages) if voltages else 0.0
    looks_secondary = _LEAST_SECONDARY_KV < measured < LEAST_PRIMARY_KV
    is_unflagged = (
        voltages is not None and looks_secondary and not voltages.is_secondary and not voltages.ratio
    )
    lines = []
    if winding.ratio:
        lines.append(_line("ct", _ratio_text(winding.ratio), "from the record"))
    elif winding.is_secondary or is_unflagged:
        lines.append(
            _guess("ct", "1:1", "a placeholder; the record has no ratio, and kv and mva make up for it")
        )
    elif 0 < winding.steady_size < _LARGEST_SECONDARY_LOAD_A:
        lines.append(_line("# values", "secondary", "the load is small: if secondary, add this, ct and vt"))
    if placed is None or voltages is None:
        return lines
    basis = "; ".join([placed.basis, *_rewiring_remarks(voltages.rewiring)])
    lines.append(_guess("voltages", written_channels(voltages.channels), basis))
    if voltages.ratio:
        lines.append(_line("vt", _ratio_text(voltages.ratio), "from the record"))
    elif looks_secondary and (voltages.is_secondary or not winding.ratio):
        lines.append(
            _guess("vt", _ratio_text(Ratio(kv * 1e3, round(measured * 1e3))), "a placeholder that gives 1 pu")
        )
        lines += [_guess("values", "secondary", f"measured {measured * 1e3:.0f} V")] * is_unflagged
    elif voltages.is_secondary:
        lines.append(_guess("vt", "1:1", "the values are secondary, but the record has no ratio"))
    return lines


def _ratio_text(ratio: Ratio) -> str:
    return ":".join(f"{side:.4f}".rstrip("0").rstrip(".") for side in (ratio.primary, ratio.secondary))


def _unused_lines(found: Survey, used: Sequence[PhaseSet]) -> list[str]:
    """`used` are the voltage sets in the draft."""
    currents, voltages = found.sets.currents, found.sets.voltages
    lines = set_lines("Current", currents) if len(numbers(found.windings)) < len(currents) else []
    lines += set_lines("Voltage", voltages) if len(used) < len(voltages) else []
    if not lines:
        return []
    lines += candidate_lines(found.rivals) if found.rivals else []
    heading = "The record has more. relay87 init --windings and --voltages choose sets by these numbers."
    return ["", *map(_comment, [heading, *lines])]
