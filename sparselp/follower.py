"""A modeller states its whole problem at each solve. A `Solver` follows it, by the edits from one to the next."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.problem import Problem
from sparselp.result import Basis, Result, Status
from sparselp.runtime.arrays import Longs
from sparselp.solve import solve
from sparselp.solver import Solver

Keys = tuple[Collection[int] | None, Collection[int] | None]  # of the rows and of the columns


class Follower:
    """Solves a sequence of problems, each from where the solve of the one before it ended.

    Each row and column has an integer key, by default its position. Rows with the same key in two problems are taken
    for the same row, and so are columns. All the data are compared anyway, so a misleading key only costs pivots.

    Attributes:
        solver: It holds the last problem, with rows and columns in their order of arrival. `None` until needed.
    """

    def __init__(self) -> None:
        self.solver: Solver | None = None
        self._rows = self._cols = np.empty(0, np.int64)  # the keys, in the solver's order
        self._optimum: tuple[Result, Longs, Longs] | None = None  # the last one, with its keys

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts afresh."""
        return Follower, ()

    def solve_once(self, problem: Problem, options: dict[str, Any], keys: Keys = (None, None)) -> Result:
        """Solve as `sparselp.solve` does, so that a model that is never solved again does not pay for a basis."""
        self.solver = None
        return self._remember(solve(problem, **options), *_keys(problem, keys))

    def solve(self, problem: Problem, options: dict[str, Any], keys: Keys = (None, None)) -> Result:
        """Solve from where the last solve ended, unless `options` has a `warm_start`."""
        rows, cols = _keys(problem, keys)
        options = dict(options)
        solver = self.solver
        self.solver = None  # so that an edit which raises leaves no solver
        start = options.pop("warm_start", None)
        if problem.integrality is not None and options.get("relax_integrality"):
            problem = problem.replace(integrality=None)
        if solver is None or start is not None or not _can_follow(solver.problem, problem):
            start = self._start(rows, cols) if start is None else start
            solver = Solver(problem, warm_start=start)
            row_order, col_order = np.arange(len(rows)), np.arange(len(cols))
        else:
            row_order, col_order = _edit(solver, problem, positions(self._rows, rows), positions(self._cols, cols))
        self.solver = solver
        self._rows = rows[row_order]
        self._cols = cols[col_order]
        return self._remember(_in_given_order(solver.solve(**options), row_order, col_order), rows, cols)

    def solve_edited(self, options: dict[str, Any]) -> Result:
        """Solve after the caller's own edits to `solver`, which keep its shape. The result is in its order."""
        assert self.solver is not None
        return self._remember(self.solver.solve(**options), self._rows, self._cols)

    def go_on_from(self, problem: Problem, result: Result) -> None:
        """Let the next solve start from `result`, if the caller has moved on to another optimum of the last problem."""
        if result.status is Status.optimal and self._optimum is not None and result.x is not self._optimum[0].x:
            _, self._rows, self._cols = self._optimum
            self._remember(result, self._rows, self._cols)
            self.solver = Solver(problem.replace(integrality=None), warm_start=result)

    def _remember(self, result: Result, rows: Longs, cols: Longs) -> Result:
        if result.status is Status.optimal:
            self._optimum = result, rows, cols
        return result

    def _start(self, rows: Longs, cols: Longs) -> Any:
        """The last optimum for these rows and columns, with NaN for new ones."""
        if self._optimum is None:
            return None
        last, last_rows, last_cols = self._optimum
        if np.array_equal(rows, last_rows) and np.array_equal(cols, last_cols):
            return last
        x = np.append(last.x, np.nan)[positions(cols, last_cols)]
        y = np.append(last.y, np.nan)[positions(rows, last_rows)]
        return x, y


def _keys(problem: Problem, keys: Keys) -> tuple[Longs, Longs]:
    """The keys as arrays. Positions replace keys that repeat, as when PuLP holds one constraint under two names."""
    rows, cols = (
        np.asarray(given, np.int64) if given is not None and len(set(given)) == size else np.arange(size)
        for given, size in zip(keys, problem.A.shape, strict=True)
    )
    return rows, cols


