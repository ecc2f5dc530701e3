"""From what was found to a `Result`, in the user's own sense and words."""

from typing import Any

import numpy as np

from sparselp.context import Context
from sparselp.driver.solution import Solution
from sparselp.model.labels import printable
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Iteration, Result, Status
from sparselp.verify.best import BestPoint
from sparselp.verify.certificates import crossed_bound, farkas_reach, ray_reach

_MESSAGES = {
    Status.optimal: "The answer meets the tolerance on the problem as given.",
    Status.infeasible: "No point meets all the bounds. The certificate combines the rows that conflict.",
    Status.unbounded: "The objective improves without end from x along the certificate.",
    Status.iteration_limit: "Stopped at max_iter, with the best point so far. Raise it to go on.",
    Status.time_limit: "Stopped at time_limit, with the best point so far. Raise it to go on.",
    Status.interrupted: "Interrupted, with the best point so far.",
}
_REACH = {
    Status.infeasible: (farkas_reach, "Given its rounding error, it rules out every x with all entries under {:.0e}."),
    Status.unbounded: (ray_reach, "Given its rounding error, it rules out every optimum with all duals under {:.0e}."),
}


def report(problem: Problem, status: Status, solution: Solution, context: Context) -> Result:
    proved = status in (Status.infeasible, Status.unbounded)
    return result_at(
        problem,
        solution.best,
        context.close_history(),
        status=status,
        message=_message(problem, status, solution, context.options),
        time=context.clock.elapsed(),
        certificate=solution.certificate if proved else None,
        basis=solution.basis,
        _reusable=context.analyses,
        _summed_factor_bytes=context.summed_factor_bytes,
    )


def result_at(problem: Problem, best: BestPoint, history: tuple[Iteration, ...], **fields: Any) -> Result:
    """A `Result` with this point and its errors, and the other `fields`. A basic column's reduced cost is exactly 0."""
    y, z = best.y, best.reduced_costs()
    objective = best.claim.objective + best.lp.offset
    if (basis := fields.get("basis")) is not None:
        z[basis.cols == "basic"] = 0.0
    if problem.maximize:
        y, z, objective = -y, -z, -objective
    return Result(
        x=best.x,
        y=y + 0.0,  # adding zero turns -0.0 into 0.0
        z=z + 0.0,
        objective=objective + 0.0,
        primal_residual=best.errors.primal,
        dual_residual=best.errors.dual,
        gap=best.errors.gap,
        iterations=len(history),
        history=history,
        _names=(problem.row_names, problem.col_names),
        **fields,
    )


def _message(problem: Problem, status: Status, solution: Solution, options: Options) -> str:
    if status is Status.numerical_error and solution.best.is_final and solution.best.reaches_infinity():
        return "x has an entry of 1e20 or more, and a bound of that size counts as absent. Rescale that column."
    if status is Status.numerical_error and solution.best.is_answer:
        return "x and y meet the tolerance, but no vertex was found that does. Loosen tol, or solve without vertex."
    if status is Status.numerical_error and solution.best.is_final:
        return "x and y meet the tolerance only up to the rounding of huge terms, and refinement did not confirm them."
    if status is Status.numerical_error:
        solver = ", leave linsolve and precond at 'auto' and method out" if options.names_a_method else ""
        return (
            f"The iterations stalled at an error of {max(solution.best.errors):.1e}, above tol={options.tol:g}, with "
            f"no proof of infeasibility or unboundedness. Loosen tol{solver}, or rescale the largest coefficients."
        )
    if status is Status.infeasible and (crossed := crossed_bound(solution.best.lp)):
        kind, index = crossed
        names = problem.row_names if kind == "row" else problem.col_names
        return f"The lower bound of {kind} {printable(names[index]) if names else index} is above its upper bound."
    if status in _REACH and solution.certificate is not None:
        reach_of, sentence = _REACH[status]
        if (reach := reach_of(solution.best.lp, solution.certificate)) < np.inf:
            return f"{_MESSAGES[status]} {sentence.format(reach)}"
    return _MESSAGES[status]
