"""Spreading a campaign's cases over this machine's cores or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from ...host.parallel import end_with_parent, keep_freed_memory
from ...settings.errors import InputError, ToolError
from . import Plan, Row, run_case, source_digest

Submit = Callable[..., Future[list[Row]]]

_BATCH = 10
_BATCHES_PER_WORKER = 8  # in flight: enough to ride out a slow batch, and what keeps memory flat
_CONNECT_S = 10
# A spawned worker imports its parent's script again, which would start a user's campaign once more.
_START = "fork" if sys.platform == "linux" else "spawn"


def run_cases(
    plan: Plan, indices: range, jobs: int = 1, scheduler: str | None = None
) -> Generator[Row, None, None]:
    """Each case's row, in order, however the work is spread. Close the iterator to stop early."""
    keep_freed_memory()  # forked workers inherit it
    starts = range(0, len(indices), _BATCH)
    jobs = min(jobs, len(starts))
    if not starts or (jobs == 1 and not scheduler):
        yield from (run_case(plan, index) for index in indices)
        return
    with _cluster(scheduler) if scheduler else _processes(jobs) as (submit, workers):
        source = source_digest() if scheduler else None
        pending: deque[Future[list[Row]]] = deque()
        for start in starts:
            pending.append(submit(_run_batch, plan, indices[start : start + _BATCH], source))
            if len(pending) >= _BATCHES_PER_WORKER * workers:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()


def _run_batch(plan: Plan, indices: range, source: str | None) -> list[Row]:
    if source not in (None, source_digest()):
        raise ToolError("a Dask worker has another version of relay87; install this one there and restart it")
    return [run_case(plan, index) for index in indices]


@contextmanager
def _processes(jobs: int) -> Iterator[tuple[Submit, int]]:
    # Every core already has a worker, so threads within NumPy would only get in each other's way.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context(_START), end_with_parent)

    def submit(*call: Any) -> Future[list[Row]]:
        # A worker that starts here inherits the mask, so Ctrl-C reaches the parent alone.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return pool.submit(*call)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    try:
        yield submit, jobs
    except BrokenExecutor:
        raise ToolError(
            "a worker was killed; run the same command to resume, perhaps with fewer --jobs"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Submit, int]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ToolError("--scheduler needs Dask: install relay87 with its [cluster] extra") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its errors are reported below
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {str(error).splitlines()[0]}") from None
    with client:
        try:
            yield client.get_executor(pure=False).submit, max(4, sum(client.nthreads().values()))
        except (KilledWorker, CancelledError):
            raise ToolError(f"{address}: the cluster lost a task; run the same command to resume") from None
