"""The threads of one call."""

import _thread
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from ..printed.switches import HAS_FAST_PATHS
from ..shared.checks import _whole
from ..shared.types import _T, _Options


def _workers(options: _Options) -> int:
    """None and -1 both mean one for each processor that this process may use."""
    if options[3] is not None and options[3] != -1:
        return _whole("workers", options[3], 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _map(function: Callable[[Any], _T], tasks: Sequence[Any], workers: int) -> list[_T]:
    """The threads last for one call. With no pool, a fork inherits nothing."""
    if HAS_FAST_PATHS and (workers == 1 or len(tasks) < 2):
        return [function(task) for task in tasks]
    results: dict[int, _T] = {}
    waiting, running = list(range(len(tasks)))[::-1], []

    def work(done: _thread.LockType | None = None) -> None:
        with suppress(BaseException if done else Exception):  # a failed task is done again below
            while True:
                index = waiting.pop()
                results[index] = function(tasks[index])
        if done:
            done.release()

    try:
        with suppress(RuntimeError):  # the system has no more threads to give
            for _ in range(min(workers, len(tasks)) - 1):
                done = _thread.allocate_lock()
                done.acquire()
                _thread.start_new_thread(work, (done,))  # unlike Thread.start, it does not wait
                running.append(done)
        work()
    finally:
        waiting.clear()
        for done in running:
            done.acquire()
    return [results[i] if i in results else function(task) for i, task in enumerate(tasks)]
