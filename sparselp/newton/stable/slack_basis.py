"""A basis that needs no LU: singleton columns, and a few more for the rows that have none.

With A = [B E] and B a scaled identity, N = [-B^-1 E; I] is as sparse as A, and can be written down.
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
# N may have this many times the nonzeros of A.
MAX_GROWTH = 2.0
# A pivot is at least this share of its column's 1-norm, which also keeps dense columns out.
LEAST_PIVOT = 0.02


class Level(NamedTuple):
    """Columns that have one entry each, the pivot, outside the rows of the earlier levels."""

    rows: Ints
    columns: Ints
    pivots: Floats


def slack_levels(A: Sparse, At: Sparse) -> list[Level] | None:
    """A block triangular basis with diagonal blocks, or None if there is none that keeps N sparse."""
    level, column, pivot = np.zeros(A.m, np.int32), np.empty(A.m, np.int32), np.empty(A.m)
    count = _peel(A, At, level, column, pivot, np.zeros(A.m))
    if count < 0:
        return None
    each = ((level == k + 1).nonzero()[0].astype(np.int32) for k in range(count))
    return [Level(rows, column[rows], pivot[rows]) for rows in each]


@kernel(fixed=True)
def _peel(A: Sparse, At: Sparse, level: Ints, column: Ints, pivot: Floats, merit: Floats) -> int:
    """Give each row its level, counted from 1, with its column and pivot. Returns the number of levels, or -1.

    `level` and `merit` come as zeros. A row without a level is open.
    """
    room, left, count = (MAX_GROWTH - 1) * len(A.val), A.m, 0
    while left:
        _best_singletons(A, level, column, pivot, merit)
        before, count = left, count + 1
        for i in range(A.m):
            if not level[i] and merit[i]:
                level[i], left = count, left - 1
                room -= (A.ptr[column[i] + 1] - A.ptr[column[i]] - 1.0) * (At.ptr[i + 1] - At.ptr[i])
        if left == before or room < 0 or (left and count == MAX_LEVELS):
            return -1
    return count


@kernel(inner=True)
def _best_singletons(A: Sparse, level: Ints, column: Ints, pivot: Floats, merit: Floats) -> None:
    """For each open row, the column with no other open row whose entry there most outweighs its rest."""
    for j in range(A.n):
        count, row, entry, norm = 0, 0, 0.0, 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            norm += abs(A.val[p])
            if not level[unsigned(A.idx[p])]:
                count, row, entry = count + 1, A.idx[p], A.val[p]
        if count == 1 and abs(entry) >= LEAST_PIVOT * norm and entry * entry / norm > merit[row]:
            column[row], pivot[row], merit[row] = j, entry, entry * entry / norm


def basic_columns(levels: list[Level]) -> Ints:
    return np.concatenate([np.empty(0, np.int32), *(level.columns for level in levels)])


def null_space(A: Sparse, levels: list[Level]) -> Sparse:
    """N (n x (n - m)), with A N = 0 and the identity in the nonbasic rows. Each level clears its rows of A N."""
    nonbasic = np.delete(np.arange(A.n, dtype=np.int32), basic_columns(levels))
    k = len(nonbasic)
    N = sp.csc_array((np.ones(k), nonbasic, np.arange(k + 1, dtype=np.int32)), shape=(A.n, k))
    AN = to_scipy(take_columns(A, nonbasic))
    for level in reversed(levels):
        column, multiple = np.zeros(A.m, np.int32), np.zeros(A.m)
        column[level.rows], multiple[level.rows] = level.columns, -1.0 / level.pivots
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
