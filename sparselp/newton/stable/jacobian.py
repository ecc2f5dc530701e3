"""The stable Jacobian J = [ZN  -XA'] as an operator.

With A = [B E], the columns of N = [-B^-1 E; I] span the null space of A. Given any dx0 with
A dx0 = rp, the direction is dx = dx0 + N dv, and the complementarity equation Z dx - X A'dy = -X g becomes

    J (dv, dy) = -X g - Z dx0.

J stays well conditioned at a nondegenerate optimum, and whatever (dv, dy) is found, A dx = rp holds.
With its rows weighted by (XZ)^-1/2 it is [D^-1 N  -D A'], for D^2 = X/Z. Those two blocks are orthogonal, as A N = 0.

The method is that of Gonzalez-Lima, Wei and Wolkowicz: see docs/papers.md.
"""

from __future__ import annotations

from functools import cached_property
from math import sqrt

import numpy as np

from sparselp.linalg.ldl import cost
from sparselp.linalg.lu.basis import BasisLU
from sparselp.linalg.lu.probes import squared_row_norms
from sparselp.linalg.sparse import Sparse, multiply, take_columns
from sparselp.newton.allowance import step_seconds
from sparselp.runtime.arrays import Floats, Ints, Mask, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead


class NullSpace:
    """N, applied through the LU factors of B.

    Attributes:
        basic: The column of A at each of the m positions of B. If row i depends on the others, B has the unit column
            of that row, which is numbered n + i.
        dependent: The dependent rows.
        columns: `basic` without the unit columns.
    """

    def __init__(self, A: Sparse, columns: Ints, clock: Clock) -> None:
        self.A = A
        self.lu = BasisLU(A, columns, clock)
        self.basic = self.lu.columns
        self.dependent = self.basic[self.basic >= A.n] - A.n
        self._positions = np.flatnonzero(self.basic < A.n)
        self.columns = self.basic[self._positions]
        self._rows = np.empty(A.m)

    @cached_property
    def is_nonbasic(self) -> Mask:
        outside = np.ones(self.A.n, np.bool_)
        outside[self.columns] = False
        return outside

    @cached_property
    def nonbasic(self) -> Ints:
        """The columns of E, which number the columns of N."""
        return np.flatnonzero(self.is_nonbasic).astype(np.int32)

    @cached_property
    def rows(self) -> Ints:
        """The independent rows."""
        return np.delete(np.arange(self.A.m, dtype=np.int32), self.dependent)

    @cached_property
    def E(self) -> Sparse:
        return take_columns(self.A, self.nonbasic)

    @property
    def step_seconds(self) -> float:
        """The work of one LSQR step, with a solve by B and one by its transpose."""
        return step_seconds(self.A) + 2 * cost.CACHED_ENTRY * self.nonzeros

    @property
    def nonzeros(self) -> int:
        """The number of nonzeros in the LU factors of B, off their diagonals."""
        return len(self.lu.factors.L.val) + len(self.lu.factors.Ut.val)

    def on_basis(self, values: Floats) -> Floats:
        """The basic entries of a vector over the columns, by position, with 0 for a dependent row."""
        out = np.zeros(self.A.m)
        out[self._positions] = values[self.columns]
        return out

    def apply(self, dv: Floats, dx: Floats) -> None:
        """dx (n) = N dv."""
        multiply(self.E, dv, self._rows)
        self.lu.solve(self._rows)
        _assemble(self.basic, self.nonbasic, self._rows, dv, dx)

    def adjoint(self, u: Floats, out: Floats) -> None:
        """out = N'u = u_E - E' B^-T u_B."""
        _take_basic(self.basic, u, self._rows)
        self.lu.solve_transposed(self._rows)
        _reduce(self.E, self.nonbasic, self._rows, u, out)

    def mean_square_change(self, sizes: Floats) -> Floats:
        """Estimate the squared row norms of B^-1 diag(sizes): the effect of independent errors in the m rows."""
        return squared_row_norms(self.lu.factors, self.A, np.concatenate([np.zeros(self.A.n), sizes]))

    def squared_row_norms(self, weights: Floats) -> Floats:
        """Estimate those of B^-1 E diag(weights_E). With n + m weights, E includes the nonbasic unit columns."""
        weights = weights.copy()
        weights[self.basic[self.basic < len(weights)]] = 0.0
        return squared_row_norms(self.lu.factors, self.A, weights)

    def basic_change(self, r: Floats) -> Floats:
        """The dx (n) with A dx = r that is zero outside the basis. r is overwritten."""
        self.lu.solve(r)
        dx = np.zeros(self.A.n)
        dx[self.columns] = r[self._positions]
        return dx


