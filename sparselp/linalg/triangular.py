"""A triangular preconditioner for G G', where G = R diag(d) is a sparse matrix with weighted columns.

It is Cholesky's method, except that each row passes on only its heaviest column to the rows after it.
That is exact for a row with one entry. So the rows in which one entry dominates most go first, and L L'
is close to G G' when the heavy columns are close to a triangular matrix. Column s of L is a multiple
of a column of G. So L is never stored, and a product with L^-1 G is one sweep over G: the
preconditioner costs nothing per step.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead, fetch_behind, inlined, prefetch

# A row's dominance is its largest square over the sum of its other squares. Rows wait in buckets, by the binary
# exponent of that. A double has this many exponents.
_EXPONENTS = 2048
# Each exponent has this many buckets, by row length. The sweeps then meet runs of equal rows, and predict their loops.
_LENGTHS = 16
# Dominance is capped here. Beyond it the order does not matter, and fewer buckets give longer runs.
_FULL_DOMINANCE = 1024.0
_NONE = -1
# A column that has not been renumbered yet is marked with one of these.
_SHARED = -1  # it is in several rows
_SINGLE = -2  # it is in one row, or none


class Sweeps(NamedTuple):
    """L^-1 G. Step s takes row[s] of G. Its entries, divided by L_ss, are val[p] in column idx[p], from p = ptr[s].

    Below its diagonal, column s of L is multiple[s] times column pivot[s] of G. The columns are renumbered for the
    cache, here and in the vectors of the sweeps: column j of G has the number place[j].
    """

    row: Ints
    ptr: Ints
    idx: Ints
    val: Floats
    inverse_diagonal: Floats  # 1 / L_ss, and 0 for an empty row
    pivot: Ints
    multiple: Floats
    place: Ints


class _Queue(NamedTuple):
    first: Ints  # of each bucket
    following: Ints  # of each row


class Triangular:
    """The preconditioner for the rows of R, which are the columns of Rt (n x k).

    least_share: The share of its squared weight that a column keeps, however often it is passed on. At 1 no column
        is passed on, and L L' is the diagonal of G G'.
    """

    def __init__(self, Rt: Sparse, least_share: float) -> None:
        k, room = Rt.n, int(Rt.ptr[Rt.n])
        self._Rt = Rt
        self._least_share = least_share
        row, pivot, following = np.empty((3, k), np.int32)
        ptr, idx = np.zeros(k + 1, np.int32), np.empty(room, np.int32)
        self.sweeps = Sweeps(row, ptr, idx, np.empty(room), np.empty(k), pivot, np.empty(k), np.empty(Rt.m, np.int32))
        self._unplaced = np.where(np.bincount(Rt.idx[:room], minlength=Rt.m) > 1, _SHARED, _SINGLE).astype(np.int8)
        self._shared = int(np.count_nonzero(self._unplaced == _SHARED))
        self._queue = _Queue(np.full(_EXPONENTS * _LENGTHS, _NONE, np.int32), following)

    def factor(self, d: Floats, work: Floats) -> None:
        """Factor for the weights d (n). `work` (n) is overwritten."""
        work.fill(1.0)
        _factor(self._Rt, d, self._least_share, work, self._queue, self.sweeps)
        self.sweeps.place[:] = self._unplaced
        _renumber(self.sweeps, self._shared)

    def solve(self, r: Floats) -> Floats:
        """L^-1 r (k), from rows to steps."""
        out = r[self.sweeps.row] * self.sweeps.inverse_diagonal
        _substitute(self.sweeps, np.zeros(self._Rt.m), out)
        return out


@kernel(inner=True)
def _bucket(largest: float, total: float, length: int) -> int:
    dominance = largest / (total - largest + largest / _FULL_DOMINANCE) if largest > 0.0 else 1.0
    exponent = (np.float64(dominance).view(np.int64) >> 52) & (_EXPONENTS - 1)
    return int(exponent) * _LENGTHS + length % _LENGTHS


@kernel
def _factor(Rt: Sparse, d: Floats, least_share: float, share: Floats, queue: _Queue, L: Sweeps) -> None:
    """Take the most dominant row next. share[j] is what the rows taken have left of column j's square."""
    top = 0
    for i in range(Rt.n):
        total = largest = 0.0
        for p in range(unsigned(Rt.ptr[i]), unsigned(Rt.ptr[i + 1])):
            fetch_ahead(d, Rt.idx, p)
            square = (Rt.val[p] * d[unsigned(Rt.idx[p])]) ** 2
            total += square
            largest = max(largest, square)
        bucket = _bucket(largest, total, Rt.ptr[i + 1] - Rt.ptr[i])
        queue.following[i] = queue.first[bucket]
        queue.first[bucket] = i
        top = max(top, bucket)
    s = 0
    while s < Rt.n:
        i = queue.first[top]
        if i == _NONE:
            top -= 1
            continue
        queue.first[top] = queue.following[i]
        _fetch_next_rows(Rt, d, share, queue.following, i)
        start, length = L.ptr[s], Rt.ptr[i + 1] - Rt.ptr[i]
        total = largest = 0.0
        heaviest = 0
        for t in range(length):
            p, q = unsigned(Rt.ptr[i] + t), unsigned(start + t)
            j = unsigned(Rt.idx[p])
            entry = Rt.val[p] * d[j]
            L.idx[q], L.val[q] = j, entry
            square = entry * entry * share[j]
            total += square
            heaviest = t if square > largest else heaviest
            largest = max(largest, square)
        bucket = _bucket(largest, total, length)
        if bucket < top:  # an earlier row took its heaviest column, so it queues again
            queue.following[i] = queue.first[bucket]
            queue.first[bucket] = i
            continue
        inverse = 1.0 / sqrt(total) if total > 0.0 else 0.0
        for q in range(unsigned(start), unsigned(start + length)):
            L.val[q] *= inverse
        L.row[s] = i
        L.ptr[s + 1] = start + length
        L.inverse_diagonal[s] = inverse
        L.pivot[s], L.multiple[s] = 0, 0.0
        if total > 0.0 and least_share < 1.0:
            column = L.idx[start + heaviest]
            L.pivot[s] = column
            L.multiple[s] = L.val[start + heaviest] * share[column]
            share[column] = max(share[column] * (total - largest) / total, least_share)
        s += 1


