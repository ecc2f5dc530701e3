"""LSQR's first step on the weighted Jacobian with `block_chol`, for one solve with the factor.

From dx0 = B^-1 rp, with the residual f0, the step goes along s = M^-1 J'f0 by the length that minimises
|f0 - J s|. The blocks of J are orthogonal, so both parts of s come from one solve with K = A D^2 A':

    dy = K^-1 (rp + A D^2 g),      dv = D_E^2 (E'dy - g_E).

N gives the basic entries of dx, so A dx = rp holds whatever K has lost. The loss shows instead as the
residual -D_B^-1 c, where c = B^-1 (rp - A dx) is what N changes in the factor's own dx.

A light basic variable would magnify its c. Such a variable may leave the system: it keeps the factor's
step, and its column times c stays in the primal equation.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.factors import Factors, lu_solve
from sparselp.linalg.sparse import Sparse
from sparselp.linalg.vectors import largest
from sparselp.newton.stable.jacobian import NullSpace
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined


class _Basis(NamedTuple):
    """`inexact` lists the columns in which the step can leave a residual: the basic ones, and those that K keeps."""

    A: Sparse
    lu: Factors
    basic: Ints
    inexact: Ints


class StepErrors(NamedTuple):
    primal_before: float  # max |A dx - rp| for the factor's own dx
    primal: float  # the same after the step
    complementarity: float  # the norm of the residual


class FirstStep:
    """For one basis."""

    def __init__(self, A: Sparse, null: NullSpace, kept: Ints) -> None:
        inexact = np.zeros(A.n + A.m, np.bool_)
        inexact[null.basic] = inexact[kept] = True
        self._basis = _Basis(A, null.lu.factors, null.basic, np.flatnonzero(inexact[: A.n]).astype(np.int32))
        self._rows, self.residual = np.empty((4, A.m)), np.empty(A.n)

    def take(self, D: Floats, g: Floats, rp: Floats, dx: Floats, dy: Floats, allowed: float) -> StepErrors:
        """Overwrite the factor's own dx and dy, and `residual`.

        A variable leaves if its c would take more than its share of the `allowed` norm.
        """
        share = allowed / sqrt(len(dy) + 1)
        return StepErrors(*_step(self._basis, D, g, rp, dx, dy, share, self.residual, self._rows))


@kernel(reorder=True)
def _step(
    B: _Basis, D: Floats, g: Floats, rp: Floats, dx: Floats, dy: Floats, share: float, f: Floats, rows: Floats
) -> tuple[float, float, float]:
    A, missing, start, left, work = B.A, rows[0], rows[1], rows[2], rows[3]
    for i in range(A.m):
        missing[i] = rp[i]
    for j in range(A.n):
        _subtract_column(A, j, dx[j], missing)
    primal_before = largest(missing)
    moving = False
    for i in range(A.m):
        left[i], start[i], moving = missing[i], rp[i], moving or rp[i] != 0.0
    lu_solve(B.lu, left, work)
    if moving:
        lu_solve(B.lu, start, work)
    for k in range(A.m):
        j, c = B.basic[k], left[k]
        if j >= A.n or share * D[j] < abs(c):
            start[k] -= c
        else:
            dx[j] += c
            _subtract_column(A, j, c, missing)
    return primal_before, largest(missing), _best_length(B, D, g, start, dx, dy, f)


@helper
def _best_length(B: _Basis, D: Floats, g: Floats, start: Floats, dx: Floats, dy: Floats, f: Floats) -> float:
    """Rescale a step of length one from dx0, whose basic entries are `start`. Returns |f|.

    With f0 = -D g - dx0 / D, and f1 at length one, J s = f0 - f1.
    """
    A, f00, f01, f11 = B.A, 0.0, 0.0, 0.0
    for j in range(A.n):
        f00, f[j] = f00 + (D[j] * g[j]) ** 2, 0.0
    for j in B.inexact:
        total = -g[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            total += A.val[p] * dy[unsigned(A.idx[p])]
        f[j] = D[j] * total - dx[j] / D[j]
        f01, f11 = f01 - D[j] * g[j] * f[j], f11 + f[j] * f[j]
    for k in range(A.m):
        j = B.basic[k]
        if j < A.n and start[k] != 0.0:
            moved = start[k] / D[j]
            f00, f01 = f00 + moved * (moved + 2 * D[j] * g[j]), f01 - moved * f[j]
    square = f00 - 2 * f01 + f11
    back = (f11 - f01) / square if square > 0.0 else 0.0  # one less the length
    for j in range(A.n):
        dx[j] -= back * dx[j]
        f[j] -= back * (D[j] * g[j] + f[j])
    for k in range(A.m):
        dy[k] -= back * dy[k]
        j = B.basic[k]
        if j < A.n and start[k] != 0.0:
            dx[j] += back * start[k]
            f[j] -= back * start[k] / D[j]
    square = 0.0
    for j in range(A.n):
        square += f[j] * f[j]
    return sqrt(square)


@inlined
def _subtract_column(A: Sparse, j: int, multiple: float, r: Floats) -> None:
    for p in range(unsigned(A.ptr[unsigned(j)]), unsigned(A.ptr[unsigned(j + 1)])):
        r[unsigned(A.idx[p])] -= A.val[p] * multiple
