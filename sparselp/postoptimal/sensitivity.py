"""Sensitivity analysis: the prices at an optimal vertex, and the ranges over which they hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparselp.finish.vertex import find_vertex, resume
from sparselp.model.labels import printable
from sparselp.model.lp import LP, minimisation, products
from sparselp.postoptimal.ranging import cost_ranges, rhs_ranges
from sparselp.problem import Problem
from sparselp.result import Basis, Result, Status
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock
from sparselp.runtime.threads import serial_blas
from sparselp.simplex.budget import Budget
from sparselp.verify.claim import claim_of, standing_tolerance


class RowSensitivity(NamedTuple):
    """One row. Its shadow price holds while its right-hand side stays between `low` and `high`."""

    name: str
    status: str
    activity: float
    shadow_price: float
    rhs: float
    low: float
    high: float


class ColumnSensitivity(NamedTuple):
    """One column. The vertex is optimal while its cost stays between `low` and `high`."""

    name: str
    status: str
    value: float
    reduced_cost: float
    cost: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity:
    """An optimal vertex, in the user's own sense. Each range is for a change of that one number. Prints as a table.

    Attributes:
        objective: The optimal value.
        basis: The basis that the ranges are for.
        row_names: The problem's, or R0, R1, ...
        activities: `Ax`.
        shadow_prices: The objective's rate of change with each right-hand side.
        rhs: Each row's bound nearest to its activity. In an equation it stands for both bounds.
        rhs_ranges: m x 2. The least and greatest right-hand side at which the basis is optimal.
        col_names: The problem's, or C0, C1, ...
        x: The vertex.
        reduced_costs: `c - A'y`.
        costs: `c`.
        cost_ranges: n x 2. The least and greatest cost at which the basis is optimal.
    """

    objective: float
    basis: Basis
    row_names: tuple[str, ...]
    activities: Floats
    shadow_prices: Floats
    rhs: Floats
    rhs_ranges: Floats
    col_names: tuple[str, ...]
    x: Floats
    reduced_costs: Floats
    costs: Floats
    cost_ranges: Floats

    def row(self, key: str | int) -> RowSensitivity:
        """The row of this name or index."""
        i = _index(key, self._row_index, "row")
        numbers = self.activities[i], self.shadow_prices[i], self.rhs[i], *self.rhs_ranges[i]
        return RowSensitivity(self.row_names[i], str(self.basis.rows[i]), *map(float, numbers))

    def col(self, key: str | int) -> ColumnSensitivity:
        """The column of this name or index."""
        j = _index(key, self._col_index, "column")
        numbers = self.x[j], self.reduced_costs[j], self.costs[j], *self.cost_ranges[j]
        return ColumnSensitivity(self.col_names[j], str(self.basis.cols[j]), *map(float, numbers))

    @cached_property
    def _row_index(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.row_names)}

    @cached_property
    def _col_index(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.col_names)}

    def __str__(self) -> str:
        rows = [self.row(i) for i in range(len(self.row_names))]
        cols = [self.col(j) for j in range(len(self.col_names))]
        tables = (
            _table(("Row", "Status", "Activity", "Shadow price", "RHS", "RHS from", "RHS to"), rows),
            _table(("Column", "Status", "Value", "Reduced cost", "Cost", "Cost from", "Cost to"), cols),
        )
        return "\n\n".join((f"Objective {self.objective:.10g}", *tables))

    def __repr__(self) -> str:
        size = f"{len(self.row_names)} rows, {len(self.col_names)} columns"
        return f"<Sensitivity: objective {self.objective:.10g}, {size}>"


def sensitivity(problem: Problem, result: Result) -> Sensitivity:
    """Shadow prices, reduced costs, and the ranges of costs and right-hand sides over which the basis stays optimal.

    Args:
        problem: The problem that was solved.
        result: Its optimal result. If that has no basis, one is found; where the optimum is not
            unique, the report's values and prices may then differ from the result's.

    Raises:
        ValueError: If the result is not optimal, or is for another problem.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem is a {type(problem).__name__}; it must be a sparselp.Problem")
    lp = minimisation(problem)
    sign = -1.0 if problem.maximize else 1.0
    x, y = _optimal_pair(lp, result, sign)
    tol = standing_tolerance(result)
    budget = Budget(Clock())
    with serial_blas():
        vertex = find_vertex(lp, x, y, tol, budget) if result.basis is None else resume(lp, result.basis, tol, budget)
    if vertex is None:
        raise ValueError("no optimal basis was found near the result; solve again with a smaller tol")
    m, n = problem.A.shape
    simplex = vertex.simplex
    rhs, ranges = rhs_ranges(lp, simplex)
    return Sensitivity(
        objective=sign * vertex.point.claim.objective + problem.offset,
        basis=vertex.basis,
        row_names=problem.row_names or tuple(f"R{i}" for i in range(m)),
        activities=products(lp, vertex.point.x, vertex.point.y).Ax,
        shadow_prices=sign * vertex.point.y + 0.0,  # adding zero turns -0 into 0
        rhs=rhs,
        rhs_ranges=ranges + 0.0,
        col_names=problem.col_names or tuple(f"C{j}" for j in range(n)),
        x=vertex.point.x,
        reduced_costs=sign * simplex.state.z[:n] / simplex.form.scale[:n] + 0.0,
        costs=problem.c,
        cost_ranges=np.sort(sign * cost_ranges(lp, simplex)) + 0.0,
    )


def _optimal_pair(lp: LP, result: Result, sign: float) -> tuple[Floats, Floats]:
    """The result's x and y in the sense of `lp`, checked to be optimal for it."""
    if not isinstance(result, Result):
        raise ValueError(f"result is a {type(result).__name__}; it must be what sparselp.solve returned")
    if result.status != Status.optimal:
        raise ValueError(f"the result's status is {result.status}; sensitivity needs an optimal result")
    m, n = lp.A.m, lp.A.n
    x = np.array(result.x, float)
    y = sign * np.array(result.y, float)
    if x.shape != (n,) or y.shape != (m,):
        raise ValueError(f"the result has {y.size} rows and {x.size} columns, but the problem has {m} and {n}")
    error = max(claim_of(lp, x, y).errors)
    if error > standing_tolerance(result):
        raise ValueError(f"the result is not optimal for this problem (relative error {error:.1e}); solve it first")
    if (basis := result.basis) is not None:
        basic = np.count_nonzero(np.concatenate([basis.rows, basis.cols]) == "basic")
        if (len(basis.rows), len(basis.cols), basic) != (m, n, m):
            raise ValueError(f"the result's basis must have {m} rows and {n} columns, with {m} of them basic")
    return x, y


def _index(key: str | int, indices: dict[str, int], kind: str) -> int:
    if isinstance(key, str) and key not in indices:
        raise ValueError(f"there is no {kind} named {key!r}")
    return indices[key] if isinstance(key, str) else key


def _table(header: tuple[str, ...], records: Sequence[RowSensitivity | ColumnSensitivity]) -> str:
    """The records under the header, with names and statuses aligned to the left and numbers to the right."""
    lines = [header]
    for record in records:
        numbers = [f"{number:.7g}" for number in record[2:]]
        lines.append((printable(record.name), record.status, *numbers))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def aligned(line: tuple[str, ...]) -> str:
        words = map(str.ljust, line[:2], widths[:2])
        numbers = map(str.rjust, line[2:], widths[2:])
        return "  ".join([*words, *numbers])

    return "\n".join(map(aligned, lines))
