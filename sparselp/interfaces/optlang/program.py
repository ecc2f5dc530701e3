"""The linear program behind an optlang model, and which of its parts have changed since the last solve."""

from __future__ import annotations

from itertools import chain, count
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.follower import Follower, positions
from sparselp.interfaces.shared import integer_refusal, undecided_integers
from sparselp.problem import Problem
from sparselp.result import Result
from sparselp.runtime.arrays import Floats
from sparselp.solver import Solver


class Program:
    """A variable or constraint gets a new key each time that it joins. Keys ascend, so the solver has them in order.

    Attributes:
        variables: The variables, by key.
        constraints: The constraints, by key.
        costs: The keys of the variables whose costs have changed.
        col_bounds: The keys of the variables whose bounds have changed.
        row_bounds: The keys of the constraints whose bounds have changed.
        reshaped: Whether anything else has changed. The whole problem is then stated again.
        result: The result of the last solve.
    """

    def __init__(self) -> None:
        self.variables: dict[int, Any] = {}
        self.constraints: dict[int, Any] = {}
        self.costs = set[int]()
        self.col_bounds = set[int]()
        self.row_bounds = set[int]()
        self.reshaped = True
        self.result: Result | None = None
        self._keys = count()
        self._follower = Follower()
        self._column: dict[int, int] = {}  # of each key, at the last solve
        self._row: dict[int, int] = {}
        self._A = sp.csc_array((0, 0))
        self._constants = np.empty(0)
        self._goal = "", 0.0  # the objective's direction and constant
        self._activity: Floats | None = None

    def join(self, members: dict[int, Any], member: Any) -> None:
        member._key = next(self._keys)
        self.reshaped = True
        members[member._key] = member

    def leave(self, members: dict[int, Any], member: Any) -> None:
        del members[member._key]
        self.reshaped = True

    def solve(self, objective: Any, options: dict[str, Any]) -> Result:
        solver = self._follower.solver
        goal = (objective.direction, objective._constant)
        reshaped = self.reshaped or goal != self._goal
        self._goal = goal
        self.result = None
        self._activity = None
        self.reshaped = True  # until the solver has taken every change
        if reshaped or solver is None:
            result = self._follower.solve(self._restate(objective), options, ([*self.constraints], [*self.variables]))
        else:
            self._edit(solver, objective)
            result = self._follower.solve_edited(options)
        for changed in self.costs, self.col_bounds, self.row_bounds:
            changed.clear()
        self.result = result
        self.reshaped = False
        return result

    def _edit(self, solver: Solver, objective: Any) -> None:
        """Pass the changed costs and bounds on to the solver."""
        if keys := [key for key in self.costs if key in self._column]:
            solver.set_costs([self._column[key] for key in keys], [objective._terms.get(key, 0.0) for key in keys])
        if self.col_bounds:
            lower, upper = _bounds([self.variables[key] for key in self.col_bounds])
            solver.set_col_bounds([self._column[key] for key in self.col_bounds], lower, upper)
        if self.row_bounds:
            rows = [self._row[key] for key in self.row_bounds]
            lower, upper = _bounds([self.constraints[key] for key in self.row_bounds]) - self._constants[rows]
            solver.set_row_bounds(rows, lower, upper)

    def values(self, field: str, members: Any) -> list[float | None]:
        """`x`, `z`, `y` or `activity` at the last solve. `None` for a member that took no part in it."""
        if self.result is None:
            return [None for _ in members]
        if field == "activity" and self._activity is None:
            self._activity = self._A @ self.result.x + self._constants
        vector: Any = self._activity if field == "activity" else getattr(self.result, field)
        position = self._column if field in ("x", "z") else self._row
        return [vector.item(position[member._key]) if member._key in position else None for member in members]

    def _restate(self, objective: Any) -> Problem:
        problem = self.problem(objective)
        if problem.integrality is not None:
            name = list(self.variables.values())[problem.integrality.argmax()].name
            raise ValueError(integer_refusal(name, 'its type set to "continuous"'))
        self._A = problem.A
        self._constants = np.array([constraint._constant for constraint in self.constraints.values()])
        self._column = dict(zip(self.variables, count()))
        self._row = dict(zip(self.constraints, count()))
        return problem

    def problem(self, objective: Any) -> Problem:
        """The whole problem as it now is, without names."""
        variables = list(self.variables.values())
        constraints = list(self.constraints.values())
        lower, upper = _bounds(variables)
        integer = undecided_integers([variable.type != "continuous" for variable in variables], lower, upper)
        terms = [form._terms for form in (objective, *constraints)]
        rows = np.repeat(np.arange(len(terms)), list(map(len, terms)))
        columns = positions(np.fromiter(chain.from_iterable(terms), np.int64), np.fromiter(self.variables, np.int64))
        values = np.fromiter(chain.from_iterable(map(dict.values, terms)), float)
        there = columns >= 0  # a form may still hold the keys of variables that were removed
        A = sp.csr_array((values[there], (rows[there], columns[there])), shape=(len(terms), len(variables)))
        row_lower, row_upper = _bounds(constraints) - np.array([constraint._constant for constraint in constraints])
        return Problem(
            A[1:],
            A[:1].toarray(),
            row_lower=row_lower,
            row_upper=row_upper,
            col_lower=lower,
            col_upper=upper,
            offset=objective._constant,
            maximize=objective.direction == "max",
            integrality=integer,
        )


def _bounds(members: list[Any]) -> Floats:
    """The lower and the upper bounds of k variables or constraints, as a 2 x k array."""
    lower = [-np.inf if member.lb is None else member.lb for member in members]
    upper = [np.inf if member.ub is None else member.ub for member in members]
    return np.array([lower, upper], dtype=float)
