"""Connected parts of a large matrix. A part fills in no more than the whole, and is ordered much sooner."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sparselp.linalg.sparse import Sparse, take_columns, transpose
from sparselp.runtime.arrays import Ints, Mask
from sparselp.runtime.jit import kernel

# The first sample has a sixteenth of the rows, and the second a quarter.
SAMPLE_DIVISORS = (16, 4)
# A sample with fewer rows saves less than it costs.
MIN_SAMPLE_ROWS = 2000
# A sparse sample is taken to need no more flops than a full matrix with this many times fewer rows.
OVER_CLIQUE = 3
# The search does not follow a longer column, as it would bring in rows that have little else in common.
MAX_FOLLOWED_LENGTH = 100


def samples(A: Sparse, At: Sparse, kept: Mask, flop_limit: float) -> Iterator[tuple[Sparse, Sparse, Mask]]:
    """A, At and kept for ever larger sets of rows, but only for those whose factor might exceed the limit."""
    for divisor in SAMPLE_DIVISORS:
        count = A.m // divisor
        if count < MIN_SAMPLE_ROWS or not _might_exceed(count, flop_limit):
            continue
        rows = np.empty(count, np.int32)
        frontier = _breadth_first(A, At, rows, np.zeros(A.m, np.bool_), np.zeros(A.n, np.bool_))
        if _might_exceed(frontier, flop_limit):
            part = transpose(take_columns(At, rows))
            joining = (np.diff(part.ptr) > 1).nonzero()[0].astype(np.int32)
            part = take_columns(part, joining)
            yield part, transpose(part), kept[joining]


def _might_exceed(rows: int, flop_limit: float) -> bool:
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
            if column_seen[j] or A.ptr[j + 1] - A.ptr[j] > MAX_FOLLOWED_LENGTH:
                continue
            column_seen[j] = True
            for p in range(A.ptr[j], A.ptr[j + 1]):
                if found == len(rows):
                    return found - visited
                if not row_seen[A.idx[p]]:
                    rows[found], row_seen[A.idx[p]] = A.idx[p], True
                    found += 1
    return 0
