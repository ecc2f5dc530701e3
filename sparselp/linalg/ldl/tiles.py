"""Products S D S' that are too small for BLAS, formed in registers: a group of columns by a vector of rows at a time.

S is column-major, with `depth` columns that lie `stride` apart. A last group of fewer columns repeats one of them.
"""

from __future__ import annotations

from typing import Any

from sparselp.linalg.lanes import LANES, add_vector, fma, load, splat, store, times
from sparselp.runtime.native import Pointer, helper, inlined, tail

GROUP = 4  # the columns of a tile, each of which is summed in a register of its own


@inlined
def tile(S: Pointer, stride: int, depth: int, d: Pointer, i: int, m: int, j: int, last: int) -> Any:
    """The tile of -S D S' in the columns j to j + last, and in one vector of rows from i up to at most m."""
    second, third, fourth = j + min(1, last), j + min(2, last), j + last
    a = b = c = e = splat(0.0)
    for k in range(depth):
        column = tail(S, k * stride)
        part = times(load(column, i, m), splat(-d[k]))
        a, b = fma(part, splat(column[j]), a), fma(part, splat(column[second]), b)
        c, e = fma(part, splat(column[third]), c), fma(part, splat(column[fourth]), e)
    return a, b, c, e


@inlined
def diagonal(S: Pointer, stride: int, depth: int, d: Pointer, i: int, m: int) -> Any:
    """One vector of the diagonal of S |D| S', from i up to at most m."""
    total = splat(0.0)
    for k in range(depth):
        part = load(tail(S, k * stride), i, m)
        total = fma(times(part, splat(abs(d[k]))), part, total)
    return total


@inlined
def add_tile(terms: Any, columns: Any, last: int, i: int, end: int) -> None:
    """Add a tile to the group's columns, in one vector of rows from i up to at most `end`."""
    add_vector(terms[0], columns[0], i, end)
    if last > 0:
        add_vector(terms[1], columns[1], i, end)
    if last > 1:
        add_vector(terms[2], columns[2], i, end)
    if last > 2:
        add_vector(terms[3], columns[3], i, end)


@helper
def subtract_scattered(
    m: int, n: int, depth: int, S: Pointer, stride: int, d: Pointer, at: Pointer, T: Pointer, height: int, work: Pointer
) -> None:
    """T[at[i], at[j]] -= (S D S')[i, j], for j < n and j <= i < m, and a little above the diagonal."""
    for j in range(0, n, GROUP):
        last = min(GROUP, n - j) - 1
        A, B = tail(T, at[j] * height), tail(T, at[j + min(1, last)] * height)
        C, E = tail(T, at[j + min(2, last)] * height), tail(T, at[j + last] * height)
        for i in range(j, m, LANES):
            terms = tile(S, stride, depth, d, i, m, j, last)
            count = min(LANES, m - i)
            top = at[i]
            if at[i + count - 1] - top == count - 1:
                add_tile(terms, (A, B, C, E), last, top, top + count)
                continue
            store(work, 0, LANES, terms[0])
            store(work, LANES, 2 * LANES, terms[1])
            store(work, 2 * LANES, 3 * LANES, terms[2])
            store(work, 3 * LANES, 4 * LANES, terms[3])
            for r in range(count):
                row = at[i + r]
                A[row] += work[r]
                if last > 0:
                    B[row] += work[LANES + r]
                if last > 1:
                    C[row] += work[2 * LANES + r]
                if last > 2:
                    E[row] += work[3 * LANES + r]
