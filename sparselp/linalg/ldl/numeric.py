"""The left-looking LDL'. Each panel in turn is assembled, updated by earlier panels, and factorised.

L has a unit diagonal. `skip_pivot.py` has the rule for a pivot that is lost in rounding.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.blas import subtract_lower_product
from sparselp.linalg.lanes import LANES, fma, load, splat, store, times
from sparselp.linalg.ldl.assembly import Operands
from sparselp.linalg.ldl.columns import Columns
from sparselp.linalg.ldl.panels import WIDTH, Layout, Panel, Update
from sparselp.linalg.ldl.skip_pivot import take_pivot
from sparselp.runtime.arrays import Bytes, Floats, Ints, Longs, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import (
    Pointer,
    fetch_and_increment,
    helper,
    inlined,
    prefetch,
    publish,
    tail,
    wait_until_published,
)

CHUNK = 384  # rows of an update that are formed at once, so that it is scattered from the cache
LEAF = 4  # columns of a panel that are factorised without BLAS
SMALL_UPDATE = 200  # multiplications; fewer are done before BLAS has read its arguments


class Factor(NamedTuple):
    L: Floats
    d: Floats  # beforehand, what is added to the diagonal; its sign bit is the pivot's, and infinity means absent
    inverse: Floats  # 1/d; beforehand, the magnitudes summed into the pivot
    theta: Floats  # of the sparse columns, then of the dense ones
    done: Bytes  # for each panel
    next_task: Longs


class Factored(NamedTuple):
    """All that a factorisation and its solves share."""

    layout: Layout
    operands: Operands
    columns: Columns
    place: Ints  # the column of L of each node
    factor: Factor
    scratch: Floats  # for each thread of a solve
    threads: int
    column_shares: Longs  # where each thread's sparse columns begin


class ThreadScratch(NamedTuple):
    """One thread's."""

    local: Ints  # for a row of L, its row in the panel at hand; then room for a chunk of those
    scaled: Floats  # rows of L D
    product: Floats


def workspace(size: int, dense_columns: int) -> ThreadScratch:
    width = min(size, WIDTH)
    scaled = np.empty(width * min(max(size, dense_columns), WIDTH))
    return ThreadScratch(np.empty(size + CHUNK, np.int32), scaled, np.empty(width * min(size, CHUNK)))


@kernel(fixed=True)
def factorise(system: Factored, work: ThreadScratch, tasks: Ints, stop: int, threshold: float, big: bool) -> int:
    """Take tasks until those before `stop` are all taken, and return the number of pivots lost in them."""
    layout, A, factor = system.layout, system.operands, system.factor
    lost, task = 0, -1
    while task + 1 < stop:
        task = fetch_and_increment(factor.next_task)
        if 2 * task >= len(tasks):
            break
        for t in range(tasks[2 * task], tasks[2 * task + 1]):
            panel = layout.panels[unsigned(t)]
            T, height = tail(factor.L, panel.start), panel.head + panel.below
            d, magnitude = tail(factor.d, panel.first), tail(factor.inverse, panel.first)
            _open(panel, T, tail(layout.rows, panel.rows), tail(work.local, 0))
            _assemble(panel, T, A, factor, work)
            for u in range(layout.update_ptr[t], layout.update_ptr[t + 1]):
                _apply(layout.updates[u], layout, factor, work, T, height, magnitude)
            if panel.head == 1:
                for j in range(panel.width):
                    lost += take_pivot(tail(T, j * height), height, tail(d, j), tail(magnitude, j), threshold, big)
            else:
                lost += _factorise_panel(T, height, panel.width, d, magnitude, tail(work.scaled, 0), threshold, big)
            publish(tail(factor.done, t))
    return lost


@inlined
def _assemble(panel: Panel, T: Pointer, A: Operands, factor: Factor, work: ThreadScratch) -> None:
    """Add the panel's columns of the matrix to T, and note the magnitudes of their diagonal."""
    first, height, size, sparse = panel.first, panel.head + panel.below, len(factor.d), len(A.ptr) - 1
    local, scaled, magnitude = tail(work.local, 0), tail(work.scaled, 0), tail(factor.inverse, first)
    for j in range(panel.width):
        i, column = unsigned(first + j), tail(T, j * height)
        for q in range(unsigned(A.by_row[i]), unsigned(A.by_row[i + 1])):
            c, own = unsigned(A.column[q]), unsigned(A.position[q])
            weight = factor.theta[c] * A.val[own]
            for p in range(own, unsigned(A.ptr[c + 1])):
                column[local[A.idx[p]]] += weight * A.val[p]
        for p in range(unsigned(A.kept_ptr[i]), unsigned(A.kept_ptr[i + 1])):
            column[local[A.kept_idx[p]]] = A.kept_val[p]
        column[local[i]] += factor.d[i]
        magnitude[j] = abs(column[local[i]])
    for c in range(sparse, len(factor.theta), WIDTH):
        S, depth = tail(A.block, (c - sparse) * size + first), min(WIDTH, len(factor.theta) - c)
        _scale(panel.width, depth, S, size, tail(factor.theta, c), -1.0, scaled, magnitude)
        subtract_lower_product(height, panel.width, depth, S, size, scaled, 1.0, T, height, True)


