"""The Schur complement of a sparse elimination, held by columns and by rows."""

from __future__ import annotations

from typing import NamedTuple

from sparselp.linalg.lu.lines import Lines, place, refile, remove, unfile
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper

UNKNOWN = -1


class Active(NamedTuple):
    """The Schur complement: its columns with their values `val`, and the pattern of its rows.

    largest: per column, the size of its largest entry, or UNKNOWN.
    top_level: per row, the highest level among its columns, or UNKNOWN.
    multiplier: per row, its entry in the current column of L, or zero.
    seen: per row, whether the column being updated has an entry there.
    """

    columns: Lines
    rows: Lines
    val: Floats
    largest: Floats
    top_level: Ints
    multiplier: Floats
    seen: Ints


@helper
def load(S: Sparse, active: Active) -> tuple[int, int]:
    """Copy S in, and count its rows and columns that are not empty."""
    columns, rows = active.columns, active.rows
    height = width = 0
    for p in range(S.ptr[S.n]):
        rows.length[unsigned(S.idx[p])] += 1
    for i in range(S.m):
        if rows.length[i] > 0:
            place(rows, i, rows.length[i])
            refile(rows, i)
            rows.length[i], active.top_level[i] = 0, UNKNOWN
            height += 1
    for j in range(S.n - 1, -1, -1):
        length = S.ptr[j + 1] - S.ptr[j]
        if length > 0:
            place(columns, j, length)
            columns.length[j], active.largest[j] = length, UNKNOWN
            refile(columns, j)
            width += 1
            for t in range(length):
                p, q = unsigned(S.ptr[j] + t), unsigned(columns.start[j] + t)
                i = unsigned(S.idx[p])
                columns.idx[q], active.val[q] = i, S.val[p]
                rows.idx[unsigned(rows.start[i] + rows.length[i])] = j
                rows.length[i] += 1
    return height, width


@kernel
def unload(active: Active, rest: Sparse) -> None:
    columns, q = active.columns, 0
    for j in range(rest.n):
        for p in range(columns.start[j], columns.start[j] + columns.length[j]):
            rest.idx[q], rest.val[q] = columns.idx[p], active.val[p]
            q += 1
        rest.ptr[j + 1] = q


@helper
def drop_column(active: Active, j: int) -> None:
    columns, rows = active.columns, active.rows
    for p in range(columns.start[j], columns.start[j] + columns.length[j]):
        i = columns.idx[p]
        remove(rows, i, j)
        refile(rows, i)
        active.top_level[i] = UNKNOWN
    columns.length[j] = 0
    unfile(columns, j)
