"""An LP that changes between solves."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparselp.driver.edits import Lines, as_problem, block, with_entries
from sparselp.options import Options
from sparselp.postoptimal.conflict import Conflict, conflict_of
from sparselp.problem import Problem
from sparselp.result import Result
from sparselp.runtime.clock import Clock
from sparselp.solve import solve


class Solver:
    """Holds a problem, takes edits to it, and starts each solve from the last.

    Rows and columns are given by index or by name, singly or as sequences; values are scalars or
    vectors. A bound of `None` is no bound. A bad edit raises `ValueError` and changes nothing.

    Args:
        problem: The problem at first. It is not changed.
        **options: Those of `solve`, for every solve. `warm_start` is for the first.
    """

    def __init__(self, problem: Problem, **options: Any) -> None:
        if not isinstance(problem, Problem):
            raise ValueError(f"problem is a {type(problem).__name__}; it must be a sparselp.Problem")
        Options.from_keywords(options)
        self._start, self._options = options.pop("warm_start", None), options
        self._original = problem
        self._problem: Problem | None = problem
        self._A, self._c, self._integrality = problem.A, problem.c.copy(), problem.integrality
        self._rows = Lines("row", problem.row_lower, problem.row_upper, problem.row_names)
        self._cols = Lines("column", problem.col_lower, problem.col_upper, problem.col_names)

    @property
    def problem(self) -> Problem:
        """The problem as it now stands. Later edits do not change it."""
        if self._problem is None:
            self._problem = as_problem(self._original, self._A, self._c, self._rows, self._cols, self._integrality)
        return self._problem

    def solve(self, **options: Any) -> Result:
        """Solve the problem as it now stands. Options given here hold for this solve alone."""
        result = solve(self.problem, **({"warm_start": self._start} | self._options | options))
        if result.status == "optimal":
            self._start = result.x.copy(), result.y.copy()
        return result

    def set_costs(self, columns: Any, values: ArrayLike) -> None:
        """Change the costs of these columns."""
        columns = self._cols.find(columns)
        self._c[columns], self._problem = self._cols.values("values", values, len(columns)), None

    def set_col_bounds(self, columns: Any, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        """Change both bounds of these columns."""
        self._set_bounds(self._cols, columns, lower, upper)

    def set_row_bounds(self, rows: Any, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        """Change both bounds of these rows."""
        self._set_bounds(self._rows, rows, lower, upper)

    def set_entries(self, rows: Any, columns: Any, values: ArrayLike) -> None:
        """Set `A[rows[k], columns[k]] = values[k]`. A single row or column serves every k, and a zero removes."""
        i, j = self._rows.find(rows), self._cols.find(columns)
        if len(i) != len(j) and 1 not in (len(i), len(j)):
            raise ValueError(f"there are {len(i)} rows and {len(j)} columns; give one of each for every entry")
        i, j = np.broadcast_arrays(i, j)
        self._A, self._problem = with_entries(self._A, i, j, self._cols.values("values", values, len(i))), None

    def add_rows(
        self, A: Any, lower: ArrayLike | None, upper: ArrayLike | None, names: Iterable[str] | None = None
    ) -> None:
        """Append the rows `lower <= Ax <= upper`. `A` is k x n, or a vector for one row."""
        A = block(A, self._cols, 0)
        self._rows.append(A.shape[0], lower, upper, names)
        self._A, self._problem = sp.vstack([self._A, A], format="csc"), None

    def add_columns(
        self,
        A: Any,
        c: ArrayLike,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        names: Iterable[str] | None = None,
    ) -> None:
        """Append columns with costs `c`. `A` is m x k, or a vector for one column."""
        A = block(A, self._rows, 1)
        c = self._cols.values("c", c, A.shape[1])
        self._cols.append(len(c), lower, upper, names)
        self._A, self._c, self._problem = sp.hstack([self._A, A], format="csc"), np.concatenate([self._c, c]), None
        if self._integrality is not None:
            self._integrality = np.concatenate([self._integrality, np.zeros(len(c), np.bool_)])

    def delete_rows(self, rows: Any) -> None:
        """Remove these rows. Later ones move up."""
        kept = self._rows.delete(rows)
        self._A, self._problem, self._start = self._A[kept], None, None

    def delete_columns(self, columns: Any) -> None:
        """Remove these columns. Later ones move up."""
        kept = self._cols.delete(columns)
        self._A, self._c, self._problem, self._start = self._A[:, kept], self._c[kept], None, None
        if self._integrality is not None:
            self._integrality = self._integrality[kept]

    def _set_bounds(self, lines: Lines, keys: Any, lower: Any, upper: Any) -> None:
        found = lines.find(keys)
        lines.lower[found], lines.upper[found] = lines.bounds(lower, upper, len(found))
        self._problem = None


def conflict(problem: Problem, **options: Any) -> Conflict:
    """An irreducible set of rows and bounds that cannot hold together.

    Args:
        problem: An infeasible problem.
        **options: Those of `solve`. At `time_limit` the set so far is returned, and says that it is not irreducible.

    Raises:
        ValueError: If the problem is feasible, or could not be proved infeasible.
        TimeoutError: If `time_limit` came before the proof.
    """
    clock = Clock(limit := Options.from_keywords(options).time_limit)
    first = Solver(problem, **options)
    first.set_costs(np.arange(len(problem.c)), 0.0)
    result = first.solve()
    if result.status == "optimal":
        raise ValueError("the problem is feasible, so it has no conflict")
    if result.status == "time_limit":
        raise TimeoutError("time_limit came before the problem was proved infeasible")
    if result.certificate is None:
        raise ValueError(f"the problem was not proved infeasible: {result.message}")
    n, y = len(problem.c), result.certificate
    dual = np.concatenate([-problem.A.T @ y, y])
    dual[:n] *= abs(dual[:n]) > 1e-13 * (abs(problem.A.T) @ abs(y))
    lower, upper = np.r_[problem.col_lower, problem.row_lower], np.r_[problem.col_upper, problem.row_upper]
    crossed = np.arange(len(lower)) == (-1 if y.any() else np.argmax(lower - upper))
    lower, upper = np.where((dual > 0) | crossed, lower, -np.inf), np.where((dual < 0) | crossed, upper, np.inf)
    for k in np.flatnonzero(dual)[::-1]:
        if limit is not None and clock.elapsed() > limit:
            return conflict_of(problem, lower, upper, False)
        held, lower[k], upper[k] = (lower[k], upper[k]), -np.inf, np.inf
        if solve(conflict_of(problem, lower, upper, False).problem).status != "infeasible":
            lower[k], upper[k] = held
    return conflict_of(problem, lower, upper, True)
