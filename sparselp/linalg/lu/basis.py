"""A basis of a sparse matrix: choosing one by weight, and solving with it.

A basis of the m x n matrix A is a list of m columns, in which n + i stands for the unit column of row i.
"""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.linalg.lu.eliminate import eliminate
from sparselp.linalg.lu.factors import factors_of, lu_solve, lu_solve_transposed
from sparselp.linalg.lu.select import next_batch
from sparselp.linalg.lu.steps import Rules, no_steps
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel

# A column joins a basis if elimination leaves at least this share of its largest entry. There is one share for each
# pass, and the second pass completes the basis from the columns that the first refused.
INDEPENDENCE = (1e-3, 1e-7)
# Weights within this factor may count as equal, which leaves the order free to keep the fill low.
EQUAL_WEIGHT_RATIO = 4.0
# A given basis is singular if elimination leaves less than this share of a column's largest entry.
SINGULAR_SHARE = 1e-11
# A batch has this many more candidates than there are rows left, as that costs less than another batch would.
SPARE_CANDIDATES = 16
# Weights are clipped to between this and its reciprocal, so that their logarithms are finite.
_MIN_WEIGHT = 2.0**-1000


def choose_basis(A: Sparse, At: Sparse, weight: Floats, clock: Clock, most_entries: float = inf) -> Ints:
    """The basis that takes columns heaviest first, unless they depend on those already taken.

    Independence is tested on A itself, which should be scaled. Weights are not negative. Unit
    columns stand only for the rows that depend on the others. Raises `TooMuchFill` as `eliminate` does.
    """
    clipped = np.fmin(np.fmax(weight, _MIN_WEIGHT), 1 / _MIN_WEIGHT)
    level = ((np.log2(clipped) - np.log2(_MIN_WEIGHT)) / np.log2(EQUAL_WEIGHT_RATIO)).astype(np.int32)
    attainable = int(np.count_nonzero(At.ptr[1:] > At.ptr[:-1]))
    return greedy_basis(A, np.argsort(-weight).astype(np.int32), level, INDEPENDENCE, attainable, clock, most_entries)


def greedy_basis(
    A: Sparse, order: Ints, level: Ints, passes: tuple[float, ...], most: int, clock: Clock, most_entries: float = inf
) -> Ints:
    """Up to `most` independent columns out of `order`, and unit columns for the rows that they leave.

    `level` is not negative and does not rise along `order`. Columns of one level may be taken in any order.
    `passes` has, for each pass over the columns, its share for the test of independence.
    """
    m, n = A.m, A.n
    largest = np.empty(n)
    _largest_entries(A, largest)
    steps = no_steps(m)
    for share in passes:
        queue = order
        floor = share * largest
        surplus = 1.0  # candidates per row left; it grows with each batch, and faster if few were independent
        while len(queue) and (rank := int(steps.taken[0])) < most:
            clock.check()
            size = int(surplus * (m - rank + SPARE_CANDIDATES)) if rank else m
            S, batch, queue = next_batch(A, queue, floor, steps, size, clock)
            steps.Ut.ptr[rank] = 0  # U is not needed
            steps = eliminate(S, Rules(floor[batch], level[batch]), steps, clock, most_entries)
            chosen = steps.column[rank : steps.taken[0]]
            chosen[:] = batch[chosen]
            surplus = min(n, surplus * (2.0 if 2 * len(chosen) < m - rank else 1.25))
    basis = np.arange(n, n + m, dtype=np.int32)
    rank = int(steps.taken[0])
    basis[steps.row[:rank]] = steps.column[:rank]
    return basis


class BasisLU:
    """The LU factors of B = [A I][:, columns].

    Attributes:
        columns: The basis that was factored: the one given, with unit columns in place of dependent ones.
        repaired: The positions at which the two differ.
        factors: For kernels, which solve by `lu_solve` and `lu_solve_transposed`.
    """

    def __init__(self, A: Sparse, columns: Ints, clock: Clock) -> None:
        m = A.m
        self.columns = np.array(columns, np.int32)
        self._work = np.empty(m)
        B = _gather(A, self.columns)
        _largest_entries(B, self._work)
        steps = eliminate(B, Rules(SINGULAR_SHARE * self._work, np.zeros(m, np.int32)), no_steps(m), clock)
        rank = steps.taken[0]
        self.factors = factors_of(steps)
        self.repaired = self.factors.position[rank:]
        if rank < m:
            self.columns[self.repaired] = A.n + self.factors.row[rank:]

    def solve(self, r: Floats) -> None:
        """r = B^-1 r: indexed by row on entry and by basis position on return."""
        lu_solve(self.factors, r, self._work)

    def solve_transposed(self, r: Floats) -> None:
        """r = B^-T r: indexed by basis position on entry and by row on return."""
        lu_solve_transposed(self.factors, r, self._work)


def _gather(A: Sparse, columns: Ints) -> Sparse:
    """[A I][:, columns], without stored zeros."""
    room = _count_entries(A, columns)
    B = Sparse(A.m, A.m, np.zeros(A.m + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    _copy_entries(A, columns, B)
    return Sparse(A.m, A.m, B.ptr, B.idx[: B.ptr[-1]], B.val[: B.ptr[-1]])


@kernel
def _count_entries(A: Sparse, columns: Ints) -> int:
    count = 0
    for j in columns:
        count += A.ptr[j + 1] - A.ptr[j] if j < A.n else 1
    return count


@kernel
def _copy_entries(A: Sparse, columns: Ints, B: Sparse) -> None:
    q = 0
    for k in range(A.m):
        j = columns[k]
        if j < A.n:
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                B.idx[q], B.val[q] = A.idx[p], A.val[p]
                q += A.val[p] != 0.0
        else:
            B.idx[q], B.val[q] = j - A.n, 1.0
            q += 1
        B.ptr[k + 1] = q


@kernel
def _largest_entries(A: Sparse, largest: Floats) -> None:
    for j in range(A.n):
        size = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            size = max(size, abs(A.val[p]))
        largest[j] = size
