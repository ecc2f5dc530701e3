"""A sequence of solves of an LP that is edited between them: what each leaves to the next, and which method runs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sparselp.context import Context
from sparselp.driver.pivots import affordable_vertex, barrier_seconds, hot_start
from sparselp.driver.solution import Solution
from sparselp.driver.start import Start, decide_by_barrier, padded_statuses, simplex_from
from sparselp.result import Status
from sparselp.runtime.arrays import Ints
from sparselp.runtime.clock import OutOfTime
from sparselp.simplex.basis_status import BASIC, ZERO, basis_of, revised, statuses_of
from sparselp.simplex.tableau import Simplex

# Pivots may cost this many cold solves, as the other way is a warm start that may fail, and then a new vertex.
COLD_SOLVES = 2.0
# After so many failures in a row, no more vertices are sought that nobody asked for.
VERTEX_FAILURES = 2
# The matrix is scaled anew once it has grown by this factor.
OUTGROWN = 2.0


class Changes(NamedTuple):
    """Since the last solve: the index that each row and column had, or NEW, and whether old entries were set."""

    rows: Ints
    cols: Ints
    old_n: int
    entries: bool


class Memory:
    """The last optimal point, the last basis with its factors, and what the interior-point method costs."""

    def __init__(self, start: Start) -> None:
        self._start = start
        self._simplex: Simplex | None = None  # None while pivots run, as an interruption may leave it half changed
        self._scaled_entries = 0  # the nonzeros of A when it was scaled
        self._seconds, self._failures = 0.0, 0

    def warm_start(self, changes: Changes, maximize: bool) -> Any:
        """The start, as `solve` takes it."""
        start = _followed(self._start, changes)
        if start.statuses is not None:
            return basis_of(start.statuses, len(changes.cols))
        return start.x if start.y is None else (start.x, -start.y if maximize else start.y)

    def decide(self, changes: Changes, solution: Solution, context: Context) -> Status:
        """Pivots for as long as the interior-point method would take, and then that method from the last optimum."""
        lp, old, status = solution.best.lp, self._simplex, None
        pivots, self._simplex = not context.options.names_a_method, None
        try:
            if pivots and (old is not None or self._start.suits_pivots):
                status = self._pivot(old, changes, solution, context)
        finally:
            if status is not Status.optimal:
                self._start = _followed(self._start, changes)
        if status is None:
            status = decide_by_barrier(self._start, solution, context)
            self._seconds = max(self._seconds, barrier_seconds(lp, context))
            self._start.analyses = context.analyses or self._start.analyses
            unsought = status is Status.optimal and solution.basis is None and not context.options.vertex
            if unsought and pivots and self._failures < VERTEX_FAILURES:
                with suppress(OutOfTime):
                    self._cross_over(solution, context)
        if status is Status.optimal:
            self._start = Start(solution.best.x.copy(), solution.best.y.copy(), analyses=self._start.analyses)
        if self._simplex is not None:
            self._start.statuses = statuses_of(self._simplex)
        elif solution.basis is not None:
            self._start.statuses = padded_statuses(solution.basis, lp.A.m, lp.A.n)
        return status

    def _pivot(self, old: Simplex | None, changes: Changes, solution: Solution, context: Context) -> Status | None:
        lp = solution.best.lp
        if rescale := old is None or changes.entries or len(lp.A.val) > OUTGROWN * self._scaled_entries:
            self._scaled_entries = len(lp.A.val)
        if old is None:
            simplex = simplex_from(_followed(self._start, changes), lp, context.clock)
        else:
            simplex = revised(old, lp, changes.rows, changes.cols, rescale, context.clock)
        seconds = COLD_SOLVES * max(self._seconds, barrier_seconds(lp, context))
        status = hot_start(simplex, self._start.statuses is None, seconds, solution, context)
        self._simplex = None if status is None else simplex
        return status

    def _cross_over(self, solution: Solution, context: Context) -> None:
        found = affordable_vertex(solution.best.x, solution.best.y, solution, context, self._seconds)
        self._failures = 0 if found else self._failures + 1
        if found:
            self._simplex = solution.simplex
            self._scaled_entries = len(solution.best.lp.A.val)


def _followed(start: Start, changes: Changes) -> Start:
    """The start, with its rows and columns where they now are."""
    (rows, cols, old_n, _), x, y, statuses = changes, start.x, start.y, start.statuses
    if statuses is not None:
        parts = np.append(statuses[:old_n], ZERO)[cols], np.append(statuses[old_n:], BASIC)[rows]
        statuses = np.concatenate(parts).astype(np.uint8)
    x, y = (None if v is None else np.append(v, np.nan)[at] for v, at in ((x, cols), (y, rows)))
    return replace(start, x=x, y=y, statuses=statuses)
