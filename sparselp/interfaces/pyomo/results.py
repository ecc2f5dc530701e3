"""From a `Result` to Pyomo's results, its log and its solution loader."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoReducedCostsError,
    NoSolutionError,
)

from sparselp.driver.log import open_log
from sparselp.interfaces.pyomo.reading import Compiled
from sparselp.interfaces.shared import has_feasible_point
from sparselp.options import Options
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats

CONDITIONS = {
    Status.optimal: TerminationCondition.convergenceCriteriaSatisfied,
    Status.infeasible: TerminationCondition.provenInfeasible,
    Status.unbounded: TerminationCondition.unbounded,
    Status.iteration_limit: TerminationCondition.iterationLimit,
    Status.time_limit: TerminationCondition.maxTimeLimit,
    Status.interrupted: TerminationCondition.interrupted,
    Status.numerical_error: TerminationCondition.error,
}


class _KeptLog(io.StringIO):
    """Keeps the log, and passes it on as it comes to Pyomo's streams and to the user's own `log`."""

    def __init__(self, streams: list[Any], send: Callable[[str], None] | None) -> None:
        super().__init__()
        self._streams = streams
        self._send = send

    def write(self, line: str) -> int:
        for stream in self._streams:
            stream.write(line)
            stream.flush()
        if self._send is not None:
            self._send(line.removesuffix("\n"))
        return super().write(line)


@contextmanager
def logging_to(streams: list[Any], log: Any) -> Iterator[io.StringIO]:
    with open_log(Options(log=log)) as send:
        yield _KeptLog(streams, send)


def results_of(compiled: Compiled, result: Result, config: Any, options: dict[str, Any]) -> Results:
    """Pyomo's results for a solve. It also loads the solution, or raises, as `config` asks."""
    results = Results()
    optimal = result.status is Status.optimal
    results.solver_log = options["log"].getvalue()
    results.termination_condition = CONDITIONS[result.status]
    results.extra_info.result = result
    results.timing_info.sparselp_time = result.time
    ending = f"sparselp ended as {result.status}: {result.message}"
    if config.raise_exception_on_nonoptimal_result and not optimal:
        raise NoOptimalSolutionError(f"{NoOptimalSolutionError.default_message} {ending}")
    if not has_feasible_point(result, options):
        if config.load_solutions:
            raise NoFeasibleSolutionError(f"{NoFeasibleSolutionError.default_message} {ending}")
        results.solution_loader = _EmptyLoader(compiled.model, f"{NoSolutionError.default_message} {ending}")
        return results
    results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
    results.solution_loader = _Loader(compiled, result)
    if compiled.has_objective:
        results.incumbent_objective = result.objective
        results.objective_bound = result.objective if optimal else None
    if config.load_solutions:
        results.solution_loader.load_solution()
    return results


class _MissingDuals(NoDualsError, NoSolutionError):
    """Pyomo's solvers raise one or the other, and programs catch either."""


class _MissingReducedCosts(NoReducedCostsError, NoSolutionError):
    """The same holds for reduced costs."""


class _EmptyLoader(NoSolutionSolutionLoader):
    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        raise _MissingDuals()

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        raise _MissingReducedCosts()


class _Loader(SolutionLoader):
    """Loading makes an object per value. With the garbage collector on, it would walk the whole model for them."""

    def __init__(self, compiled: Compiled, result: Result) -> None:
        self._pyomo_model = compiled.model
        self._compiled = compiled
        self._result = result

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
        duals = dict(zip(self._compiled.constraints, self._result.y.tolist(), strict=True))
        return duals if cons_to_load is None else {constraint: duals[constraint] for constraint in cons_to_load}

    def _by_variable(self, values: Floats, wanted: Sequence[Any] | None) -> ComponentMap:
        """A variable that occurs nowhere has no column, and is left out."""
        found = ComponentMap(zip(self._compiled.variables, values.tolist(), strict=True))
        if wanted is None:
            return found
        return ComponentMap((variable, found[variable]) for variable in wanted if variable in found)
