"""A basis that needs no LU: singleton columns, and a few more for the rows that have none.

With A = [B E] and B a scaled identity, the null-space basis N = [-B^-1 E; I] is as sparse as A, and can be stored.
More generally B is block triangular, and each block on its diagonal is a diagonal matrix, called a level. The first
level has the singleton columns. Each later one has columns that are singletons once the earlier levels' rows are gone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.sparse import Sparse, from_scipy, take_columns, to_scipy
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead

# Each level multiplies the nonzeros of N in its rows, so only a shallow triangle is of use.
MAX_LEVELS = 4
# N may have this many times the nonzeros of A, since every LSQR step multiplies by it.
MAX_NULL_SPACE_FILL = 2.0
# A pivot is at least this share of its column's 1-norm. That bounds the entries of N, and keeps dense columns out.
MIN_PIVOT_SHARE = 0.02


class Level(NamedTuple):
    """Columns that have one entry each, the pivot, outside the rows of the earlier levels."""

    rows: Ints
    columns: Ints
    pivots: Floats


def slack_levels(A: Sparse, At: Sparse) -> list[Level] | None:
    """A block triangular basis with diagonal blocks, or None if there is none that keeps N sparse."""
    level = np.zeros(A.m, np.int32)
    column = np.empty(A.m, np.int32)
    pivot = np.empty(A.m)
    count = _peel(A, At, level, column, pivot, np.zeros(A.m))
    if count < 0:
        return None
    each = ((level == k + 1).nonzero()[0].astype(np.int32) for k in range(count))
    return [Level(rows, column[rows], pivot[rows]) for rows in each]


@kernel(fixed=True)
def _peel(A: Sparse, At: Sparse, level: Ints, column: Ints, pivot: Floats, merit: Floats) -> int:
    """Give each row its level, counted from 1, with its column and pivot. Returns the number of levels, or -1.

    `level` and `merit` come as zeros. A row is called open while it has no level. The result is -1 if a level finds no
    pivot, if there would be too many levels, or if N would be too full.
    """
    fill_left = (MAX_NULL_SPACE_FILL - 1) * len(A.val)
    open_rows = A.m
    count = 0
    while open_rows:
        _best_singletons(A, level, column, pivot, merit)
        open_before = open_rows
        count += 1
        for i in range(A.m):
            if not level[i] and merit[i]:
                level[i] = count
                open_rows -= 1
                # Eliminating the pivot adds a multiple of row i to each other row of its column.
                other_rows = A.ptr[column[i] + 1] - A.ptr[column[i]] - 1.0
                fill_left -= other_rows * (At.ptr[i + 1] - At.ptr[i])
        if open_rows == open_before or fill_left < 0 or (open_rows and count == MAX_LEVELS):
            return -1
    return count


@kernel(inner=True)
def _best_singletons(A: Sparse, level: Ints, column: Ints, pivot: Floats, merit: Floats) -> None:
    """For each open row, find the best of the columns that have an entry there and in no other open row.

    The best has the largest merit, entry^2 / |column|_1: its entry is large, and large beside the rest of the column.
    """
    for j in range(A.n):
        count = 0
        row = 0
        entry = 0.0
        norm = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            norm += abs(A.val[p])
            if not level[unsigned(A.idx[p])]:
                count += 1
                row = A.idx[p]
                entry = A.val[p]
        if count == 1 and abs(entry) >= MIN_PIVOT_SHARE * norm and entry * entry / norm > merit[row]:
            column[row] = j
            pivot[row] = entry
            merit[row] = entry * entry / norm


def basic_columns(levels: list[Level]) -> Ints:
    return np.concatenate([np.empty(0, np.int32), *(level.columns for level in levels)])


def null_space(A: Sparse, levels: list[Level]) -> Sparse:
    """N (n x (n - m)), with A N = 0 and the identity in the nonbasic rows.

    This is back substitution with B. N starts as that identity alone. Each level, from the last to the first, then gets
    the entries of N that make its rows of A N zero.
    """
    nonbasic = np.delete(np.arange(A.n, dtype=np.int32), basic_columns(levels))
    k = len(nonbasic)
    N = sp.csc_array((np.ones(k), nonbasic, np.arange(k + 1, dtype=np.int32)), shape=(A.n, k))
    AN = to_scipy(take_columns(A, nonbasic))
    for level in reversed(levels):
        column = np.zeros(A.m, np.int32)
        multiple = np.zeros(A.m)
        column[level.rows] = level.columns
        multiple[level.rows] = -1.0 / level.pivots
        step = sp.csc_array((AN.data * multiple[AN.indices], column[AN.indices], AN.indptr.copy()), shape=N.shape)
        step.eliminate_zeros()
        step.sort_indices()
        N = N + step
        if level is not levels[0]:
            AN = AN + to_scipy(A) @ step
    return from_scipy(N)


def solve_basic(At: Sparse, levels: list[Level], rp: Floats, dx: Floats) -> None:
    """Change the basic entries of dx so that A dx = rp."""
    for level in reversed(levels):
        _solve_level(At, level, rp, dx)


@kernel
def _solve_level(At: Sparse, level: Level, rp: Floats, dx: Floats) -> None:
    for k in range(len(level.rows)):
        i = level.rows[k]
        missing = rp[i]
        for p in range(unsigned(At.ptr[i]), unsigned(At.ptr[i + 1])):
            fetch_ahead(dx, At.idx, p)
            missing -= At.val[p] * dx[unsigned(At.idx[p])]
        dx[level.columns[k]] += missing / level.pivots[k]
