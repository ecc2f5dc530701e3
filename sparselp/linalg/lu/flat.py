"""LU factors laid out for many solves with dense right-hand sides.

Most columns of the factors have an entry or two, and a loop over each is mispredicted. So the entries
are listed with both their indices, for one loop over them all. The last rows and columns have filled in,
and are held as a full matrix. Vectors are numbered by the steps of the factors, so a solve permutes nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lanes import LANES, fma, load, splat, store, total
from sparselp.linalg.lu.factors import Factors
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined, tail

FULL_ENTRY_COST = 0.25  # an entry of the full matrix costs a solve this share of what a listed entry does


class _Triangle(NamedTuple):
    """A strictly lower triangle. Its first columns are listed: val[p] is at (row[p], column[p]), by ascending column.

    Its other columns lie one after another in `full`, each from just below its diagonal.
    """

    row: Ints
    column: Ints
    val: Floats
    full: Floats


class FlatLU(NamedTuple):
    """(I + L) diag(1 / inverse_pivot) (I + Ut)'. The full columns of both triangles begin at `first`."""

    L: _Triangle
    Ut: _Triangle
    inverse_pivot: Floats
    first: int


def flat_lu(F: Factors) -> FlatLU:
    # work[k] is the cost of a solve if the columns from k on are held in full.
    work = F.L.ptr + F.Ut.ptr + FULL_ENTRY_COST * np.arange(len(F.pivot), -1.0, -1.0) ** 2
    first = int(work.argmin())
    return FlatLU(_flattened(F.L, first), _flattened(F.Ut, first), 1.0 / F.pivot, first)


def _flattened(T: Sparse, first: int) -> _Triangle:
    listed = T.ptr[first]
    size = T.n - first
    flat = _Triangle(T.idx[:listed], np.empty(listed, np.int32), T.val[:listed], np.zeros(size * (size - 1) // 2))
    _spread(T, first, flat)
    return flat


@kernel
def _spread(T: Sparse, first: int, flat: _Triangle) -> None:
    for k in range(first):
        for p in range(T.ptr[k], T.ptr[k + 1]):
            flat.column[p] = k
    start = 0
    for k in range(first, T.n):
        for p in range(T.ptr[k], T.ptr[k + 1]):
            flat.full[start + T.idx[p] - k - 1] = T.val[p]
        start += T.n - k - 1


@inlined
def solve(lu: FlatLU, w: Floats) -> None:
    """w = B^-1 w."""
    _solve(lu.L, lu.Ut, lu.inverse_pivot, lu.first, w)


@inlined
def solve_transposed(lu: FlatLU, w: Floats) -> None:
    """w = B^-T w."""
    _solve(lu.Ut, lu.L, lu.inverse_pivot, lu.first, w)


@helper
def _solve(one: _Triangle, other: _Triangle, scale: Floats, first: int, w: Floats) -> None:
    """w = (I + other)^-T diag(scale) (I + one)^-1 w."""
    m = len(w)
    for p in range(len(one.val)):
        w[unsigned(one.row[p])] -= one.val[p] * w[unsigned(one.column[p])]
    start = 0
    for k in range(first, m - 1):
        below, column, length = tail(w, k + 1), tail(one.full, start), m - k - 1
        multiple = splat(-w[k])
        for i in range(0, length, LANES):
            store(below, i, length, fma(multiple, load(column, i, length), load(below, i, length)))
        start += length
    for k in range(m):
        w[k] *= scale[k]
    for k in range(m - 2, first - 1, -1):
        length = m - k - 1
        start -= length
        below, column = tail(w, k + 1), tail(other.full, start)
        sums = splat(0.0)
        for i in range(0, length, LANES):
            sums = fma(load(below, i, length), load(column, i, length), sums)
        w[k] -= total(sums)
    for q in range(len(other.val)):
        p = unsigned(len(other.val) - 1 - q)
        w[unsigned(other.column[p])] -= other.val[p] * w[unsigned(other.row[p])]
