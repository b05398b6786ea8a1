"""Benchmarks of speed and memory: replay, the plant and campaigns."""

import statistics
import tempfile
import timeit
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from ...host.parallel import available_cores
from ...plant.cases import random_case
from ...plant.events import Fault
from ...plant.simulation import settings_for, simulate
from ...plant.system import Ct, Load, Recorder, Side, Source, System
from ...records.comtrade.writer import write_comtrade
from ...records.record import Record
from ...settings.config import DEFAULT_SCHEME
from ...settings.files import write_whole
from ...settings.nameplate import Ratio
from ...settings.reference import markdown_table
from ...settings.writer import to_toml
from ..campaign import DEFAULT_RTL_SHARE
from ..release import RELEASE, release_folder
from .method import Run, at_least, at_most, run_command, target_table

SYSTEM = System(
    50,
    120,
    "YNd11",
    (
        Side(220, Source(), ct=Ct(Ratio(400, 1), 360, 8)),
        Side(38.5, load=Load(0.75), ct=Ct(Ratio(2000, 1), 360, 8)),
    ),
    recorder=Recorder(4800),
)
_ENGINES = ("rtl", "model")
_LEAST_GAIN, _MOST_MB, _PLANT_MS, _CASES_A_SECOND, _FLAT = 2.5, 300, 50, 60, 1.1
_FEWEST_ROUNDS, _MOST_ROUNDS, _PATIENCE_S = 3, 15, 120
_HOW_TIMED = f"Each time is the median of {_FEWEST_ROUNDS} to {_MOST_ROUNDS} runs."


def load_then_fault(duration_s: float) -> Record:
    return simulate(SYSTEM, [Fault(duration_s - 0.1, 1, "AG", True)], duration_s)


def _write_folder(folder: Path, records: int) -> tuple[list[Path], float]:
    """Random events on one transformer. Returns their files and their length together."""
    settings, paths, length_s = settings_for(SYSTEM), [], 0.0
    write_whole(folder / "settings.toml", to_toml(settings.document))
    for index in range(records):
        record = random_case(1, index, settings=settings).record
        paths.append(folder / f"{index}.cfg")
        write_comtrade(paths[-1], record)
        length_s += float(record.time_s[-1])
    return paths, length_s


def _replay(records: Sequence[Path], scheme: str, engine: str, *flags: object, **how: Any) -> Run:
    flags += ("--settings", records[0].parent / "settings.toml", "--scheme", scheme, "--engine", engine)
    return run_command("replay", *records, *flags, **how)