class Jacobian:
    """J = [diag(z) N  -diag(x) A'], on vectors (dv, dy). The weighted one has z = 1/D and x = D."""

    def __init__(self, null: NullSpace, x: Floats, z: Floats) -> None:
        self.A = null.A
        self.null = null
        self.x = x
        self.z = z
        self.split = len(null.nonbasic)  # where dy begins
        self.shape = (self.A.n, self.split + self.A.m)
        self._columns = np.empty(self.A.n)

    def apply(self, s: Floats, out: Floats) -> None:
        """out (n) = J s, for s = (dv, dy)."""
        self.null.apply(s[: self.split], out)
        _combine(self.A, self.x, self.z, s[self.split :], out)

    def adjoint(self, u: Floats, out: Floats) -> None:
        """out = J'u, for u (n)."""
        self.null.adjoint(np.multiply(self.z, u, out=self._columns), out[: self.split])
        np.multiply(self.x, u, out=self._columns)
        multiply(self.A, np.negative(self._columns, out=self._columns), out[self.split :])


def reciprocal(values: Floats) -> Floats:
    """1 / values, and 0 for 0."""
    return np.divide(1.0, values, out=np.zeros_like(values), where=values != 0.0)


def row_squares(A: Sparse, theta: Floats) -> Floats:
    """The diagonal of A diag(theta) A'."""
    out = np.zeros(A.m)
    _add_squares(A, theta, out)
    return out


@kernel
def _add_squares(A: Sparse, theta: Floats, out: Floats) -> None:
    for j in range(A.n):
        weight = theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            out[unsigned(A.idx[p])] += weight * A.val[p] * A.val[p]


@kernel
def weighted_residual(A: Sparse, D: Floats, g: Floats, dx: Floats, dy: Floats, out: Floats) -> float:
    """out (n) = D (A'dy - g) - dx / D, the error in the weighted complementarity equation. Returns its norm."""
    square = 0.0
    for j in range(A.n):
        total = -g[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(dy, A.idx, p)
            total += A.val[p] * dy[unsigned(A.idx[p])]
        out[j] = D[j] * total - dx[j] / D[j]
        square += out[j] * out[j]
    return sqrt(square)


@kernel
def _assemble(basic: Ints, nonbasic: Ints, minus_basic: Floats, dv: Floats, dx: Floats) -> None:
    """Overwrite dx with -minus_basic on the basic columns, and with dv on the nonbasic ones."""
    for k in range(len(basic)):
        if basic[k] < len(dx):
            dx[unsigned(basic[k])] = -minus_basic[k]
    for k in range(len(nonbasic)):
        dx[unsigned(nonbasic[k])] = dv[k]


@kernel
def _take_basic(basic: Ints, u: Floats, out: Floats) -> None:
    """out = u[basic], with 0 for a dependent row."""
    for k in range(len(basic)):
        out[k] = u[unsigned(basic[k])] if basic[k] < len(u) else 0.0


@kernel
def _reduce(E: Sparse, nonbasic: Ints, y: Floats, u: Floats, out: Floats) -> None:
    """out = u[nonbasic] - E'y."""
    for k in range(E.n):
        total = u[unsigned(nonbasic[k])]
        for p in range(unsigned(E.ptr[k]), unsigned(E.ptr[k + 1])):
            total -= E.val[p] * y[unsigned(E.idx[p])]
        out[k] = total


@kernel
def _combine(A: Sparse, x: Floats, z: Floats, dy: Floats, dx: Floats) -> None:
    """dx = z dx - x A'dy."""
    for j in range(A.n):
        total = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            total += A.val[p] * dy[unsigned(A.idx[p])]
        dx[j] = z[j] * dx[j] - x[j] * total
