"""A drop-in for `scipy.optimize.linprog`. `scipy.optimize` is slow to import, so that waits for the first call."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any
from warnings import warn

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparselp.interfaces.shared import refusal
from sparselp.model.magnitudes import INFINITE
from sparselp.options import OPTION_NAMES, Options, check_choice, check_count, check_number, suggestion
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.solve import solve

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")
RENAMED = {"maxiter": "max_iter", "disp": "verbose"}
# SciPy's three tolerances, with their defaults. Our one `tol` covers all three, so it is the smallest of them.
TOLERANCES = {
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
    "ipm_optimality_tolerance": 1e-8,
}
EDGE_WEIGHTS = ("dantzig", "devex", "steepest", "steepest-devex")
# SciPy's options that have no effect here, each with the check of its value.
WITHOUT_EFFECT: dict[str, Callable[[str, Any], None]] = {
    "simplex_dual_edge_weight_strategy": lambda name, value: check_choice(name, str(value).lower(), EDGE_WEIGHTS),
    "mip_rel_gap": partial(check_number, allowed=lambda gap: gap >= 0, wanted="of at least 0"),
    "mip_max_nodes": partial(check_count, least=0),
}
OUTCOMES = {
    Status.optimal: (0, "Optimization terminated successfully."),
    Status.iteration_limit: (1, "Iteration limit reached."),
    Status.time_limit: (1, "Time limit reached."),
    Status.interrupted: (1, "Interrupted."),
    Status.infeasible: (2, "The problem is infeasible."),
    Status.unbounded: (3, "The problem is unbounded."),
    Status.numerical_error: (4, "Numerical difficulties encountered."),
}


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimise `c @ x` over `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and `bounds`, as `scipy.optimize.linprog` does.

    The arguments, their errors and the fields of the result are SciPy's. The solution is a vertex,
    unless `options={"vertex": False}`.

    Args:
        c: The n costs.
        A_ub: The inequalities' matrix, dense or sparse.
        b_ub: Their upper bounds.
        A_eq: The equalities' matrix, dense or sparse.
        b_eq: Their right-hand sides.
        bounds: One `(lower, upper)` for all variables, or one for each. `None` is no bound.
        method: Any of SciPy's names. All run sparselp.
        callback: Must be `None`, as with SciPy's HiGHS methods. `options` takes `solve`'s callback.
        options: SciPy's `maxiter`, `disp`, `presolve`, `time_limit` and three tolerances, and any keyword of `solve`.
        x0: Not used. `options` takes a `warm_start`.
        integrality: Must be `None` or all zero. With a method other than `"highs"` it is ignored, as in SciPy.

    Returns:
        SciPy's `OptimizeResult`. `status` is 0 (optimal), 1 (stopped early), 2 (infeasible), 3 (unbounded)
            or 4 (numerical trouble). Unless it is 0, the solution's fields are `None`.

    Warns:
        OptimizeWarning: For an unknown option or a bad value, which is then left out, for `x0`, and for
            `integrality` that is ignored.
    """
    from scipy.optimize import OptimizeWarning
    from scipy.optimize._linprog_util import _clean_inputs, _LPProblem

    if not isinstance(method, str) or method.lower() not in METHODS:
        raise ValueError(f"Unknown solver {method!r}{suggestion(method, METHODS)}")
    if integrality is not None and np.any(integrality):
        if method.lower() == "highs":
            raise ValueError(refusal("integrality is not all zero", "use scipy.optimize.milp, or omit it to relax"))
        warn(f"integrality is ignored, as SciPy ignores it with method={method!r}", OptimizeWarning, stacklevel=2)
    if callback is not None:
        raise NotImplementedError("SciPy's callback is not supported; options={'callback': f} calls f(Iteration)")
    if x0 is not None:
        warn("x0 is not used; options={'warm_start': (x, y)} gives a start", OptimizeWarning, stacklevel=2)
    keywords, complaints = _keywords(options or {})
    for complaint in complaints:
        warn(complaint, OptimizeWarning, stacklevel=2)

    # SciPy's own reading of the arguments, so that the accepted forms and the errors cannot drift from it.
    data = _clean_inputs(_LPProblem(c, A_ub, b_ub, A_eq, b_eq, bounds, x0))
    lower, upper = data.bounds.T
    if (np.concatenate([lower, -upper, -data.b_ub, np.abs(data.b_eq)]) >= INFINITE).any():
        return _report(Status.infeasible, "No finite value can meet one of the bounds.", 0)
    stack = sp.vstack if sp.issparse(data.A_ub) else np.vstack
    problem = Problem(
        stack([data.A_ub, data.A_eq]),
        data.c,
        row_lower=np.concatenate([np.full(len(data.b_ub), -np.inf), data.b_eq]),
        row_upper=np.concatenate([data.b_ub, data.b_eq]),
        col_lower=lower,
        col_upper=upper,
    )
    result = solve(problem, **keywords)
    report = _report(result.status, result.message, result.iterations)
    if result.status is Status.optimal:
        _add_solution(report, data, result)
    return report


