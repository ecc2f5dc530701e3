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
from sparselp.runtime.arrays import Floats, Ints, filled, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import inlined

# A variable that is not basic has one of these instead of a slot.
NONBASIC = -1  # it can move
FIXED = -2  # its bounds are equal


class PivotingForm(NamedTuple):
    """`Mt` is M'. `scale` converts to the user's units: (x, -Ax) = scale v, and the user's (z, -y) = z / scale."""

    M: Sparse
    Mt: Sparse
    c: Floats
    lower: Floats
    upper: Floats
    scale: Floats


class State(NamedTuple):
    """The n + m variables. `v_tolerance` and `z_tolerance` are the violations that each is allowed.

    slot: each variable's slot in the factors of the basis (see `forrest_tomlin.py`), or NONBASIC or FIXED.
    weight: estimates of the steepest-edge weights. For a basic variable, the squared norm of its row of B^-1; for
        any other, the squared length of the edge along which it would enter.
    """

    v: Floats
    z: Floats
    lower: Floats
    upper: Floats
    v_tolerance: Floats
    z_tolerance: Floats
    weight: Floats
    slot: Ints


def pivoting_form(lp: LP, scale: Floats | None = None) -> PivotingForm:
    A, m, n = lp.A, lp.A.m, lp.A.n
    if scale is None:
        R, C = equilibrate(A)
        scale = np.concatenate([C, 1.0 / R])
    entries = int(A.ptr[n]) + m
    M = Sparse(m, n + m, np.empty(n + m + 1, np.int32), np.empty(entries, np.int32), np.empty(entries))
    _scale_matrix(A, scale, M)
    return with_vectors(lp, M, transpose(M), scale)


def with_vectors(lp: LP, M: Sparse, Mt: Sparse, scale: Floats) -> PivotingForm:
    """The form of an LP whose matrix is scaled already."""
    c, lower, upper = np.empty(M.n), np.empty(M.n), np.empty(M.n)
    _scale_vectors(lp, scale, c, lower, upper)
    return PivotingForm(M, Mt, c, lower, upper, scale)


def blank_state(form: PivotingForm) -> State:
    size = form.M.n
    weight = filled(size, 1.0)
    slot = filled(size, NONBASIC, np.int32)
    return State(np.zeros(size), np.zeros(size), form.lower, form.upper, np.zeros(size), np.zeros(size), weight, slot)


@kernel
def _scale_matrix(A: Sparse, scale: Floats, M: Sparse) -> None:
    """Overwrite M with [RAC I], where scale = (C, 1 / R)."""
    n = A.n
    M.ptr[0] = 0
    for j in range(n):
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            M.idx[p], M.val[p] = A.idx[p], A.val[p] * scale[j] / scale[unsigned(n + A.idx[p])]
        M.ptr[j + 1] = A.ptr[j + 1]
    for i in range(A.m):
        p = A.ptr[n] + i
        M.idx[p], M.val[p] = i, 1.0
        M.ptr[n + i + 1] = p + 1


@kernel
def _scale_vectors(lp: LP, scale: Floats, c: Floats, lower: Floats, upper: Floats) -> None:
    """Overwrite c, lower and upper. A slack is minus its row's activity, so its bounds are negated and swapped."""
    n = lp.A.n
    for j in range(n):
        c[j] = lp.c[j] * scale[j]
        lower[j] = lp.col_lower[j] / scale[j]
        upper[j] = lp.col_upper[j] / scale[j]
    for i in range(lp.A.m):
        c[n + i] = 0.0
        lower[n + i] = -lp.row_upper[i] / scale[n + i]
        upper[n + i] = -lp.row_lower[i] / scale[n + i]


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
    """z if the variable is free to move in the direction that lowers the objective, and otherwise zero."""
    can_improve = value > lower if z > 0.0 else value < upper
    return z if can_improve else 0.0
