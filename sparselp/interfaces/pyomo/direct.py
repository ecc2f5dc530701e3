"""The solver that reads the whole model at each solve, and the course of a solve, which the persistent one shares."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import chain
from time import perf_counter
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import Constraint, Objective, Var
from pyomo.core.staleflag import StaleFlagManager
from pyomo.util.vars_from_expressions import get_vars_from_components

import sparselp
from sparselp.interfaces.pyomo.legacy import register
from sparselp.interfaces.pyomo.reading import Compiled, compile_forms, linear_forms, refuse_unknown_components
from sparselp.interfaces.pyomo.results import logging_to, results_of
from sparselp.interfaces.shared import integer_refusal
from sparselp.interfaces.vertices import expected_vertex, preferring_a_vertex
from sparselp.result import Result

NUMERIC_OPTIONS = {"tol": float, "time_limit": float, "max_iter": int, "threads": int}


@register("sparselp", doc="An interior-point solver for linear programs")
class SPARSELP(SolverBase):
    """The solver behind `SolverFactory("sparselp")`. It gives a vertex, and fills the suffixes `dual` and `rc`.

    Pyomo's `tee`, `timer`, `time_limit` and `threads` are honoured, and `solver_options` (`options` in the old
    interface) go to `sparselp.solve`. In the new interface `results.extra_info.result` is sparselp's `Result`.
    """

    CONFIG = BranchAndBoundConfig()  # scripts pass `rel_gap` and `abs_gap` whatever the model; here they do nothing

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in sparselp.__version__.split(".") if part.isdigit())

    def solve(self, model: Any, **keywords: Any) -> Results:
        started = datetime.now(UTC)
        start = perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        timer = config.timer = HierarchicalTimer() if config.timer is None else config.timer
        StaleFlagManager.mark_all_as_stale()
        with _timed(timer, "compile"), PauseGC():
            compiled = self._compile(model, config)
        options = _options(config)
        if compiled.problem.integrality is not None and not options.get("relax_integrality"):
            name = compiled.variables[compiled.problem.integrality.argmax()].name
            raise ValueError(integer_refusal(name, "the solver's option relax_integrality=True"))
        if sys.stdout in config.tee:
            options.pop("verbose", None)  # or each line would show twice
        with _timed(timer, "optimize"), logging_to(config.tee, options.get("log")) as options["log"]:
            result = self._optimize(compiled, options)
        with _timed(timer, "load solution"):
            results = results_of(compiled, result, config, options)
        results.solver_name = self.name
        results.solver_version = self.version()
        results.solver_config = config
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = perf_counter() - start
        results.timing_info.timer = timer
        return results

    def _compile(self, model: Any, config: Any) -> Compiled:
        refuse_unknown_components(model)
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise IncompatibleModelError(f"the model has {len(objectives)} active objectives; sparselp takes one")
        components = [*objectives, *model.component_data_objects(Constraint, active=True)]
        declared = list(model.component_data_objects(Var))
        forms = linear_forms(components, (variable for variable in declared if variable.fixed), keep_parameters=False)
        used = {id(variable): variable for variable in chain.from_iterable(form.variables for form in forms)}
        if not all(id(variable) in used or variable.fixed for variable in declared):
            # A variable that has only zero coefficients is in no form, yet expressions need its value.
            found = get_vars_from_components(model, (Constraint, Objective), include_fixed=False, active=True)
            used |= {id(variable): variable for variable in found}
        # The model's own variables come first, in their order, and then those that belong to other models.
        variables = [used.pop(id(variable)) for variable in declared if id(variable) in used]
        variables += used.values()
        return compile_forms(model, components, forms, variables)

    def _optimize(self, compiled: Compiled, options: dict[str, Any]) -> Result:
        return expected_vertex(compiled.problem, sparselp.solve(compiled.problem, **options), options)


def _options(config: Any) -> dict[str, Any]:
    """The keywords of `sparselp.solve`. Programs written for command-line solvers give numbers as text."""
    options = {"time_limit": config.time_limit, "threads": config.threads or None} | config.solver_options.value()
    for name, number in NUMERIC_OPTIONS.items():
        if isinstance(options.get(name), str):
            with suppress(ValueError):  # the solve then names the option and its value
                options[name] = number(options[name])
    return preferring_a_vertex(options)


@contextmanager
def _timed(timer: HierarchicalTimer, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)
