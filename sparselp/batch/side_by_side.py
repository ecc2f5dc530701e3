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

# An LP is tiny if its nonzeros, rows and columns number fewer than this together. A larger one repays its overhead.
MAX_TINY_SIZE = 2000
# The blocks share their step lengths, so a stack of more blocks takes more iterations.
BLOCKS_PER_STACK = 16
# Fewer problems than this do not repay the stacking.
MIN_BLOCKS = 4
# A stack that needs more iterations holds an LP without an optimum, or blocks that are too unlike each other.
MAX_STACK_ITERATIONS = 30
# After so many stacks in a row have failed, the rest of the batch is likely to fail too.
MAX_FAILED_STACKS = 2
# The stack's gap is relative to the sum of all the objectives, so its tolerance is this fraction of a block's.
STACK_TOL_FRACTION = 1e-2
# A stack would stall short of a smaller tolerance.
MIN_STACK_TOL = 1e-13


def solve_side_by_side(problems: dict[int, Problem], options: dict[str, Any]) -> Iterator[tuple[int, Result]]:
    """Yield the index and the result of each problem that can be solved this way. Each is checked on its own data."""
    if options.keys() - {"tol", "threads"}:
        return
    tol = options.get("tol", Options.tol)
    stack_tol = max(STACK_TOL_FRACTION * tol, MIN_STACK_TOL)
    tiny = [index for index, problem in problems.items() if _is_tiny(problem)]
    failures = 0
    for first in range(0, len(tiny) - MIN_BLOCKS + 1, BLOCKS_PER_STACK):
        lps = {index: minimisation(problems[index]) for index in tiny[first : first + BLOCKS_PER_STACK]}
        stack = _stacked(list(lps.values()))
        whole = solve(stack, tol=stack_tol, max_iter=MAX_STACK_ITERATIONS, presolve=False, threads=1)
        if whole.status is Status.optimal:
            failures = 0
            yield from _checked_blocks(problems, lps, whole, tol)
        else:
            failures += 1
            if failures == MAX_FAILED_STACKS:
                return


def _is_tiny(problem: Problem) -> bool:
    return problem.A.nnz + sum(problem.A.shape) < MAX_TINY_SIZE and problem.integrality is None


def _checked_blocks(
    problems: dict[int, Problem], lps: dict[int, LP], whole: Result, tol: float
) -> Iterator[tuple[int, Result]]:
    """Cut the stack's optimum into its blocks, and yield the index and the result of each that passes the check."""
    message = f"Solved side by side with {len(lps) - 1} others, and checked on its own."
    fields = {"status": Status.optimal, "message": message, "time": whole.time / len(lps)}
    row = 0
    column = 0
    for index, lp in lps.items():
        best = BestPoint(lp, tol)
        best.offer(whole.x[column : column + lp.A.n], whole.y[row : row + lp.A.m])
        if best.is_answer:
            yield index, result_at(problems[index], best, whole.history, **fields)
        row += lp.A.m
        column += lp.A.n


def _stacked(lps: list[LP]) -> Problem:
    """The LP whose matrix has those of `lps` as its diagonal blocks."""
    rows = np.cumsum([0, *(lp.A.m for lp in lps)])
    idx = np.concatenate([lp.A.idx + first for lp, first in zip(lps, rows, strict=False)])
    ptr = np.cumsum(np.concatenate([[0], *(np.diff(lp.A.ptr) for lp in lps)]))
    A = sp.csc_array((np.concatenate([lp.A.val for lp in lps]), idx, ptr), shape=(rows[-1], len(ptr) - 1))
    vectors: dict[str, Any] = {
        name: np.concatenate([getattr(lp, name) for lp in lps])
        for name in ("c", "row_lower", "row_upper", "col_lower", "col_upper")
    }
    return Problem(A, **vectors)
