"""The time limit. Long phases work in bounded pieces and call `Clock.check` between them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import perf_counter


class OutOfTime(Exception):
    """Unwinds to `solve`, which turns it into a status."""


class Pauses:
    """A time source for a thread and its workers. It stands still while any of them compiles or loads a kernel."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting = 0
        self._reading = (0.0, inf)  # the seconds of past pauses, and when the present one began

    def now(self) -> float:
        past, since = self._reading
        return (perf_counter() if since == inf else since) - past

    @contextmanager
    def pause(self) -> Iterator[None]:
        self._count(+1)
        try:
            yield
        finally:
            self._count(-1)

    def _count(self, change: int) -> None:
        with self._lock:
            self._waiting += change
            past, since = self._reading
            now = perf_counter()
            past += max(now - since, 0.0)
            self._reading = (past, now if self._waiting else inf)


class _Thread(threading.local):
    def __init__(self) -> None:
        self.pauses = Pauses()


_thread = _Thread()


def pauses() -> Pauses:
    return _thread.pauses


def share_pauses(shared: Pauses) -> None:
    """Make this worker thread share the pauses of the thread that it works for."""
    _thread.pauses = shared


class Clock:
    """Seconds since a solve began, without those spent on compiling and loading kernels."""

    def __init__(self, limit: float | None = None) -> None:
        self._pauses = pauses()
        self._start = self._pauses.now()
        self._limit = inf if limit is None else limit

    def elapsed(self) -> float:
        return self._pauses.now() - self._start

    def check(self) -> None:
        if self._limit < inf and self.elapsed() > self._limit:
            raise OutOfTime
