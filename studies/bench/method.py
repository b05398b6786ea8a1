"""What the benchmarks share: the real command under a stopwatch, and figures beside their targets."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ...settings.errors import ToolError
from ...settings.reference import markdown_table

# What the installed command does, and then its peak memory and that of its largest worker, in kB.
# Linux's own figure for a child would start from the size of its parent; VmHWM does not.
_COMMAND = """
import pathlib, resource, sys
from relay87.scripts.main import main
code = main(sys.argv[2:])
own = pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
pathlib.Path(sys.argv[1]).write_text(f"{own} {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss}")
sys.exit(code)
"""


class Run(NamedTuple):
    code: int
    results: list[dict[str, Any]]
    seconds: float  # on the wall, start-up included
    peak_mb: float
    worker_peak_mb: float


class Target(NamedTuple):
    name: str
    wanted: str
    measured: str
    met: bool


def run_command(
    *arguments: object,
    cores: int | None = None,
    quiet: bool = True,
    worst_code: int = 0,
    source: Path | None = None,
) -> Run:
    """Run `relay87 ARGUMENTS --json` in a process of its own, on at most `cores` cores.

    `source` is a folder that holds another version, as `relay87`.
    """
    if sys.platform != "linux":
        raise ToolError("this benchmark needs Linux")
    # As an installed package runs: from bytecode, with its output buffered.
    environment = {
        k: v for k, v in os.environ.items() if k not in ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED")
    }
    environment |= {"PYTHONPATH": str(source)} if source else {}
    allowed = os.sched_getaffinity(0)
    with tempfile.TemporaryDirectory() as folder:
        memory = Path(folder, "memory")
        command = [sys.executable, "-c", _COMMAND, str(memory), *map(str, arguments), "--json"]
        os.sched_setaffinity(0, sorted(allowed)[:cores])  # which the child inherits
        try:
            started = time.perf_counter()
            errors = subprocess.PIPE if quiet else None
            done = subprocess.run(
                command, stdout=subprocess.PIPE, stderr=errors, text=True, check=False, env=environment
            )
            seconds = time.perf_counter() - started
        finally:
            os.sched_setaffinity(0, allowed)
        if done.returncode > worst_code or not memory.exists():
            cause = (done.stderr or "").strip().splitlines() or [f"exit status {done.returncode}"]
            raise ToolError(f"`relay87 {arguments[0]}` failed: {cause[-1].removeprefix('relay87: ')}")
        own_mb, worker_mb = (int(size) * 1024 / 1e6 for size in memory.read_text().split())
    return Run(done.returncode, list(map(json.loads, done.stdout.splitlines())), seconds, own_mb, worker_mb)


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}" if isinstance(value, float) else f"{value:,}"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def target_table(targets: Iterable[Target]) -> str:
    rows = [(name, wanted, measured, verdict(met)) for name, wanted, measured, met in targets]
    return markdown_table(("Figure", "Target", "Measured", "Result"), rows)


def at_most(name: str, limit: float, measured: float | None, unit: str = "", digits: int = 0) -> Target:
    """A figure that could not be measured has missed its target."""
    if measured is None:
        return Target(name, f"at most {limit:g}{unit}", "-", False)
    wanted = f"at most {limit:g}{unit}" if limit else "0"
    return Target(name, wanted, f"{measured:,.{digits}f}{unit}", measured <= limit)


def at_least(name: str, limit: float, measured: float, unit: str = "", digits: int = 1) -> Target:
    return Target(name, f"at least {limit:g}{unit}", f"{measured:,.{digits}f}{unit}", measured >= limit)
