"""linopy has no way to register a solver, so `solve(model)` stands in for `model.solve()`."""

from __future__ import annotations

from typing import Any

import numpy as np

import sparselp
from sparselp.interfaces.shared import has_feasible_point, importing
from sparselp.problem import Problem
from sparselp.result import Status

with importing("linopy"):
    from linopy import Model, constants
    from linopy.common import values_to_lookup_array
    from linopy.constants import Result, Solution, SolverReport, SolverStatus, TerminationCondition

__all__ = ["solve"]

CONDITIONS = {
    Status.optimal: TerminationCondition.optimal,
    Status.infeasible: TerminationCondition.infeasible,
    Status.unbounded: TerminationCondition.unbounded,
    Status.iteration_limit: TerminationCondition.iteration_limit,
    Status.time_limit: TerminationCondition.time_limit,
    Status.interrupted: TerminationCondition.user_interrupt,
    Status.numerical_error: TerminationCondition.internal_solver_error,
}


def solve(model: Model, **options: Any) -> tuple[str, str]:
    """Solve a linopy model, and store the solution and the duals in it as `model.solve()` does.

    Args:
        model: A linear `linopy.Model`.
        **options: Keywords of `sparselp.solve`.

    Returns:
        linopy's status and termination condition, such as `("ok", "optimal")`.

    Raises:
        ValueError: If the model is not a linear program.
    """
    _refuse_nonlinear(model)
    matrices = model.matrices
    result = sparselp.solve(_problem(matrices, model.objective.sense == "max"), **options)

    status = constants.Status.from_termination_condition(CONDITIONS[result.status])
    status.legacy_status = result.message
    solution = Solution()
    if has_feasible_point(result, options):
        # linopy looks values up by label, and masked entries leave gaps among the labels.
        primal = values_to_lookup_array(result.x, matrices.vlabels, size=model._xCounter)
        dual = values_to_lookup_array(result.y, matrices.clabels, size=model._cCounter)
        solution = Solution(primal, dual, result.objective)
    elif status.is_ok:
        status.status = SolverStatus.warning  # a limit came first, and "ok" would promise a solution
    report = SolverReport(runtime=result.time, barrier_iterations=result.iterations)
    model.reset_solution()
    model.solver = None
    return model.assign_result(Result(status, solution, solver_name="sparselp", report=report))


def _refuse_nonlinear(model: Model) -> None:
    features = {
        "a quadratic objective": model.is_quadratic,
        "semi-continuous variables": len(model.variables.semi_continuous),
        "SOS constraints": len(model.variables.sos),
        "indicator constraints": len(model.indicator_constraints),
    }
    for feature, present in features.items():
        if present:
            raise ValueError(f"the model has {feature}, but sparselp solves linear programs only")


def _problem(matrices: Any, maximize: bool) -> Problem:
    return Problem(
        [] if matrices.A is None else matrices.A,
        matrices.c,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        col_lower=matrices.lb,
        col_upper=matrices.ub,
        maximize=maximize,
        integrality=matrices.vtypes != "C",
    )