def _keywords(options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The keywords of `solve`, and a complaint for each option that is left out."""
    given = {name: value for name, value in options.items() if value is not None}
    known = (*OPTION_NAMES, *RENAMED, *TOLERANCES, *WITHOUT_EFFECT)
    unknown = {name: given.pop(name) for name in list(given) if name not in known}
    complaints = [f"Unrecognized options detected: {unknown}. They are ignored."] if unknown else []
    keywords: dict[str, Any] = {"vertex": True}
    tolerances = dict(TOLERANCES)
    for name, value in given.items():
        keyword = "tol" if name in TOLERANCES else RENAMED.get(name, name)
        if keyword == "max_iter" and isinstance(value, float) and value.is_integer():
            value = int(value)
        try:
            if name in WITHOUT_EFFECT:
                WITHOUT_EFFECT[name](name, value)
            else:
                Options(**keywords | {keyword: value})
        except ValueError as error:
            complaints.append(f"Invalid option value for {name}, so the default is used: {error}")
        else:
            if name in TOLERANCES:
                tolerances[name] = value
            elif name not in WITHOUT_EFFECT:
                keywords[keyword] = value
    return {"tol": min(tolerances.values())} | keywords, complaints


def _report(status: Status, detail: str, iterations: int) -> OptimizeResult:
    """SciPy's fields, with no solution in them."""
    from scipy.optimize import OptimizeResult

    code, message = OUTCOMES[status]
    return OptimizeResult(
        dict.fromkeys(("x", "fun", "slack", "con")),
        **{name: OptimizeResult(residual=None, marginals=None) for name in ("ineqlin", "eqlin", "lower", "upper")},
        status=code,
        success=code == 0,
        message=f"{message} (sparselp: {detail or status})",
        nit=iterations,
        crossover_nit=0,
    )


def _add_solution(report: OptimizeResult, data: Any, result: Result) -> None:
    x, y, z = result.x, result.y, result.z
    lower, upper = data.bounds.T
    slack = data.b_ub - data.A_ub @ x
    con = data.b_eq - data.A_eq @ x
    slack, con = np.atleast_1d(slack, con)  # a sparse matrix of one row gives a scalar
    report.update(x=x, fun=result.objective, slack=slack, con=con, mip_node_count=0, mip_dual_bound=0.0, mip_gap=0.0)
    report.ineqlin.update(residual=slack, marginals=y[: len(slack)])
    report.eqlin.update(residual=con, marginals=y[len(slack) :])
    report.lower.update(residual=x - lower, marginals=np.where((z > 0) & (lower > -INFINITE), z, 0.0))
    report.upper.update(residual=upper - x, marginals=np.where((z < 0) & (upper < INFINITE), z, 0.0))
