"""A progress bar on one line of standard error."""

from __future__ import annotations

import sys
from math import inf
from time import perf_counter

WIDTH = 30  # characters of the bar, which leaves the figures room on a line of 80
REDRAW_SECONDS = 0.1


class ProgressBar:
    """`shown=None` shows it only on a terminal."""

    def __init__(self, total: int, shown: bool | None) -> None:
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shown = total > 0 and (on_terminal if shown is None else shown)
        self._total = total
        self._start = perf_counter()
        self._drawn = -inf

    def show(self, done: int, last: bool = False) -> None:
        now = perf_counter()
        if self._shown and (last or now - self._drawn >= REDRAW_SECONDS):
            self._drawn = now
            bar = "#" * (WIDTH * done // self._total)
            line = f"\r[{bar:-<{WIDTH}}] {done}/{self._total} problems, {now - self._start:.1f} s"
            print(line, end="\n" if last else "", file=sys.stderr, flush=True)
