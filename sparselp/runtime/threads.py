"""Threads for kernels that release the GIL.

BLAS is held to one thread during a solve and the work is split here instead. So cores are never
oversubscribed, and the bits of an answer depend only on the number of threads asked for.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from math import ceil
from typing import Any

from sparselp.runtime import cgroups
from sparselp.runtime.blas_threads import limit_this_thread
from sparselp.runtime.blas_threads import serial_blas as serial_blas
from sparselp.runtime.clock import Pauses, pauses, share_pauses

# Past this many threads the kernels are bound by memory, not by cores.
DEFAULT_THREAD_LIMIT = 8


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return ceil(min(cores, cgroups.cpu_quota(), DEFAULT_THREAD_LIMIT))


class Team:
    """The calling thread and `size - 1` workers, which start at first use and belong to one solve."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._pool: ThreadPoolExecutor | None = None

    def run(self, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        """Run the tasks side by side, the first on this thread, and return their results in order.

        This thread goes on to those that no worker has begun, so a busy machine costs little. Hence a
        task must not wait for one that has not begun.
        """
        if self.size == 1 or len(tasks) <= 1:
            return [task() for task in tasks]
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.size - 1, "sparselp", _enlist, (pauses(),))
        futures = [self._pool.submit(task) for task in tasks[1:]]
        try:
            here = {0: tasks[0]()}
            here |= {k: tasks[k]() for k, future in enumerate(futures, 1) if future.cancel()}
        finally:
            wait([future for future in futures if not future.cancel()])
        return [here[k] if k in here else futures[k - 1].result() for k in range(len(tasks))]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None


def _enlist(shared: Pauses) -> None:
    share_pauses(shared)
    limit_this_thread()
