"""What the stages of Gaussian elimination share: the rules for a pivot, and the record of the steps taken."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.native import inlined

# A pivot is at least this share of its column's largest entry, so no entry of L exceeds the reciprocal of this.
PIVOT_THRESHOLD = 0.1
# A difference below this share of its terms is rounding error, and is not stored.
FILL_DROP_SHARE = 1e-14
UNPIVOTED = -1


class Rules(NamedTuple):
    """What each column must meet to give a pivot.

    floor: a column with no entry above its floor depends on the pivot columns, and is dropped.
    level: a pivot's column has the highest level in the pivot's row. In whatever order such pivots
        are taken, they give a basis that a greedy choice by descending level could have given.
    """

    floor: Floats
    level: Ints


class Elimination(NamedTuple):
    """Step k < taken[0] had `pivot[k]` at (`row[k]`, `column[k]`).

    Column k of L holds its multipliers, and column k of Ut the rest of the pivot's row. Both use the matrix's own
    row and column indices, unsorted, and have room to spare.
    """

    taken: Ints
    row: Ints
    column: Ints
    pivot: Floats
    step_of_row: Ints
    L: Sparse
    Ut: Sparse


def no_steps(m: int) -> Elimination:
    L, Ut = (Sparse(m, m, np.zeros(m + 1, np.int32), np.empty(0, np.int32), np.empty(0)) for _ in range(2))
    row, column, step_of_row = np.full((3, m), UNPIVOTED, np.int32)
    return Elimination(np.zeros(1, np.int32), row, column, np.ones(m), step_of_row, L, Ut)


def with_room(steps: Elimination, room: int) -> Elimination:
    """The same record, able to take `room` more entries in each factor."""
    k = steps.taken[0]
    L = _grown(steps.L, int(steps.L.ptr[k]), room)
    Ut = _grown(steps.Ut, int(steps.Ut.ptr[k]), room)
    return Elimination(steps.taken, steps.row, steps.column, steps.pivot, steps.step_of_row, L, Ut)


def _grown(T: Sparse, used: int, room: int) -> Sparse:
    if used + room <= len(T.idx):
        return T
    idx, val = np.empty(2 * used + room, np.int32), np.empty(2 * used + room)
    if used:
        idx[:used], val[:used] = T.idx[:used], T.val[:used]
    return Sparse(T.m, T.n, T.ptr, idx, val)


@inlined
def record(steps: Elimination, i: int, j: int, pivot: float, l_end: int, u_end: int) -> None:
    """Close a step whose entries have been written to L and Ut, up to `l_end` and `u_end`."""
    k = steps.taken[0]
    steps.row[k], steps.column[k], steps.pivot[k] = i, j, pivot
    steps.step_of_row[i] = k
    steps.L.ptr[k + 1], steps.Ut.ptr[k + 1] = l_end, u_end
    steps.taken[0] = k + 1
