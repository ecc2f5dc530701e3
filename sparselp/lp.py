"""The general form that the kernels work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.arrays import Floats
from sparselp.linalg.sparse import Sparse
from sparselp.problem import Problem


class LP(NamedTuple):
    """min c'x + offset  s.t.  row_lower <= Ax <= row_upper,  col_lower <= x <= col_upper.

    A has no stored zeros, and an absent bound is an infinity. With z = c - A'y, a positive y_i or
    z_j prices a lower bound and a negative one an upper bound. Nobody writes to these arrays.
    """

    A: Sparse
    c: Floats
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    offset: float


def minimisation(problem: Problem) -> LP:
    """The user's problem, with the objective negated if it is to be maximised."""
    sign = -1.0 if problem.maximize else 1.0
    bounds = (problem.row_lower, problem.row_upper, problem.col_lower, problem.col_upper)
    row_lower, row_upper, col_lower, col_upper = (bound.copy() for bound in bounds)
    (m, n), A = problem.A.shape, problem.A
    return LP(
        Sparse(int(m), int(n), A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data.copy()),
        sign * problem.c,
        row_lower,
        row_upper,
        col_lower,
        col_upper,
        sign * problem.offset,
    )
