"""Pyomo's solver. Importing this module registers `SolverFactory("sparselp")`, in the old factory and the new."""

from __future__ import annotations

import io
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stdout
from datetime import UTC, datetime
from itertools import chain
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import sparselp
from sparselp.interfaces.shared import has_feasible_point, importing
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats

with importing("pyomo"):
    from pyomo.common.collections import ComponentMap
    from pyomo.common.errors import InfeasibleConstraintException
    from pyomo.common.gc_manager import PauseGC
    from pyomo.common.tee import TeeStream
    from pyomo.contrib.solver.common.base import Availability, SolverBase
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import (
        Results,
        SolutionStatus,
        TerminationCondition,
        get_infeasible_results,
    )
    from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
    from pyomo.contrib.solver.common.util import IncompatibleModelError, NoFeasibleSolutionError, NoOptimalSolutionError
    from pyomo.core import Constraint, Objective, Var, maximize
    from pyomo.core.staleflag import StaleFlagManager
    from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat
    from pyomo.util.vars_from_expressions import get_vars_from_components

__all__ = ["SPARSELP"]

CONDITIONS = {
    Status.optimal: TerminationCondition.convergenceCriteriaSatisfied,
    Status.infeasible: TerminationCondition.provenInfeasible,
    Status.unbounded: TerminationCondition.unbounded,
    Status.iteration_limit: TerminationCondition.iterationLimit,
    Status.time_limit: TerminationCondition.maxTimeLimit,
    Status.interrupted: TerminationCondition.interrupted,
    Status.numerical_error: TerminationCondition.error,
}


@SolverFactory.register("sparselp", doc="An interior-point solver for linear programs")
class SPARSELP(SolverBase):
    """The solver behind `SolverFactory("sparselp")`. It fills the suffixes `dual` and `rc`.

    Pyomo's `tee`, `time_limit` and `threads` are honoured, and `solver_options` (`options` in the old
    interface) go to `sparselp.solve`. In the new interface `results.extra_info.result` is sparselp's `Result`.
    """

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in sparselp.__version__.split(".") if part.isdigit())

    def solve(self, model: Any, **keywords: Any) -> Results:
        started, start = datetime.now(UTC), perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        StaleFlagManager.mark_all_as_stale()
        try:
            with PauseGC():
                compiled = _compile(model)
        except InfeasibleConstraintException as error:
            results = get_infeasible_results(model, self, config, str(error))
        else:
            results = _solve(compiled, config)
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.timing_info.start_timestamp, results.timing_info.wall_time = started, perf_counter() - start
        return results


class _Compiled(NamedTuple):
    """A model as a problem, with the constraint of each row and the variable of each column."""

    model: Any
    problem: Problem
    constraints: list[Any]
    variables: list[Any]
    has_objective: bool


def _compile(model: Any) -> _Compiled:
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None)
    if len(form.objectives) > 1:
        raise IncompatibleModelError(f"the model has {len(form.objectives)} active objectives; sparselp takes one")
    constraints, A, row_lower, row_upper = _rows(form)
    variables = form.columns + _variables_without_effect(model, form.columns)
    A.resize(len(constraints), len(variables))
    c = np.zeros(len(variables))
    c[: len(form.columns)] = form.c.sum(axis=0)
    bounds = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2)  # None becomes NaN
    col_lower, col_upper = np.where(np.isnan(bounds), [-np.inf, np.inf], bounds).T
    problem = Problem(
        A,
        c,
        row_lower=row_lower,
        row_upper=row_upper,
        col_lower=col_lower,
        col_upper=col_upper,
        offset=form.c_offset.sum(),
        maximize=any(objective.sense == maximize for objective in form.objectives),
        integrality=[not variable.is_continuous() for variable in variables],
    )
    return _Compiled(model, problem, constraints, variables, bool(form.objectives))


