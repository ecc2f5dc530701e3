"""A in the order of the factor, split by how each column enters the matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl.columns import Columns, lengths_of
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel


class Operands(NamedTuple):
    """The entries of A, with its rows numbered as the columns of L."""

    ptr: Ints  # these three hold the sparse columns, with ascending rows
    idx: Ints
    val: Floats
    by_row: Ints  # the entries of row i are listed in the next two arrays, from by_row[i] up to by_row[i + 1]
    position: Ints  # where the entry is in idx and val
    column: Ints  # which sparse column it is in
    kept_ptr: Ints  # the entries of the kept columns, as a strict lower triangle by columns
    kept_idx: Ints
    kept_val: Floats
    block: Floats  # the dense columns, column-major


def arrange(A: Sparse, At: Sparse, columns: Columns, order: Ints, place: Ints) -> Operands:
    """order[i] is the node of column i of L, and `place` is its inverse."""
    size, dense = len(order), len(columns.dense)
    entries = lengths_of(A, columns.sparse).total
    links = lengths_of(A, columns.kept).total
    whole = dense * A.m == len(A.val) and not entries and not links  # A's own array is the block
    ptr = np.zeros(len(columns.sparse) + 2, np.int32)
    by_column = ptr[:-1], np.empty(entries, np.int32), np.empty(entries)
    by_row = np.zeros(size + 1, np.int32), np.empty(entries, np.int32), np.empty(entries, np.int32)
    kept = np.zeros(size + 1, np.int32), np.empty(links, np.int32), np.empty(links)
    operands = Operands(*by_column, *by_row, *kept, A.val if whole else np.zeros(dense * A.m))
    if not whole:
        _distribute(A, At, columns, order, place, np.empty(A.n, np.int32), ptr[1:], operands)
    return operands


@kernel(inner=True)
def _assign_roles(A: Sparse, columns: Columns, place: Ints, role: Ints, start: Ints) -> None:
    """role[j] is the number of a sparse column, -1 for a dense one, and -2 - k for a kept one that is column k of L."""
    for c in range(len(columns.sparse)):
        j = columns.sparse[c]
        role[j] = c
        start[c + 1] = start[c] + A.ptr[j + 1] - A.ptr[j]
    for c in range(len(columns.dense)):
        role[columns.dense[c]] = -1
    for c in range(len(columns.kept)):
        role[columns.kept[c]] = -2 - place[A.m + c]


@kernel(fixed=True)
def _distribute(
    A: Sparse, At: Sparse, columns: Columns, order: Ints, place: Ints, role: Ints, cursor: Ints, out: Operands
) -> None:
    """Each sparse column's cursor moves from its start to its end, which makes `out.ptr`."""
    _assign_roles(A, columns, place, role, cursor)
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
