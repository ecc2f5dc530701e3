"""Elimination of a remainder that has filled in: blocked LU with row pivoting that skips dependent columns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.blas import eliminate_block
from sparselp.linalg.lu.steps import Elimination, Rules, record, with_room
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import Pointer, helper, inlined, tail

# This many columns are eliminated between two updates by BLAS.
PANEL_COLUMNS = 32


class _Remainder(NamedTuple):
    """S[rows, columns], stored by columns in `values`. `swaps[t]` is the row that a panel's t-th pivot was found in."""

    values: Floats
    rows: Ints
    columns: Ints
    swaps: Ints


def eliminate_dense(S: Sparse, rules: Rules, steps: Elimination, clock: Clock) -> Elimination:
    """Eliminate all of S, taking its columns by descending level."""
    lengths = np.diff(S.ptr)
    columns = np.flatnonzero(lengths).astype(np.int32)
    columns = columns[np.lexsort((lengths[columns], -rules.level[columns]))]
    present = np.zeros(S.m, np.bool_)
    present[S.idx[: S.ptr[S.n]]] = True
    rows = np.flatnonzero(present).astype(np.int32)
    steps = with_room(steps, len(rows) * len(columns))
    F = _Remainder(np.zeros(len(rows) * len(columns)), rows, columns, np.empty(PANEL_COLUMNS, np.int32))
    _scatter(S, np.cumsum(present, dtype=np.int32), F)
    rank = 0
    for first in range(0, len(columns), PANEL_COLUMNS):
        if rank < len(rows):
            clock.check()
            rank += _eliminate_panel(F, rank, first, rules.floor, steps)
    return steps


@kernel
def _scatter(S: Sparse, rows_up_to: Ints, F: _Remainder) -> None:
    """Copy S into F. `rows_up_to[i]` counts the rows up to and including i that are not empty."""
    for k in range(len(F.columns)):
        column = tail(F.values, k * len(F.rows))
        for p in range(S.ptr[F.columns[k]], S.ptr[F.columns[k] + 1]):
            column[rows_up_to[S.idx[p]] - 1] = S.val[p]


@kernel
def _eliminate_panel(F: _Remainder, top: int, first: int, floor: Floats, steps: Elimination) -> int:
    """Eliminate the panel that begins at row `top` and column `first`, and update the rest. Returns its rank."""
    height = len(F.rows)
    end = min(first + PANEL_COLUMNS, len(F.columns))
    rank = _factor_panel(F, top, first, end, floor)
    for k in range(end, len(F.columns)):
        for t in range(rank):
            _swap(tail(F.values, k * height), top + t, F.swaps[t])
    if rank and end < len(F.columns):
        panel, rest = tail(F.values, first * height + top), tail(F.values, end * height + top)
        eliminate_block(height - top, len(F.columns) - end, rank, panel, rest, height)
    for t in range(rank):
        _record_step(F, top + t, first + t, first + rank, end, steps)
    return rank


@helper
def _factor_panel(F: _Remainder, top: int, first: int, end: int, floor: Floats) -> int:
    """LU of the panel's columns, in place. The independent ones move to its front; returns their number."""
    height = len(F.rows)
    rank = 0
    for k in range(first, end):
        column = tail(F.values, k * height)
        for t in range(rank):
            if column[top + t] != 0.0:
                below = top + t + 1
                multipliers = tail(F.values, (first + t) * height + below)
                _subtract(height - below, tail(column, below), column[top + t], multipliers)
        diagonal = top + rank
        best, largest = -1, floor[F.columns[k]]
        for i in range(diagonal, height):
            if abs(column[i]) > largest:
                best, largest = i, abs(column[i])
        if best < 0:
            continue
        F.swaps[rank] = best
        _swap(tail(F.rows, 0), diagonal, best)
        for other in range(first, end):
            _swap(tail(F.values, other * height), diagonal, best)
        _swap(tail(F.columns, 0), first + rank, k)
        inverse = 1.0 / column[diagonal]
        front = tail(F.values, (first + rank) * height)
        for i in range(top, height):
            front[i] = column[i] * (inverse if i > diagonal else 1.0)
        rank += 1
    return rank


@inlined
def _swap(v: Pointer, i: int, j: int) -> None:
    v[i], v[j] = v[j], v[i]


@inlined
def _subtract(n: int, y: Pointer, alpha: float, x: Pointer) -> None:
    for i in range(n):
        y[i] -= alpha * x[i]


@helper
def _record_step(F: _Remainder, i: int, k: int, dropped: int, end: int, steps: Elimination) -> None:
    """Append the pivot (i, k) to `steps`, without zeros. The columns from `dropped` to `end` gave no pivot."""
    L, Ut, height = steps.L, steps.Ut, len(F.rows)
    l_end, u_end = L.ptr[steps.taken[0]], Ut.ptr[steps.taken[0]]
    column, row = tail(F.values, k * height), tail(F.values, i)
    for below in range(i + 1, height):
        if column[below] != 0.0:
            L.idx[l_end], L.val[l_end] = F.rows[below], column[below]
            l_end += 1
    for later in range(k + 1, len(F.columns)):
        if row[later * height] != 0.0 and not dropped <= later < end:
            Ut.idx[u_end], Ut.val[u_end] = F.columns[later], row[later * height]
            u_end += 1
    record(steps, F.rows[i], F.columns[k], column[i], l_end, u_end)
