"""How each column of A enters the matrix that is factorised, and what the columns' lengths add up to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Ints, Mask, unsigned
from sparselp.runtime.jit import kernel

SORTED_LENGTH = 255  # in the sort by length, longer columns count as this long


class Columns(NamedTuple):
    """A partition of A's columns."""

    sparse: Ints  # eliminated entry by entry; by rising length, which makes loops over them predictable
    dense: Ints  # eliminated by matrix products; only where the factor is full and in A's own order
    kept: Ints


class Lengths(NamedTuple):
    """The number of columns in a set, and the maximum, the sum and the sum of squares of their lengths."""

    columns: int
    longest: int
    total: int
    squares: float


def split_columns(A: Sparse, kept: Mask) -> Columns:
    """The partition into sparse and kept columns. None is dense yet."""
    order = np.empty(A.n, np.int32)
    eliminated = _sort(A.ptr, kept, order, np.zeros(SORTED_LENGTH + 3, np.int32))
    return Columns(order[:eliminated], order[:0], order[eliminated:])


def with_dense(A: Sparse, columns: Columns, length: float) -> Columns:
    """Those sparse columns that exceed the length become the dense ones."""
    dense = (A.ptr[1:] - A.ptr[:-1])[columns.sparse] > length
    return Columns(columns.sparse[~dense], np.sort(columns.sparse[dense]), columns.kept)


def lengths_of(A: Sparse, columns: Ints, over: float = -1.0) -> Lengths:
    """The `Lengths` of those among the columns that have more than `over` entries."""
    return Lengths(*_add_lengths(A.ptr, columns, over))


@kernel(fixed=True)
def _sort(ptr: Ints, kept: Mask, order: Ints, start: Ints) -> int:
    """A counting sort by length, with the kept columns last. Returns the number of the others."""
    for j in range(len(kept)):
        start[1 + (SORTED_LENGTH + 1 if kept[j] else min(ptr[j + 1] - ptr[j], SORTED_LENGTH))] += 1
    for key in range(1, len(start)):
        start[key] += start[key - 1]
    for j in range(len(kept)):
        key = SORTED_LENGTH + 1 if kept[j] else min(ptr[j + 1] - ptr[j], SORTED_LENGTH)
        order[start[key]] = j
        start[key] += 1
    return start[SORTED_LENGTH]


@kernel(fixed=True)
def _add_lengths(ptr: Ints, columns: Ints, over: float) -> tuple[int, int, int, float]:
    count = longest = total = 0
    squares = 0.0
    for c in range(len(columns)):
        length = ptr[unsigned(columns[c] + 1)] - ptr[unsigned(columns[c])]
        if length > over:
            count += 1
            longest = max(longest, length)
            total += length
            squares += float(length) * length
    return count, longest, total, squares
