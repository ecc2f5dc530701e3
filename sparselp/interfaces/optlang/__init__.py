"""A back end for optlang, and so for COBRApy: after importing this module, `model.solver = "sparselp"`.

optlang finds the classes of a back end in the module that defines its `Model`, so they stand together here.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Iterable
from itertools import pairwise
from math import isfinite
from typing import Any

import numpy as np

from sparselp.formats import read, write
from sparselp.formats.names import names_of
from sparselp.interfaces.optlang.program import Program
from sparselp.interfaces.shared import importing, refusal
from sparselp.problem import Problem
from sparselp.result import Status
from sparselp.runtime.arrays import Floats

with importing("optlang"):
    import optlang
    from optlang import interface, symbolics
    from optlang.container import Container

    from sparselp.interfaces.optlang.configuration import Configuration
    from sparselp.interfaces.optlang.forms import KeyedForm, linear_terms

__all__ = ["Configuration", "Constraint", "Model", "Objective", "Variable"]

STATUSES = {
    Status.optimal: interface.OPTIMAL,
    Status.infeasible: interface.INFEASIBLE,
    Status.unbounded: interface.UNBOUNDED,
    Status.iteration_limit: interface.ITERATION_LIMIT,
    Status.time_limit: interface.TIME_LIMIT,
    Status.interrupted: interface.INTERRUPTED,
    Status.numerical_error: interface.NUMERIC,
}


def _solution(field: str) -> property:
    """A variable's or constraint's value at the last solve, or `None`."""
    return property(lambda self: None if self.problem is None else self.problem._program.values(field, [self])[0])


def _noted(attribute: Any, note: Any) -> property:
    """optlang's property, with `note(member, program)` after each change to a member of a model."""

    def change(member: Any, value: Any) -> None:
        attribute.fset(member, value)
        if member.problem is not None:
            note(member, member.problem._program)

    return property(attribute.fget, change, doc=attribute.__doc__)


def _reshape(member: Any, program: Program) -> None:
    program.reshaped = True


def _move_row(constraint: Constraint, program: Program) -> None:
    program.row_bounds.add(constraint._key)


class Variable(interface.Variable):
    """optlang's variable. An integer one is refused at the solve, unless it is fixed."""

    _key = -1
    primal = _solution("x")
    dual = _solution("z")
    type = _noted(interface.Variable.type, _reshape)


class Constraint(KeyedForm, interface.Constraint):
    """optlang's constraint, which must be linear."""

    _INDICATOR_CONSTRAINT_SUPPORT = False
    _key = -1
    primal = _solution("activity")
    dual = _solution("y")
    lb = _noted(interface.Constraint.lb, _move_row)
    ub = _noted(interface.Constraint.ub, _move_row)


class Objective(KeyedForm, interface.Objective):
    """optlang's objective, which must be linear."""

    @property
    def value(self) -> float | None:
        result = None if self.problem is None else self.problem._program.result
        return None if result is None else result.objective

    def _changed(self, program: Program, keys: Iterable[int]) -> None:
        program.costs.update(keys)


