"""What constraints and objectives share. In a model they hold plain numbers, as symbolic expressions are slow."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Self

from optlang import interface, symbolics

from sparselp.interfaces.shared import refusal


def linear_terms(expression: Any) -> tuple[dict[Any, float], float]:
    """The coefficient of each variable, and the constant."""
    expression = symbolics.sympify(expression)
    terms = expression.as_coefficients_dict()
    if not all(key.is_Symbol or key.is_Number for key in terms):
        terms = expression.expand().as_coefficients_dict()
    if not all(isinstance(key, interface.Variable) or key.is_Number for key in terms):
        raise ValueError(refusal(f"{expression} is not linear in the variables"))
    constant = sum(float(key * value) for key, value in terms.items() if key.is_Number)
    return {key: float(value) for key, value in terms.items() if not key.is_Number}, float(constant)


class KeyedForm(interface.OptimizationExpression):
    """In a model, `_terms` has the coefficients by the variables' keys; the keys of removed variables mean nothing.

    `_expression` is `None` while it is out of date.
    """

    _expression: Any
    _terms: dict[int, float]
    _constant: float

    def __init__(self, expression: Any, *arguments: Any, **keywords: Any) -> None:
        self._terms = {}
        self._constant = 0.0
        super().__init__(expression, *arguments, **keywords)
        if not keywords.get("sloppy"):
            linear_terms(self._expression)

    @property
    def problem(self) -> Any:
        return self._problem

    @problem.setter
    def problem(self, model: Any) -> None:
        self._get_expression()  # while the keys still mean something
        self._problem = model

    def set_linear_coefficients(self, coefficients: Mapping[Any, float]) -> None:
        terms = dict(zip(self._keys(coefficients), map(float, coefficients.values()), strict=True))
        for key, value in terms.items():
            if value:
                self._terms[key] = value
            else:
                self._terms.pop(key, None)
        self._expression = None
        self._changed(self._problem._program, terms)

    def get_linear_coefficients(self, variables: Iterable[Any]) -> dict[Any, float]:
        variables = list(variables)
        return {v: self._terms.get(key, 0.0) for v, key in zip(variables, self._keys(variables), strict=True)}

    def __iadd__(self, other: Any) -> Self:
        return self._become(self.expression + other)

    def __isub__(self, other: Any) -> Self:
        return self._become(self.expression - other)

    def __imul__(self, other: Any) -> Self:
        return self._become(self.expression * other)

    def __itruediv__(self, other: Any) -> Self:
        return self._become(self.expression / other)

    def _become(self, expression: Any) -> Self:
        if self._problem is None:
            linear_terms(expression)
        else:
            self._problem.update()
            self._read(expression, self._problem)
        self._expression = expression
        return self

    def _read(self, expression: Any, model: Any) -> None:
        """Take the coefficients from the expression. Variables that are new to the model join it."""
        terms, self._constant = linear_terms(expression)
        model._add_variables(sorted((v for v in terms if v.problem is not model), key=lambda v: v.name))
        before = self._terms
        self._terms = {variable._key: value for variable, value in terms.items()}
        self._changed(model._program, [*before, *self._terms])

    def _changed(self, program: Any, keys: Iterable[int]) -> None:
        program.reshaped = True

    def _keys(self, variables: Iterable[Any]) -> list[int]:
        if self._problem is None:
            raise ValueError(f"{self.name} is in no model, so it has no coefficients to get or set")
        members = self._problem.variables
        try:
            return [members[variable.name]._key for variable in variables]
        except KeyError as error:
            raise ValueError(f"the variable {error.args[0]} is not in the model") from None

    def _by_variable(self) -> list[tuple[Any, float]]:
        variables = self._problem._program.variables
        return [(variables[key], value) for key, value in self._terms.items() if key in variables]

    def _get_expression(self) -> Any:
        if self._expression is None:
            total = symbolics.add([symbolics.mul((symbolics.Real(a), v)) for v, a in self._by_variable()])
            self._expression = total + self._constant if self._constant else total
        return self._expression
