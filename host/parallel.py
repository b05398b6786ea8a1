"""Spreading independent jobs over this machine's cores, with their results in order."""

import gc
import math
import os
import pickle
import select
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

from ..settings.errors import ToolError

Job = TypeVar("Job")
Result = TypeVar("Result")

_BATCHES_PER_WORKER, _LARGEST_BATCH = 48, 8  # few messages, and yet all workers finish together
_MOST_BATCHES, _TICKET_BYTES = 2048, 2  # so that all their numbers fit in the smallest pipe
_LENGTH_BYTES, _PIPE_BYTES = 8, 1 << 16
_KEPT_BYTES = 8 << 20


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


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()


def _answer(work: Callable[[Job], Any], number: int, batch: Sequence[Job]) -> bytes:
    try:
        return pickle.dumps((number, [*map(work, batch)]))
    except Exception as error:
        from traceback import format_exc

        error.add_note(f"In a worker: {format_exc()}")
        return pickle.dumps((number, error))


def _serve(work: Callable[[Job], Any], batches: list[Sequence[Job]], tickets: int, answers: int) -> None:
    """A worker's life: it takes the next batch until none is left."""

    def end_if_unheard() -> None:
        watch = select.poll()
        watch.register(answers, select.POLLERR)
        watch.poll()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # at Ctrl-C the parent alone has anything to say
    threading.Thread(target=end_if_unheard, daemon=True).start()
    keep_freed_memory()
    with open(answers, "wb", closefd=False) as pipe:
        while ticket := os.read(tickets, _TICKET_BYTES):
            number = int.from_bytes(ticket)
            answer = _answer(work, number, batches[number])
            _flush()
            pipe.write(len(answer).to_bytes(_LENGTH_BYTES) + answer)
            pipe.flush()


def _read(pipe: int, count: int) -> bytearray:
    """Fewer bytes if the writer has gone."""
    found = bytearray()
    while len(found) < count and (more := os.read(pipe, min(count - len(found), _PIPE_BYTES))):
        found += more
    return found


def _answers(workers: dict[int, int]) -> Iterator[tuple[int, Any]]:
    """As they come. `workers` has each pipe's process, and loses those that have ended."""
    waiting = select.poll()
    for pipe in workers:
        waiting.register(pipe, select.POLLIN)
    while workers:
        for pipe, _ in waiting.poll():
            length = int.from_bytes(_read(pipe, _LENGTH_BYTES))
            if length and len(answer := _read(pipe, length)) == length:
                yield pickle.loads(answer)
                continue
            waiting.unregister(pipe)
            if _reap(workers, pipe):
                return


def _reap(workers: dict[int, int], pipe: int) -> int:
    """The worker's exit status, once it has ended."""
    process = workers.pop(pipe)
    try:
        while os.read(pipe, _PIPE_BYTES):
            pass
        return os.waitpid(process, 0)[1]
    except ChildProcessError:  # SIGCHLD is ignored
        return 0
    finally:
        os.close(pipe)


def _forked(
    work: Callable[[Job], Result], batches: list[Sequence[Job]], count: int
) -> Generator[Result, None, None]:
    """The standard library's pool takes as long to import and start as ten records take to replay."""
    tickets, issuer = os.pipe()
    os.write(issuer, b"".join(number.to_bytes(_TICKET_BYTES) for number in range(len(batches))))
    os.close(issuer)
    workers: dict[int, int] = {}
    try:
        _flush()
        for _ in range(count):
            reader, writer = os.pipe()
            if not (process := os.fork()):
                try:
                    for pipe in (reader, *workers):
                        os.close(pipe)
                    _serve(work, batches, tickets, writer)
                    os._exit(0)
                finally:
                    os._exit(1)
            workers[reader] = process
            os.close(writer)
        answers, early = _answers(workers), dict[int, Any]()
        for number in range(len(batches)):
            while number not in early:
                if not (answer := next(answers, None)):
                    raise ToolError("a worker was killed, perhaps for want of memory; try --jobs 1")
                early[answer[0]] = answer[1]
            if isinstance(results := early.pop(number), Exception):
                raise results
            yield from results
    finally:
        os.read(tickets, _MOST_BATCHES * _TICKET_BYTES)  # no further batch is begun
        os.close(tickets)
        for pipe in list(workers):
            _reap(workers, pipe)


def in_order(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int
) -> Generator[Result, None, None]:
    """`map`, on several cores. Workers are forked, so they start at once with all that is loaded."""
    workers = min(workers, len(jobs))
    if workers < 2 or sys.platform != "linux":
        keep_freed_memory()
        yield from map(work, jobs)
        return
    size = min(len(jobs) // (workers * _BATCHES_PER_WORKER), _LARGEST_BATCH)
    size = max(size, math.ceil(len(jobs) / _MOST_BATCHES))
    was_frozen = gc.get_freeze_count() > 0
    gc.freeze()  # or each worker's first collection would copy every page that it shares
    try:
        yield from _forked(work, [jobs[at : at + size] for at in range(0, len(jobs), size)], workers)
    finally:
        if not was_frozen:
            gc.unfreeze()
