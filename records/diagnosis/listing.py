"""A record's sets and candidate transformers as lines of text, for the user to choose from."""

from collections.abc import Sequence

from ...settings.writer import toml_value
from ..resampling.channels import written_channels
from .candidates import Candidate
from .phase_sets import PhaseSet
from .voltage_sets import measured_kv

_MOST_SETS, _MOST_CANDIDATES = 100, 8


def set_lines(kind: str, sets: Sequence[PhaseSet]) -> list[str]:
    """`kind` is "Current" or "Voltage"."""
    if not sets:
        return []
    lines = [
        f"{member.number:>4}  {toml_value(written_channels(member.channels))}  {_level(kind, member)}"
        + f", CTs in {member.connection}" * (member.connection != "star")
        for member in sets[:_MOST_SETS]
    ]
    return [f"{kind} sets:", *lines, *_more(len(sets) - _MOST_SETS)]


def candidate_lines(candidates: Sequence[Candidate]) -> list[str]:
    if not candidates:
        return ["No sets balance, and their names mark no transformer's sides."]
    lines = [
        f"  {','.join(str(member.number) for member in candidate.windings):<8}  {candidate.evidence}"
        for candidate in candidates[:_MOST_CANDIDATES]
    ]
    return ["Candidates:", *lines, *_more(len(candidates) - _MOST_CANDIDATES)]


def _more(count: int) -> list[str]:
    return [f"  and {count} more"] if count > 0 else []


def _level(kind: str, member: PhaseSet) -> str:
    if not len(member.size):
        return "not measured"
    if not member.is_live.any():
        return "dead"
    if kind == "Voltage":
        return f"{measured_kv(member):.4g} kV" if member.is_balanced.any() else "never balanced"
    unit = " A" if member.has_quantity else ""
    first, peak = (float(f"{size:.3g}") for size in (member.size[0] * member.is_live[0], member.size.max()))
    return f"{first:g}{unit} at first, {peak:g}{unit} at most"
