"""Upper bounds that a row implies. For example, if nonnegative shares sum to 1, none needs the bound x <= 1.

To the interior-point method each bound is a slack, a dual, and one more thing that can cut a step short. Only rows
whose entries have one sign are used: their implications need only the lower bounds, and all of those stay.
"""

from __future__ import annotations

from functools import partial
from math import inf

import numpy as np

from sparselp.model.lp import LP, products
from sparselp.presolve.activity import at_most
from sparselp.presolve.progress import Progress
from sparselp.presolve.relaxation import Relaxation
from sparselp.presolve.tolerances import MAX_MAGNIFICATION
from sparselp.presolve.workspace import NONE, Records, record
from sparselp.runtime.arrays import Floats, Ints, records, unsigned
from sparselp.runtime.jit import kernel

# The bounds are dropped only if there are at least this many.
MIN_DROPPED_BOUNDS = 500
# Their number must also be this share of that of the rows and columns.
MIN_DROPPED_BOUND_SHARE = 0.4

# A row's activity with all columns on their lower bounds, and its smallest and largest entry or zero.
ROW_SUMMARY = record(at_lower=float, least=float, most=float)


def without_implied_upper_bounds(lp: LP, progress: Progress) -> Relaxation | None:
    """None if few are implied."""
    least = max(MIN_DROPPED_BOUNDS, MIN_DROPPED_BOUND_SHARE * (lp.A.m + lp.A.n))
    if lp.A.n < least or np.count_nonzero(lp.col_upper < inf) < least:
        return None
    progress.check("Presolving")
    pivots = np.empty(lp.A.n, np.int32)
    if _find_pivots(lp, records(lp.A.m, ROW_SUMMARY, np.zeros), pivots) < least:
        return None
    relaxed = lp._replace(col_upper=np.where(pivots == NONE, lp.col_upper, inf))
    return Relaxation(relaxed, np.ones(lp.A.m, np.bool_), partial(_reprice, relaxed, pivots))


@kernel(fixed=True)
def _find_pivots(lp: LP, rows: Records, pivots: Ints) -> int:
    """Overwrite `pivots` with each column's entry in a row that implies its bound, or NONE. Returns how many do."""
    A = lp.A
    count = 0
    for j in range(A.n):
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            row, a = rows[unsigned(A.idx[p])], A.val[p]
            row.at_lower += a * lp.col_lower[j]
            row.least, row.most = min(row.least, a), max(row.most, a)
    for j in range(A.n):
        pivots[j] = NONE
        if not lp.col_upper[j] < inf:
            continue
        for p in range(A.ptr[j], A.ptr[j + 1]):
            i, a = A.idx[p], A.val[p]
            row = rows[i]
            if (row.least < 0 < row.most) or abs(a) * MAX_MAGNIFICATION < row.most - row.least:
                continue
            room = ((lp.row_upper[i] if a > 0 else lp.row_lower[i]) - row.at_lower) / a
            if at_most(lp.col_lower[j] + room, lp.col_upper[j], 0.0):
                pivots[j] = p
                count += 1
                break
    return count


def _reprice(lp: LP, pivots: Ints, y: Floats) -> None:
    """A column on a dropped bound holds the rest of its row on their lower bounds, so the row can take its dual."""
    z = products(lp, np.zeros(lp.A.n), y).z
    priced = (pivots != NONE) & (z < 0)
    np.add.at(y, lp.A.idx[pivots[priced]], z[priced] / lp.A.val[pivots[priced]])
