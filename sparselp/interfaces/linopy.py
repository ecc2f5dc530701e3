"""linopy's solver, and so PyPSA's. Importing this module makes `model.solve("sparselp")` work.

linopy has no way to register a solver. `_attach`, at the end, holds all that is changed in it.
"""

from __future__ import annotations

from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np

import sparselp
from sparselp.interfaces.shared import (
    has_feasible_point,
    importing,
    integer_refusal,
    refusal,
    time_left,
    undecided_integers,
)
from sparselp.interfaces.vertices import expected_vertex, preferring_a_vertex
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Status

with importing("linopy"):
    from linopy import Model, constants, solvers
    from linopy.common import values_to_lookup_array
    from linopy.constants import Result, Solution, SolverReport, SolverStatus, TerminationCondition
    from linopy.solvers import SolverFeature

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
# The tolerance at which a solve with `vertex=False` aims. A single price counts for little in the gap: even at 1e-10 it
# may be off in the fourth decimal. A few more iterations reach the optimal face, where it is as exact as at a vertex.
PRICE_TOL = 1e-12


def solve(model: Model, **options: Any) -> tuple[str, str]:
    """Solve a linopy model, which may be without an objective. The answer is a vertex, unless `vertex=False`.

    Args:
        model: A linear `linopy.Model`.
        **options: Keywords of `sparselp.solve`.

    Returns:
        linopy's status and termination condition, such as `("ok", "optimal")`.

    Raises:
        ValueError: If the model is not a linear program.
    """
    model.constraints.sanitize_zeros()
    model.constraints.sanitize_infinities()
    solver = Sparselp.from_model(model, options={"tol": Options.tol} | options)
    result = solver._run_direct()
    model.reset_solution()
    return model.assign_result(result, solver)


class Sparselp(solvers.Solver):
    """What `model.solver` is after a solve. Its `solver_model` stays `None`, so PyPSA can copy the network.

    Attributes:
        result: sparselp's `Result`, over the rows and columns of `model.matrices`.
    """

    display_name = "sparselp"
    features = frozenset(
        {SolverFeature.DIRECT_API, SolverFeature.SOLUTION_FILE_NOT_NEEDED, SolverFeature.IIS_COMPUTATION}
    )

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _build(self, problem_fn: Path | None = None, **keywords: Any) -> None:
        """The matrices are always taken directly, and a file is written only under a name of the user's."""
        self._build_direct()
        if problem_fn is not None and not problem_fn.name.startswith("linopy-problem-"):
            self._build_file(problem_fn=problem_fn, **keywords)
        self.io_api = "direct"
        self._problem_fn = problem_fn  # linopy removes that file

    def _build_direct(self, **_: Any) -> None:
        model = self.model
        _refuse_nonlinear(model)
        self._problem = _problem(model.matrices, model.objective.sense == "max")
        self._cache_model_labels(model)
        if self._problem.integrality is not None and not self.options.get("relax_integrality"):
            label = int(self._vlabels[self._problem.integrality.argmax()])
            name = model.variables.get_name_by_label(label)
            relaxation = "relax_integrality=True (for PyPSA's committable units, linearized_unit_commitment=True)"
            raise ValueError(integer_refusal(name, relaxation))

    def _run_direct(
        self, log_fn: Path | None = None, warmstart_fn: Path | None = None, basis_fn: Path | None = None, **_: Any
    ) -> Result:
        options = preferring_a_vertex(self.options)
        if warmstart_fn is not None:
            options["warm_start"] = sparselp.read(warmstart_fn, problem=self._named_problem())
        if basis_fn is not None:
            options["vertex"] = True
        if "log_to_console" in options:  # PyPSA's word
            options.setdefault("verbose", options.pop("log_to_console"))
        if log_fn is not None:
            if "log" in options:
                raise ValueError("log_fn and log both say where the log goes; give one of them")
            options["log"] = log_fn
        if options["vertex"] or "tol" in options:
            result = sparselp.solve(self._problem, **options)
        else:
            result = _solve_for_prices(self._problem, options)
        self.result = result = expected_vertex(self._problem, result, options)
        if basis_fn is not None and result.basis is not None:
            sparselp.write(self._named_problem(), basis_fn, "bas", solution=result.basis)

        status = constants.Status.from_termination_condition(CONDITIONS[result.status])
        status.legacy_status = result.message
        solution = Solution()
        if has_feasible_point(result, self.options):  # by the user's tolerance, and not by PRICE_TOL
            # linopy looks values up by label, and masked entries leave gaps among the labels.
            primal = values_to_lookup_array(result.x, self._vlabels, size=self._n_vars)
            dual = values_to_lookup_array(result.y, self._clabels, size=self._n_cons)
            solution = Solution(primal, dual, result.objective)
        elif status.is_ok:
            status.status = SolverStatus.warning  # a limit came first, and "ok" would promise a solution
        report = SolverReport(runtime=result.time, barrier_iterations=result.iterations)
        return self._make_result(status, solution, report=report)

    def _named_problem(self) -> Problem:
        """The problem, with the names that linopy's own files give its rows and columns."""
        rows, cols = self._clabels.tolist(), self._vlabels.tolist()
        return self._problem.replace(row_names=[f"c{i}" for i in rows], col_names=[f"x{j}" for j in cols])

    def _conflicting_labels(self) -> list[int]:
        kept = ("tol", "threads", "time_limit", "relax_integrality")
        why = sparselp.conflict(self._problem, **{name: self.options[name] for name in kept if name in self.options})
        if not why.irreducible:
            warn("these constraints conflict, but the search was stopped, so some may be needless", stacklevel=3)
        return sorted(self._clabels[why.rows].tolist())


