"""LSQR's first step on the weighted Jacobian with `block_chol`, for one solve with the factor.

J = [D^-1 N  -D A'], with A = [B E] and N = [-B^-1 E; I]. The preconditioner is M = J'J. LSQR starts from dy = 0 and the
dx0 that is B^-1 rp on the basis and zero elsewhere, where the residual is f0 = -D g - dx0 / D. Its step goes along
s = M^-1 J'f0, by the length that minimises the residual. The blocks of J are orthogonal, so both parts of s come from
one solve with K = A D^2 A':

    dy = K^-1 (rp + A D^2 g),      dv = D_E^2 (E'dy - g_E).

That is the direction of the normal equations, except for the basic entries of dx. Here N gives those, so A dx = rp
holds however inaccurate the factor of K is. In other words, c = B^-1 (rp - A dx) is added to the basic entries of the
normal equations' dx. The factor's error then shows as the residual -D_B^-1 c in the complementarity equation.

A basic variable with a small D would magnify its c. Such a variable is left uncorrected: it keeps the dx of the normal
equations, and its column times c stays as an error in the primal equation.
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
    """The errors of a first step.

    Attributes:
        primal_before: max |A dx - rp| for the dx of the normal equations.
        primal: The same after the step.
        complementarity: The norm of the weighted residual after the step.
    """

    primal_before: float
    primal: float
    complementarity: float


class FirstStep:
    """Takes the step in the basis of `null`. `kept` lists the columns that the factorised system does not eliminate."""

    def __init__(self, A: Sparse, null: NullSpace, kept: Ints) -> None:
        inexact = np.zeros(A.n + A.m, np.bool_)
        inexact[null.basic] = inexact[kept] = True
        self._basis = _Basis(A, null.lu.factors, null.basic, np.flatnonzero(inexact[: A.n]).astype(np.int32))
        self._rows = np.empty((4, A.m))
        self.residual = np.empty(A.n)

    def take(self, D: Floats, g: Floats, rp: Floats, dx: Floats, dy: Floats, allowed: float) -> StepErrors:
        """Turn the dx and dy of the normal equations into those of the step, in place, and overwrite `residual`.

        A basic variable is left uncorrected if its residual |c| / D would exceed its share of the `allowed` norm.
        """
        share = allowed / sqrt(len(dy) + 1)
        return StepErrors(*_step(self._basis, D, g, rp, dx, dy, share, self.residual, self._rows))


@kernel(reorder=True)
def _step(
    B: _Basis, D: Floats, g: Floats, rp: Floats, dx: Floats, dy: Floats, share: float, f: Floats, rows: Floats
) -> tuple[float, float, float]:
    """Returns the three `StepErrors`, and overwrites dx, dy and the residual f (n). `rows` (4 x m) is workspace."""
    A = B.A
    missing = rows[0]  # rp - A dx
    start = rows[1]  # the basic entries of dx0
    correction = rows[2]  # c
    work = rows[3]
    for i in range(A.m):
        missing[i] = rp[i]
    for j in range(A.n):
        _subtract_column(A, j, dx[j], missing)
    primal_before = largest(missing)
    rp_is_nonzero = False
    for i in range(A.m):
        correction[i] = missing[i]
        start[i] = rp[i]
        rp_is_nonzero = rp_is_nonzero or rp[i] != 0.0
    lu_solve(B.lu, correction, work)
    if rp_is_nonzero:
        lu_solve(B.lu, start, work)
    for k in range(A.m):
        j = B.basic[k]
        c = correction[k]
        if j >= A.n or share * D[j] < abs(c):
            # A dependent row, or a variable left uncorrected. dx0 gets the same primal error as dx, so that the error
            # does not depend on the step's length.
            start[k] -= c
        else:
            dx[j] += c
            _subtract_column(A, j, c, missing)
    return primal_before, largest(missing), _best_length(B, D, g, start, dx, dy, f)


@helper
def _best_length(B: _Basis, D: Floats, g: Floats, start: Floats, dx: Floats, dy: Floats, f: Floats) -> float:
    """Give the step its best length t, in place. It comes with length one, from the dx0 with basic entries `start`.

    The residual is f0 = -D g - dx0 / D at length zero, f1 at length one, and f0 - t (f0 - f1) in general. With
    f00 = f0'f0, f01 = f0'f1 and f11 = f1'f1, its norm is least at

        1 - t = (f11 - f01) / (f00 - 2 f01 + f11).

    Overwrites f with that residual, and returns its norm.
    """
    A = B.A
    f00 = f01 = f11 = 0.0
    # The first two loops take f0 as -D g, and put f1 in f. The third adds the terms of dx0.
    for j in range(A.n):
        f00 += (D[j] * g[j]) ** 2
        f[j] = 0.0
    for j in B.inexact:
        total = -g[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            total += A.val[p] * dy[unsigned(A.idx[p])]
        f[j] = D[j] * total - dx[j] / D[j]
        f01 -= D[j] * g[j] * f[j]
        f11 += f[j] * f[j]
    for k in range(A.m):
        j = B.basic[k]
        if j < A.n and start[k] != 0.0:
            moved = start[k] / D[j]
            f00 += moved * (moved + 2 * D[j] * g[j])
            f01 -= moved * f[j]
    square = f00 - 2 * f01 + f11
    back = (f11 - f01) / square if square > 0.0 else 0.0  # 1 - t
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
