"""Dust: the entries that sin(pi) or a subtraction leaves in place of zero."""

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.linalg.vectors import largest, smallest
from sparselp.model.magnitudes import ALL_DUST, DUST
from sparselp.runtime.arrays import Floats, Mask, unsigned
from sparselp.runtime.jit import kernel


def dust_mask(A: Sparse) -> Mask:
    """Which stored entries are negligible in both their row and their column."""
    mask = np.zeros(len(A.val), np.bool_)
    if _has_wide_range(A.val):
        _mark(A, np.empty(A.m), np.empty(A.n), mask)
    return mask


def without_dust(A: Sparse, under: float = ALL_DUST) -> Sparse:
    """A without its dust of less than that size, or A itself if it has none."""
    if not _has_wide_range(A.val) or (kept := ~dust_mask(A) | (np.abs(A.val) >= under)).all():
        return A
    before = np.zeros(len(kept) + 1, np.int32)
    np.cumsum(kept, out=before[1:])
    return Sparse(A.m, A.n, before[A.ptr], A.idx[kept], A.val[kept])


@kernel(inner=True)
def largest_entries(A: Sparse, rows: Floats, columns: Floats) -> float:
    """Overwrite rows (m) and columns (n) with them. Returns the size at which a line holds nothing but dust."""
    overall = 0.0
    for i in range(A.m):
        rows[i] = 0.0
    for j in range(A.n):
        most = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            i, size = unsigned(A.idx[p]), abs(A.val[p])
            rows[i], most = max(rows[i], size), max(most, size)
        columns[j], overall = most, max(overall, most)
    return ALL_DUST * min(overall, 1.0)


@kernel(fixed=True)
def _has_wide_range(val: Floats) -> bool:
    return smallest(val) <= DUST * largest(val)


@kernel
def _mark(A: Sparse, rows: Floats, columns: Floats, mask: Mask) -> None:
    empty = largest_entries(A, rows, columns)
    for j in range(A.n):
        for p in range(A.ptr[j], A.ptr[j + 1]):
            size, row = abs(A.val[p]), rows[A.idx[p]]
            mask[p] = (size <= DUST * row or row <= empty) and (size <= DUST * columns[j] or columns[j] <= empty)
