"""Threads for kernels that release the GIL.

BLAS is held to one thread during a solve and the work is split here instead. So cores are never
oversubscribed, and the bits of an answer depend only on the number of threads asked for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cached_property, partial
from time import perf_counter
from typing import Any

from sparselp.runtime.blas_threads import limit_this_thread
from sparselp.runtime.blas_threads import serial_blas as serial_blas
from sparselp.runtime.clock import Pauses, pauses, share_pauses
from sparselp.runtime.contention import Pace, account
from sparselp.runtime.cores import default_threads
from sparselp.runtime.jobs import DISMISSED, PHASE, close_job, join_next, new_board


class Team:
    """The calling thread and `size - 1` workers, which start at first use and belong to one solve."""

    def __init__(self, size: int | None = 1) -> None:
        self._size = size
        self.board = new_board()
        self._pool: ThreadPoolExecutor | None = None
        self._waiting_workers: dict[int, Future[None]] = {}
        self._parts: Sequence[Callable[[], Any]] = ()

    @cached_property
    def size(self) -> int:
        """The number of threads, by default one for each core. It is found lazily, as a small solve never needs it."""
        return self._size or default_threads()

    def run(self, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        """Run the tasks side by side, the first on this thread, and return their results in order.

        This thread goes on to those that no worker has begun, so a busy machine costs little. Hence a
        task must not wait for one that has not begun.
        """
        if self.size == 1 or len(tasks) <= 1:
            return [task() for task in tasks]
        self.board[DISMISSED] = True
        futures = [self._submit(task) for task in tasks[1:]]
        try:
            here = {0: tasks[0]()}
            here |= {k: tasks[k]() for k, future in enumerate(futures, 1) if future.cancel()}
        finally:
            wait([future for future in futures if not future.cancel()])
        return [here[k] if k in here else futures[k - 1].result() for k in range(len(tasks))]

    @contextmanager
    def helping(self, parts: Sequence[Callable[[], Any]], pace: Pace) -> Iterator[None]:
        """Within it, the caller leads one job on `board`, as in `jobs.py`. A worker that joins calls its own part.

        No worker is invited while the machine is too busy for that to save time.
        """
        began = perf_counter()
        parts = parts if account.workers_pay(began) else ()
        self._parts = parts
        self.board[DISMISSED] = not parts
        for k in range(len(parts)):
            if k in self._waiting_workers and self._waiting_workers[k].done():
                self._waiting_workers.pop(k).result()
            if k not in self._waiting_workers:
                self._waiting_workers[k] = self._submit(partial(self._help, k))
        try:
            yield
        finally:
            if self.board[PHASE] % 2:  # it was interrupted
                close_job(self.board)
            self._parts = ()
        account.enter(pace, len(parts), began, perf_counter())

    def close(self) -> None:
        if self._pool is not None:
            self.board[DISMISSED] = True
            self._pool.shutdown()
            self._pool = None
            self._waiting_workers = {}

    def _submit(self, task: Callable[[], Any]) -> Future[Any]:
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.size - 1, "sparselp", _start_worker_thread, (pauses(),))
        return self._pool.submit(task)

    def _help(self, k: int) -> None:
        phase = 0
        while phase := join_next(self.board, phase):
            try:
                if k < len(self._parts):
                    self._parts[k]()
            except BaseException:
                self.board[DISMISSED] = True
                join_next(self.board, phase)  # only to leave
                raise


def _start_worker_thread(shared: Pauses) -> None:
    share_pauses(shared)
    limit_this_thread()
