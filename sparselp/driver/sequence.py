"""A sequence of solves of an LP that is edited between them: what each leaves to the next, and which method runs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sparselp.context import Context
from sparselp.driver.hot import hot_start, padded_places, simplex_from
from sparselp.driver.pivots import barrier_seconds, pivot_from
from sparselp.driver.start import Start, decide_by_barrier, may_pivot
from sparselp.driver.strategy import Solution
from sparselp.model.lp import LP
from sparselp.problem import Problem
from sparselp.result import Status
from sparselp.runtime.arrays import Ints
from sparselp.runtime.clock import OutOfTime
from sparselp.simplex.places import BASIC, NEW, ZERO, basis_of, places_of, revised
from sparselp.simplex.tableau import Simplex

# A vertex that nobody asked for may cost this many interior-point solves, or so many seconds' worth. After so
# many failures in a row, no more are sought.
VERTEX_SHARE, VERTEX_SECONDS, VERTEX_FAILURES = 5.0, 1.0, 2
# The matrix is scaled anew once it has grown by this factor.
OUTGROWN = 2.0


class Memory:
    """The last optimal point, the last basis with its factors, and what the interior-point method costs."""

    def __init__(self, start: Start) -> None:
        self.start = start
        self._simplex: Simplex | None = None  # None while pivots run, as an interruption may leave it half changed
        self._earlier = np.zeros(0, np.int32)  # each variable's index in it
        self._scaled_entries = 0  # nonzeros when it was scaled, or -1 if any have changed since
        self._seconds, self._failures = 0.0, 0

    def follow(self, rows: Ints, cols: Ints, n: int, entries_changed: bool) -> None:
        """The LP had n columns. The rows and columns that it has now had these indices, or are NEW."""
        start, earlier = self.start, np.concatenate([cols, np.where(rows == NEW, NEW, rows + n)], dtype=np.int32)
        if start.x is not None:
            start.x = np.append(start.x, np.nan)[cols]
        if start.y is not None:
            start.y = np.append(start.y, np.nan)[rows]
        if start.places is not None:
            start.places = np.append(start.places, np.uint8(ZERO))[earlier]
            start.places[len(cols) :][rows == NEW] = BASIC
        if self._simplex is not None:
            self._earlier = np.append(self._earlier, np.int32(NEW))[earlier]
        self._scaled_entries = -1 if entries_changed else self._scaled_entries

    def warm_start(self, problem: Problem) -> Any:
        """The start, as `solve` takes it."""
        start = self.start
        if start.places is not None:
            return basis_of(start.places, len(problem.c))
        return start.x if start.y is None else (start.x, -start.y if problem.maximize else start.y)

    def decide(self, solution: Solution, context: Context) -> Status:
        """Pivots for as long as the interior-point method would take, and then that method from the last optimum."""
        lp, pivots = solution.best.lp, may_pivot(context.options)
        status = self._pivot(solution, context) if pivots and self.start.suits_pivots else None
        if status is None:
            status = decide_by_barrier(self.start, solution, context)
            self._seconds = max(self._seconds, barrier_seconds(lp, context))
            self.start.analyses = context.analyses or self.start.analyses
            if status is Status.optimal:
                self._simplex = self.start.places = None
                if solution.basis is not None:
                    self.start.places = padded_places(solution.basis, lp.A.m, lp.A.n)
                elif pivots and self._failures < VERTEX_FAILURES:
                    with suppress(OutOfTime):
                        self._cross_over(solution, context)
        if status is Status.optimal:
            self.start = replace(self.start, x=solution.best.x.copy(), y=solution.best.y.copy(), grown=False)
        return status

    def _pivot(self, solution: Solution, context: Context) -> Status | None:
        lp, old, pushes = solution.best.lp, self._simplex, self.start.places is None
        self._simplex, rescale = None, old is None or len(lp.A.val) > OUTGROWN * self._scaled_entries
        if old is None:
            simplex = simplex_from(self.start, lp, context.clock)
        else:
            simplex = revised(old, lp, self._earlier, rescale, context.clock)
        status = hot_start(simplex, pushes, max(self._seconds, barrier_seconds(lp, context)), solution, context)
        if status is not None:
            self._keep(simplex, lp, rescale)
        return status

    def _cross_over(self, solution: Solution, context: Context) -> None:
        seconds = max(VERTEX_SHARE * self._seconds, VERTEX_SECONDS)
        vertex = pivot_from(solution.best, context.options.tol, context, seconds)
        self._failures = self._failures + 1 if vertex is None else 0
        if vertex is not None:
            solution.best.keep(vertex.x, vertex.y)
            solution.basis = vertex.basis
            self._keep(vertex.simplex, solution.best.lp, True)

    def _keep(self, simplex: Simplex, lp: LP, rescaled: bool) -> None:
        self.start.places, self._earlier = places_of(simplex), np.arange(simplex.form.M.n, dtype=np.int32)
        self._scaled_entries = len(lp.A.val) if rescaled else self._scaled_entries
        self._simplex = simplex
