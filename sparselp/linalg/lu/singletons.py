"""The pivots that cost no arithmetic: those alone in their column or in their row."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.steps import PIVOT_THRESHOLD, UNPIVOTED, Elimination, Rules, record
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.runtime.arrays import Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined


def peel_singletons(S: Sparse, rules: Rules, steps: Elimination) -> Sparse:
    """Take the singleton pivots and return what is left of S, which is overwritten.

    `steps` must have room for the entries of S.
    """
    counts = np.empty(S.n + S.m, np.int32)
    _peel(S, transpose(S), rules, steps, counts[: S.n], counts[S.n :], np.empty(S.n + S.m, np.int32))
    return S


@kernel
def _peel(S: Sparse, St: Sparse, rules: Rules, steps: Elimination, in_column: Ints, in_row: Ints, queue: Ints) -> None:
    """`in_column` and `in_row` count the remaining entries, and are zero for a pivot's column and row.

    The queue of singletons holds column j as j and row i as n + i.
    """
    n = S.n
    head = tail = 0
    for j in range(n):
        in_column[j] = S.ptr[j + 1] - S.ptr[j]
        queue[tail] = j
        tail += in_column[j] == 1
    for i in range(S.m):
        in_row[i] = St.ptr[i + 1] - St.ptr[i]
        if in_row[i] == 1:
            queue[tail] = n + i
            tail += 1
    while head < tail:
        singleton = queue[head]
        head += 1
        if singleton < n:
            i, j = _partner(S, singleton, in_column, in_row), singleton
        else:
            i, j = singleton - n, _partner(St, singleton - n, in_row, in_column)
        if i < 0 or j < 0:
            continue
        pivot = _admissible_pivot(S, St, rules, i, j, in_column, in_row)
        if pivot == 0.0:
            continue
        in_row[i] = in_column[j] = 0
        k = steps.taken[0]
        l_end, u_end = steps.L.ptr[k], steps.Ut.ptr[k]
        for p in range(unsigned(S.ptr[j]), unsigned(S.ptr[j + 1])):
            r = unsigned(S.idx[p])
            if in_row[r] > 0:
                steps.L.idx[l_end], steps.L.val[l_end] = r, S.val[p] / pivot
                l_end += 1
                in_row[r] -= 1
                if in_row[r] == 1:
                    queue[tail] = n + r
                    tail += 1
        for p in range(unsigned(St.ptr[i]), unsigned(St.ptr[i + 1])):
            c = unsigned(St.idx[p])
            if in_column[c] > 0:
                steps.Ut.idx[u_end], steps.Ut.val[u_end] = c, St.val[p]
                u_end += 1
                in_column[c] -= 1
                if in_column[c] == 1:
                    queue[tail] = c
                    tail += 1
        record(steps, i, j, pivot, l_end, u_end)
    _keep_remainder(S, steps.step_of_row, in_column)


@inlined
def _partner(S: Sparse, j: int, in_column: Ints, in_row: Ints) -> int:
    """The row of column j's only remaining entry, or -1."""
    if in_column[j] == 1:
        for p in range(unsigned(S.ptr[j]), unsigned(S.ptr[j + 1])):
            if in_row[unsigned(S.idx[p])] > 0:
                return S.idx[p]
    return -1


@inlined
def _admissible_pivot(S: Sparse, St: Sparse, rules: Rules, i: int, j: int, in_column: Ints, in_row: Ints) -> float:
    """S[i, j] if it may be a pivot, and otherwise zero."""
    pivot = largest = 0.0
    for p in range(unsigned(St.ptr[i]), unsigned(St.ptr[i + 1])):
        c = unsigned(St.idx[p])
        if c == j:
            pivot = St.val[p]
        elif rules.level[c] > rules.level[j] and in_column[c] > 0:
            return 0.0
    if in_column[j] > 1:
        for p in range(unsigned(S.ptr[j]), unsigned(S.ptr[j + 1])):
            if in_row[unsigned(S.idx[p])] > 0:
                largest = max(largest, abs(S.val[p]))
    return pivot if abs(pivot) > rules.floor[j] and abs(pivot) >= PIVOT_THRESHOLD * largest else 0.0


@helper
def _keep_remainder(S: Sparse, step_of_row: Ints, in_column: Ints) -> None:
    """Compress S in place to the rows and columns without a pivot."""
    q = 0
    for j in range(S.n):
        first = S.ptr[j]
        S.ptr[j] = q
        if in_column[j] > 0:
            for p in range(unsigned(first), unsigned(S.ptr[j + 1])):
                S.idx[q], S.val[q] = S.idx[p], S.val[p]
                q += step_of_row[unsigned(S.idx[p])] == UNPIVOTED
    S.ptr[S.n] = q
