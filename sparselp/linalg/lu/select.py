"""Candidates for a basis: columns that the steps taken so far do not yet span, with those steps applied."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.hypersparse import next_word, trailing_zeros
from sparselp.linalg.lu.steps import UNPIVOTED, Elimination
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import inlined

# Entries below this share of their column's floor (see `Rules`) are rounding error or too small to matter.
FLOOR_DROP_SHARE = 1e-6
# Once the sparse solves visit more entries of L than this per row and column, dense solves take over.
MAX_SPARSE_VISITS = 2
# A dense solve treats this many columns at once, so that its inner loop vectorises.
COLUMNS_AT_ONCE = 32
# Stands for an entry that has cancelled, so that its row is not listed twice.
_PLACEHOLDER = 1e-100


class _Batch(NamedTuple):
    """The first size[0] columns of S are the Schur complements of the first size[0] of `columns`."""

    S: Sparse
    columns: Ints
    size: Longs
    floor: Floats


class _Work(NamedTuple):
    """x: the column, by row. pending: a bit per step still to apply. touched: the unpivoted rows of x."""

    x: Floats
    pending: Longs
    touched: Ints


def next_batch(
    A: Sparse, queue: Ints, floor: Floats, steps: Elimination, size: int, clock: Clock
) -> tuple[Sparse, Ints, Ints]:
    """The Schur complement of up to `size` columns from the front of `queue`, passing over dependent ones.

    Returns it, the columns that it is made of, and the rest of the queue. The batch ends early if it would take much
    more memory than A and L do.
    """
    m = A.m
    height = m - int(steps.taken[0])
    positions = np.empty(min(size, len(queue)), np.int32)
    size, examined = _screen(A, queue, floor, steps, np.empty(m), positions)
    in_L = int(steps.L.ptr[m - height])
    margin = height * (COLUMNS_AT_ONCE if in_L > MAX_SPARSE_VISITS * m else 1)
    room = min(size * height, int(A.ptr[A.n]) + 4 * in_L) + margin
    S = Sparse(m, size, np.zeros(size + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    batch = _Batch(S, queue[positions[:size]], np.zeros(1, np.int64), floor)
    work = _Work(np.zeros(m), np.zeros(m // 64 + 1, np.int64), np.empty(m, np.int32))
    done = _solve_sparsely(A, steps, work, batch)
    while done < size and S.ptr[batch.size[0]] + COLUMNS_AT_ONCE * height <= room:
        clock.check()
        _solve_densely(A, steps, np.zeros((m, min(COLUMNS_AT_ONCE, size - done))), batch, done)
        done += COLUMNS_AT_ONCE
    n = int(batch.size[0])
    rest = queue[examined if done >= size else positions[done] :]
    return Sparse(m, n, S.ptr[: n + 1], S.idx[: S.ptr[n]], S.val[: S.ptr[n]]), batch.columns[:n], rest


@kernel
def _screen(
    A: Sparse, queue: Ints, floor: Floats, steps: Elimination, probe: Floats, positions: Ints
) -> tuple[int, int]:
    """Write to `positions` where the queue has columns outside the span of the pivot columns.

    The probe is a pseudo-random vector orthogonal to that span, so a column orthogonal to it almost surely lies
    inside. Returns the numbers of columns found and examined.
    """
    L = steps.L
    state = 1
    for i in range(L.m):
        state = state * 48271 % 2147483647  # Lehmer's generator
        probe[i] = 1.0 + state / 2147483647
    for k in range(steps.taken[0] - 1, -1, -1):
        probe[steps.row[k]] = -_dot(L, k, probe)
    found = examined = 0
    while examined < len(queue) and found < len(positions):
        j = queue[examined]
        positions[found] = examined
        found += abs(_dot(A, j, probe)) > FLOOR_DROP_SHARE * floor[j]
        examined += 1
    return found, examined


@inlined
def _dot(T: Sparse, k: int, x: Floats) -> float:
    total = 0.0
    for p in range(unsigned(T.ptr[k]), unsigned(T.ptr[k + 1])):
        total += T.val[p] * x[unsigned(T.idx[p])]
    return total


@kernel
def _solve_sparsely(A: Sparse, steps: Elimination, work: _Work, batch: _Batch) -> int:
    """Apply L^-1 to one column after another while that is cheap. Returns how many were done."""
    L, S = steps.L, batch.S
    x, pending = work.x, work.pending
    words = (steps.taken[0] + 63) // 64
    visits = 0
    for done in range(S.n):
        q = S.ptr[batch.size[0]]
        if visits > MAX_SPARSE_VISITS * A.m * (done + 2) or q + A.m - steps.taken[0] > len(S.idx):
            return done
        j = batch.columns[done]
        length = _add_column(A, j, 1.0, steps.step_of_row, work, 0)
        word = next_word(pending, 0, words)
        while word < words:
            while pending[word] != 0:
                k = 64 * word + trailing_zeros(pending[word])
                pending[word] &= pending[word] - 1
                i = unsigned(steps.row[k])
                value = x[i]
                x[i] = 0.0
                if abs(value) > _PLACEHOLDER:
                    length = _add_column(L, k, -value, steps.step_of_row, work, length)
                    visits += L.ptr[k + 1] - L.ptr[k]
            word = next_word(pending, word + 1, words)
        for i in work.touched[:length]:
            S.idx[q], S.val[q] = i, x[i]
            q += abs(x[i]) > FLOOR_DROP_SHARE * batch.floor[j]
            x[i] = 0.0
        _close_column(batch, j, q)
    return S.n


@inlined
def _add_column(T: Sparse, k: int, alpha: float, step_of_row: Ints, work: _Work, length: int) -> int:
    """x += alpha T[:, k], noting each new row in `pending` or `touched`. Returns the new length of `touched`."""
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


@kernel(reorder=True)
def _solve_densely(A: Sparse, steps: Elimination, X: Floats, batch: _Batch, first: int) -> None:
    """Apply L^-1 to the columns from `first` on, as many as the zero matrix X has."""
    L, S = steps.L, batch.S
    lanes = X.shape[1]
    for t in range(lanes):
        j = batch.columns[first + t]
        for p in range(A.ptr[j], A.ptr[j + 1]):
            X[A.idx[p], t] = A.val[p]
    for k in range(steps.taken[0]):
        source = X[steps.row[k]]
        for p in range(unsigned(L.ptr[k]), unsigned(L.ptr[k + 1])):
            target, multiplier = X[unsigned(L.idx[p])], L.val[p]
            for t in range(lanes):
                target[t] -= multiplier * source[t]
    for t in range(lanes):
        j = batch.columns[first + t]
        q = S.ptr[batch.size[0]]
        for i in range(A.m):
            if steps.step_of_row[i] == UNPIVOTED:
                S.idx[q], S.val[q] = i, X[i, t]
                q += abs(X[i, t]) > FLOOR_DROP_SHARE * batch.floor[j]
        _close_column(batch, j, q)


@inlined
def _close_column(batch: _Batch, j: int, end: int) -> None:
    """Keep the entries just written, up to `end`, if one is above column j's floor."""
    S, n = batch.S, batch.size[0]
    for p in range(S.ptr[n], end):
        if abs(S.val[p]) > batch.floor[j]:
            batch.columns[n] = j
            S.ptr[n + 1] = end
            batch.size[0] = n + 1
            return
