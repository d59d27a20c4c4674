"""Runs independent tasks on all cores. Processes, since a plugin in plain numpy would hold up other threads."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

from labprog.core.errors import LabprogError
from labprog.core.progress import Progress, portion, silent

Task = TypeVar("Task")
Result = TypeVar("Result")
POLL_S = 0.1
MOST_WORKERS = 61  # Windows can wait on no more

_work: Callable[[Any, Progress], Any]


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    work: Callable[[Task, Progress], Result],
    tasks: Sequence[Task],
    progress: Progress = silent,
    workers: int | None = None,
) -> list[Result]:
    """`work(task, progress)` for each task, in order. `work` is pickled once for each worker, so let it hold what
    the tasks share. Workers are spawned: a script that calls this needs an `if __name__ == "__main__"` guard."""
    workers = min(workers or cores(), len(tasks), MOST_WORKERS)
    if workers <= 1:
        return [work(task, portion(progress, index, len(tasks))) for index, task in enumerate(tasks)]
    context = multiprocessing.get_context("spawn")  # a fork would copy the locks of the window's threads
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (work, lifeline))
    try:
        futures = [pool.submit(_run, task) for task in tasks]
        pending = set(futures)
        while pending:
            progress(1 - len(pending) / len(tasks), f"{len(tasks) - len(pending)} of {len(tasks)} runs done")
            done, pending = wait(pending, POLL_S, FIRST_COMPLETED)
            for future in done:
                future.result()
        return [future.result() for future in futures]
    except BrokenProcessPool:
        raise LabprogError("A worker process died, from a plugin's fault or lack of memory. Use fewer jobs.") from None
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


def _start_worker(work: Callable[[Any, Progress], Any], lifeline: Any) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()


def _end_with(lifeline: Any) -> None:
    """End this worker, even in mid-task, when its parent is done, cancels or dies."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(0)


def _run(task: object) -> Any:
    return _work(task, silent)
