"""Connected parts of a large matrix. A part fills in no more than the whole, and is much sooner ordered."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sparselp.linalg.sparse import Sparse, take_columns, transpose
from sparselp.runtime.arrays import Ints, Mask
from sparselp.runtime.jit import kernel

FRACTIONS = (16, 4)  # a part has one in so many rows
LEAST_ROWS = 2000  # a smaller part saves less than it costs
OVER_CLIQUE = 3  # a sparse part does not fill in more than a full matrix this many times smaller
LONG_COLUMN = 100  # not followed: it would bring in rows that have little else in common


def samples(A: Sparse, At: Sparse, kept: Mask, flop_limit: float) -> Iterator[tuple[Sparse, Sparse, Mask]]:
    """A, At and kept for ever larger sets of rows, where they might pass the limit."""
    for fraction in FRACTIONS:
        count = A.m // fraction
        if count < LEAST_ROWS or not _might_pass(count, flop_limit):
            continue
        rows = np.empty(count, np.int32)
        if _might_pass(_breadth_first(A, At, rows, np.zeros(A.m, np.bool_), np.zeros(A.n, np.bool_)), flop_limit):
            part = transpose(take_columns(At, rows))
            joining = (np.diff(part.ptr) > 1).nonzero()[0].astype(np.int32)
            part = take_columns(part, joining)
            yield part, transpose(part), kept[joining]


def _might_pass(rows: int, flop_limit: float) -> bool:
    return (rows / OVER_CLIQUE) ** 3 / 3 > flop_limit


@kernel
def _breadth_first(A: Sparse, At: Sparse, rows: Ints, row_seen: Mask, column_seen: Mask) -> int:
    """Fill `rows` with those nearest to the first, going on from the next unseen one whenever they run out.

    Returns how many of them lie on the frontier, which is narrow in a matrix with structure.
    """
    found, seed = 0, 0
    for visited in range(len(rows)):
        if found == visited:
            while row_seen[seed]:
                seed += 1
            rows[found], row_seen[seed] = seed, True
            found += 1
        for q in range(At.ptr[rows[visited]], At.ptr[rows[visited] + 1]):
            j = At.idx[q]
            if column_seen[j] or A.ptr[j + 1] - A.ptr[j] > LONG_COLUMN:
                continue
            column_seen[j] = True
            for p in range(A.ptr[j], A.ptr[j + 1]):
                if found == len(rows):
                    return found - visited
                if not row_seen[A.idx[p]]:
                    rows[found], row_seen[A.idx[p]] = A.idx[p], True
                    found += 1
    return 0
