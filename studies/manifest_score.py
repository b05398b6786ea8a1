"""A manifest's records, each replayed and judged against its label."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..host.parallel import in_order
from ..host.replay import all_warnings, replay, settings_remarks
from ..records.loader import load_record
from ..records.manifest import Entry, load_manifest
from ..records.record import Record
from ..settings.errors import InputError
from ..settings.loader import load_settings, without_voltages
from ..settings.model import Settings
from .scoring import Judgement, Tally, judge


class _Scored(NamedTuple):
    judgement: Judgement
    why: str
    element: str | None
    alarms: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Scoring:
    scheme: str
    engine: str
    without_voltages: bool = False
    load: Callable[[Path], Record] = load_record

    def _settings(self, path: Path, tell: Callable[[str, str], None]) -> Settings | InputError:
        try:
            settings = without_voltages(load_settings(path)) if self.without_voltages else load_settings(path)
            for remark in settings_remarks(settings, self.scheme):
                tell(*remark)
        except InputError as error:
            # A mistake in the scheme's own file spoils every record alike.
            if str(error).startswith(f"{self.scheme}: "):
                raise
            return error
        return settings

    def _one(self, loaded: Mapping[Path, Settings | InputError], entry: Entry) -> _Scored | InputError:
        settings = loaded[entry.settings]
        if isinstance(settings, InputError):
            return settings
        try:
            record = self.load(entry.record)
            result = replay(record, settings, self.scheme, self.engine)
        except InputError as error:
            return error
        frequency_hz = settings.nameplate.frequency_hz
        judgement = judge(result.trip_time_s, entry.expect_trip, entry.fault_time_s, frequency_hz)
        why = result.explanation if judgement.outcome.wrong else ""
        return _Scored(judgement, why, result.element, result.alarms, all_warnings(record, settings, result))

    def run(self, manifest: Path, jobs: int, tell: Callable[[str, str], None]) -> dict[str, Any]:
        """The figures of `score --json`. `tell` is given each "note", "warning" and "error" once."""
        said: dict[str, list[str]] = defaultdict(list)

        def tell_once(kind: str, message: str) -> None:
            if message not in said[kind]:
                said[kind].append(message)
                tell(kind, message)

        entries = load_manifest(manifest)
        paths = dict.fromkeys(entry.settings for entry in entries)
        loaded = {path: self._settings(path, tell_once) for path in paths}
        total, kinds, wrong = Tally(), defaultdict[str, Tally](Tally), []
        elements, alarms = Counter[str](), Counter[str]()
        with closing(in_order(partial(self._one, loaded), entries, jobs)) as outcomes:
            for entry, scored in zip(entries, outcomes, strict=True):
                if isinstance(scored, InputError):
                    tell_once("error", str(scored))
                    continue
                for message in scored.warnings:
                    tell_once("warning", message)
                total.add(scored.judgement)
                kinds[entry.kind or "other"].add(scored.judgement)
                elements.update(filter(None, [scored.element]))
                alarms.update(scored.alarms)
                if (outcome := scored.judgement.outcome).wrong:
                    verdict = {"outcome": outcome.value, "why": scored.why, "element": scored.element}
                    wrong.append({"record": str(entry.record), **verdict})
        return {
            "scheme": self.scheme,
            "engine": self.engine,
            **total.summary(),
            "skipped": len(entries) - total.records,
            "kinds": {kind: tally.summary() for kind, tally in kinds.items()},
            "elements": dict(elements.most_common()),
            "alarms": dict(alarms.most_common()),
            "wrong": wrong,
            "warnings": said["warning"],
            "errors": said["error"],
        }
