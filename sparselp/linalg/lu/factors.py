"""The triangular factors of a square matrix, and solves with them for dense right-hand sides."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.steps import UNPIVOTED, Elimination
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel


class Factors(NamedTuple):
    """B[row][:, position] = (I + L) diag(pivot) (I + U), with L and U strictly triangular.

    L and Ut = U' are both lower triangular, and their columns are in no order. `step_of_row` and
    `step_of_position` are the inverses of the two permutations.
    """

    L: Sparse
    Ut: Sparse
    pivot: Floats
    row: Ints
    position: Ints
    step_of_row: Ints
    step_of_position: Ints


def factors_of(steps: Elimination) -> Factors:
    """Takes over the record of an elimination. Each column that gave no pivot becomes a unit column."""
    step_of_position = np.full(len(steps.row), UNPIVOTED, np.int32)
    _renumber(steps, step_of_position)
    L, Ut = (Sparse(T.m, T.n, T.ptr, T.idx[: T.ptr[-1]], T.val[: T.ptr[-1]]) for T in (steps.L, steps.Ut))
    return Factors(L, Ut, steps.pivot, steps.row, steps.column, steps.step_of_row, step_of_position)


@kernel
def _renumber(steps: Elimination, step_of_position: Ints) -> None:
    """Give the unpivoted rows and columns the last steps, index L and Ut by step, and divide U's rows by the pivots."""
    L, Ut, rank = steps.L, steps.Ut, steps.taken[0]
    for k in range(rank):
        step_of_position[steps.column[k]] = k
    i = j = 0
    for k in range(rank, L.m):
        while steps.step_of_row[i] != UNPIVOTED:
            i += 1
        while step_of_position[j] != UNPIVOTED:
            j += 1
        steps.row[k], steps.column[k] = i, j
        L.ptr[k + 1], Ut.ptr[k + 1] = L.ptr[k], Ut.ptr[k]
        steps.step_of_row[i] = step_of_position[j] = k
    for p in range(L.ptr[L.m]):
        L.idx[p] = steps.step_of_row[unsigned(L.idx[p])]
    q = 0
    for k in range(L.m):
        first = Ut.ptr[k]
        Ut.ptr[k] = q
        for p in range(unsigned(first), unsigned(Ut.ptr[k + 1])):
            step = step_of_position[unsigned(Ut.idx[p])]
            Ut.idx[q], Ut.val[q] = step, Ut.val[p] / steps.pivot[k]
            q += step < rank  # a unit column has no entries in U
    Ut.ptr[L.m] = q


@kernel
def lu_solve(F: Factors, r: Floats, work: Floats) -> None:
    """r = B^-1 r: indexed by row on entry and by basis position on return. `work` has m entries."""
    _solve(F.L, F.pivot, F.Ut, F.row, F.position, r, work)


@kernel
def lu_solve_transposed(F: Factors, r: Floats, work: Floats) -> None:
    """r = B^-T r: indexed by basis position on entry and by row on return. `work` has m entries."""
    _solve(F.Ut, F.pivot, F.L, F.position, F.row, r, work)


@kernel(inner=True)
def _solve(first: Sparse, pivot: Floats, second: Sparse, source: Ints, target: Ints, r: Floats, w: Floats) -> None:
    """r[target] = (I + second)^-T diag(pivot)^-1 (I + first)^-1 r[source]."""
    m = len(pivot)
    for k in range(m):
        w[k] = r[unsigned(source[k])]
    for k in range(m):
        wk = w[k]
        if wk != 0.0:
            for p in range(unsigned(first.ptr[k]), unsigned(first.ptr[k + 1])):
                w[unsigned(first.idx[p])] -= first.val[p] * wk
            w[k] = wk / pivot[k]
    for t in range(m):
        k = unsigned(m - 1 - t)
        total = w[k]
        for p in range(unsigned(second.ptr[k]), unsigned(second.ptr[k + 1])):
            total -= second.val[p] * w[unsigned(second.idx[p])]
        w[k] = r[unsigned(target[k])] = total