def _rows(form: Any) -> tuple[list[Any], sp.csc_array, Floats, Floats]:
    """One row per constraint. The mixed form states a range as a `<=` row and then a `>=` row, not negated."""
    side, rhs = np.array([row.bound_type for row in form.rows], dtype=int), np.asarray(form.rhs, dtype=float)
    lower, upper = np.where(side == BoundType.UPPER, -np.inf, rhs), np.where(side == BoundType.LOWER, np.inf, rhs)
    first = np.diff([0, *(id(row.constraint) for row in form.rows)]) != 0
    second = np.flatnonzero(~first)
    lower[second - 1] = lower[second]
    constraints = [row.constraint for row, kept in zip(form.rows, first.tolist(), strict=True) if kept]
    return constraints, form.A[first] if len(second) else form.A, lower[first], upper[first]


def _variables_without_effect(model: Any, columns: list[Any]) -> list[Any]:
    """Those that appear only with zero coefficients. The compiler drops them, yet expressions need their values."""
    compiled = set(map(id, columns))
    declared = chain.from_iterable(component.values() for component in model.component_objects(Var))
    if all(id(variable) in compiled or variable.fixed for variable in declared):
        return []
    used = get_vars_from_components(model, (Constraint, Objective), include_fixed=False, active=True)
    return [variable for variable in used if id(variable) not in compiled]


def _solve(compiled: _Compiled, config: Any) -> Results:
    options = {"verbose": bool(config.tee), "time_limit": config.time_limit, "threads": config.threads or None}
    options |= config.solver_options.value()
    results, log = Results(), io.StringIO()
    with ExitStack() as stack:
        if config.tee:
            stack.enter_context(redirect_stdout(stack.enter_context(TeeStream(log, *config.tee)).STDOUT))
        result = sparselp.solve(compiled.problem, **options)
    results.solver_log, results.termination_condition = log.getvalue(), CONDITIONS[result.status]
    results.extra_info.result, results.timing_info.sparselp_time = result, result.time

    optimal = result.status is Status.optimal
    if config.raise_exception_on_nonoptimal_result and not optimal:
        raise NoOptimalSolutionError()
    if not has_feasible_point(result, options):
        if config.load_solutions:
            raise NoFeasibleSolutionError()
        results.solution_loader = NoSolutionSolutionLoader(compiled.model, f"sparselp ended with {result.status}")
        return results
    results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
    results.solution_loader = _Loader(compiled, result)
    if compiled.has_objective:
        results.incumbent_objective = result.objective
        results.objective_bound = result.objective if optimal else None
    if config.load_solutions:
        results.solution_loader.load_solution()
    return results


class _Loader(SolutionLoader):
    """Loading makes an object per value. With the garbage collector on, it would walk the whole model for them."""

    def __init__(self, compiled: _Compiled, result: Result) -> None:
        self._pyomo_model, self._compiled, self._result = compiled.model, compiled, result

    def get_number_of_solutions(self) -> int:
        return 1

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        with PauseGC():
            super().load_vars(vars_to_load)

    def load_import_suffixes(self) -> None:
        with PauseGC():
            suffixes = self._collect_and_clear_import_suffixes()
            if "dual" in suffixes:
                suffixes["dual"].update(self.get_duals().items())
            if "rc" in suffixes:
                suffixes["rc"].update(zip(self._compiled.variables, self._result.z.tolist(), strict=True))

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        return self._by_variable(self._result.x, vars_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        return self._by_variable(self._result.z, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        """A constraint that holds whatever the variables are has no row, and a dual of zero."""
        duals = dict(zip(self._compiled.constraints, self._result.y.tolist(), strict=True))
        if cons_to_load is None:
            cons_to_load = self._pyomo_model.component_data_objects(Constraint, active=True)
        return {constraint: duals.get(constraint, 0.0) for constraint in cons_to_load}

    def _by_variable(self, values: Floats, wanted: Sequence[Any] | None) -> ComponentMap:
        """Fixed and unused variables have no column, and are left out."""
        found = ComponentMap(zip(self._compiled.variables, values.tolist(), strict=True))
        if wanted is None:
            return found
        return ComponentMap((variable, found[variable]) for variable in wanted if variable in found)
