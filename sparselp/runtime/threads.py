"""Threads for kernels that release the GIL.

BLAS is held to one thread during a solve and the work is split here instead. So cores are never
oversubscribed, and the bits of an answer depend only on the number of threads asked for.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, for the controller to find)
from threadpoolctl import ThreadpoolController

# Past this many threads the kernels are bound by memory, not by cores.
DEFAULT_THREAD_LIMIT = 8


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, DEFAULT_THREAD_LIMIT)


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
            self._pool = ThreadPoolExecutor(self.size - 1, thread_name_prefix="sparselp")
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


@cache
def _blas_libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _BlasHold:
    """Counts the solves under way: the first takes BLAS's threads away and the last gives them back."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.before: list[int] = []

    def renew_lock(self) -> None:
        self.lock = threading.Lock()


_hold = _BlasHold()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_hold.renew_lock)


@contextmanager
def serial_blas() -> Iterator[None]:
    with _hold.lock:
        _hold.holders += 1
        if _hold.holders == 1:
            _hold.before = [library.get_num_threads() for library in _blas_libraries()]
            for library in _blas_libraries():
                library.set_num_threads(1)
    try:
        yield
    finally:
        with _hold.lock:
            _hold.holders -= 1
            if _hold.holders == 0:
                for library, threads in zip(_blas_libraries(), _hold.before, strict=True):
                    library.set_num_threads(threads)