class Model(interface.Model):
    """optlang's model. Each solve starts from the last, and gives a vertex."""

    _objective: Objective
    _variables: Any
    _constraints: Any

    def _initialize_problem(self) -> None:
        self._program = Program()

    def _initialize_model_from_problem(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a sparselp.Problem, not {type(problem).__name__}")
        self.__setstate__(_state_of_problem(problem, self.name))

    @property
    def problem(self) -> Problem:
        """The model as it now is, with its names. Changes go through optlang, as a `Problem` cannot be changed."""
        self.update()
        self._problem = self._program.problem(self._objective).replace(
            row_names=[constraint.name for constraint in self._constraints],
            col_names=[variable.name for variable in self._variables],
        )
        return self._problem  # kept alive, since programs tell two models' problems apart by `id`

    def to_lp(self) -> str:
        """The model in the CPLEX LP format."""
        text = io.StringIO()
        write(self.problem, text, "lp")
        return text.getvalue()

    @classmethod
    def from_lp(cls, lp_form: str) -> Model:
        """The model of a text in the CPLEX LP format."""
        return cls(problem=read(io.StringIO(lp_form), "lp"))

    @classmethod
    def clone(cls, model: Any, use_json: bool = True, use_lp: bool = False) -> Model:
        """Copy any solver's model. The coefficients are copied directly, whatever the other arguments say."""
        copy = cls.__new__(cls)
        copy.__setstate__(_state(model))
        return copy

    @property
    def objective(self) -> Objective:
        return self._objective

    @objective.setter
    def objective(self, objective: Objective) -> None:
        self.update()
        objective._read(objective.expression, self)
        if objective is not self._objective:
            self._program.costs.update(self._objective._terms)
            self._objective.problem = None
        self._objective = objective
        objective.problem = self

    def optimize(self) -> str:
        self.update()
        self._status = None
        self._status = STATUSES[self._program.solve(self._objective, self.configuration._keywords()).status]
        return self._status

    def _add_variables(self, variables: list[Variable]) -> None:
        for variable in variables:
            super()._add_variables([variable])
            self._program.join(self._program.variables, variable)

    def _add_constraints(self, constraints: list[Constraint], sloppy: bool = False) -> None:
        for constraint in constraints:
            constraint._read(constraint.expression, self)
            super()._add_constraints([constraint], sloppy=True)
            self._program.join(self._program.constraints, constraint)

    def _remove_variables(self, variables: list[Variable]) -> None:
        for variable in _members(variables, self._variables):
            self._program.leave(self._program.variables, variable)
            del self._variables_to_constraints_mapping[variable.name]
            variable.problem = None
        self._variables = Container(self._program.variables.values())
        for form in self._objective, *self._constraints:
            form._expression = None

    def _remove_constraints(self, constraints: list[Constraint]) -> None:
        for constraint in _members(constraints, self._constraints):
            self._program.leave(self._program.constraints, constraint)
            constraint.problem = None
        self._constraints = Container(self._program.constraints.values())

    def _set_variable_bounds_on_problem(self, lower: list[Any], upper: list[Any]) -> None:
        for variable, _ in lower + upper:
            self._program.col_bounds.add(variable._key)
            self._program.reshaped |= variable.type != "continuous"

    def _get_primal_values(self) -> list[float | None]:
        return self._program.values("x", self.variables)

    def _get_reduced_costs(self) -> list[float | None]:
        return self._program.values("z", self.variables)

    def _get_constraint_values(self) -> list[float | None]:
        return self._program.values("activity", self.constraints)

    def _get_shadow_prices(self) -> list[float | None]:
        return self._program.values("y", self.constraints)

    def __getstate__(self) -> dict[str, Any]:
        return _state(self) | {"solved": self.status == interface.OPTIMAL}

    def __setstate__(self, state: dict[str, Any]) -> None:
        interface.Model.__init__(self, name=state["name"])
        self.configuration = Configuration.clone(state["configuration"], self)
        self.add([Variable(*arguments) for arguments in state["variables"]])
        self._objective = Objective(symbolics.Zero, problem=self, **state["objective"])
        self.add([Constraint(symbolics.Zero, sloppy=True, **keywords) for keywords in state["constraints"]])
        for form, (terms, constant) in zip((self._objective, *self.constraints), state["forms"], strict=True):
            form._terms = {self._variables[name]._key: value for name, value in terms.items()}
            form._constant = constant
            form._expression = None
        if state.get("solved"):  # as with optlang's own back ends, the copy of a solved model is solved
            self.optimize()


def _members(wanted: list[Any], container: Any) -> list[Any]:
    """The model's own variables or constraints with the names of the wanted ones, each once."""
    names = dict.fromkeys(member.name for member in wanted)
    for name in names:
        if name not in container:
            raise LookupError(f"{name} is not in the model")
    return [container[name] for name in names]


def _state(model: Any) -> dict[str, Any]:
    """Any solver's model as plain data."""
    constraints = model.constraints
    objective = model.objective
    forms = []
    for form in objective, *constraints:
        if getattr(form, "indicator_variable", None) is not None:
            raise ValueError(refusal(f"{form.name} is an indicator constraint"))
        if isinstance(form, KeyedForm):
            terms = dict(form._by_variable())
            constant = form._constant
        else:
            terms, constant = linear_terms(form.expression)
        forms.append(({variable.name: value for variable, value in terms.items()}, constant))
    return {
        "name": model.name,
        "configuration": model.configuration,
        "variables": [(variable.name, variable.lb, variable.ub, variable.type) for variable in model.variables],
        "objective": {"name": objective.name, "direction": objective.direction},
        "constraints": [{"name": row.name, "lb": row.lb, "ub": row.ub} for row in constraints],
        "forms": forms,
    }


def _state_of_problem(problem: Problem, name: str | None) -> dict[str, Any]:
    """What `_state` gives for the model of this problem."""
    row_names, col_names = names_of(problem)
    integer = np.zeros(len(col_names), bool) if problem.integrality is None else problem.integrality
    types = ["integer" if whole else "continuous" for whole in integer]
    A = problem.A.tocsr()
    entries = list(zip([col_names[j] for j in A.indices], A.data.tolist(), strict=True))
    costs = {column: cost for column, cost in zip(col_names, problem.c.tolist(), strict=True) if cost}
    rows = zip(row_names, _or_none(problem.row_lower), _or_none(problem.row_upper), strict=True)
    return {
        "name": name,
        "configuration": Configuration(),
        "variables": list(zip(col_names, _or_none(problem.col_lower), _or_none(problem.col_upper), types, strict=True)),
        "objective": {"direction": "max" if problem.maximize else "min"},
        "constraints": [{"name": row, "lb": lower, "ub": upper} for row, lower, upper in rows],
        "forms": [(costs, problem.offset), *((dict(entries[begin:end]), 0.0) for begin, end in pairwise(A.indptr))],
    }


def _or_none(bounds: Floats) -> list[float | None]:
    return [bound if isfinite(bound) else None for bound in bounds.tolist()]


# COBRApy lists its solvers once, when it is imported, from optlang's attributes.
optlang.sparselp_interface = sys.modules["optlang.sparselp_interface"] = sys.modules[__name__]
if "cobra.util.solver" in sys.modules:
    sys.modules["cobra.util.solver"].solvers["sparselp"] = sys.modules[__name__]
# It takes a solver's name from its module's, by dropping "optlang." and "_interface". This comes last, so that the
# classes above keep the module under which pickles find them.
__name__ = "optlang.sparselp_interface"
