"""CVXPY's solver: `problem.solve(solver=SPARSELP())`, or `solver="SPARSELP"` once this module is imported."""

from __future__ import annotations

from typing import Any

import numpy as np

from sparselp.follower import Follower
from sparselp.interfaces.shared import importing, integer_refusal, refusal, undecided_integers
from sparselp.interfaces.ties import remark_on_ties
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats

with importing("cvxpy"):
    from cvxpy import SolverError, settings
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC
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


class SPARSELP(ConicSolver, str):
    """The solver for `cvxpy.Problem.solve`, whose other keywords go to `sparselp.solve`.

    After a change of a `Parameter` it starts from the last optimum, unless `warm_start=False`.
    `problem.solver_stats.extra_stats` is sparselp's `Result`.
    """

    BOUNDED_VARIABLES = True
    MIP_CAPABLE = True  # so that integer variables get as far as `relax_integrality`
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def __new__(cls, *_: Any, **__: Any) -> SPARSELP:
        """An instance is also its name, as `cvxpy.HIGHS` is, since `solver_path` takes only names."""
        return str.__new__(cls, "SPARSELP")

    def upper(self) -> SPARSELP:
        """CVXPY calls this on a name, and must not lose a subclass by it."""
        return self

    def __eq__(self, other: object) -> bool:
        """All instances are equal: CVXPY drops its compiled problem and the warm start if the solver differs."""
        return type(other) is type(self) or (type(other) is str and other == self.name())

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def name(self) -> str:
        return "SPARSELP"

    def import_solver(self) -> None:
        """There is nothing left to import."""

    def cite(self, data: dict[str, Any]) -> str:
        return "@misc{sparselp,\n  title = {sparselp: an interior-point solver for linear programs}\n}"

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY asks only the solver that the user has named, and its own refusal would give no reason."""
        if not super().can_solve(problem_form):
            finding = "The problem has quadratic terms, norms or other cones"
            raise SolverError(refusal(finding, "make it linear, or choose a conic solver such as CLARABEL"))
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], Any]:
        data, inverse_data = super().apply(problem)
        for key, entries in (settings.BOOL_IDX, problem.x.boolean_idx), (settings.INT_IDX, problem.x.integer_idx):
            data[key] = [int(entry[0]) for entry in entries]
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Follower] | None = None,
    ) -> Result:
        cache = {} if solver_cache is None else solver_cache
        problem = _problem(data)
        options: dict[str, Any] = {"verbose": verbose} | (solver_opts or {})
        options.pop("use_quad_obj", None)  # CVXPY's own, which it leaves among the solver's
        if problem.integrality is not None and not options.get("relax_integrality"):
            raise SolverError(integer_refusal("The problem is mixed-integer: a variable", "relax_integrality=True"))
        if warm_start and isinstance(cache.get(self.name()), Follower):
            result = cache[self.name()].solve(problem, options)
        else:
            cache[self.name()] = Follower()
            result = cache[self.name()].solve_once(problem, options)
        return remark_on_ties(problem, result, options)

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
    """The problem for CVXPY's min c'x with Ax = b on the first rows and Ax <= b on the others."""
    b = data[settings.B]
    columns = np.arange(len(data[settings.C]))
    boolean = np.isin(columns, data[settings.BOOL_IDX])
    integer = np.isin(columns, data[settings.INT_IDX])
    lower = np.where(boolean, 0.0, -np.inf)
    upper = np.where(boolean, 1.0, np.inf)
    if data[settings.LOWER_BOUNDS] is not None:
        lower = np.maximum(lower, data[settings.LOWER_BOUNDS])
    if data[settings.UPPER_BOUNDS] is not None:
        upper = np.minimum(upper, data[settings.UPPER_BOUNDS])
    return Problem(
        data[settings.A],
        data[settings.C],
        row_lower=np.where(np.arange(len(b)) < data[ConicSolver.DIMS].zero, b, -np.inf),
        row_upper=b,
        col_lower=lower,
        col_upper=upper,
        integrality=undecided_integers(boolean | integer, lower, upper),
    )


SOLVER_MAP_CONIC["SPARSELP"] = SPARSELP()  # found by its name, and never chosen by default
