"""The solver that keeps a model between solves. It reads only the expressions that changed, and starts hot."""

from __future__ import annotations

from typing import Any

from pyomo.contrib.solver.common.base import PersistentSolverBase
from pyomo.contrib.solver.common.config import PersistentBranchAndBoundConfig
from pyomo.contrib.solver.common.persistent import PersistentSolverUtils

from sparselp.follower import Follower
from sparselp.interfaces.pyomo.direct import SPARSELP
from sparselp.interfaces.pyomo.legacy import register
from sparselp.interfaces.pyomo.reading import (
    Compiled,
    LinearForm,
    compile_forms,
    linear_forms,
    refuse_unknown_components,
)
from sparselp.interfaces.vertices import expected_vertex
from sparselp.result import Result


@register("sparselp_persistent", doc="sparselp, starting each solve from the last")
class Persistent(SPARSELP, PersistentSolverUtils, PersistentSolverBase):
    """Pyomo finds what changed in the model. New expressions are read at the next solve, so a bad one fails
    every solve until it is removed. Parameters and bounds are evaluated at every solve."""

    CONFIG = PersistentBranchAndBoundConfig()

    def __init__(self, **keywords: Any) -> None:
        keywords.pop("treat_fixed_vars_as_params", None)  # the expression decides that
        PersistentSolverBase.__init__(self, **keywords)
        self._forget()

    def set_instance(self, model: Any) -> None:
        self._forget()
        self.add_block(model)
        self._model = model

    def _forget(self) -> None:
        PersistentSolverUtils.__init__(self)
        self._forms: dict[int, LinearForm] = {}  # by the id of a constraint or of the objective
        self._read_objective: Any = None
        self._follower = Follower()

    def _compile(self, model: Any, config: Any) -> Compiled:
        refuse_unknown_components(model)
        if model is self._model:
            self._active_config = config
            try:
                self.update(timer=config.timer)
            except BaseException:
                self._model = None  # Pyomo's records may be half changed, so the next solve reads everything
                raise
            finally:
                self._active_config = self.config
        else:
            self.set_instance(model)
        components = [c for c in (self._objective, *self._active_constraints) if c is not None]
        variables = [record[0] for record in self._vars.values()]
        if new := [c for c in components if id(c) not in self._forms or not self._forms[id(c)].lasting]:
            fixed = (variable for variable in variables if variable.fixed)
            self._forms.update(zip(map(id, new), linear_forms(new, fixed, keep_parameters=True), strict=True))
        return compile_forms(model, components, [self._forms[id(c)] for c in components], variables)

    def _optimize(self, compiled: Compiled, options: dict[str, Any]) -> Result:
        keys = list(map(id, compiled.constraints)), list(map(id, compiled.variables))
        result = self._follower.solve(compiled.problem, options, keys)
        result = expected_vertex(compiled.problem, result, options)
        self._follower.go_on_from(compiled.problem, result)
        return result

    def _remove_constraints(self, constraints: list[Any]) -> None:
        for constraint in constraints:
            self._forms.pop(id(constraint), None)

    def _set_objective(self, objective: Any) -> None:
        self._forms.pop(id(self._read_objective), None)
        self._read_objective = objective

    def update_parameters(self) -> None:
        """They are evaluated at every solve."""

    def _leave_to_the_solve(self, components: list[Any]) -> None:
        """Pyomo's own records are all that the next solve needs."""

    _add_variables = _update_variables = _remove_variables = _add_parameters = _remove_parameters = _leave_to_the_solve
    _add_constraints = _add_sos_constraints = _remove_sos_constraints = _leave_to_the_solve
