"""A sequence of solves of an LP that is edited between them: what each leaves to the next, and which method runs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sparselp.context import Context
from sparselp.driver.crossover import affordable_vertex
from sparselp.driver.pivots import barrier_seconds, hot_start
from sparselp.driver.solution import Solution
from sparselp.driver.start import Start, decide_by_barrier, padded_statuses, simplex_from
from sparselp.result import Status
from sparselp.runtime.arrays import Ints
from sparselp.runtime.clock import OutOfTime
from sparselp.simplex.basis_status import BASIC, ZERO, basis_of, revised, statuses_of
from sparselp.simplex.tableau import Simplex

# Pivots may cost as much as this many cold solves. The alternative is dear too: a warm start, which may fail, and then
# a new vertex.
PIVOT_BUDGET_IN_COLD_SOLVES = 2.0
# A vertex is sought for the next solve's sake even if the user wants none, until that has failed this often in a row.
MAX_VERTEX_FAILURES = 2
# The matrix is scaled anew once its number of nonzeros has grown by this factor.
RESCALE_GROWTH = 2.0


class Changes(NamedTuple):
    """The edits since the last solve.

    rows, cols: the earlier index of each row and column, or NEW.
    old_n: the earlier number of columns.
    entries: whether any entry in the old rows and columns was set.
    """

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
        self._seconds = 0.0  # the most that a solve by the interior-point method has been estimated to cost
        self._failures = 0  # searches for a vertex that have failed in a row

    def warm_start(self, changes: Changes, maximize: bool) -> Any:
        """The start, as `solve` takes it."""
        start = _renumbered(self._start, changes)
        if start.statuses is not None:
            return basis_of(start.statuses, len(changes.cols))
        if start.y is None:
            return start.x
        return start.x, (-start.y if maximize else start.y)

    def decide(self, changes: Changes, solution: Solution, context: Context) -> Status:
        """Pivot within a budget. If that fails, run the interior-point method from the last optimum."""
        lp = solution.best.lp
        pivots = not context.options.names_a_method
        status = None
        old, self._simplex = self._simplex, None
        try:
            if pivots and (old is not None or self._start.suits_pivots):
                status = self._pivot(old, changes, solution, context)
        finally:
            if status is not Status.optimal:
                self._start = _renumbered(self._start, changes)
        if status is None:
            status = decide_by_barrier(self._start, solution, context)
            self._seconds = max(self._seconds, barrier_seconds(lp, context))
            self._start.analyses = context.analyses or self._start.analyses
            vertex_untried = status is Status.optimal and solution.basis is None and not context.options.vertex
            if vertex_untried and pivots and self._failures < MAX_VERTEX_FAILURES:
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
        rescale = old is None or changes.entries or len(lp.A.val) > RESCALE_GROWTH * self._scaled_entries
        if rescale:
            self._scaled_entries = len(lp.A.val)
        if old is None:
            simplex = simplex_from(_renumbered(self._start, changes), lp, context.clock)
        else:
            simplex = revised(old, lp, changes.rows, changes.cols, rescale, context.clock)
        seconds = PIVOT_BUDGET_IN_COLD_SOLVES * max(self._seconds, barrier_seconds(lp, context))
        status = hot_start(simplex, self._start.statuses is None, seconds, solution, context)
        self._simplex = None if status is None else simplex
        return status

    def _cross_over(self, solution: Solution, context: Context) -> None:
        found = affordable_vertex(solution.crossover_start(), solution, context, self._seconds)
        self._failures = 0 if found else self._failures + 1
        if found:
            self._simplex = solution.simplex
            self._scaled_entries = len(solution.best.lp.A.val)


def _renumbered(start: Start, changes: Changes) -> Start:
    """The start, renumbered for the edited problem. The index NEW, which is -1, picks the value appended here."""
    rows, cols, old_n, _ = changes
    statuses = start.statuses
    if statuses is not None:
        of_cols = np.append(statuses[:old_n], ZERO)[cols]
        of_rows = np.append(statuses[old_n:], BASIC)[rows]
        statuses = np.concatenate([of_cols, of_rows]).astype(np.uint8)
    x = None if start.x is None else np.append(start.x, np.nan)[cols]
    y = None if start.y is None else np.append(start.y, np.nan)[rows]
    return replace(start, x=x, y=y, statuses=statuses)
