"""The general form that the kernels work on, and its products."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel

if TYPE_CHECKING:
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


class Products(NamedTuple):
    """Ax and A'y, and beside each the sum of its terms' magnitudes."""

    Ax: Floats
    row_terms: Floats
    Aty: Floats
    col_terms: Floats


def products(lp: LP, x: Floats, y: Floats) -> Products:
    out = Products(np.zeros(lp.A.m), np.zeros(lp.A.m), np.empty(lp.A.n), np.empty(lp.A.n))
    _products(lp, x, y, out)
    return out


@kernel
def _products(lp: LP, x: Floats, y: Floats, out: Products) -> None:
    A = lp.A
    for j in range(A.n):
        total = terms = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            i = unsigned(A.idx[p])
            across, down = A.val[p] * x[j], A.val[p] * y[i]
            out.Ax[i] += across
            out.row_terms[i] += abs(across)
            total += down
            terms += abs(down)
        out.Aty[j], out.col_terms[j] = total, terms
