"""A campaign: seeded random cases from the plant, each judged under every scheme."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ...host.counts import stimulus
from ...host.replay import replay_schemes
from ...host.result import Replay
from ...plant.cases import Case, check_kinds, random_case, run_on
from ...plant.dice import Dice
from ...plant.envelope import DEFAULT_ENVELOPE, Envelope
from ...plant.facts import Facts
from ...plant.overflux import earliest_overflux_trip_s
from ...settings.config import SCHEME_NAMES, is_scheme_file
from ...settings.elements import volts_per_hertz
from ...settings.errors import InputError
from ...settings.files import read_text
from ...settings.loader import parse_settings
from ...settings.model import Settings
from ...settings.registers import require_inputs
from ...settings.schemes import scheme_spec
from ..scoring import Judgement, Outcome, judge
from .engines import compared

Row = dict[str, Any]

DEFAULT_RTL_SHARE = 0.01
_VERDICT_KEYS = ("outcome", "trip_time_s", "cycles", "why", "engines_agree", "late_cycles", "overflux_s")
_DECIDING_FOLDERS = ("golden_model", "hdl", "host", "plant", "records", "settings")


@dataclass(frozen=True)
class Plan:
    """All that decides a case's result, given its index."""

    seed: int
    schemes: tuple[str, ...]
    kinds: tuple[str, ...] = ()  # all, if empty
    envelope: Envelope = DEFAULT_ENVELOPE
    settings: Settings | None = None  # random transformers, if None
    engine: str = "model"
    rtl_share: float = DEFAULT_RTL_SHARE  # of a campaign on the model, run on both engines
    run_on_s: float = 0.0  # a missed fault's case is run again, this much longer

    def case(self, index: int) -> Case:
        return random_case(self.seed, index, self.kinds, self.envelope, self.settings)

    def runs_both_engines(self, index: int) -> bool:
        """The first case is always in the sample, so that no campaign is too short to have one."""
        if self.engine == "rtl" or (index == 0 and self.rtl_share > 0):
            return True
        return Dice(self.seed, index, "rtl sample").chance(self.rtl_share)

    def description(self) -> dict[str, Any]:
        plain = {name: value for name, value in vars(self).items() if name != "settings"}
        document = self.settings.document if self.settings else None
        # An edited scheme is another plan, so its results are never mixed with the earlier ones.
        if files := {name: _file_digest(name) for name in self.schemes if is_scheme_file(name)}:
            plain["scheme_files"] = files
        return plain | {"envelope": asdict(self.envelope), "settings": document}


def plan_campaign(
    seed: int,
    asked: Sequence[str],
    kinds: Sequence[str],
    envelope: Envelope,
    settings: Settings | None,
    **how: Any,
) -> tuple[Plan, list[str]]:
    """The plan, and why any scheme that "all" stands for is left out. `how` are the plan's other fields."""
    check_kinds(kinds, settings)
    schemes, left_out = [], []
    for name in dict.fromkeys(
        name for given in asked for name in (SCHEME_NAMES if given == "all" else [given])
    ):
        try:
            scheme_spec(name)
            if settings:
                require_inputs(settings, name)
            schemes.append(name)
        except InputError as error:
            if name in asked:
                raise
            left_out.append(str(error))
    if not schemes:
        raise InputError("a campaign needs at least one scheme")
    return Plan(seed, tuple(schemes), tuple(sorted(set(kinds))), envelope, settings, **how), left_out


def _file_digest(path: str) -> str:
    return hashlib.sha256(read_text(Path(path)).encode()).hexdigest()[:16]


@cache
def source_digest() -> str:
    """Changes whenever the relay, the plant or the judging does."""
    folders = [Path(import_module(f"...{name}", __package__).__path__[0]) for name in _DECIDING_FOLDERS]
    paths = [
        path for folder in folders for path in sorted(folder.rglob("*")) if path.suffix in (".py", ".cpp")
    ]
    paths += [
        Path(__file__),
        Path(__file__).with_name("engines.py"),
        Path(__file__).parent.with_name("scoring.py"),
    ]
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def columns(plan: Plan) -> list[str]:
    """The case's label and facts, then `SCHEME.outcome` and so on for each scheme."""
    verdicts = [f"{scheme}.{key}" for scheme in plan.schemes for key in _VERDICT_KEYS]
    return ["case", "kind", "expect_trip", "fault_time_s", *(fact.name for fact in fields(Facts)), *verdicts]


def run_case(plan: Plan, index: int) -> Row:
    """A scheme's columns are all None if the case's settings lack its inputs."""
    case = plan.case(index)
    row: Row = dict.fromkeys(columns(plan)) | vars(case.facts)
    row.update(case=index, kind=case.kind, expect_trip=case.expect_trip, fault_time_s=case.fault_time_s)
    longer = cache(lambda: run_on(case, plan.run_on_s))
    longer_stimulus = cache(lambda: stimulus(longer().record, case.settings))
    for first, agree in _replays(plan, case, plan.runs_both_engines(index)):
        result = _overflux_aside(case, first)
        (outcome, cycles), late = _judge(case, result), None
        if outcome is Outcome.MISSED and plan.run_on_s:
            (later,) = replay_schemes(longer_stimulus(), [result.scheme], plan.engine)
            late = _judge(case, _overflux_aside(longer(), later)).cycles
        why, overflux_s = result.element or result.reasons[0], None if result is first else first.trip_time_s
        verdict = outcome.value, result.trip_time_s, cycles, why, agree, late, overflux_s
        row |= {f"{result.scheme}.{key}": value for key, value in zip(_VERDICT_KEYS, verdict, strict=True)}
    return {key: round(value, 6) if isinstance(value, float) else value for key, value in row.items()}


def _overflux_aside(case: Case, result: Replay) -> Replay:
    """After a trip on volts per hertz that the circuit's own flux bears out, what the other elements do."""
    given = result.stimulus
    if given is None or result.trip_time_s is None or result.element != "volts_per_hertz":
        return result
    if result.trip_time_s < earliest_overflux_trip_s(case, given.lead_in / given.settings.sample_rate_hz):
        return result
    others = {key: value for key, value in given.settings.document.items() if key != volts_per_hertz.TABLE}
    given = replace(given, settings=parse_settings(others, given.settings.source))
    return next(replay_schemes(given, [result.scheme], result.engine))


def _judge(case: Case, result: Replay) -> Judgement:
    return judge(result.trip_time_s, case.expect_trip, case.fault_time_s, case.system.cycle_hz)


def _replays(plan: Plan, case: Case, both: bool) -> Iterator[tuple[Replay, bool | None]]:
    """Each scheme's result, and whether the engines gave the same flags at every sample."""
    schemes = [scheme for scheme in plan.schemes if not scheme_spec(scheme).missing_inputs(case.settings)]
    if not schemes:
        return
    given = stimulus(case.record, case.settings)
    if both:
        yield from compared(given, schemes, plan.engine, bool(plan.envelope.bays) and plan.settings is None)
    else:
        yield from ((model, None) for model in replay_schemes(given, schemes, "model"))
