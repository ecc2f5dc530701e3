"""An LP that changes between solves."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparselp.context import Context
from sparselp.driver.edits import EditedProblem, block
from sparselp.driver.run import run
from sparselp.driver.sequence import Changes, Memory
from sparselp.driver.solution import Solution
from sparselp.driver.start import start_of
from sparselp.model import labels
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.clock import Clock


class Solver:
    """Holds a problem, takes edits to it, and starts each solve from the last.

    Rows and columns are given by index or by name, singly or as sequences; values are scalars or
    vectors. A bound of `None` is no bound. The labels of pandas objects are matched with the names, except in
    `set_entries`. A bad edit raises `ValueError` and changes nothing.

    Args:
        problem: The problem at first. It is not changed.
        **options: Those of `solve`, for every solve. `warm_start` is for the first.
    """

    def __init__(self, problem: Problem, **options: Any) -> None:
        if not isinstance(problem, Problem):
            raise ValueError(f"problem is a {type(problem).__name__}; it must be a sparselp.Problem")
        self._memory = Memory(start_of(problem, options.pop("warm_start", None)))
        self._keywords = options
        self._options = Options.from_keywords(options)
        self._draft = EditedProblem(problem)
        self._columns_at_last_solve = len(problem.c)
        self._entries_changed = False
        self._problem: Problem | None = problem  # None after an edit, until it is asked for

    @property
    def problem(self) -> Problem:
        """The problem as it now stands. Later edits do not change it."""
        if self._problem is None:
            self._problem = self._draft.problem()
        return self._problem

    def solve(self, **options: Any) -> Result:
        """Solve the problem as it now stands. Options given here hold for this solve alone."""
        settings = Options.from_keywords(self._keywords | options) if options else self._options
        clock = Clock(settings.time_limit)
        if settings.warm_start is not None:
            self._memory = Memory(start_of(self.problem, settings.warm_start))
            self._take_changes()
        return run(*self._draft.stated(), settings, clock, self._decide)

    def set_costs(self, columns: Any, values: ArrayLike) -> None:
        """Change the costs of these columns."""
        cols = self._draft.cols
        found = cols.find(columns)
        costs = cols.values("values", cols.matched("values", values, found), len(found))
        cols.table["cost"][found] = costs
        self._problem = None

    def set_col_bounds(self, columns: Any, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        """Change both bounds of these columns."""
        self._draft.cols.set_bounds(columns, lower, upper)
        self._problem = None

    def set_row_bounds(self, rows: Any, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        """Change both bounds of these rows."""
        self._draft.rows.set_bounds(rows, lower, upper)
        self._problem = None

    def set_entries(self, rows: Any, columns: Any, values: ArrayLike) -> None:
        """Set `A[rows[k], columns[k]] = values[k]`. A single row or column serves every k, and a zero removes."""
        draft = self._draft
        i = draft.rows.table["label"][draft.rows.find(rows)]
        j = draft.cols.table["label"][draft.cols.find(columns)]
        if len(i) != len(j) and 1 not in (len(i), len(j)):
            raise ValueError(f"there are {len(i)} rows and {len(j)} columns; give one of each for every entry")
        i, j = np.broadcast_arrays(i, j)
        draft.set_entries(i, j, draft.cols.values("values", values, len(i)))
        self._problem = None
        self._entries_changed = True

    def add_rows(
        self, A: Any, lower: ArrayLike | None, upper: ArrayLike | None, names: Iterable[str] | None = None
    ) -> None:
        """Append the rows `lower <= Ax <= upper`. `A` is k x n, or a vector for one row."""
        rows = self._draft.rows
        count, entries = block(A, self._draft.cols, 0, rows.labels)
        labels_of_A = labels.of_matrix(A, axis=0)
        names, (lower, upper) = labels.matched(labels_of_A, names, count, "row", lower=lower, upper=upper)
        rows.append(count, lower, upper, names)
        self._draft.set_entries(*entries)
        self._problem = None

    def add_columns(
        self,
        A: Any,
        c: ArrayLike,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        """Append columns with costs `c`. `A` is m x k, or a vector for one column."""
        cols = self._draft.cols
        count, entries = block(A, self._draft.rows, 1, cols.labels)
        labels_of_A = labels.of_matrix(A, axis=1)
        names, (c, lower, upper) = labels.matched(labels_of_A, names, count, "column", c=c, lower=lower, upper=upper)
        costs = cols.values("c", c, count)
        appended = cols.append(count, lower, upper, names)
        appended["cost"] = costs
        self._draft.set_entries(*entries)
        self._problem = None

    def delete_rows(self, rows: Any) -> None:
        """Remove these rows. Later ones move up."""
        self._draft.rows.delete(rows)
        self._problem = None

    def delete_columns(self, columns: Any) -> None:
        """Remove these columns. Later ones move up."""
        self._draft.cols.delete(columns)
        self._problem = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the problem, the options and the last basis or point, and makes its own factors.

        It has no `cluster`, since a client is a connection of this process.
        """
        start = self._memory.warm_start(self._changes(), self.problem.maximize)
        keywords = {name: value for name, value in self._keywords.items() if name != "cluster"}
        return partial(Solver, self.problem, warm_start=start, **keywords), ()

    def __repr__(self) -> str:
        return f"<Solver: {len(self._draft.rows)} rows, {len(self._draft.cols)} columns>"

    def _decide(self, solution: Solution, context: Context) -> Status:
        return self._memory.decide(self._take_changes(), solution, context)

    def _changes(self) -> Changes:
        """The edits since the last solve. The field "earlier" holds the index that a row or column had then."""
        rows = self._draft.rows.table["earlier"].copy()
        cols = self._draft.cols.table["earlier"].copy()
        return Changes(rows, cols, self._columns_at_last_solve, self._entries_changed)

    def _take_changes(self) -> Changes:
        """Return the edits since the last solve, and count further ones from the problem as it now stands."""
        changes = self._changes()
        rows, cols = self._draft.rows, self._draft.cols
        rows.table["earlier"] = np.arange(len(rows))
        cols.table["earlier"] = np.arange(len(cols))
        self._columns_at_last_solve = len(cols)
        self._entries_changed = False
        return changes
