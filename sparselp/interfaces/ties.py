"""Among tied optima an interior-point method returns one in the middle. CVXPY's users get it with a note."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparselp.driver.log import open_log
from sparselp.interfaces.shared import warn_the_user
from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.sparse import from_scipy
from sparselp.options import Options
from sparselp.problem import Problem
from sparselp.result import Result, Status
from sparselp.runtime.arrays import Floats, Mask
from sparselp.runtime.clock import Clock, OutOfTime
from sparselp.runtime.threads import serial_blas

NOTE = (
    "The optimum is not unique, and this answer lies between optimal vertices. "
    "The option vertex=True gives a vertex, and vertex=False drops this note."
)
# For a matrix of up to so many entries an SVD is quick, and spares a small model the compilation of the LU.
MAX_SVD_ENTRIES = 10_000
# The test for a tie may take this share of the solve's time. The factors of some bases would fill in without end.
SHARE_OF_SOLVE = 0.1
# It may take so many seconds however short the solve was.
MIN_SECONDS = 0.5


def remark_on_ties(problem: Problem, result: Result, options: dict[str, Any]) -> Result:
    """Say in the message and the log if the optimum is no vertex, unless the user has chosen `vertex`.

    It is also a warning if the model looks like an assignment or a flow, and the answer has fractions.
    """
    if result.status is not Status.optimal or result.basis is not None or "vertex" in options:
        return result
    settings = Options.from_keywords(options)
    margin = np.sqrt(settings.tol)  # what the solve leaves undecided lies about this near to its bound
    if not _between_vertices(problem, result, margin):
        return result
    with open_log(settings) as log:
        if log is not None:
            log(NOTE)
    if _looks_combinatorial(problem) and (abs(result.x - np.round(result.x)) > margin).any():
        warn_the_user(f"The model has whole numbers, but the answer has fractions. {NOTE}")
    return replace(result, message=f"{result.message} {NOTE}")


def _between_vertices(problem: Problem, result: Result, margin: float) -> bool:
    """Whether A[rows at a bound, columns off their bounds] has a null vector: x can then move both ways along it.

    An LU would add a tenth to the solve. So a large matrix is judged by its pattern, unless its entries are
    1 and -1, where cancellation is the rule.
    """
    x = result.x
    loose = _off_bounds(x, problem.col_lower, problem.col_upper, result.z, margin) & (x != 0)  # a free x may rest at 0
    tight = ~_off_bounds(problem.A @ x, problem.row_lower, problem.row_upper, result.y, margin)
    S = sp.csr_array(problem.A[:, loose])[tight]
    S = S[np.diff(S.indptr) > 0]
    m, k = S.shape
    if k == 0 or k > m:
        return k > m
    if m * k <= MAX_SVD_ENTRIES:
        largest_in_row = np.maximum.reduceat(abs(S.data), S.indptr[:-1])
        S.data /= np.repeat(largest_in_row, np.diff(S.indptr))
        with serial_blas():
            return bool(np.linalg.matrix_rank(S.toarray()) < k)
    if (abs(S.data) != 1).any():
        return _has_a_wide_block(S)
    # The LU replaces each dependent column by a slack, and the m - k empty columns that are added here are dependent.
    S.resize(m, m)
    clock = Clock(max(MIN_SECONDS, SHARE_OF_SOLVE * result.time))
    try:
        with serial_blas():
            return len(BasisLU(from_scipy(S), np.arange(m, dtype=np.int32), clock).repaired) > m - k
    except (OutOfTime, MemoryError):
        return False


def _has_a_wide_block(S: sp.csr_array) -> bool:
    """Whether a connected block has more columns than rows. SciPy's `structural_rank` can take minutes."""
    m, k = S.shape
    graph = sp.csr_array((S.data, S.indices + m, np.pad(S.indptr, (0, k), "edge")), shape=(m + k, m + k))
    _, block = connected_components(graph, directed=False)
    columns_less_rows = np.bincount(block, np.repeat([-1, 1], [m, k]))
    return bool((columns_less_rows > 0).any())


def _off_bounds(value: Floats, lower: Floats, upper: Floats, dual: Floats, margin: float) -> Mask:
    return np.minimum(value - lower, upper - value) > np.maximum(margin * (1 + abs(value)), abs(dual))


def _looks_combinatorial(problem: Problem) -> bool:
    """Whether all entries are 1 or -1, and all bounds are whole."""
    bounds = np.concatenate([problem.row_lower, problem.row_upper, problem.col_lower, problem.col_upper])
    return bool(problem.A.nnz and (abs(problem.A.data) == 1).all() and (bounds == np.round(bounds)).all())
