"""Dust: negligible entries of A, such as the 1e-16 that sin(pi) or a subtraction leaves where zero was meant.

An entry is dust if it is negligible in both its row and its column. It is negligible in a row or column if it is at
most DUST times the largest entry there, or if no entry there is above ALL_DUST.
"""

import numpy as np

from sparselp.linalg.sparse import Sparse, keep_entries
from sparselp.linalg.vectors import largest, smallest
from sparselp.model.magnitudes import ALL_DUST, DUST
from sparselp.runtime.arrays import Floats, Mask, unsigned
from sparselp.runtime.jit import kernel


def dust_mask(A: Sparse) -> Mask:
    """Which stored entries are dust."""
    mask = np.zeros(len(A.val), np.bool_)
    if _has_wide_range(A.val):
        _mark(A, np.empty(A.m), np.empty(A.n), mask)
    return mask


def without_dust(A: Sparse, under: float = ALL_DUST) -> Sparse:
    """A without those entries of its dust that are smaller than `under`, or A itself if it has none."""
    if not _has_wide_range(A.val):
        return A
    kept = ~dust_mask(A) | (np.abs(A.val) >= under)
    return A if kept.all() else keep_entries(A, kept)


@kernel(inner=True)
def largest_entries(A: Sparse, rows: Floats, columns: Floats) -> float:
    """Overwrite `rows` (m) and `columns` (n) with the largest magnitude in each.

    Returns the size at or below which a row or column holds nothing but dust.
    """
    overall = 0.0
    for i in range(A.m):
        rows[i] = 0.0
    for j in range(A.n):
        most = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            i = unsigned(A.idx[p])
            size = abs(A.val[p])
            rows[i] = max(rows[i], size)
            most = max(most, size)
        columns[j] = most
        overall = max(overall, most)
    return ALL_DUST * min(overall, 1.0)


@kernel(fixed=True)
def _has_wide_range(val: Floats) -> bool:
    return smallest(val) <= DUST * largest(val)


@kernel
def _mark(A: Sparse, rows: Floats, columns: Floats, mask: Mask) -> None:
    all_dust = largest_entries(A, rows, columns)
    for j in range(A.n):
        for p in range(A.ptr[j], A.ptr[j + 1]):
            size = abs(A.val[p])
            row, column = rows[A.idx[p]], columns[j]
            negligible_in_row = size <= DUST * row or row <= all_dust
            negligible_in_column = size <= DUST * column or column <= all_dust
            mask[p] = negligible_in_row and negligible_in_column
