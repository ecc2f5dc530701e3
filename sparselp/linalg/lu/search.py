"""The search for a pivot with a low Markowitz count (r - 1)(c - 1), which bounds its fill."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.active import UNKNOWN, Active, locate
from sparselp.linalg.lu.lists import unfile
from sparselp.linalg.lu.steps import THRESHOLD, Rules
from sparselp.runtime.arrays import Ints, unsigned
from sparselp.runtime.native import helper, inlined

# The search ends after this many rows and columns have offered a pivot. More save little fill.
CANDIDATES = 4


@helper
def search(active: Active, rules: Rules) -> tuple[int, int]:
    """A pivot (i, j) from the shortest lines, or (-1, j) for a column to drop, or (-1, -1) if nothing is left.

    A line that offers no pivot leaves its ring until it next changes.
    """
    columns, rows = active.columns, active.rows
    best_i = best_j = -1
    best, offers = np.inf, 0
    for length in range(1, max(rows.n, columns.n) + 1):
        for by_column in (True, False):
            lines = columns if by_column else rows
            if length > (rows.n if by_column else columns.n):
                continue
            line = lines.after[lines.n + length]
            while line < lines.n:
                offered = False
                for p in range(lines.start[line], lines.start[line] + length):
                    other = lines.idx[unsigned(p)]
                    i, j = (other, line) if by_column else (line, other)
                    count = float(rows.length[unsigned(i)] - 1) * (columns.length[unsigned(j)] - 1)
                    if offered and count >= best:
                        continue
                    if _outranked(active, rules.level, i, j):
                        continue
                    largest = _largest(active, j)
                    if largest <= rules.floor[unsigned(j)]:
                        return -1, j
                    share = abs(active.val[unsigned(p if by_column else locate(active, i, j))]) / largest
                    if share >= THRESHOLD:
                        offered = True
                        if count + 1.0 - share < best:  # among equal counts, the larger pivot
                            best, best_i, best_j = count + 1.0 - share, i, j
                following = lines.after[line]
                if not offered:
                    unfile(lines, line)
                offers += offered
                if offers >= CANDIDATES or best < (length - 1) ** 2 + 1:
                    return best_i, best_j
                line = following
    return best_i, best_j


@inlined
def _largest(active: Active, j: int) -> float:
    if active.largest[unsigned(j)] == UNKNOWN:
        start, largest = active.columns.start[j], 0.0
        for p in range(unsigned(start), unsigned(start + active.columns.length[j])):
            largest = max(largest, abs(active.val[p]))
        active.largest[j] = largest
    return active.largest[unsigned(j)]


@inlined
def _outranked(active: Active, level: Ints, i: int, j: int) -> bool:
    """Whether row i has a column of a higher level than column j. The row is read only as far as that needs."""
    rows, top = active.rows, active.top_level[unsigned(i)]
    if level[unsigned(j)] < ~top:
        bound, top, p = ~top, 0, rows.start[i] + rows.length[i]
        while p > rows.start[i] and top < bound:
            p -= 1
            top = max(top, level[unsigned(rows.idx[unsigned(p)])])
        active.top_level[i] = top
    return bool(level[unsigned(j)] < top)
