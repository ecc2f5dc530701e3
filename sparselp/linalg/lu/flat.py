"""LU factors laid out for many solves with dense right-hand sides.

Most columns of the factors have an entry or two, and a loop over each is mispredicted. So the entries
are listed with both their indices, for one loop over them all. The last rows and columns have filled in,
and are held as a full matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.factors import Factors
from sparselp.linalg.sparse import Sparse
from sparselp.linalg.vectors import dot
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import inlined

FULL_ENTRY_COST = 0.25  # an entry of the full matrix costs a solve this share of what a listed entry does


class _Triangle(NamedTuple):
    """A strictly lower triangle. Its first columns are listed: val[p] is at (row[p], column[p]), by ascending column.

    Its other columns lie one after another in `full`, each from just below its diagonal.
    """

    row: Ints
    column: Ints
    val: Floats
    full: Floats


class FlatLU:
    """Solves as `BasisLU` does, in about half the time."""

    def __init__(self, F: Factors) -> None:
        m = len(F.pivot)
        # work[k] is the cost of a solve if the columns from k on are held in full.
        work = F.L.ptr + F.Ut.ptr + FULL_ENTRY_COST * np.arange(m, -1.0, -1.0) ** 2
        first = int(work.argmin())
        L, Ut = (_flattened(T, first) for T in (F.L, F.Ut))
        shared = 1.0 / F.pivot, first, np.empty(m)
        self._forward = (L, Ut, F.row, F.position, *shared)
        self._back = (Ut, L, F.position, F.row, *shared)

    def solve(self, r: Floats) -> None:
        _solve(*self._forward, r)

    def solve_transposed(self, r: Floats) -> None:
        _solve(*self._back, r)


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


@kernel(reorder=True)
def _solve(
    one: _Triangle, other: _Triangle, source: Ints, target: Ints, scale: Floats, first: int, w: Floats, r: Floats
) -> None:
    """r[target] = (I + other)^-T diag(scale) (I + one)^-1 r[source]. The full columns begin at `first`."""
    m = len(w)
    start = 0
    for k in range(m):
        w[k] = r[unsigned(source[k])]
    for p in range(len(one.val)):
        w[unsigned(one.row[p])] -= one.val[p] * w[unsigned(one.column[p])]
    for k in range(first, m):
        _subtract(w[k + 1 :], w[k], one.full[start:])
        start += m - k - 1
    for k in range(m):
        w[k] *= scale[k]
    for k in range(m - 1, first - 1, -1):
        start -= m - k - 1
        w[k] -= dot(w[k + 1 :], other.full[start:])
    for q in range(len(other.val)):
        p = unsigned(len(other.val) - 1 - q)
        w[unsigned(other.column[p])] -= other.val[p] * w[unsigned(other.row[p])]
    for k in range(m):
        r[unsigned(target[k])] = w[k]


@inlined
def _subtract(y: Floats, alpha: float, x: Floats) -> None:
    for i in range(len(y)):
        y[i] -= alpha * x[i]
