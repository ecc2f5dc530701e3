"""A in the order of the factor, split by how each column enters the matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel


class Columns(NamedTuple):
    """A partition of A's columns."""

    sparse: Ints  # eliminated entry by entry; by rising length, which makes loops over them predictable
    dense: Ints  # eliminated by matrix products; only where the factor is full and in A's own order
    kept: Ints


class Operands(NamedTuple):
    """Rows are numbered as the columns of L."""

    ptr: Ints  # the sparse columns, with ascending rows
    idx: Ints
    val: Floats
    by_row: Ints  # row i's entries are numbers by_row[i] up to by_row[i + 1] of:
    position: Ints  # where the entry is in idx and val
    column: Ints  # its sparse column
    kept_ptr: Ints  # the entries of the kept columns, as a strict lower triangle by columns
    kept_idx: Ints
    kept_val: Floats
    block: Floats  # the dense columns, column-major


def arrange(A: Sparse, At: Sparse, columns: Columns, order: Ints, place: Ints) -> Operands:
    """order[i] is the node of column i of L, and `place` is its inverse."""
    size, lengths = len(order), A.ptr[1:] - A.ptr[:-1]
    ptr = np.zeros(len(columns.sparse) + 2, np.int32)
    np.cumsum(lengths[columns.sparse], out=ptr[2:])
    role = np.full(A.n, -1, np.int32)
    role[columns.sparse] = np.arange(len(columns.sparse))
    links = 0
    if len(columns.kept):
        role[columns.kept] = -2 - place[A.m :]
        links = lengths[columns.kept].sum()
    idx, position, column = np.empty((3, ptr[-1]), np.int32)
    by_row, kept_ptr = np.zeros((2, size + 1), np.int32)
    whole = len(columns.dense) * A.m == len(A.val) == lengths[columns.dense].sum()  # A's own array is the block
    block = A.val if whole else np.zeros(len(columns.dense) * A.m)
    kept = (kept_ptr, np.empty(links, np.int32), np.empty(links))
    operands = Operands(ptr[:-1], idx, np.empty(ptr[-1]), by_row, position, column, *kept, block)
    if not whole:
        _distribute(A, At, columns, order, place, role, ptr[1:], operands)
    return operands


@kernel
def _distribute(
    A: Sparse, At: Sparse, columns: Columns, order: Ints, place: Ints, role: Ints, cursor: Ints, out: Operands
) -> None:
    """role[j] is the number of a sparse column, -1 for a dense one, or -2 - the place of a kept one."""
    entries, links = 0, 0
    for i in range(len(order)):
        node = order[i]
        if node < A.m:
            for q in range(unsigned(At.ptr[node]), unsigned(At.ptr[node + 1])):
                c = role[unsigned(At.idx[q])]
                if c >= 0:
                    p = unsigned(cursor[unsigned(c)])
                    cursor[unsigned(c)] += 1
                    out.idx[p], out.val[p] = i, At.val[q]
                    out.position[entries], out.column[entries] = p, c
                    entries += 1
                elif -2 - c > i:
                    out.kept_idx[links], out.kept_val[links] = -2 - c, At.val[q]
                    links += 1
        else:
            j = columns.kept[node - A.m]
            for q in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                if place[A.idx[q]] > i:
                    out.kept_idx[links], out.kept_val[links] = place[A.idx[q]], A.val[q]
                    links += 1
        out.by_row[i + 1], out.kept_ptr[i + 1] = entries, links
    for k in range(len(columns.dense)):
        j = columns.dense[k]
        for q in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            out.block[k * A.m + A.idx[q]] = A.val[q]
