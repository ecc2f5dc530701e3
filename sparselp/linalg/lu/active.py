"""The Schur complement of a sparse elimination, held by columns and by rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.lists import IndexLists, empty_lists, find, place, refile, remove, unfile
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined

UNKNOWN, HIGHEST_LEVEL = -1, 2**31 - 1
# A column that each of many pivots would have to scan gets an index by row, if it is this long and among so many
# longest. Those indices take about as much memory as the rest.
LONG, MOST_INDEXED = 64, 32


class Active(NamedTuple):
    """The Schur complement: its columns with their values `val`, and the pattern of its rows.

    largest: per column, the size of its largest entry, or UNKNOWN.
    top_level: per row, the highest level among its columns. If negative, its complement is a bound on that.
    multiplier: per row, its entry in the current column of L, or zero.
    seen: per row, whether the column being updated has an entry there.
    index_of: per column, its number in `by_row`, counted from 1, or zero.
    by_row: per long column and row, the entry's place in the column, counted from 1, or zero.
    """

    columns: IndexLists
    rows: IndexLists
    val: Floats
    largest: Floats
    top_level: Ints
    multiplier: Floats
    seen: Ints
    index_of: Ints
    by_row: Ints


def room_for(S: Sparse, room: int) -> Active:
    """Empty, with room for so many entries."""
    m, n, lengths = S.m, S.n, S.ptr[1:] - S.ptr[:-1]
    long, index_of = (lengths >= LONG).nonzero()[0], np.zeros(n, np.int32)
    if len(long):
        long = long[np.argsort(-lengths[long], kind="stable")[:MOST_INDEXED]]
        index_of[long] = np.arange(1, len(long) + 1)
    lines = empty_lists(n, m, room), empty_lists(m, n, room)
    top_level, seen, by_row = np.empty(m, np.int32), np.zeros(m, np.int32), np.zeros((len(long), m), np.int32)
    return Active(*lines, np.empty(room), np.empty(n), top_level, np.zeros(m), seen, index_of, by_row)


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
            rows.length[i], active.top_level[i] = 0, ~HIGHEST_LEVEL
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
                if active.index_of[j]:
                    active.by_row[active.index_of[j] - 1, i] = t + 1
    return height, width


@inlined
def locate(active: Active, i: int, j: int) -> int:
    """Where column j holds row i, which it must."""
    k = active.index_of[unsigned(j)]
    return active.columns.start[j] + active.by_row[k - 1, i] - 1 if k else find(active.columns, j, i)


@inlined
def take_entry(active: Active, j: int, p: int) -> None:
    """Remove the entry at p from column j. The column's last one takes its place."""
    columns, k = active.columns, active.index_of[unsigned(j)]
    columns.length[j] -= 1
    last = columns.start[j] + columns.length[j]
    if k:
        active.by_row[k - 1, columns.idx[last]] = p - columns.start[j] + 1
        active.by_row[k - 1, columns.idx[p]] = 0
    columns.idx[p], active.val[p] = columns.idx[last], active.val[last]


@inlined
def doubt_top_level(active: Active, i: int) -> None:
    """Row i has lost a column, so its top level may have fallen. None ever rises."""
    active.top_level[unsigned(i)] = min(active.top_level[unsigned(i)], ~active.top_level[unsigned(i)])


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
        doubt_top_level(active, i)
    columns.length[j] = 0
    unfile(columns, j)
