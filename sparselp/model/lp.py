"""The general form that the kernels work on, and its products."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sparselp.linalg.compensated import add_product
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, for_kernels, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead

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
    """The user's problem, with the objective negated if it is to be maximised. They share their other arrays."""
    sign, (m, n), A = -1.0 if problem.maximize else 1.0, problem.A.shape, problem.A
    ptr, idx, val = for_kernels(A.indptr, np.int32), for_kernels(A.indices, np.int32), for_kernels(A.data, float)
    bounds = (problem.row_lower, problem.row_upper, problem.col_lower, problem.col_upper)
    row_lower, row_upper, col_lower, col_upper = (for_kernels(bound, float) for bound in bounds)
    matrix = Sparse(int(m), int(n), ptr, idx, val)
    c = -problem.c if problem.maximize else for_kernels(problem.c, float)
    return LP(matrix, c, row_lower, row_upper, col_lower, col_upper, sign * problem.offset)


class Products(NamedTuple):
    """Ax, A'y and z = c - A'y, each rounded only once, and the sums of the magnitudes of the first two's terms."""

    Ax: Floats
    row_terms: Floats
    Aty: Floats
    col_terms: Floats
    z: Floats


def products(lp: LP, x: Floats, y: Floats) -> Products:
    m, n = lp.A.m, lp.A.n
    out = Products(np.zeros(m), np.zeros(m), np.empty(n), np.empty(n), np.empty(n))
    _products(lp, for_kernels(x, float), for_kernels(y, float), out, np.zeros(m))
    return out


@kernel(fixed=True)
def _products(lp: LP, x: Floats, y: Floats, out: Products, row_errors: Floats) -> None:
    A = lp.A
    for j in range(A.n):
        total = errors = terms = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(y, A.idx, p)
            fetch_ahead(out.Ax, A.idx, p)
            fetch_ahead(out.row_terms, A.idx, p)
            fetch_ahead(row_errors, A.idx, p)
            i, a = unsigned(A.idx[p]), A.val[p]
            if x[j] != 0.0:
                out.Ax[i], row_errors[i] = add_product(out.Ax[i], row_errors[i], a, x[j])
                out.row_terms[i] += abs(a * x[j])
            total, errors = add_product(total, errors, a, y[i])
            terms += abs(a * y[i])
        out.Aty[j], out.col_terms[j], out.z[j] = total + errors, terms, (lp.c[j] - total) - errors
    for i in range(A.m):
        out.Ax[i] += row_errors[i]