@inlined
def _apply(
    update: Update, layout: Layout, factor: Factor, work: ThreadScratch, T: Pointer, height: int, magnitude: Pointer
) -> None:
    """T -= S D S', for the part S of an earlier panel, as soon as that is finished."""
    wait_until_published(tail(factor.done, update.source))
    source = layout.panels[unsigned(update.source)]
    S, stride = tail(factor.L, source.start + source.head + update.skip), source.head + source.below
    rows, d = tail(layout.rows, source.rows + update.skip), tail(factor.d, source.first)
    m, n, depth = source.below - update.skip, update.columns, source.width
    local, scaled, product = tail(work.local, 0), tail(work.scaled, 0), tail(work.product, 0)
    if depth == 1 or m * n * depth < SMALL_UPDATE:
        for k in range(depth):
            _rank_one(m, n, tail(S, k * stride), d[k], rows, local, T, height, magnitude)
        return
    _scale(n, depth, S, stride, d, 1.0, scaled, _zeroed(product, n))
    for j in range(n):
        magnitude[local[rows[j]]] += product[j]
    _block_update(m, n, depth, S, stride, scaled, rows, local, T, height, tail(local, len(factor.d)), product)


@helper
def _zeroed(x: Pointer, n: int) -> Pointer:
    for i in range(n):
        x[i] = 0.0
    return x


@helper
def _open(panel: Panel, T: Pointer, rows: Pointer, local: Pointer) -> None:
    """Clear the panel and number its rows."""
    first, head = panel.first, panel.head
    _zeroed(T, panel.width * (head + panel.below))
    for j in range(panel.width):
        local[first + j] = min(j, head - 1)
    for i in range(panel.below):
        local[rows[i]] = head + i


@helper
def _scale(n: int, depth: int, S: Pointer, stride: int, d: Pointer, sign: float, out: Pointer, sums: Pointer) -> None:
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


@helper
def _rank_one(
    m: int, n: int, l: Pointer, d: float, rows: Pointer, local: Pointer, T: Pointer, height: int, magnitude: Pointer
) -> None:
    """T -= l d l', for the m `rows` of l, of which the first n are columns of T."""
    for j in range(0, n - 1, 2):  # two columns share each look-up of a row
        own, next_own, scaled, next_scaled = local[rows[j]], local[rows[j + 1]], l[j] * d, l[j + 1] * d
        magnitude[own] += abs(scaled * l[j])
        magnitude[next_own] += abs(next_scaled * l[j + 1])
        column, next_column = tail(T, own * height), tail(T, next_own * height)
        column[own] -= scaled * l[j]
        for i in range(j + 1, m):
            at, entry = local[rows[i]], l[i]
            column[at] -= scaled * entry
            next_column[at] -= next_scaled * entry
    if n % 2:
        own, scaled = local[rows[n - 1]], l[n - 1] * d
        magnitude[own] += abs(scaled * l[n - 1])
        column = tail(T, own * height)
        for i in range(n - 1, m):
            column[local[rows[i]]] -= scaled * l[i]


@helper
def _block_update(
    m: int,
    n: int,
    depth: int,
    S: Pointer,
    stride: int,
    scaled: Pointer,
    rows: Pointer,
    local: Pointer,
    T: Pointer,
    height: int,
    relative: Pointer,
    product: Pointer,
) -> None:
    """T -= S scaled', for the m `rows` of S, of which the first n are columns of T."""
    top = local[rows[0]]
    if local[rows[m - 1]] - top == m - 1:
        subtract_lower_product(m, n, depth, S, stride, scaled, 1.0, tail(T, top * height + top), height, True)
        return
    for start in range(0, m, CHUNK):
        count = min(CHUNK, m - start)
        subtract_lower_product(count, n, depth, tail(S, start), stride, scaled, 0.0, product, count, start == 0)
        for i in range(count):
            relative[i] = local[rows[start + i]]
        for j in range(n):
            _scatter(tail(product, j * count), max(j - start, 0), count, relative, tail(T, local[rows[j]] * height))


@helper
def _scatter(terms: Pointer, first: int, count: int, relative: Pointer, column: Pointer) -> None:
    """column[relative[i]] += terms[i], for i from `first`, rounded down to whole vectors, up to `count`."""
    for i in range(first // LANES * LANES, count - LANES + 1, LANES):
        at, end = relative[i], relative[i + LANES - 1] + 1
        if end - at == LANES:
            store(column, at, at + LANES, fma(load(terms, i, i + LANES), splat(1.0), load(column, at, at + LANES)))
        else:
            for k in range(LANES):
                column[relative[i + k]] += terms[i + k]
    for i in range(count // LANES * LANES, count):
        column[relative[i]] += terms[i]


@helper
def _factorise_panel(
    T: Pointer, height: int, width: int, d: Pointer, magnitude: Pointer, scaled: Pointer, threshold: float, big: bool
) -> int:
    """Recursive halving, unrolled: once `end` columns are done, the last 2^k of them update the next 2^k."""
    lost = 0
    for j in range(width):
        column, end, m = tail(T, j * height + j), j + 1, height - j
        for k in range(j - j % LEAF, j):
            earlier = tail(T, k * height + j)
            weight = earlier[0] * d[k]
            magnitude[j] += abs(weight * earlier[0])
            column[0] -= weight * earlier[0]
            for i in range(1, m, LANES):
                store(column, i, m, fma(load(earlier, i, m), splat(-weight), load(column, i, m)))
        lost += take_pivot(column, height - j, tail(d, j), tail(magnitude, j), threshold, big)
        if end % LEAF == 0 and end < width:
            depth = end & -end
            n, S = min(depth, width - end), tail(T, (end - depth) * height + end)
            _scale(n, depth, S, height, tail(d, end - depth), 1.0, scaled, tail(magnitude, end))
            subtract_lower_product(
                height - end, n, depth, S, height, scaled, 1.0, tail(column, height + 1), height, True
            )
    return lost
