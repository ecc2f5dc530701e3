"""The solvers as Pyomo's old factory, `pyomo.environ.SolverFactory`, makes them."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.opt import SolverStatus

from sparselp.result import Status

Solver = TypeVar("Solver", bound=type)

logger = logging.getLogger("pyomo.solvers")


class WithSolverIO(LegacySolverWrapper):
    """Pyomo's wrapper, for programs that name a `solver_io`, as oemof.solph does.

    The model is passed in memory whatever they name. Such programs were written for CBC, GLPK and their like, which
    return the results of a solve without a solution. Pyomo's wrapper raises there, and so does this one otherwise.
    """

    def __init__(self, **keywords: Any) -> None:
        self._like_cbc = "solver_io" in keywords
        keywords.pop("solver_io", None)
        super().__init__(**keywords)

    def _map_config(self, solver_io: str | None = None, **keywords: Any) -> None:
        self._like_cbc |= solver_io is not None
        if self._like_cbc:
            keywords["load_solutions"] = False  # `_solution_handler` loads them, if there are any
        super()._map_config(**keywords)

    def _solution_handler(self, load: bool, model: Any, results: Any, legacy_results: Any, legacy_solution: Any) -> Any:
        if self._like_cbc:
            result = results.extra_info.result
            if result.status in (Status.infeasible, Status.unbounded):
                legacy_results.solver.status = SolverStatus.warning
            if load and results.solution_status is SolutionStatus.noSolution:
                logger.warning("No solution is loaded into %s, as sparselp ended as %s.", model.name, result.status)
                load = False
            if load:
                results.solution_loader.load_vars()
        return super()._solution_handler(load, model, results, legacy_results, legacy_solution)


def register(name: str, doc: str) -> Callable[[Solver], Solver]:
    """A decorator that puts a solver's class into both of Pyomo's factories."""

    def decorate(solver: Solver) -> Solver:
        SolverFactory.register(name, doc=doc)(solver, type("LegacySolver", (WithSolverIO, solver), {}))
        return solver

    return decorate
