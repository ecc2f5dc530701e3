"""Is the LP infeasible, or unbounded? Two auxiliary LPs decide. Both have an optimum whatever the data.

    the elastic LP:  min w'(p + q)  s.t.  row_lower <= Ax + p - q <= row_upper,  x in its bounds,  p, q >= 0
    the ray LP:      min c'd        s.t.  no finite bound blocks d or Ad,  |d| <= C

The elastic LP's x is feasible, or else its y is a Farkas vector. The ray LP's d is a ray if there is one.
The weights w and the box C come from equilibrating A.
"""

from __future__ import annotations

import numpy as np

from sparselp.ipm.scaling import equilibrate
from sparselp.linalg.sparse import Sparse
from sparselp.lp import LP


def elastic_lp(lp: LP) -> LP:
    A, R = lp.A, equilibrate(lp.A)[0]
    raised, lowered = np.flatnonzero(lp.row_lower > -np.inf), np.flatnonzero(lp.row_upper < np.inf)
    rows = np.concatenate([raised, lowered])
    ptr = np.concatenate([A.ptr, A.ptr[-1] + np.arange(1, len(rows) + 1)], dtype=np.int32)
    val = np.concatenate([A.val, 1 / R[raised], -1 / R[lowered]])
    return LP(
        Sparse(A.m, A.n + len(rows), ptr, np.concatenate([A.idx, rows], dtype=np.int32), val),
        np.concatenate([np.zeros(A.n), np.ones(len(rows))]),
        lp.row_lower,
        lp.row_upper,
        np.concatenate([lp.col_lower, np.zeros(len(rows))]),
        np.concatenate([lp.col_upper, np.full(len(rows), np.inf)]),
        0.0,
    )


def ray_lp(lp: LP) -> LP:
    C = equilibrate(lp.A)[1]
    return LP(
        lp.A,
        lp.c,
        np.where(lp.row_lower > -np.inf, 0.0, -np.inf),
        np.where(lp.row_upper < np.inf, 0.0, np.inf),
        np.where(lp.col_lower > -np.inf, 0.0, -C),
        np.where(lp.col_upper < np.inf, 0.0, C),
        0.0,
    )
