"""relay87 score"""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..studies.manifest_score import Scoring
from .arguments import add_engine, add_jobs, add_json, add_scheme
from .output import BAD_INPUT, FAILED, OK, print_json, tell, warn
from .record_arguments import add_record_flags, record_loader


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", type=Path, help="a CSV file of records and their labels")
    add_scheme(parser)
    add_engine(parser)
    parser.add_argument("--without-voltages", action="store_true", help="ignore the voltages in the settings")
    add_jobs(parser)
    add_json(parser)
    add_record_flags(parser)


def _print_table(rows: Mapping[str, Mapping[str, Any]]) -> None:
    width = max(map(len, rows))
    print(f"{'kind':{width}}  records  false trips  missed  median cycles  max cycles")
    for kind, row in rows.items():
        median, longest = (
            "-" if row[key] is None else f"{row[key]:.2f}" for key in ("median_cycles", "max_cycles")
        )
        counts = f"{row['records']:7}  {row['false_trips']:11}  {row['missed']:6}"
        print(f"{kind:{width}}  {counts}  {median:>13}  {longest:>10}")


def run(args: argparse.Namespace) -> int:
    scoring = Scoring(args.scheme, args.engine, args.without_voltages, record_loader(args))
    score = scoring.run(args.manifest, args.jobs, tell)
    if skipped := score["skipped"]:
        warn(f"{skipped} of {skipped + score['records']} records could not be replayed")
    if score["records"] and args.json:
        print_json(score)
    elif score["records"]:
        for item in score["wrong"]:
            print(f"{item['outcome']}: {item['record']}: {item['why']}")
        for title, counts in (("trips", score["elements"]), ("alarms", score["alarms"])):
            if counts:
                print(f"{title}: {', '.join(f'{name} {count}' for name, count in counts.items())}")
        _print_table({**score["kinds"], f"all ({args.scheme}, {args.engine})": score})
    return BAD_INPUT if skipped else FAILED if score["wrong"] else OK
