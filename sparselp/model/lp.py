"""The general form that the kernels work on, and its products."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sparselp.linalg.compensated import add_product
from sparselp.linalg.sparse import Sparse, to_scipy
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
    A = problem.A
    m, n = A.shape
    sign = -1.0 if problem.maximize else 1.0
    ptr, idx = for_kernels(A.indptr, np.int32), for_kernels(A.indices, np.int32)
    val = for_kernels(A.data, float)
    bounds = (problem.row_lower, problem.row_upper, problem.col_lower, problem.col_upper)
    row_lower, row_upper, col_lower, col_upper = (for_kernels(bound, float) for bound in bounds)
    matrix = Sparse(int(m), int(n), ptr, idx, val)
    c = -problem.c if problem.maximize else for_kernels(problem.c, float)
    return LP(matrix, c, row_lower, row_upper, col_lower, col_upper, sign * problem.offset)


class Products(NamedTuple):
    """Ax, A'y and z = c - A'y, each rounded only once. `row_terms` is |A||x|, and `col_terms` is |A|'|y|."""

    Ax: Floats
    row_terms: Floats
    Aty: Floats
    col_terms: Floats
    z: Floats


class LowParts(NamedTuple):
    """The low parts in double-double: of the point x and y, and of A.val and c as typed (see `decimals.py`)."""

    x: Floats
    y: Floats
    A: Floats
    c: Floats


def products(lp: LP, x: Floats, y: Floats, low: LowParts | None = None) -> Products:
    m, n = lp.A.m, lp.A.n
    out = Products(np.zeros(m), np.zeros(m), np.empty(n), np.empty(n), np.empty(n))
    Ax_low, z_low = (np.zeros(m), None) if low is None else _low_products(lp.A, x, y, low)
    _products(lp, for_kernels(x, float), for_kernels(y, float), out, Ax_low)
    if z_low is not None:
        out.z[:] += z_low
    return out


def _low_products(A: Sparse, x: Floats, y: Floats, low: LowParts) -> tuple[Floats, Floats]:
    """What the low parts add to Ax and to z."""
    A_high, A_low = to_scipy(A), to_scipy(A._replace(val=low.A))
    return A_high @ low.x + A_low @ x, low.c - A_high.T @ low.y - A_low.T @ y


def tidy(lp: LP, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Copies with x inside its bounds, and y zero where it would price an absent bound."""
    x, y = np.array(x, float), np.array(y, float)
    _tidy(lp, x, y)
    return x, y


@kernel(fixed=True)
def _tidy(lp: LP, x: Floats, y: Floats) -> None:
    for j in range(lp.A.n):
        if x[j] <= lp.col_lower[j]:
            x[j] = lp.col_lower[j]
        elif x[j] >= lp.col_upper[j]:
            x[j] = lp.col_upper[j]
    for i in range(lp.A.m):
        if (y[i] >= 0 and lp.row_lower[i] == -np.inf) or (y[i] <= 0 and lp.row_upper[i] == np.inf):
            y[i] = 0.0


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
        out.Aty[j] = total + errors
        out.col_terms[j] = terms
        out.z[j] = (lp.c[j] - total) - errors
    for i in range(A.m):
        out.Ax[i] += row_errors[i]