def _solve_for_prices(problem: Problem, options: dict[str, Any]) -> sparselp.Result:
    """Aim at `PRICE_TOL`. Nobody asked for it, so after a stall the solve goes on from there at the usual tolerance."""
    first = sparselp.solve(problem, tol=PRICE_TOL, **options)
    if first.status is not Status.numerical_error:
        return first
    options = options | {"warm_start": first, "time_limit": time_left(options, first.time)}
    second = sparselp.solve(problem, **options)
    history = first.history + second.history
    return replace(second, iterations=len(history), history=history, time=first.time + second.time)


def _refuse_nonlinear(model: Model) -> None:
    features = {
        "a quadratic objective": model.is_quadratic,
        "semi-continuous variables": len(model.variables.semi_continuous),
        "SOS constraints": len(model.variables.sos),
        "indicator constraints": len(model.indicator_constraints),
    }
    for feature, present in features.items():
        if present:
            raise ValueError(refusal(f"the model has {feature}"))


def _problem(matrices: Any, maximize: bool) -> Problem:
    return Problem(
        [] if matrices.A is None else matrices.A,
        matrices.c,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        col_lower=matrices.lb,
        col_upper=matrices.ub,
        maximize=maximize,
        integrality=undecided_integers(matrices.vtypes != "C", matrices.lb, matrices.ub),
    )


def _add_member(enumeration: Any, name: str, value: str) -> None:
    """Extend an enumeration in place. A new one would leave the members that others hold unequal and unpicklable."""
    if name in enumeration.__members__:
        return
    member = object.__new__(enumeration)
    vars(member).update(_name_=name, _value_=value, _sort_order_=len(enumeration), __objclass__=enumeration)
    setattr(enumeration, name, member)
    enumeration._member_names_.append(name)
    enumeration._member_map_[name] = member
    enumeration._value2member_map_[value] = member


def _attach() -> None:
    """Add our name to linopy's lists of solvers, last so that its default stays, and let it ask us for conflicts."""
    _add_member(solvers.SolverName, "Sparselp", "sparselp")
    solvers.Sparselp = Sparselp
    solvers._SOLVER_PROBE_ORDER = (*(name for name in solvers._SOLVER_PROBE_ORDER if name != "sparselp"), "sparselp")
    solvers.available_solvers.refresh()
    solvers.licensed_solvers.refresh()
    for_other_solvers = Model.compute_infeasibilities

    @wraps(for_other_solvers)
    def compute_infeasibilities(model: Model) -> list[int]:
        return model.solver._conflicting_labels() if isinstance(model.solver, Sparselp) else for_other_solvers(model)

    Model.compute_infeasibilities = compute_infeasibilities


_attach()
