"""What a `warm_start` tells of the answer, and what is tried from there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparselp.context import Context
from sparselp.driver.pivots import barrier_seconds, hot_start
from sparselp.driver.solution import Solution
from sparselp.driver.strategy import decide
from sparselp.model import validate
from sparselp.model.labels import by_names
from sparselp.model.lp import LP
from sparselp.problem import Problem
from sparselp.result import Basis, Result, Status
from sparselp.runtime.arrays import Bytes, Floats
from sparselp.runtime.clock import Clock
from sparselp.simplex.basis_status import BASIC, ZERO, parse_statuses, simplex_on
from sparselp.simplex.start import simplex_at
from sparselp.simplex.tableau import Simplex

# Pivots from a warm start may cost this share of a low estimate of a cold solve. A useless start wastes no more.
PIVOT_BUDGET_SHARE = 0.7


@dataclass
class Start:
    """x and y of the minimisation, with NaN for what is unknown, and the statuses of a basis. Each may be absent.

    `grown` says that rows or columns were appended since. `analyses` are the symbolic analyses of the earlier solve.
    """

    x: Floats | None = None
    y: Floats | None = None
    statuses: Bytes | None = None
    grown: bool = False
    analyses: Any = ()

    def guess(self, lp: LP) -> tuple[Floats, Floats] | None:
        """x and y, with each unknown entry as near zero as its bounds allow."""
        if self.x is None:
            return None
        x = np.where(np.isnan(self.x), np.clip(0.0, lp.col_lower, lp.col_upper), self.x)
        return x, np.zeros(lp.A.m) if self.y is None else np.nan_to_num(self.y)

    @property
    def suits_pivots(self) -> bool:
        """Whether to try pivots first.

        A warm interior point needs both x and y, and is no better than a cold one if rows or columns were appended.
        """
        return self.statuses is not None or (self.x is not None and (self.y is None or self.grown))


def start_of(problem: Problem, warm_start: Any) -> Start:
    if warm_start is None:
        return Start()
    kinds = "a Result, a Basis, a pair (x, y), or x alone"
    m, n = problem.A.shape
    start = Start()
    x, y, basis = warm_start, None, None
    if isinstance(warm_start, Result):
        x, y, basis = warm_start.x, warm_start.y, warm_start.basis
        start.analyses = warm_start._reusable or ()
    elif isinstance(warm_start, Basis):
        x, basis = None, warm_start
    elif isinstance(warm_start, str) or not hasattr(warm_start, "__len__") or isinstance(warm_start, dict):
        raise ValueError(f"warm_start is a {type(warm_start).__name__}; it must be {kinds}")
    elif isinstance(warm_start, tuple | list) and any(hasattr(part, "__len__") for part in warm_start[:2]):
        if len(warm_start) != 2 or warm_start[0] is None:
            raise ValueError(f"warm_start must be {kinds}")
        x, y = warm_start
    if x is not None:
        start.x = _vector("warm_start's x", x, problem.col_names, n, "column")
    if y is not None:
        start.y = (-1.0 if problem.maximize else 1.0) * _vector("warm_start's y", y, problem.row_names, m, "row")
        start.grown = len(x) < n or len(y) < m
    if basis is not None:
        start.statuses = padded_statuses(basis, m, n)
    return start


def _vector(name: str, values: Any, names: tuple[str, ...] | None, size: int, per: str) -> Floats:
    """A series of full length is matched by its labels. A shorter one predates an append, and goes by position."""
    whole = getattr(values, "shape", None) == (size,)
    return validate.partial_vector(name, by_names(names, per, name, values) if whole else values, size, per)


def decide_from(start: Start, solution: Solution, context: Context) -> Status:
    """Pivots if the start suits them, for less than a cold solve would take; then the interior-point method."""
    lp = solution.best.lp
    if start.suits_pivots and not context.options.names_a_method:
        simplex = simplex_from(start, lp, context.clock)
        seconds = PIVOT_BUDGET_SHARE * barrier_seconds(lp, context)
        if status := hot_start(simplex, start.statuses is None, seconds, solution, context):
            return status
    return decide_by_barrier(start, solution, context)


def decide_by_barrier(start: Start, solution: Solution, context: Context) -> Status:
    context.earlier = start.analyses
    return decide(solution, None if start.y is None else start.guess(solution.best.lp), context)


def simplex_from(start: Start, lp: LP, clock: Clock) -> Simplex:
    """A `Simplex` on the start's basis if it has one, and otherwise at its point."""
    if start.statuses is not None:
        return simplex_on(lp, start.statuses, clock)
    guess = start.guess(lp)
    assert guess is not None
    return simplex_at(lp, *guess, clock)


def padded_statuses(basis: Basis, m: int, n: int) -> Bytes:
    """The statuses of a basis that may be from a smaller LP. Appended rows are basic, and appended columns are not."""
    cols, rows = parse_statuses("warm_start's cols", basis.cols), parse_statuses("warm_start's rows", basis.rows)
    if len(rows) > m or len(cols) > n:
        raise ValueError(f"warm_start's basis has {len(rows)} rows and {len(cols)} columns, but A has {m} and {n}")
    return np.concatenate([cols, np.full(n - len(cols), ZERO, np.uint8), rows, np.full(m - len(rows), BASIC, np.uint8)])
