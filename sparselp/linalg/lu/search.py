"""The search for a pivot with a low Markowitz count (r - 1)(c - 1), which bounds its fill."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.active import UNKNOWN, Active, locate
from sparselp.linalg.lu.lists import unfile
from sparselp.linalg.lu.steps import PIVOT_THRESHOLD, Rules
from sparselp.runtime.arrays import Ints, unsigned
from sparselp.runtime.native import helper, inlined

# The search ends after this many rows and columns have offered a pivot. More save little fill.
MAX_CANDIDATES = 4


@helper
def search(active: Active, rules: Rules) -> tuple[int, int, int]:
    """A pivot (i, j) from the shortest rows and columns, or (-1, j) for a column to drop, or (-1, -1) if none is left.

    A row or column that offers no pivot leaves its ring, and so the search, until it next changes.
    The third number is that of the entries scanned in columns.
    """
    columns, rows = active.columns, active.rows
    best_i = best_j = -1
    best = np.inf  # the Markowitz count of the best pivot, plus a fraction that favours the larger of equal ones
    offers = scanned = 0
    for length in range(1, max(rows.n, columns.n) + 1):
        for by_column in (True, False):
            lists = columns if by_column else rows
            if length > (rows.n if by_column else columns.n):
                continue
            k = lists.after[lists.n + length]
            while k < lists.n:
                offered = False
                for p in range(lists.start[k], lists.start[k] + length):
                    other = lists.idx[unsigned(p)]
                    i, j = (other, k) if by_column else (k, other)
                    count = float(rows.length[unsigned(i)] - 1) * (columns.length[unsigned(j)] - 1)
                    if offered and count >= best:
                        continue
                    if _outranked(active, rules.level, i, j):
                        continue
                    largest = _largest(active, j)
                    if largest <= rules.floor[unsigned(j)]:
                        return -1, j, scanned
                    position = p if by_column else locate(active, i, j)
                    if not (by_column or active.index_of[unsigned(j)]):
                        scanned += position - columns.start[unsigned(j)]
                    share = abs(active.val[unsigned(position)]) / largest
                    if share >= PIVOT_THRESHOLD:
                        offered = True
                        if count + 1.0 - share < best:
                            best = count + 1.0 - share
                            best_i, best_j = i, j
                following = lists.after[k]
                if not offered:
                    unfile(lists, k)
                offers += offered
                if offers >= MAX_CANDIDATES or best < (length - 1) ** 2 + 1:
                    return best_i, best_j, scanned
                k = following
    return best_i, best_j, scanned


@inlined
def _largest(active: Active, j: int) -> float:
    """The size of the largest entry of column j, which is computed on demand."""
    if active.largest[unsigned(j)] == UNKNOWN:
        start = active.columns.start[j]
        largest = 0.0
        for p in range(unsigned(start), unsigned(start + active.columns.length[j])):
            largest = max(largest, abs(active.val[p]))
        active.largest[j] = largest
    return active.largest[unsigned(j)]


@inlined
def _outranked(active: Active, level: Ints, i: int, j: int) -> bool:
    """Whether row i has a column of a higher level than column j. The row is read only as far as that needs."""
    rows = active.rows
    top = active.top_level[unsigned(i)]
    if level[unsigned(j)] < ~top:  # only a bound is known, and it does not settle the question
        bound = ~top
        top = 0
        p = rows.start[i] + rows.length[i]
        while p > rows.start[i] and top < bound:
            p -= 1
            top = max(top, level[unsigned(rows.idx[unsigned(p)])])
        active.top_level[i] = top
    return bool(level[unsigned(j)] < top)