@inlined
def _fetch_next_rows(Rt: Sparse, d: Floats, share: Floats, following: Ints, i: int) -> None:
    """Prefetch for the next three rows in the queue.

    A row takes three cache misses, each of which depends on the one before: its pointer, its entries, and their
    weights. So this asks for the pointer of the third row, the entries of the second, and the weights of the first.
    """
    one = max(following[unsigned(i)], 0)
    two = max(following[unsigned(one)], 0)
    three = max(following[unsigned(two)], 0)
    prefetch(following, three)
    prefetch(Rt.ptr, three)
    prefetch(Rt.idx, Rt.ptr[unsigned(two)])
    prefetch(Rt.val, Rt.ptr[unsigned(two)])
    for p in range(unsigned(Rt.ptr[unsigned(one)]), unsigned(Rt.ptr[unsigned(one + 1)])):
        prefetch(d, Rt.idx[p])
        prefetch(share, Rt.idx[p])


@kernel
def _renumber(L: Sweeps, shared: int) -> None:
    """Number the columns in the order in which a sweep first meets them, with the `shared` ones together in front.

    Then only the later entries of a column are far jumps, and they stay within a shorter vector.
    """
    front, back = 0, shared
    for p in range(len(L.idx)):
        fetch_ahead(L.place, L.idx, p)
        j = unsigned(L.idx[p])
        known = L.place[j]
        number = front if known == _SHARED else back
        L.place[j] = L.idx[p] = known if known >= 0 else number
        front += known == _SHARED
        back += known == _SINGLE
    for j in range(len(L.place)):
        if L.place[j] < 0:  # in no row
            L.place[j] = back
            back += 1
    for s in range(len(L.pivot)):
        L.pivot[s] = L.place[unsigned(L.pivot[s])]


@kernel
def _substitute(L: Sweeps, passed_on: Floats, w: Floats) -> None:
    for s in range(len(w)):
        for p in range(L.ptr[s], L.ptr[s + 1]):
            fetch_ahead(passed_on, L.idx, p)
            w[s] -= L.val[p] * passed_on[L.idx[p]]
        passed_on[L.pivot[s]] += L.multiple[s] * w[s]


@kernel
def sweep_forward(L: Sweeps, u: Floats, out: Floats) -> None:
    """out (k, by step) = L^-1 G u. It overwrites u (n, renumbered)."""
    for s in range(len(out)):
        total = 0.0
        for p in range(unsigned(L.ptr[s]), unsigned(L.ptr[s + 1])):
            fetch_ahead(u, L.idx, p)
            total += L.val[p] * u[unsigned(L.idx[p])]
        out[s] = total
        u[unsigned(L.pivot[s])] -= L.multiple[s] * total


@kernel
def sweep_backward(L: Sweeps, v: Floats, out: Floats, y: Floats) -> None:
    """out (n, renumbered) = G' L^-T v, and y = diag(L) L^-T v. Both v and y (k) are by step, and may be one array."""
    for j in range(len(out)):
        out[j] = 0.0
    for s in range(len(v) - 1, -1, -1):
        step = unsigned(s)
        value = v[step] - L.multiple[step] * out[unsigned(L.pivot[step])]
        y[step] = value
        for p in range(unsigned(L.ptr[step]), unsigned(L.ptr[unsigned(s + 1)])):
            fetch_behind(out, L.idx, p)
            out[unsigned(L.idx[p])] += L.val[p] * value
