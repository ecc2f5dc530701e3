"""The left-looking LDL'. Each panel in turn is assembled, updated by earlier panels, and factorised.

L has a unit diagonal. `skip_pivot.py` has the rule for a pivot that is lost in rounding. L and the workspaces may
be in single precision; the pivots and all sums in registers are doubles either way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.blas import subtract_lower_product
from sparselp.linalg.lanes import LANES, add_vector, is_single, load, store
from sparselp.linalg.ldl.assembly import Operands
from sparselp.linalg.ldl.dense import factorise_flat, factorise_panel, scale
from sparselp.linalg.ldl.fronts import Fronts, add_fronts
from sparselp.linalg.ldl.panels import MAX_PANEL_WIDTH, Layout, Panel, Update
from sparselp.linalg.ldl.tiles import GROUP, diagonal, subtract_scattered
from sparselp.runtime.arrays import Bytes, Floats, Ints, Longs, unsigned
from sparselp.runtime.atomics import fetch_and_add, publish, read, wait_until_published
from sparselp.runtime.jit import kernel
from sparselp.runtime.jobs import close_job, open_job
from sparselp.runtime.native import Pointer, helper, inlined, tail

# This many rows of an update are formed at once, so that they are still in the cache when they are scattered.
UPDATE_ROWS_AT_ONCE = 384
# An update from a panel with fewer columns than this is faster without BLAS.
MIN_BLAS_DEPTH = 16
# So is an update with fewer multiplications than this.
MIN_BLAS_PRODUCTS = 40_000
# In single precision, smaller entries of L become zero. Their products would underflow, which slows some processors
# a hundredfold.
NEGLIGIBLE_IN_SINGLE = 1e-12


class Factor(NamedTuple):
    """Before a factorisation, `d` holds what is added to the diagonal.

    Its sign bit is then the sign that the pivot must have, and an infinity marks an absent node. While a panel is
    being computed, its part of `inverse` holds the magnitudes that were summed into its pivots.
    """

    L: Floats
    d: Floats
    inverse: Floats  # 1/d
    theta: Floats  # of the sparse columns, then of the dense ones
    done: Bytes  # for each panel
    next_task: Longs


class Factoring(NamedTuple):
    """All that the threads of a factorisation share."""

    layout: Layout
    operands: Operands
    factor: Factor
    board: Longs  # of the team
    fronts: Fronts  # added to the matrix
    pivots: int  # the columns to eliminate; the panels after them are left as the Schur complement
    window: tuple[int, int]  # the first panel to compute, and the one after the last: see `windows.py`


PivotRule = tuple[float, float, bool]  # the share added to the diagonal, and the threshold and `big` of `take_pivot`


class ThreadScratch(NamedTuple):
    """The workspace of one thread."""

    local: Ints  # for a row of L, its row in the panel at hand; then room for those of an update
    scaled: Floats  # rows of L D
    product: Floats


def workspace(size: int, dense_columns: int, precision: type) -> ThreadScratch:
    width = min(size, MAX_PANEL_WIDTH)
    scaled: Floats = np.empty(width * min(max(size, dense_columns), MAX_PANEL_WIDTH), precision)
    product: Floats = np.empty(width * min(size, UPDATE_ROWS_AT_ONCE) + GROUP * LANES, precision)
    return ThreadScratch(np.empty(2 * size, np.int32), scaled, product)


@kernel(fixed=True)
def factorise(system: Factoring, work: ThreadScratch, tasks: Ints, stop: int, rule: PivotRule, leads: bool) -> int:
    """Take tasks until those before `stop` are all taken, and return the number of pivots lost in them.

    A thread that `leads` opens a job before the first task, and closes it after the last.
    """
    layout, A, factor = system.layout, system.operands, system.factor
    share, threshold, big = rule
    first, end = system.window
    lost = 0
    task = -1
    if leads and read(factor.next_task) == 0:
        open_job(system.board)
    while task + 1 < stop:
        task = fetch_and_add(factor.next_task, 1)
        if 2 * task >= len(tasks):
            break
        for t in range(tasks[2 * task], tasks[2 * task + 1]):
            panel = layout.panels[unsigned(t)]
            T = tail(factor.L, panel.start)
            height = panel.head + panel.below
            d, magnitude = tail(factor.d, panel.first), tail(factor.inverse, panel.first)
            updates = layout.updates[layout.update_ptr[t] : layout.update_ptr[t + 1]]
            _number_rows(panel, tail(layout.rows, panel.rows), tail(work.local, 0))
            if not len(updates) or updates[0].source >= first:  # no earlier window has opened it
                _assemble(panel, _zeroed(T, panel.width * height), A, factor, work, share)
                if len(system.fronts.rows):
                    add_fronts(system.fronts, panel, T, tail(work.local, 0), magnitude)
            for u in range(len(updates)):
                if first <= updates[u].source < end:
                    _apply(updates[u], layout, factor, work, T, height, magnitude)
            if t >= end:
                continue
            if panel.first < system.pivots and panel.head == 1:
                lost += factorise_flat(T, height, panel.width, d, magnitude, threshold, big)
            elif panel.first < system.pivots:
                lost += factorise_panel(T, height, panel.width, d, magnitude, tail(work.scaled, 0), threshold, big)
            if is_single(T):
                _drop_negligible(T, height * panel.width)
            publish(tail(factor.done, t))
    if leads and 2 * stop == len(tasks):
        close_job(system.board)
    return lost


# The types of `factorise` are fixed by its first call, so single precision has a twin.
factorise_single = kernel(factorise.py_func)  # type: ignore[attr-defined]


@inlined
def _assemble(panel: Panel, T: Pointer, A: Operands, factor: Factor, work: ThreadScratch, share: float) -> None:
    """Add the panel's columns of the matrix to T, with that share more on the diagonal, and note its magnitudes."""
    first = panel.first
    height = panel.head + panel.below
    size = len(factor.d)
    sparse = len(A.ptr) - 1
    local, scaled, magnitude = tail(work.local, 0), tail(work.scaled, 0), tail(factor.inverse, first)
    for c in range(sparse, len(factor.theta), MAX_PANEL_WIDTH):
        S = tail(A.block, (c - sparse) * size + first)
        depth = min(MAX_PANEL_WIDTH, len(factor.theta) - c)
        scale(panel.width, depth, S, size, tail(factor.theta, c), -1.0, scaled, _zeroed(magnitude, panel.width))
        subtract_lower_product(height, panel.width, depth, S, size, scaled, 1.0, T, height, True)
    for j in range(panel.width):
        i = unsigned(first + j)
        column = tail(T, j * height)
        pivot = column[local[i]]
        for q in range(unsigned(A.by_row[i]), unsigned(A.by_row[i + 1])):
            c, own = unsigned(A.column[q]), unsigned(A.position[q])
            weight = factor.theta[c] * A.val[own]
            pivot += weight * A.val[own]
            for p in range(unsigned(own + 1), unsigned(A.ptr[c + 1])):
                column[local[A.idx[p]]] += weight * A.val[p]
        for p in range(unsigned(A.kept_ptr[i]), unsigned(A.kept_ptr[i + 1])):
            column[local[A.kept_idx[p]]] = A.kept_val[p]
        column[local[i]] = pivot * (1 + share) + factor.d[i]
        magnitude[j] = abs(column[local[i]])


