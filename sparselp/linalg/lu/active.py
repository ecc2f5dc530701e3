"""The Schur complement of a sparse elimination, held by columns and by rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.lists import IndexLists, allocate, empty_lists, find, refile, remove, unfile
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined

UNKNOWN = -1
HIGHEST_LEVEL = 2**31 - 1
# Many pivots would each have to scan a column of this length or more, so such a column gets an index by row.
MIN_INDEXED_LENGTH = 64
# Only this many of the longest columns get one. Their indices then take about as much memory as everything else.
MAX_INDEXED_COLUMNS = 32


class Active(NamedTuple):
    """The Schur complement: its columns with their values `val`, and the pattern of its rows.

    largest: per column, the size of its largest entry, or UNKNOWN.
    top_level: per row, the highest level among its columns (see `Rules`). A negative value t means that only the
        upper bound ~t is known.
    multiplier: per row, its entry in the current column of L, or zero.
    seen: per row, whether the column being updated has an entry there.
    index_of: per column, its number in `by_row`, counted from 1, or zero.
    by_row: per indexed column and row, the entry's position in the column, counted from 1, or zero.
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
    """An empty `Active` for the matrix S, with room for `room` entries."""
    m, n = S.m, S.n
    lengths = S.ptr[1:] - S.ptr[:-1]
    long = (lengths >= MIN_INDEXED_LENGTH).nonzero()[0]
    index_of = np.zeros(n, np.int32)
    if len(long):
        long = long[np.argsort(-lengths[long], kind="stable")[:MAX_INDEXED_COLUMNS]]
        index_of[long] = np.arange(1, len(long) + 1)
    return Active(
        columns=empty_lists(n, m, room),
        rows=empty_lists(m, n, room),
        val=np.empty(room),
        largest=np.empty(n),
        top_level=np.empty(m, np.int32),
        multiplier=np.zeros(m),
        seen=np.zeros(m, np.int32),
        index_of=index_of,
        by_row=np.zeros((len(long), m), np.int32),
    )


@helper
def load(S: Sparse, active: Active) -> tuple[int, int]:
    """Copy S into `active`. Returns the numbers of rows and of columns that are not empty."""
    columns, rows = active.columns, active.rows
    height = width = 0
    for p in range(S.ptr[S.n]):
        rows.length[unsigned(S.idx[p])] += 1
    for i in range(S.m):
        if rows.length[i] > 0:
            allocate(rows, i, rows.length[i])
            refile(rows, i)
            rows.length[i] = 0  # it is counted again as the row is filled
            active.top_level[i] = ~HIGHEST_LEVEL
            height += 1
    for j in range(S.n - 1, -1, -1):
        length = S.ptr[j + 1] - S.ptr[j]
        if length > 0:
            allocate(columns, j, length)
            columns.length[j] = length
            active.largest[j] = UNKNOWN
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
    """The position of the entry (i, j), which must exist, in the storage of the columns."""
    k = active.index_of[unsigned(j)]
    return active.columns.start[j] + active.by_row[k - 1, i] - 1 if k else find(active.columns, j, i)


@inlined
def take_entry(active: Active, j: int, p: int) -> None:
    """Remove the entry at p from column j. The column's last one takes its place."""
    columns = active.columns
    k = active.index_of[unsigned(j)]
    columns.length[j] -= 1
    last = columns.start[j] + columns.length[j]
    if k:
        active.by_row[k - 1, columns.idx[last]] = p - columns.start[j] + 1
        active.by_row[k - 1, columns.idx[p]] = 0
    columns.idx[p], active.val[p] = columns.idx[last], active.val[last]


@inlined
def doubt_top_level(active: Active, i: int) -> None:
    """Row i has lost a column, so its top level may have fallen. Mark the stored value as only an upper bound."""
    active.top_level[unsigned(i)] = min(active.top_level[unsigned(i)], ~active.top_level[unsigned(i)])


@kernel
def unload(active: Active, rest: Sparse) -> None:
    """Copy the Schur complement into `rest`."""
    columns = active.columns
    q = 0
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
