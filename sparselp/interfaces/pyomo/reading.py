"""From Pyomo's expressions to a `Problem`.

A fixed variable stays a column, with equal bounds, wherever the model is linear in it. Its rows are then held to
the tolerance against their own terms, and fixing it changes neither the matrix nor the order of the columns.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from pyomo.common.errors import InvalidConstraintError
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import (
    Block,
    Constraint,
    Expression,
    ExternalFunction,
    Objective,
    Param,
    RangeSet,
    Set,
    Suffix,
    Var,
    maximize,
    value,
)
from pyomo.core.expr import identify_variables
from pyomo.network import Port
from pyomo.repn import generate_standard_repn
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import VarRecorder, categorize_valid_components

from sparselp.follower import positions
from sparselp.interfaces.shared import refusal, undecided_integers
from sparselp.problem import Problem
from sparselp.runtime.arrays import Floats

KNOWN = {Block, Constraint, Expression, ExternalFunction, Objective, Param, Port, RangeSet, Set, Suffix, Var}


class NonlinearModel(IncompatibleModelError, InvalidConstraintError):
    """Pyomo's solvers raise the first and its writers the second, and programs catch either."""


class LinearForm(NamedTuple):
    """lower <= coefficients'variables + constant <= upper. Each number may be an expression in parameters."""

    variables: tuple[Any, ...]
    coefficients: tuple[Any, ...]
    constant: Any
    lower: Any
    upper: Any
    lasting: bool = True  # false if it is linear only at the present values of parameters and fixed variables


class Compiled(NamedTuple):
    """A model as a problem, with the constraint of each row and the variable of each column."""

    model: Any
    problem: Problem
    constraints: list[Any]
    variables: list[Any]
    has_objective: bool


def refuse_unknown_components(model: Any) -> None:
    """Refuse components such as SOS constraints and disjunctions, which must not be passed over."""
    _, unknown = categorize_valid_components(model, active=True, valid=KNOWN, targets=set())
    if unknown:
        names = ", ".join(f"{component.name} ({kind.__name__})" for kind in unknown for component in unknown[kind])
        raise ValueError(refusal(f"the model has {names}"))


def linear_forms(components: list[Any], fixed: Iterable[Any], keep_parameters: bool) -> list[LinearForm]:
    """The linear forms of constraints and objectives. The variables in `fixed` stay variables where they can."""
    sides = list(map(_sides, components))
    fixed = list(fixed)
    try:
        for variable in fixed:
            variable.fixed = False
        bodies = [
            generate_standard_repn(body, quadratic=False, compute_values=not keep_parameters) for _, body, _ in sides
        ]
    finally:
        for variable in fixed:
            variable.fixed = True
    return [
        LinearForm(body.linear_vars, body.linear_coefs, body.constant, lower, upper)
        if body.nonlinear_expr is None
        else _at_present_values(component, lower, expression, upper)
        for component, (lower, expression, upper), body in zip(components, sides, bodies, strict=True)
    ]


def _sides(component: Any) -> tuple[Any, Any, Any]:
    expression = component.expr  # which also expands a template
    return (None, expression, None) if component.ctype is Objective else component.to_bounded_expression()


def _at_present_values(component: Any, lower: Any, expression: Any, upper: Any) -> LinearForm:
    """The linear form with the fixed variables taken as numbers."""
    variables = {id(variable): variable for variable in identify_variables(expression, include_fixed=False)}
    body = LinearRepnVisitor({}, var_recorder=VarRecorder(variables, None)).walk_expression(expression)
    if body.nonlinear is not None:
        raise NonlinearModel(refusal(f"{component.name} is nonlinear"))
    terms = tuple(variables[key] for key in body.linear)
    return LinearForm(terms, tuple(body.linear.values()), body.constant, lower, upper, lasting=False)


def compile_forms(model: Any, components: list[Any], forms: list[LinearForm], variables: list[Any]) -> Compiled:
    """The problem at the present values of parameters and bounds. The objective, if any, is the first component."""
    has_objective = bool(components) and components[0].ctype is Objective
    rows = forms if has_objective else [LinearForm((), (), 0.0, None, None), *forms]
    # Row 0 is the objective.
    terms, coefficients, constants, lowers, uppers, _ = zip(*rows, strict=True)
    columns = positions(_ids(chain.from_iterable(terms)), _ids(variables))
    ends = np.cumsum([0, *map(len, terms)])
    A = sp.csr_array((_numbers(chain.from_iterable(coefficients)), columns, ends), shape=(len(rows), len(variables)))
    constant = _numbers(constants)
    bounds = [_fixed_bounds(variable) if variable.fixed else variable.bounds for variable in variables]
    lower = _numbers((b[0] for b in bounds), -np.inf)
    upper = _numbers((b[1] for b in bounds), np.inf)
    problem = Problem(
        A[1:],
        A[:1].toarray(),
        row_lower=(_numbers(lowers, -np.inf) - constant)[1:],
        row_upper=(_numbers(uppers, np.inf) - constant)[1:],
        col_lower=lower,
        col_upper=upper,
        offset=constant[0],
        maximize=has_objective and components[0].sense == maximize,
        integrality=undecided_integers([not (v.fixed or v.is_continuous()) for v in variables], lower, upper),
    )
    constraints = components[1:] if has_objective else components
    return Compiled(model, problem, constraints, variables, has_objective)


def _fixed_bounds(variable: Any) -> tuple[float, float]:
    if variable.value is None:
        raise ValueError(f"{variable.name} is fixed, but has no value")
    return variable.value, variable.value


def _ids(items: Iterable[Any]) -> Any:
    return np.fromiter(map(id, items), np.int64)


def _numbers(items: Iterable[Any], absent: float = np.nan) -> Floats:
    """The present values of numbers and expressions, with `absent` for None. Pyomo's `value` is slow on numbers."""
    numbers = []
    for item in items:
        if item is None:
            numbers.append(absent)
        else:
            numbers.append(item if item.__class__ in (float, int) else value(item))
    return np.array(numbers, dtype=float)
