"""The LDL' of one panel T, which has had all its updates. `magnitude` becomes 1/d, as in `skip_pivot.py`."""

from __future__ import annotations

from typing import Any

from sparselp.linalg.blas import subtract_lower_product
from sparselp.linalg.lanes import LANES, add_vector, fma, load, splat, store, times
from sparselp.linalg.ldl.skip_pivot import take_pivot
from sparselp.linalg.ldl.tiles import GROUP, add_tile, diagonal, tile
from sparselp.runtime.native import Pointer, helper, inlined, prefetch, tail

LEAF_COLUMNS = 16  # this many columns at a time are factorised without BLAS


@helper
def factorise_panel(
    T: Pointer, height: int, width: int, d: Pointer, magnitude: Pointer, scaled: Pointer, threshold: float, big: bool
) -> int:
    """Factorise the panel in place, and return the number of lost pivots.

    It is the recursive algorithm that halves the columns, written as a loop. Once `end` columns are done, the last 2^k
    of them update the next 2^k, where 2^k is the largest power of two that divides `end`.
    """
    lost = 0
    for j in range(0, width, GROUP):
        end = min(j + GROUP, width)
        depth = j % LEAF_COLUMNS
        last = end - j - 1
        A = tail(T, j * height)
        group = A, tail(A, min(1, last) * height), tail(A, min(2, last) * height), tail(A, last * height)
        if depth:
            S = tail(T, (j - depth) * height)
            earlier = tail(d, j - depth)
            add_vector(diagonal(S, height, depth, earlier, j, end), magnitude, j, end)
            for i in range(j, height, LANES):
                add_tile(tile(S, height, depth, earlier, i, height, j, last), group, last, i, height)
        lost += _factorise_triangle(T, height, j, end, d, magnitude, threshold, big)
        _solve_below(group, j, last, height, d, magnitude)
        if end % LEAF_COLUMNS == 0 and end < width:
            depth = end & -end
            n = min(depth, width - end)
            S = tail(T, (end - depth) * height + end)
            scale(n, depth, S, height, tail(d, end - depth), 1.0, scaled, tail(magnitude, end))
            target = tail(T, end * height + end)
            subtract_lower_product(height - end, n, depth, S, height, scaled, 1.0, target, height, True)
    return lost


@helper
def factorise_flat(
    T: Pointer, height: int, width: int, d: Pointer, magnitude: Pointer, threshold: float, big: bool
) -> int:
    """The same for a flat panel, whose columns do not update each other. Their diagonal is in the first row."""
    lost = 0
    for j in range(width):
        column = tail(T, j * height)
        lost += take_pivot(column[0], tail(d, j), tail(magnitude, j), threshold, big)
        for i in range(1, height, LANES):
            store(column, i, height, times(load(column, i, height), splat(magnitude[j])))
    return lost


@inlined
def _factorise_triangle(
    T: Pointer, height: int, first: int, end: int, d: Pointer, magnitude: Pointer, threshold: float, big: bool
) -> int:
    """Factorise the diagonal block of the columns from `first` up to `end`. Returns the number of lost pivots."""
    lost = 0
    for k in range(first, end):
        column = tail(T, k * height)
        lost += take_pivot(column[k], tail(d, k), tail(magnitude, k), threshold, big)
        for j in range(end - 1, k, -1):
            entry = column[j]
            column[j] = entry * magnitude[k]
            magnitude[j] += abs(entry * column[j])
            for i in range(j, end):
                T[j * height + i] -= entry * column[i]
    return lost


@inlined
def _solve_below(group: Any, j: int, last: int, height: int, d: Pointer, inverse: Pointer) -> None:
    """Turn the rows under the group's diagonal block into rows of L, by a triangular solve with that block.

    The group's columns are A, B, C and E. `ba` is the multiple of column A that is added to column B, and so on.
    """
    A, B, C, E = group
    second, third, fourth = j + min(1, last), j + min(2, last), j + last
    ba, ca, ea = splat(-A[second] * d[j]), splat(-A[third] * d[j]), splat(-A[fourth] * d[j])
    cb, eb, ec = splat(-B[third] * d[second]), splat(-B[fourth] * d[second]), splat(-C[fourth] * d[third])
    for i in range(fourth + 1, height, LANES):
        a = times(load(A, i, height), splat(inverse[j]))
        b = times(fma(a, ba, load(B, i, height)), splat(inverse[second]))
        c = times(fma(b, cb, fma(a, ca, load(C, i, height))), splat(inverse[third]))
        e = times(fma(c, ec, fma(b, eb, fma(a, ea, load(E, i, height)))), splat(inverse[fourth]))
        # A short group repeats a column. The last is stored first, so that the column's true values remain.
        store(E, i, height, e)
        store(C, i, height, c)
        store(B, i, height, b)
        store(A, i, height, a)


@helper
def scale(n: int, depth: int, S: Pointer, stride: int, d: Pointer, sign: float, out: Pointer, sums: Pointer) -> None:
    """out (n x depth, packed) = sign S D, and the diagonal of S |D| S' is added to `sums`."""
    for j in range(0, n, LANES):
        diagonal = load(sums, j, n)
        for k in range(depth):
            column = tail(S, k * stride)
            prefetch(column, j + 2 * LANES)
            part = load(column, j, n)
            store(tail(out, k * n), j, n, times(part, splat(sign * d[k])))
            diagonal = fma(times(part, splat(abs(d[k]))), part, diagonal)
        store(sums, j, n, diagonal)
