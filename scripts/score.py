"""relay87 score"""

import argparse
from collections import defaultdict
from functools import cache
from pathlib import Path

from ..host.replay import replay
from ..records.loader import load_record
from ..records.manifest import load_manifest
from ..settings.errors import InputError
from ..settings.loader import load_settings, without_voltages
from ..settings.model import Settings
from ..studies.scoring import Tally, judge
from .arguments import add_encoding, add_engine, add_json, add_scheme
from .output import BAD_INPUT, FAILED, OK, complain, print_json, warn


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", type=Path, help="a CSV file of records and their labels")
    add_scheme(parser)
    add_engine(parser)
    parser.add_argument("--without-voltages", action="store_true", help="ignore the voltages in the settings")
    add_encoding(parser)
    add_json(parser)


def _print_table(tallies: dict[str, Tally]) -> None:
    width = max(map(len, tallies))
    print(f"{'kind':{width}}  records  false trips  missed  median cycles  max cycles")
    for kind, tally in tallies.items():
        summary = tally.summary()
        median, longest = (
            "-" if summary[key] is None else f"{summary[key]:.2f}" for key in ("median_cycles", "max_cycles")
        )
        counts = f"{tally.records:7}  {tally.false_trips:11}  {tally.missed:6}"
        print(f"{kind:{width}}  {counts}  {median:>13}  {longest:>10}")


def run(args: argparse.Namespace) -> int:
    @cache
    def settings_in(path: Path) -> Settings:
        return without_voltages(load_settings(path)) if args.without_voltages else load_settings(path)

    total, kinds = Tally(), defaultdict[str, Tally](Tally)
    wrong, errors = [], []
    for entry in load_manifest(args.manifest):
        try:
            settings = settings_in(entry.settings)
            result = replay(load_record(entry.record, args.encoding), settings, args.scheme, args.engine)
        except InputError as error:
            if str(error) not in errors:
                complain(error)
            errors.append(str(error))
            continue
        judgement = judge(
            result.trip_time_s, entry.expect_trip, entry.fault_time_s, settings.nameplate.frequency_hz
        )
        total.add(judgement)
        kinds[entry.kind or "other"].add(judgement)
        if judgement.outcome.wrong:
            wrong.append(
                {"record": str(entry.record), "outcome": judgement.outcome.value, "why": result.explanation}
            )

    if errors:
        warn(f"{len(errors)} of {len(errors) + total.records} records could not be replayed")
    if total.records and args.json:
        by_kind = {kind: tally.summary() for kind, tally in kinds.items()}
        context = {"scheme": args.scheme, "engine": args.engine}
        print_json({**context, **total.summary(), "skipped": len(errors), "kinds": by_kind, "wrong": wrong})
    elif total.records:
        for item in wrong:
            print(f"{item['outcome']}: {item['record']}: {item['why']}")
        _print_table({**kinds, f"all ({args.scheme}, {args.engine})": total})
    return BAD_INPUT if errors else FAILED if wrong else OK