def positions(wanted: Longs, keys: Longs) -> Longs:
    """Where each of `wanted` is among `keys`, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    if np.array_equal(wanted, keys):
        return np.arange(len(keys))
    order = np.argsort(keys)
    nearest = order[np.searchsorted(keys[order], wanted) % len(keys)]
    return np.where(keys[nearest] == wanted, nearest, -1)


def _can_follow(held: Problem, problem: Problem) -> bool:
    """A `Solver` has no edit for the sense, the constant or integrality."""
    same_objective = (held.maximize, held.offset) == (problem.maximize, problem.offset)
    return same_objective and held.integrality is None and problem.integrality is None


def _edit(solver: Solver, problem: Problem, rows: Longs, cols: Longs) -> tuple[Longs, Longs]:
    """Edit `solver` until it holds `problem`, and return the new `rows` and `cols`.

    The solver's row i is the problem's row `rows[i]`, or -1 if the problem no longer has it. Columns go likewise.
    """
    if (rows < 0).any():
        solver.delete_rows(np.flatnonzero(rows < 0))
    if (cols < 0).any():
        solver.delete_columns(np.flatnonzero(cols < 0))
    rows = rows[rows >= 0]
    cols = cols[cols >= 0]
    _set_changed_numbers(solver, problem, rows, cols)

    m, n = problem.A.shape
    if len(j := np.delete(np.arange(n), cols)):
        solver.add_columns(problem.A[:, j][rows], problem.c[j], problem.col_lower[j], problem.col_upper[j])
        cols = np.concatenate([cols, j])
    if len(i := np.delete(np.arange(m), rows)):
        solver.add_rows(problem.A[i][:, cols], problem.row_lower[i], problem.row_upper[i])
        rows = np.concatenate([rows, i])
    return rows, cols


def _set_changed_numbers(solver: Solver, problem: Problem, rows: Longs, cols: Longs) -> None:
    """Give the solver's rows and columns the entries, costs and bounds of the problem's `rows` and `cols`."""
    held = solver.problem
    in_order = held.A.shape == problem.A.shape and _ascend(rows, cols)
    A = problem.A if in_order else problem.A[:, cols][rows]
    if not same_matrix(A, held.A):
        differs = sp.coo_array(A != held.A)
        if differs.nnz:
            solver.set_entries(differs.row, differs.col, A[differs.row, differs.col])

    if len(j := np.flatnonzero(held.c != problem.c[cols])):
        solver.set_costs(j, problem.c[cols[j]])

    lower, upper = problem.col_lower[cols], problem.col_upper[cols]
    if len(j := np.flatnonzero((held.col_lower != lower) | (held.col_upper != upper))):
        solver.set_col_bounds(j, lower[j], upper[j])

    lower, upper = problem.row_lower[rows], problem.row_upper[rows]
    if len(i := np.flatnonzero((held.row_lower != lower) | (held.row_upper != upper))):
        solver.set_row_bounds(i, lower[i], upper[i])


def same_matrix(A: sp.csc_array, B: sp.csc_array) -> bool:
    """Whether A and B are stored alike. A `Problem` keeps its matrix in one canonical form, so equal ones are."""
    parts = zip((A.indptr, A.indices, A.data), (B.indptr, B.indices, B.data), strict=True)
    return A is B or (A.shape == B.shape and all(np.array_equal(a, b) for a, b in parts))


def _ascend(rows: Longs, cols: Longs) -> bool:
    return bool((np.diff(rows) > 0).all() and (np.diff(cols) > 0).all())


def _in_given_order(result: Result, rows: Longs, cols: Longs) -> Result:
    """The result in the problem's order. The solver's rows and columns are at these positions in the problem."""
    if _ascend(rows, cols):
        return result
    i = np.argsort(rows)
    j = np.argsort(cols)
    basis = result.basis
    certificate = result.certificate
    if certificate is not None:
        certificate = certificate[i if result.status is Status.infeasible else j]
    basis = None if basis is None else Basis(basis.rows[i], basis.cols[j])
    return replace(result, x=result.x[j], y=result.y[i], z=result.z[j], basis=basis, certificate=certificate)
