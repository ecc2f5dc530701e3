"""Candidates for a basis: columns that the steps taken so far do not yet span, with those steps applied."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sparselp.arrays import Floats, Ints, Longs, unsigned
from sparselp.jit import kernel
from sparselp.linalg.lu.steps import UNPIVOTED, Steps
from sparselp.linalg.sparse import Sparse

# Beside a column's floor, entries this small are rounding error or too small to matter.
NEGLIGIBLE = 1e-6
# The entries of one batch, unless a single column needs more. This bounds memory and time.
BATCH_ENTRIES = 4_000_000
# Stands for an entry that has cancelled, so that its row is not listed twice.
_PLACEHOLDER = 1e-100


class _Work(NamedTuple):
    """x: the column, by row. pending: a bit per step still to apply. touched: the unpivoted rows of x."""

    probe: Floats
    x: Floats
    pending: Longs
    touched: Ints


def next_batch(A: Sparse, queue: Ints, floor: Floats, steps: Steps, size: int) -> tuple[Sparse, Ints, Ints]:
    """The Schur complement of up to `size` columns from the front of `queue`, passing over dependent ones.

    Returns it, the columns that it is made of, and the rest of the queue.
    """
    m, size = A.m, min(size, len(queue))
    room = min(size * (m - int(steps.taken[0])), BATCH_ENTRIES) + m
    S = Sparse(m, size, np.zeros(size + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    work = _Work(np.empty(m), np.zeros(m), np.zeros(m // 64 + 1, np.int64), np.empty(m, np.int32))
    columns = np.empty(size, np.int32)
    n, examined = _fill_batch(A, queue, floor, steps, work, S, columns)
    return Sparse(m, n, S.ptr[: n + 1], S.idx[: S.ptr[n]], S.val[: S.ptr[n]]), columns[:n], queue[examined:]


@kernel
def _fill_batch(
    A: Sparse, queue: Ints, floor: Floats, steps: Steps, work: _Work, S: Sparse, columns: Ints
) -> tuple[int, int]:
    _make_probe(steps, work.probe)
    n = examined = effort = 0
    while examined < len(queue) and n < S.n and S.ptr[n] + A.m <= len(S.idx) and effort < 25 * BATCH_ENTRIES:
        j = np.int64(queue[examined])
        examined += 1
        product = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            product += A.val[p] * work.probe[unsigned(A.idx[p])]
        if abs(product) <= NEGLIGIBLE * floor[j]:
            continue
        length, cost = _apply_steps(A, j, steps, work)
        effort += cost
        q, largest = S.ptr[n], 0.0
        for i in work.touched[:length]:
            value, work.x[i] = work.x[i], 0.0
            largest = max(largest, abs(value))
            S.idx[q], S.val[q] = i, value
            q += abs(value) > NEGLIGIBLE * floor[j]
        if largest > floor[j]:
            columns[n], S.ptr[n + 1] = j, q
            n += 1
    return n, examined


@kernel(inner=True)
def _make_probe(steps: Steps, probe: Floats) -> None:
    """A generic vector orthogonal to the pivot columns: a column orthogonal to it lies in their span."""
    L, state = steps.L, 1
    for i in range(L.m):
        state = state * 48271 % 2147483647  # Lehmer's generator
        probe[i] = 1.0 + state / 2147483647
    for k in range(steps.taken[0] - 1, -1, -1):
        total = 0.0
        for p in range(unsigned(L.ptr[k]), unsigned(L.ptr[k + 1])):
            total -= L.val[p] * probe[unsigned(L.idx[p])]
        probe[steps.row[k]] = total


@kernel(inner=True)
def _apply_steps(A: Sparse, j: int, steps: Steps, work: _Work) -> tuple[int, int]:
    """x = L^-1 A[:, j] on the unpivoted rows. Returns how many of those it touched, and the entries visited."""
    L, x, pending = steps.L, work.x, work.pending
    length, cost = _add_column(A, j, 1.0, steps.step_of_row, work, np.int64(0)), len(pending)
    for word in range(len(pending)):
        while pending[word] != 0:
            k = 64 * word + trailing_zeros(pending[word])
            pending[word] &= pending[word] - 1
            i = unsigned(steps.row[k])
            value, x[i] = x[i], 0.0
            if abs(value) > _PLACEHOLDER:
                length = _add_column(L, k, -value, steps.step_of_row, work, length)
                cost += L.ptr[k + 1] - L.ptr[k]
    return length, cost


@kernel(inner=True)
def _add_column(T: Sparse, k: int, alpha: float, step_of_row: Ints, work: _Work, length: int) -> int:
    x = work.x
    for p in range(unsigned(T.ptr[k]), unsigned(T.ptr[k + 1])):
        i = unsigned(T.idx[p])
        if x[i] == 0.0:
            step = step_of_row[i]
            if step == UNPIVOTED:
                work.touched[length] = i
                length += 1
            else:
                work.pending[unsigned(step >> 6)] |= 1 << (step & 63)
        value = x[i] + alpha * T.val[p]
        x[i] = value if value != 0.0 else _PLACEHOLDER
    return length