@inlined
def _apply(
    update: Update, layout: Layout, factor: Factor, work: ThreadScratch, T: Pointer, height: int, magnitude: Pointer
) -> None:
    """T -= S D S', for the part S of an earlier panel, as soon as that is finished."""
    wait_until_published(tail(factor.done, update.source))
    source = layout.panels[unsigned(update.source)]
    S = tail(factor.L, source.start + source.head + update.skip)
    stride = source.head + source.below
    rows = tail(layout.rows, source.rows + update.skip)
    d = tail(factor.d, source.first)
    m, n, depth = source.below - update.skip, update.columns, source.width
    local, at, product = tail(work.local, 0), tail(work.local, len(factor.d)), tail(work.product, 0)
    for i in range(m):
        at[i] = local[rows[i]]
    if depth < MIN_BLAS_DEPTH or m * n * depth < MIN_BLAS_PRODUCTS:
        for j in range(0, n, LANES):
            store(product, j, j + LANES, diagonal(S, stride, depth, d, j, n))
        _scatter(product, 0, n, at, magnitude)
        subtract_scattered(m, n, depth, S, stride, d, at, T, height, product)
    else:
        scale(n, depth, S, stride, d, 1.0, tail(work.scaled, 0), _zeroed(product, n))
        _scatter(product, 0, n, at, magnitude)
        _block_update(m, n, depth, S, stride, tail(work.scaled, 0), at, T, height, product)


@helper
def _zeroed(x: Pointer, n: int) -> Pointer:
    for i in range(n):
        x[i] = 0.0
    return x


@helper
def _drop_negligible(x: Pointer, n: int) -> None:
    for i in range(n):
        x[i] = x[i] if abs(x[i]) > np.float32(NEGLIGIBLE_IN_SINGLE) else np.float32(0.0)


@helper
def _number_rows(panel: Panel, rows: Pointer, local: Pointer) -> None:
    """Give each row of L that the panel has its row in the panel."""
    first, head = panel.first, panel.head
    for j in range(panel.width):
        local[first + j] = min(j, head - 1)
    for i in range(panel.below):
        local[rows[i]] = head + i


@helper
def _block_update(
    m: int,
    n: int,
    depth: int,
    S: Pointer,
    stride: int,
    scaled: Pointer,
    at: Pointer,
    T: Pointer,
    height: int,
    product: Pointer,
) -> None:
    """T[at[i], at[j]] -= (S scaled')[i, j], for j < n and j <= i < m."""
    top = at[0]
    if at[m - 1] - top == m - 1:
        subtract_lower_product(m, n, depth, S, stride, scaled, 1.0, tail(T, top * height + top), height, True)
        return
    for start in range(0, m, UPDATE_ROWS_AT_ONCE):
        count = min(UPDATE_ROWS_AT_ONCE, m - start)
        subtract_lower_product(count, n, depth, tail(S, start), stride, scaled, 0.0, product, count, start == 0)
        for j in range(n):
            _scatter(tail(product, j * count), max(j - start, 0), count, tail(at, start), tail(T, at[j] * height))


@helper
def _scatter(terms: Pointer, first: int, count: int, relative: Pointer, column: Pointer) -> None:
    """column[relative[i]] += terms[i], for i from `first`, rounded down to whole vectors, up to `count`."""
    for i in range(first // LANES * LANES, count - LANES + 1, LANES):
        at, end = relative[i], relative[i + LANES - 1] + 1
        if end - at == LANES:
            add_vector(load(terms, i, i + LANES), column, at, end)
        else:
            for k in range(LANES):
                column[relative[i + k]] += terms[i + k]
    for i in range(count // LANES * LANES, count):
        column[relative[i]] += terms[i]
