"""CVXPY's solver: `problem.solve(solver=SPARSELP())`."""

from __future__ import annotations

from typing import Any

import numpy as np

from sparselp.interfaces.shared import importing
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats
from sparselp.solve import solve

with importing("cvxpy"):
    from cvxpy import settings
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

__all__ = ["SPARSELP"]

STATUSES = {
    Status.optimal: settings.OPTIMAL,
    Status.infeasible: settings.INFEASIBLE,
    Status.unbounded: settings.UNBOUNDED,
    Status.iteration_limit: settings.USER_LIMIT,
    Status.time_limit: settings.USER_LIMIT,
    Status.interrupted: settings.USER_LIMIT,
    Status.numerical_error: settings.SOLVER_ERROR,
}


class SPARSELP(ConicSolver):
    """The solver for `cvxpy.Problem.solve`, whose other keywords go to `sparselp.solve`.

    After a change of a `Parameter` it starts from the last optimum, unless `warm_start=False`.
    `problem.solver_stats.extra_stats` is sparselp's `Result`.
    """

    BOUNDED_VARIABLES = True

    def __eq__(self, other: object) -> bool:
        """All instances are equal: CVXPY drops its compiled problem and the warm start if the solver differs."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "SPARSELP"

    def import_solver(self) -> None:
        """There is nothing left to import."""

    def cite(self, data: dict[str, Any]) -> str:
        return "@misc{sparselp,\n  title = {sparselp: an interior-point solver for linear programs}\n}"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Result] | None = None,
    ) -> Result:
        cache = {} if solver_cache is None else solver_cache
        options: dict[str, Any] = {"verbose": verbose, "warm_start": cache.get(self.name()) if warm_start else None}
        options |= solver_opts or {}
        options.pop("use_quad_obj", None)  # CVXPY's own, which it leaves among the solver's
        result = solve(_problem(data), **options)
        if result.status is Status.optimal:
            cache[self.name()] = result
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = STATUSES[solution.status]
        stats = {
            settings.SOLVE_TIME: solution.time,
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        if status in settings.SOLUTION_PRESENT:
            value = solution.objective + inverse_data[settings.OFFSET]
            primals = {inverse_data[self.VAR_ID]: solution.x.copy()}
            return Solution(status, value, primals, self._duals(solution.y, inverse_data), stats)
        if solution.status is Status.infeasible and solution.certificate is not None:
            return failure_solution(status, stats, self._duals(solution.certificate, inverse_data))
        return failure_solution(status, stats)

    def _duals(self, y: Floats, inverse_data: Any) -> dict[int, Any]:
        """CVXPY's duals are the negated marginals."""
        return get_dual_values(-y, extract_dual_value, inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR])


def _problem(data: dict[str, Any]) -> Problem:
    """From CVXPY's min c'x with Ax = b on the first rows and Ax <= b on the others."""
    b = data[settings.B]
    return Problem(
        data[settings.A],
        data[settings.C],
        row_lower=np.where(np.arange(len(b)) < data[ConicSolver.DIMS].zero, b, -np.inf),
        row_upper=b,
        col_lower=data[settings.LOWER_BOUNDS],
        col_upper=data[settings.UPPER_BOUNDS],
    )
