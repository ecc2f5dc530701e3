"""The time limit. Long phases work in bounded pieces and call `Clock.check` between them."""

from math import inf
from time import perf_counter


class OutOfTime(Exception):
    """Unwinds to `solve`, which turns it into a status."""


class Clock:
    """Seconds since a solve began."""

    def __init__(self, limit: float | None = None) -> None:
        self._start = perf_counter()
        self._limit = inf if limit is None else limit

    def elapsed(self) -> float:
        return perf_counter() - self._start

    def check(self) -> None:
        if self.elapsed() > self._limit:
            raise OutOfTime
