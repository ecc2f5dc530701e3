"""The form that pivots work on: min c'v  s.t.  Mv = 0,  lower <= v <= upper.

Here M = [RAC I] and v = (x / C, -RAx), for scales R and C that are powers of two. The duals are
z = c - M'y. A variable that can rise needs z >= 0, and one that can fall needs z <= 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse, transpose
from sparselp.model.lp import LP
from sparselp.model.scaling import equilibrate
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import inlined

NONBASIC = -1


class PivotingForm(NamedTuple):
    """`scale` takes v to the user's units: (x, -Ax) = scale v, and the user's (z, -y) = z / scale."""

    M: Sparse
    Mt: Sparse
    c: Floats
    lower: Floats
    upper: Floats
    scale: Floats


class State(NamedTuple):
    """The n + m variables, with the violation that each is allowed in v and in z.

    `basic` lists the m variables of the basis, and `position` gives each one's place there, or NONBASIC.
    """

    v: Floats
    z: Floats
    lower: Floats
    upper: Floats
    v_tolerance: Floats
    z_tolerance: Floats
    basic: Ints
    position: Ints


def pivoting_form(lp: LP) -> PivotingForm:
    A, m, n = lp.A, lp.A.m, lp.A.n
    R, C = equilibrate(A)
    entries = int(A.ptr[n]) + m
    M = Sparse(m, n + m, np.empty(n + m + 1, np.int32), np.empty(entries, np.int32), np.empty(entries))
    c, lower, upper, scale = np.empty((4, n + m))
    _fill(lp, R, C, PivotingForm(M, M, c, lower, upper, scale))
    return PivotingForm(M, transpose(M), c, lower, upper, scale)


@kernel
def _fill(lp: LP, R: Floats, C: Floats, form: PivotingForm) -> None:
    A, M, n = lp.A, form.M, lp.A.n
    M.ptr[0] = 0
    for j in range(n):
        for p in range(A.ptr[j], A.ptr[j + 1]):
            M.idx[p], M.val[p] = A.idx[p], R[A.idx[p]] * A.val[p] * C[j]
        M.ptr[j + 1] = A.ptr[j + 1]
        form.c[j], form.scale[j] = lp.c[j] * C[j], C[j]
        form.lower[j], form.upper[j] = lp.col_lower[j] / C[j], lp.col_upper[j] / C[j]
    for i in range(A.m):
        p = A.ptr[n] + i
        M.idx[p], M.val[p], M.ptr[n + i + 1] = i, 1.0, p + 1
        form.c[n + i], form.scale[n + i] = 0.0, 1.0 / R[i]
        form.lower[n + i], form.upper[n + i] = -lp.row_upper[i] * R[i], -lp.row_lower[i] * R[i]


@inlined
def resting_place(value: float, lower: float, upper: float) -> float:
    """Where a nonbasic variable belongs: on its nearer bound, or at zero if it has none."""
    if lower == -np.inf and upper == np.inf:
        return 0.0
    return lower if value - lower <= upper - value else upper


@inlined
def primal_violation(value: float, lower: float, upper: float) -> float:
    """How far `value` lies above `upper`, or minus how far below `lower`."""
    return value - min(max(value, lower), upper)


@inlined
def dual_violation(z: float, value: float, lower: float, upper: float) -> float:
    """z if the variable can move against it, and otherwise zero."""
    return z if (value > lower if z > 0.0 else value < upper) else 0.0
