"""A solve's products with the sparse columns A_s, from `first` up to `end`.

They are short and sorted by length, so four of equal length share one loop. Column c is `sparse[c]` of A.
"""

from __future__ import annotations

import numpy as np

from sparselp.linalg.ldl.columns import SORTED_LENGTH
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import Pointer, inlined, tail


@inlined
def add_columns(A: Sparse, first: int, end: int, sparse: Pointer, theta: Pointer, g: Pointer, x: Pointer) -> None:
    """x += A_s Theta_s g_s. Most of a centrality corrector's g is zero."""
    c = first
    while c < end:
        rows, values, n, four = _columns_at(A, c, end)
        w = theta[c] * g[sparse[c]]
        if four:
            w1, w2 = theta[c + 1] * g[sparse[c + 1]], theta[c + 2] * g[sparse[c + 2]]
            w3 = theta[c + 3] * g[sparse[c + 3]]
            for p in range(n if abs(w) + abs(w1) + abs(w2) + abs(w3) else 0):
                x[rows[p]] += values[p] * w
                x[rows[p + n]] += values[p + n] * w1
                x[rows[p + 2 * n]] += values[p + 2 * n] * w2
                x[rows[p + 3 * n]] += values[p + 3 * n] * w3
        else:
            for p in range(n):
                x[rows[p]] += values[p] * w
        c += 4 if four else 1


@kernel(inner=True)
def price_columns(
    A: Sparse, first: int, end: int, sparse: Pointer, theta: Pointer, g: Pointer, y: Pointer, dx: Pointer
) -> None:
    """dx_s = Theta_s (A_s'y - g_s). The sums keep their order: reordered, they would become slow vector gathers."""
    c = first
    while c < end:
        rows, values, n, four = _columns_at(A, c, end)
        total = second = third = fourth = 0.0
        if four:
            for p in range(n):
                total += values[p] * y[rows[p]]
                second += values[p + n] * y[rows[p + n]]
                third += values[p + 2 * n] * y[rows[p + 2 * n]]
                fourth += values[p + 3 * n] * y[rows[p + 3 * n]]
            dx[sparse[c + 1]] = theta[c + 1] * (second - g[sparse[c + 1]])
            dx[sparse[c + 2]] = theta[c + 2] * (third - g[sparse[c + 2]])
            dx[sparse[c + 3]] = theta[c + 3] * (fourth - g[sparse[c + 3]])
        else:
            for p in range(n):
                total += values[p] * y[rows[p]]
        dx[sparse[c]] = theta[c] * (total - g[sparse[c]])
        c += 4 if four else 1


@inlined
def _columns_at(A: Sparse, c: int, end: int) -> tuple[Pointer, Pointer, int, bool]:
    """The entries from column c on, its length, and whether the next three are as long."""
    ptr = tail(A.ptr, c)
    n = int(np.int64(ptr[1] - ptr[0]))
    four = c + 4 <= end and n < SORTED_LENGTH and ptr[4] - ptr[0] == 4 * n
    return tail(A.idx, ptr[0]), tail(A.val, ptr[0]), n, four
