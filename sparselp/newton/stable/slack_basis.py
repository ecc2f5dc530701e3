"""A basis that needs no LU: singleton columns, and a few more for the rows that have none.

With A = [B E] and B a scaled identity, N = [-B^-1 E; I] is as sparse as A, and can be written down.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.sparse import Sparse, from_scipy, take_columns, to_scipy
from sparselp.runtime.arrays import Floats, Ints, Mask, unsigned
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
    levels: list[Level] = []
    open_rows, row_lengths = np.ones(A.m, np.bool_), np.diff(At.ptr)
    room = (MAX_GROWTH - 1) * int(A.ptr[A.n])
    while open_rows.any():
        column, pivot = np.full(A.m, -1, np.int32), np.zeros(A.m)
        _best_singletons(A, open_rows, column, pivot, np.zeros(A.m))
        rows = np.flatnonzero(column >= 0).astype(np.int32)
        columns = column[rows]
        room -= float((A.ptr[columns + 1] - A.ptr[columns] - 1.0) @ row_lengths[rows])
        if not len(rows) or len(levels) == MAX_LEVELS or room < 0:
            return None
        levels.append(Level(rows, columns, pivot[rows]))
        open_rows[rows] = False
    return levels


@kernel(fixed=True)
def _best_singletons(A: Sparse, open_rows: Mask, column: Ints, pivot: Floats, merit: Floats) -> None:
    """For each open row, the column with no other open row whose entry there most outweighs its rest."""
    for j in range(A.n):
        count, row, entry, norm = 0, 0, 0.0, 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            norm += abs(A.val[p])
            if open_rows[A.idx[p]]:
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
