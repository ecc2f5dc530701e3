"""Tiny LPs as the diagonal blocks of one. Alone, each would spend most of its time in Python."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparselp.driver.report import result_at
from sparselp.model.lp import LP, minimisation
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.solve import solve
from sparselp.verify.best import BestPoint

TINY = 2000  # nonzeros, rows and columns together; a larger LP repays its own overhead
BLOCKS = 16  # the blocks share their step lengths, so more of them take more iterations
FEWEST_BLOCKS = 4
MAX_ITERATIONS = 30  # a stack that needs more holds an LP without an optimum, or blocks too unlike each other
MAX_FAILURES = 2  # in a row; then the rest of the batch is likely the same
TIGHTER = 1e-2  # of the stack's tolerance, as its gap is relative to the sum of the objectives
LEAST_TOL = 1e-13


def solve_side_by_side(problems: dict[int, Problem], options: dict[str, Any]) -> Iterator[tuple[int, Result]]:
    """The places and results of those problems that can be solved this way, each checked on its own data."""
    if options.keys() - {"tol", "threads"}:
        return
    tol, failures = options.get("tol", Options.tol), 0
    tiny = [place for place, p in problems.items() if p.A.nnz + sum(p.A.shape) < TINY and p.integrality is None]
    for first in range(0, len(tiny) - FEWEST_BLOCKS + 1, BLOCKS):
        lps = {place: minimisation(problems[place]) for place in tiny[first : first + BLOCKS]}
        stack = _stacked(list(lps.values()))
        whole = solve(stack, tol=max(TIGHTER * tol, LEAST_TOL), max_iter=MAX_ITERATIONS, presolve=False, threads=1)
        failures = 0 if whole.status is Status.optimal else failures + 1
        if failures == MAX_FAILURES:
            return
        message, row, column = f"Solved side by side with {len(lps) - 1} others, and checked on its own.", 0, 0
        for place, lp in lps.items():
            best, time = BestPoint(lp, tol), whole.time / len(lps)
            best.offer(whole.x[column : column + lp.A.n], whole.y[row : row + lp.A.m])
            if not failures and best.is_answer:
                result = result_at(
                    problems[place], best, whole.history, status=Status.optimal, message=message, time=time
                )
                yield place, result
            row, column = row + lp.A.m, column + lp.A.n


def _stacked(lps: list[LP]) -> Problem:
    rows = np.cumsum([0, *(lp.A.m for lp in lps)])
    idx = np.concatenate([lp.A.idx + first for lp, first in zip(lps, rows, strict=False)])
    ptr = np.cumsum(np.concatenate([[0], *(np.diff(lp.A.ptr) for lp in lps)]))
    A = sp.csc_array((np.concatenate([lp.A.val for lp in lps]), idx, ptr), shape=(rows[-1], len(ptr) - 1))
    vectors: dict[str, Any] = {
        name: np.concatenate([getattr(lp, name) for lp in lps])
        for name in ("c", "row_lower", "row_upper", "col_lower", "col_upper")
    }
    return Problem(A, **vectors)