def _medians(*measurements: Callable[[], Run]) -> list[Run]:
    """Of each, the median of a few runs. They take turns, so that a busy spell slows all alike."""
    rounds: list[list[Run]] = []
    while len(rounds) < _MOST_ROUNDS:
        rounds.append([measure() for measure in measurements])
        spent_s = sum(run.seconds for runs in rounds for run in runs)
        if len(rounds) >= _FEWEST_ROUNDS and spent_s >= _PATIENCE_S:
            break
    return [sorted(runs, key=lambda run: run.seconds)[len(runs) // 2] for runs in zip(*rounds, strict=True)]


def replay_section(scheme: str = DEFAULT_SCHEME, records: int = 200) -> str:
    cores, release, targets, rows = min(2, available_cores()), release_folder(), [], []
    with tempfile.TemporaryDirectory() as name:
        paths, folder_s = _write_folder(Path(name), records)
        for engine in _ENGINES:
            for source in (release, None):
                _replay(paths[:20], scheme, engine, source=source)  # fills the caches
            runs = _medians(
                partial(_replay, paths, scheme, engine, cores=cores, source=release),
                partial(_replay, paths, scheme, engine, cores=1),
                partial(_replay, paths, scheme, engine, cores=cores),
            )
            gain = runs[0].seconds / runs[-1].seconds
            targets.append(
                at_least(f"`{engine}` on {cores} cores, against {RELEASE}", _LEAST_GAIN, gain, " x", 2)
            )
            rows.append((f"`{engine}`", *(f"{folder_s / run.seconds:.1f}" for run in runs)))
    method = (
        f"`relay87 replay --scheme {scheme}` on {records} of the plant's records, {folder_s:.0f} s in all, "
        "in binary COMTRADE, of a two-winding transformer with voltages. Wall time counts start-up, but "
        f"not compiling. Release {RELEASE} is run in turn with today's code. {_HOW_TIMED}"
    )
    header = ("Times real time", RELEASE, "One core", f"{cores} cores")
    return "\n\n".join([method, target_table(targets), markdown_table(header, rows)])


def long_records_section(scheme: str = DEFAULT_SCHEME, lengths_s: tuple[float, float] = (10, 100)) -> str:
    ways = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (first,), _ = _write_folder(folder, 1)
        paths = [folder / f"long-{index}.cfg" for index in range(len(lengths_s))]
        for path, length_s in zip(paths, lengths_s, strict=True):
            write_comtrade(path, load_then_fault(length_s))
        report = "--report", folder / "report.html"
        _replay([first], scheme, "rtl", *report)  # fills the caches
        for engine, flags in product(_ENGINES, ((), report)):
            way = f"`{engine}`" + " with `--report`" * bool(flags)
            ways[way] = _medians(
                *(partial(_replay, [path], scheme, engine, *flags, cores=1) for path in paths)
            )

    short_s, long_s = lengths_s
    growth = max(max(b.seconds / a.seconds, b.peak_mb / a.peak_mb) for a, b in ways.values())
    targets = [
        at_most(
            f"Peak memory, {long_s:g} s record", _MOST_MB, max(b.peak_mb for _, b in ways.values()), " MB"
        ),
        at_most(
            f"Growth in time or memory from {short_s:g} s to {long_s:g} s", long_s / short_s, growth, " x", 1
        ),
    ]
    rows = [
        (way, *(f"{run.seconds:.1f} s, {run.peak_mb:.0f} MB" for run in runs)) for way, runs in ways.items()
    ]
    method = (
        f"`relay87 replay --scheme {scheme}` on one record of 12 channels at {SYSTEM.recorder.rate_hz:g} Hz, "
        f"in a new process on one core: wall time with start-up, and peak resident memory. {_HOW_TIMED}"
    )
    header = ("Engine", *(f"{length_s:g} s record" for length_s in lengths_s))
    return "\n\n".join([method, target_table(targets), markdown_table(header, rows)])


def campaign_speed_section(scheme: str = DEFAULT_SCHEME, sizes: tuple[int, int] = (2_000, 20_000)) -> str:
    cores = min(2, available_cores())
    with tempfile.TemporaryDirectory() as folder:

        def campaign(cases: int, *flags: object) -> Run:
            results = Path(folder, "results.jsonl")
            flags += ("--scheme", scheme, "--cases", cases, "--results", results, "--fresh")
            return run_command("campaign", *flags, cores=cores, quiet=False, worst_code=1)

        campaign(min(30, *sizes), "--rtl-share", 1)  # compiles for two windings and for three
        runs = {cases: campaign(cases) for cases in sizes}

    plant_s = statistics.median(timeit.repeat(lambda: load_then_fault(0.5), number=1, repeat=21))
    small, large = runs.values()
    growth = max(large.peak_mb / small.peak_mb, large.worker_peak_mb / max(1, small.worker_peak_mb))
    targets = [
        at_least("Cases a second", _CASES_A_SECOND, min(cases / run.seconds for cases, run in runs.items())),
        at_most(
            f"Growth in any process's memory from {sizes[0]:,} to {sizes[1]:,} cases", _FLAT, growth, " x", 2
        ),
        at_most("The plant, a 0.5 s case", _PLANT_MS, 1000 * plant_s, " ms", 1),
    ]
    rows = [
        (f"{cases:,}", f"{run.seconds:.0f} s", f"{run.peak_mb:.0f} MB", f"{run.worker_peak_mb:.0f} MB")
        for cases, run in runs.items()
    ]
    method = (
        f"`relay87 campaign --scheme {scheme} --fresh --cases N` on {cores} cores, start-up included, "
        f"with {100 * DEFAULT_RTL_SHARE:g} % of the cases also run on the gateware."
    )
    header = ("Cases", "Time", "Peak memory, main process", "Largest worker")
    return "\n\n".join([method, target_table(targets), markdown_table(header, rows)])
