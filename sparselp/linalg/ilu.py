"""A threshold incomplete factorisation L L' of A diag(theta) A', which is never formed.

The matrix is symmetric, so U is L'. Rows are scaled to a unit diagonal. Their order is that of minimum degree for
the heavy entries of A, so it follows theta.

An entry s_ik of the Schur complement is dropped if it is small against sqrt(s_ii s_kk), and its size
is added to those two. That keeps L L' above the matrix (Ajiz and Jennings), so that a pivot can
break down only by rounding or on a dependent row. It is then replaced, and its column left empty.

What is dropped from the heavy columns hides the light ones. So the drop tolerance is divided by the ratio of a typical
heavy D = sqrt(theta) to a typical light one. The factor then tends to the complete one of the heavy columns.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl.analysis import analyse
from sparselp.linalg.sparse import Sparse, keep_entries, multiply_transposed, transpose
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel

# L may have this many times the entries of A. A column that would exceed its part of that drops more.
FILL_LIMIT = 10
# An entry of A is heavy if its term has this share of its row's diagonal.
HEAVY_SHARE = 1e-3
# A pivot under this share of its row's original diagonal is rounding error.
MIN_ILU_PIVOT = 1e-14
# Such a pivot is replaced by this.
REPLACED_PIVOT = 1e-12
# The kernel returns after this many multiplications, so that the clock can be checked.
_FLOPS_PER_CALL = 50_000_000
_NONE = -1


class _Factor(NamedTuple):
    """Step k eliminates row[k]. Column k of L has 1 / inverse[k] on the diagonal, and val[p] at the steps idx[p]."""

    row: Ints
    step: Ints  # of each row
    scale: Floats  # of each row
    ptr: Ints
    idx: Ints
    val: Floats
    inverse: Floats


class _Work(NamedTuple):
    """The workspace, indexed by step. Each finished column of L is on the list of the step of its next entry."""

    diagonal: Floats  # of the Schur complement
    column: Floats  # the column being computed, scattered
    pattern: Ints  # the steps at which it has entries
    seen: Ints  # the last step whose pattern had this one
    waiting: Ints  # the first column on this step's list
    following: Ints  # the next column on the same list
    cursor: Ints  # the position of this column's next entry


class IncompleteCholesky:
    """L L' close to A diag(theta) A' + diag(delta), for an m x n matrix A."""

    def __init__(self, A: Sparse, At: Sparse, drop_tolerance: float, clock: Clock) -> None:
        self._A, self._At = A, At
        self._drop_tolerance = float(drop_tolerance)
        self._clock = clock
        self._squares = At._replace(val=At.val**2)
        self._room = min(FILL_LIMIT * int(A.ptr[A.n]), A.m * A.m, np.iinfo(np.int32).max)
        self._by_step = np.empty(A.m)

    def factor(self, theta: Floats, delta: Floats) -> None:
        m = self._A.m
        diagonal = np.empty(m)
        multiply_transposed(self._squares, theta, diagonal)
        diagonal += delta
        row = self._order(theta, diagonal)
        step = np.empty(m, np.int32)
        step[row] = np.arange(m)
        scale = 1.0 / np.sqrt(np.where(diagonal > 0.0, diagonal, np.inf))
        entries = np.empty(self._room, np.int32), np.empty(self._room)
        self._L = _Factor(row, step, scale, np.zeros(m + 1, np.int32), *entries, np.empty(m))
        work = _Work(np.ones(m), np.zeros(m), *np.full((5, m), _NONE, np.int32))
        tolerance = self._drop_tolerance / sqrt(_spread(theta, m))
        k = 0
        while k < m:
            self._clock.check()
            k = _eliminate(self._A, self._At, theta, tolerance, self._L, work, k)

    def _order(self, theta: Floats, diagonal: Floats) -> Ints:
        A = self._A
        terms = np.repeat(theta, np.diff(A.ptr)) * A.val**2
        heavy = keep_entries(A, terms > HEAVY_SHARE * diagonal[A.idx])
        return analyse(heavy, transpose(heavy), np.zeros(A.n, bool), self._clock).supernodes.order

    @property
    def nonzeros(self) -> int:
        """The number of entries below the diagonal of L."""
        return int(self._L.ptr[-1])

    def solve(self, r: Floats) -> None:
        """r (m) = (L L')^-1 r."""
        _solve(self._L, r, self._by_step)


def _spread(theta: Floats, m: int) -> float:
    """The median of the m largest weights over that of the rest, or 1 if there is no rest."""
    weights = np.sort(theta[theta > 0.0])
    light = len(weights) - m
    return float(weights[light + m // 2] / weights[light // 2]) if light > 0 and m else 1.0


@kernel
def _eliminate(A: Sparse, At: Sparse, theta: Floats, tolerance: float, L: _Factor, work: _Work, first: int) -> int:
    """Take steps from `first` for a bounded time, and return the next."""
    effort = 0
    for k in range(first, A.m):
        if effort > _FLOPS_PER_CALL:
            return k
        count, spent = _gather_column(A, At, theta, L, work, k)
        effort += spent
        lost = not work.diagonal[k] > MIN_ILU_PIVOT
        # Half of the room is free from the start, and the other half is released evenly over the steps.
        released = (len(L.idx) * (k + 1 + A.m)) // (2 * A.m)
        allowed = 0 if lost else min(released - L.ptr[k], 2 * len(L.idx) // (A.m - k) + 1)
        kept = _drop(work, k, count, tolerance, allowed)
        L.inverse[k] = 1.0 / sqrt(REPLACED_PIVOT if lost else work.diagonal[k])
        _store_column(L, work, k, kept)
    return A.m


@kernel(inner=True)
def _gather_column(A: Sparse, At: Sparse, theta: Floats, L: _Factor, work: _Work, k: int) -> tuple[int, int]:
    """Column k of the Schur complement, below its diagonal. Returns its length and the multiplications."""
    i = L.row[k]
    count = spent = 0
    for p in range(At.ptr[i], At.ptr[i + 1]):
        j = At.idx[p]
        weight = L.scale[i] * At.val[p] * theta[j]
        if weight != 0.0:
            spent += A.ptr[j + 1] - A.ptr[j]
            for q in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                other = unsigned(A.idx[q])
                if L.step[other] > k:
                    count = _add(work, k, count, L.step[other], weight * A.val[q] * L.scale[other])
    earlier = work.waiting[k]
    while earlier != _NONE:
        at, end = work.cursor[earlier], L.ptr[earlier + 1]
        following = work.following[earlier]
        spent += end - at
        for q in range(unsigned(at + 1), unsigned(end)):
            count = _add(work, k, count, L.idx[q], -L.val[at] * L.val[q])
        _wait(L, work, unsigned(earlier), at + 1)
        earlier = following
    return count, spent


@kernel(inner=True)
def _add(work: _Work, k: int, count: int, step: int, value: float) -> int:
    if work.seen[unsigned(step)] != k:
        work.seen[step] = k
        work.pattern[count] = step
        work.column[step] = 0.0
        count += 1
    work.column[unsigned(step)] += value
    return count


@kernel(inner=True)
def _wait(L: _Factor, work: _Work, column: int, at: int) -> None:
    """Queue a column of L for the step of its entry `at`, if it has one."""
    if at < L.ptr[column + 1]:
        step = L.idx[at]
        work.cursor[column] = at
        work.following[column] = work.waiting[step]
        work.waiting[step] = column


@kernel(inner=True)
def _drop(work: _Work, k: int, count: int, tolerance: float, allowed: int) -> int:
    """Drop from the pattern, with a doubling tolerance, until at most `allowed` entries are left."""
    pivot = max(work.diagonal[k], MIN_ILU_PIVOT)
    while True:
        kept = 0
        for t in range(count):
            step = work.pattern[t]
            diagonal = max(work.diagonal[step], MIN_ILU_PIVOT)
            size = abs(work.column[step]) / sqrt(pivot * diagonal)
            if size > tolerance and allowed > 0:
                work.pattern[kept] = step
                kept += 1
            elif work.diagonal[k] > MIN_ILU_PIVOT:
                work.diagonal[k] += size * pivot
                work.diagonal[step] += size * diagonal
        if kept <= max(allowed, 0):
            return kept
        count = kept
        tolerance = max(2.0 * tolerance, 1e-8)


@kernel(inner=True)
def _store_column(L: _Factor, work: _Work, k: int, count: int) -> None:
    """Sort the pattern, append the column to L, and update the diagonal of the Schur complement."""
    start = L.ptr[k]
    gap = count
    while gap > 1:  # Shell's sort
        gap = max(gap * 2 // 5, 1)
        for t in range(gap, count):
            step, hole = work.pattern[t], t
            while hole >= gap and work.pattern[hole - gap] > step:
                work.pattern[hole] = work.pattern[hole - gap]
                hole -= gap
            work.pattern[hole] = step
    for t in range(count):
        step = work.pattern[t]
        L.idx[start + t], L.val[start + t] = step, work.column[step] * L.inverse[k]
        work.diagonal[step] -= L.val[start + t] ** 2
    L.ptr[k + 1] = start + count
    _wait(L, work, unsigned(k), L.ptr[k + 1] - count)


@kernel
def _solve(L: _Factor, r: Floats, x: Floats) -> None:
    m = len(r)
    for k in range(m):
        x[k] = r[L.row[k]] * L.scale[L.row[k]]
    for k in range(m):
        value = x[k] = x[k] * L.inverse[k]
        for p in range(unsigned(L.ptr[k]), unsigned(L.ptr[k + 1])):
            x[unsigned(L.idx[p])] -= L.val[p] * value
    for k in range(m - 1, -1, -1):
        value = x[k]
        for p in range(unsigned(L.ptr[k]), unsigned(L.ptr[k + 1])):
            value -= L.val[p] * x[unsigned(L.idx[p])]
        x[k] = value * L.inverse[k]
        r[L.row[k]] = x[k] * L.scale[L.row[k]]
