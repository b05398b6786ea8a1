"""Spreading independent jobs over this machine's cores, with their results in order."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from ..settings.errors import ToolError

Job = TypeVar("Job")
Result = TypeVar("Result")

_BATCHES_PER_WORKER, _LARGEST_BATCH = 16, 8  # few messages, and yet all workers finish together
_KEPT_BYTES = 8 << 20
_work: Any = None  # in a worker


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def end_with_parent() -> None:
    """For a worker, so that none is left behind when the command is killed."""
    import multiprocessing

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it stops giving each job's memory back to the system."""
    bytes(_KEPT_BYTES)


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # at Ctrl-C the parent alone has anything to say
    end_with_parent()
    keep_freed_memory()


def _run(job: Any) -> Any:
    return _work(job)


def in_order(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int
) -> Generator[Result, None, None]:
    """`map`, on several cores. Workers are forked, so they start at once with all that is loaded."""
    workers = min(workers, len(jobs))
    if workers < 2 or sys.platform != "linux":
        keep_freed_memory()
        yield from map(work, jobs)
        return
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    batch = min(max(len(jobs) // (workers * _BATCHES_PER_WORKER), 1), _LARGEST_BATCH)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker, (work,))
    gc.freeze()  # or each worker's first collection would copy every page that it shares
    try:
        yield from pool.map(_run, jobs, chunksize=batch)
    except BrokenExecutor:
        raise ToolError("a worker was killed, perhaps for want of memory; try --jobs 1") from None
    finally:
        pool.shutdown(cancel_futures=True)
        gc.unfreeze()
