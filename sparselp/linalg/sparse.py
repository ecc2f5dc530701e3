"""The compressed-column matrix of the kernels, and its products."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparselp.runtime.arrays import Floats, Ints, Longs, Mask, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead


class Sparse(NamedTuple):
    """An m x n matrix. Column j holds val[p] in row idx[p], for p from ptr[j] up to ptr[j + 1].

    Rows ascend within a column, without repeats. The same matrix by rows is its `transpose`.
    """

    m: int
    n: int
    ptr: Ints
    idx: Ints
    val: Floats


def from_scipy(A: Any) -> Sparse:
    """A copy of a sound SciPy matrix or NumPy array."""
    A = sp.csc_array(A)
    if not A.has_canonical_format:
        A = A.copy()
        A.sum_duplicates()
    m, n = A.shape
    return Sparse(int(m), int(n), A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data.astype(np.float64))


def to_scipy(A: Sparse) -> sp.csc_array:
    """A view of A."""
    return sp.csc_array((A.val, A.idx, A.ptr), shape=(A.m, A.n))


def transpose(A: Sparse) -> Sparse:
    At = Sparse(A.n, A.m, np.zeros(A.m + 1, np.int32), np.empty_like(A.idx), np.empty_like(A.val))
    _transpose(A, At, np.empty(A.m, np.int32))
    return At


@kernel(fixed=True)
def _transpose(A: Sparse, At: Sparse, cursor: Ints) -> None:
    for p in range(A.ptr[A.n]):
        At.ptr[A.idx[p] + 1] += 1
    for i in range(A.m):
        cursor[i] = At.ptr[i]
        At.ptr[i + 1] += At.ptr[i]
    for j in range(A.n):
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            i = unsigned(A.idx[p])
            q = unsigned(cursor[i])
            cursor[i] += 1
            At.idx[q] = j
            At.val[q] = A.val[p]


def take_columns(A: Sparse, columns: Ints | Longs) -> Sparse:
    """A[:, columns], as a copy."""
    ptr = np.zeros(len(columns) + 1, np.int32)
    np.cumsum(A.ptr[columns + 1] - A.ptr[columns], out=ptr[1:])
    part = Sparse(A.m, len(columns), ptr, np.empty(ptr[-1], np.int32), np.empty(ptr[-1]))
    _copy_columns(A, columns.astype(np.int32, copy=False), part)
    return part


@kernel
def _copy_columns(A: Sparse, columns: Ints, part: Sparse) -> None:
    q = 0
    for j in columns:
        for p in range(A.ptr[j], A.ptr[j + 1]):
            part.idx[q] = A.idx[p]
            part.val[q] = A.val[p]
            q += 1


@kernel
def multiply(A: Sparse, x: Floats, out: Floats) -> None:
    """out (m) = A x."""
    for i in range(A.m):
        out[i] = 0.0
    for j in range(A.n):
        xj = x[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(out, A.idx, p)
            out[unsigned(A.idx[p])] += A.val[p] * xj


@kernel
def multiply_transposed(A: Sparse, y: Floats, out: Floats) -> None:
    """out (n) = A'y."""
    for j in range(A.n):
        total = 0.0
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(y, A.idx, p)
            total += A.val[p] * y[unsigned(A.idx[p])]
        out[j] = total


def empty_rows(A: Sparse, rows: Ints) -> Sparse:
    """A with no entries in those rows. The shape stays."""
    if not len(rows):
        return A
    kept = np.ones(A.m, np.bool_)
    kept[rows] = False
    return keep_entries(A, kept[A.idx])


def keep_entries(A: Sparse, kept: Mask) -> Sparse:
    """A with only those of its stored entries that are `kept`. The shape stays."""
    before = np.zeros(len(kept) + 1, np.int32)
    np.cumsum(kept, out=before[1:])
    return Sparse(A.m, A.n, before[A.ptr], A.idx[kept], A.val[kept])
