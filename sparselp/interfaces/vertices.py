"""The vertex that users of linopy, Pyomo and PuLP expect, since their usual solvers are simplex methods.

The simplex method starts with every variable at rest, and moves one only for a gain. Crossover starts in the middle of
the tied optima, and may end at a vertex full of activity that gains nothing, such as a battery that charges and
discharges at once to use up spare wind. So among the optima, one of least activity is chosen:

    min  sum of |x_j| over the variables that cannot change sign    subject to    x is optimal.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from sparselp.interfaces.shared import time_left, warn_the_user
from sparselp.options import Options, Preference
from sparselp.problem import Problem
from sparselp.result import Basis, Result, Status
from sparselp.runtime.arrays import Floats, Mask
from sparselp.solve import solve

NO_VERTEX = (
    "The answer is optimal, but no vertex was found within a few times the work of the solve. If the optimum is not "
    "unique, the answer lies between optimal vertices. The option vertex=True insists on a vertex, and vertex=False "
    "seeks none."
)
# A dual this small against the median cost is rounding error, and leaves its variable or row free to move.
NEGLIGIBLE_DUAL = 1e-9
# The options that also bind the solves which break a tie.
SHARED_OPTIONS = ("tol", "threads", "cluster", "vertex", "relax_integrality")


def preferring_a_vertex(options: dict[str, Any]) -> dict[str, Any]:
    """The options, asking for a vertex if one is affordable, unless the user has chosen `vertex`."""
    return {"vertex": Preference.if_affordable} | options


def expected_vertex(problem: Problem, result: Result, options: dict[str, Any]) -> Result:
    """The result of a solve with these options, moved to a vertex of least activity, or with a warning if it has none.

    A result that was reached by pivots alone is left where its start has led it.
    """
    if result.status is not Status.optimal or not options["vertex"]:
        return result
    if result.basis is None:
        warn_the_user(NO_VERTEX)
        return replace(result, message=f"{result.message} {NO_VERTEX}")
    by_pivots = bool(result.history) and all(row.solver == "simplex" for row in result.history)
    if by_pivots or options.get("exact"):
        return result
    return _of_least_activity(problem, result, result.basis, options)


def _of_least_activity(problem: Problem, first: Result, basis: Basis, options: dict[str, Any]) -> Result:
    """Minimise the activity on the optimal face, and check that point on the problem itself, with the first duals.

    If either solve fails or time runs out, the first vertex stands.
    """
    face = _optimal_face(problem, first, basis)
    if face is None:
        return first
    shared = {name: options[name] for name in SHARED_OPTIONS if name in options}
    seconds = first.time

    def solve_from(lp: Problem, start: Any) -> Result:
        nonlocal seconds
        result = solve(lp, warm_start=start, time_limit=time_left(options, seconds), **shared)
        seconds += result.time
        return result

    least = solve_from(face, None)  # on a large face, pivots from the first vertex take many times as long
    tol = options.get("tol", Options.tol)
    if least.status is Status.optimal and face.c @ least.x < (1 - tol) * (face.c @ first.x):
        last = solve_from(problem, (least.x, first.y))
        if last.status is Status.optimal and last.basis is not None:
            return replace(last, iterations=first.iterations, history=first.history, time=seconds)
    return replace(first, time=seconds)


def _optimal_face(problem: Problem, optimum: Result, basis: Basis) -> Problem | None:
    """The problem of least activity, or None if the basis shows that the optimum is unique.

    By complementary slackness, a feasible point is optimal if each row and column with a dual is at its bound.
    """
    costs = np.abs(problem.c[problem.c != 0])
    negligible = NEGLIGIBLE_DUAL * np.median(costs) if len(costs) else np.inf
    col_lower, col_upper = _held(problem.col_lower, problem.col_upper, basis.cols, np.abs(optimum.z) > negligible)
    row_lower, row_upper = _held(problem.row_lower, problem.row_upper, basis.rows, np.abs(optimum.y) > negligible)
    column_may_move = (basis.cols != "basic") & (col_lower < col_upper)
    row_may_move = (basis.rows != "basic") & (row_lower < row_upper)
    if not column_may_move.any() and not row_may_move.any():
        return None
    return Problem(
        problem.A, _signs(problem), row_lower=row_lower, row_upper=row_upper, col_lower=col_lower, col_upper=col_upper
    )


def _held(lower: Floats, upper: Floats, status: Any, has_dual: Mask) -> tuple[Floats, Floats]:
    """The bounds, made equal where a dual holds its variable or row at one of them."""
    at_lower = has_dual & (status == "lower")
    at_upper = has_dual & (status == "upper")
    return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)


def _signs(problem: Problem) -> Floats:
    """1 for a variable that cannot be negative, -1 for one that cannot be positive, and 0 for the others.

    A row with one entry counts as a bound, since PyPSA states all its bounds as rows.
    """
    A = problem.A.tocsr()
    rows = np.flatnonzero(np.diff(A.indptr) == 1)
    columns = A.indices[A.indptr[rows]]
    rises = A.data[A.indptr[rows]] > 0
    row_nonnegative = problem.row_lower[rows] >= 0
    row_nonpositive = problem.row_upper[rows] <= 0
    nonnegative = problem.col_lower >= 0
    nonpositive = problem.col_upper <= 0
    nonnegative[columns[np.where(rises, row_nonnegative, row_nonpositive)]] = True
    nonpositive[columns[np.where(rises, row_nonpositive, row_nonnegative)]] = True
    return nonnegative.astype(float) - nonpositive
