"""Elimination of a remainder that has filled in: blocked LU with row pivoting that skips dependent columns."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dgemm, dtrsm

from sparselp.linalg.lu.steps import Elimination, Rules, record, with_room
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import inlined

# This many columns are eliminated between two updates by BLAS.
PANEL_COLUMNS = 64


def eliminate_dense(S: Sparse, rules: Rules, steps: Elimination, clock: Clock) -> Elimination:
    """Eliminate all of S, taking its columns by descending level."""
    lengths = np.diff(S.ptr)
    columns = np.flatnonzero(lengths).astype(np.int32)
    columns = columns[np.lexsort((lengths[columns], -rules.level[columns]))]
    present = np.zeros(S.m, np.bool_)
    present[S.idx[: S.ptr[S.n]]] = True
    rows = np.flatnonzero(present).astype(np.int32)
    steps = with_room(steps, len(rows) * len(columns))
    F = np.zeros((len(columns), len(rows)))  # a column of S is a row of F
    _scatter(S, columns, np.cumsum(present, dtype=np.int32), F)
    while F.size:
        clock.check()
        width = len(F) if len(F) < 2 * PANEL_COLUMNS else PANEL_COLUMNS
        rank = _factor_panel(F, width, rows, columns, rules.floor)
        rest = F[width:, rank:]
        if rank and width < len(F):
            U = dtrsm(1.0, F[:rank, :rank].T, F[width:, :rank].T, lower=1, diag=1)
            F[width:, :rank] = U.T
            if rest.size:
                rest = dgemm(-1.0, F[:rank, rank:].T, U, 1.0, rest.T).T
        _record_panel(F, rank, rows, columns, steps)
        F = np.ascontiguousarray(rest)
        rows, columns = rows[rank:], columns[width:]
    return steps


@kernel
def _scatter(S: Sparse, columns: Ints, rows_up_to: Ints, F: Floats) -> None:
    """F = S[rows, columns]'. `rows_up_to[i]` counts the rows up to and including i that are not empty."""
    for k in range(len(columns)):
        for p in range(S.ptr[columns[k]], S.ptr[columns[k] + 1]):
            F[k, rows_up_to[S.idx[p]] - 1] = S.val[p]


@kernel(reorder=True)
def _factor_panel(F: Floats, width: int, rows: Ints, columns: Ints, floor: Floats) -> int:
    """LU of the first `width` columns, in place. The independent ones move to the front; returns their number."""
    height = len(rows)
    rank = 0
    for k in range(width):
        column = F[k]
        for t in range(rank):
            if column[t] != 0.0:
                _subtract(column[t + 1 :], column[t], F[t, t + 1 :])
        best, largest = -1, floor[columns[k]]
        for i in range(rank, height):
            if abs(column[i]) > largest:
                best, largest = i, abs(column[i])
        if best < 0:
            continue
        if best != rank:
            rows[rank], rows[best] = rows[best], rows[rank]
            for t in range(len(columns)):
                F[t, rank], F[t, best] = F[t, best], F[t, rank]
        columns[rank], columns[k] = columns[k], columns[rank]
        inverse = 1.0 / column[rank]
        for i in range(height):
            value = column[i] * inverse if i > rank else column[i]
            column[i] = 0.0  # before the next line, as `column` may be F[rank] itself
            F[rank, i] = value
        rank += 1
    return rank


@inlined
def _subtract(y: Floats, alpha: float, x: Floats) -> None:
    for i in range(len(y)):
        y[i] -= alpha * x[i]


@kernel
def _record_panel(F: Floats, rank: int, rows: Ints, columns: Ints, steps: Elimination) -> None:
    """Append the panel's `rank` steps to `steps`, without their zeros."""
    L, Ut = steps.L, steps.Ut
    for k in range(rank):
        l_end, u_end = L.ptr[steps.taken[0]], Ut.ptr[steps.taken[0]]
        for i in range(k + 1, len(rows)):
            if F[k, i] != 0.0:
                L.idx[l_end], L.val[l_end] = rows[i], F[k, i]
                l_end += 1
        for t in range(k + 1, len(columns)):
            if F[t, k] != 0.0:
                Ut.idx[u_end], Ut.val[u_end] = columns[t], F[t, k]
                u_end += 1
        record(steps, rows[k], columns[k], F[k, k], l_end, u_end)
