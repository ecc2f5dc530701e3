"""Right-looking sparse elimination, with pivots chosen by Markowitz's rule."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.lu.active import (
    UNKNOWN,
    Active,
    doubt_top_level,
    drop_column,
    load,
    locate,
    room_for,
    take_entry,
    unload,
)
from sparselp.linalg.lu.lists import IndexLists, allocate, refile, remove, space_for, unfile
from sparselp.linalg.lu.search import search
from sparselp.linalg.lu.steps import FILL_DROP_SHARE, Elimination, Rules, record
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import helper, inlined

# Dense elimination is faster once this share of the remainder is filled.
FILLED_SHARE = 0.3
# A remainder with no more entries than this stays sparse, as the dense code has a fixed overhead.
MIN_DENSE_ENTRIES = 600
# The kernel returns after visiting this many entries, so that the clock can be checked and the columns that have grown
# long can be indexed.
VISITS_PER_CALL = 50_000_000
# The most entries that 32-bit indices can address.
MAX_ROOM = 2**31 - 1


def markowitz(S: Sparse, rules: Rules, steps: Elimination) -> tuple[Sparse, bool]:
    """Eliminate until S is gone or dense, or time or room is up. Returns the remainder and whether it is dense.

    `steps` must have room for the entries of S. At least one column goes, unless S is dense.
    """
    m, n = S.m, S.n
    room = 8 * (int(S.ptr[n]) + m + n)
    rank = steps.taken[0]
    while True:
        active = room_for(S, room)
        entries, dense = _eliminate(S, active, rules, steps)
        if dense or steps.taken[0] > rank or entries < S.ptr[n]:
            break
        room *= 4  # the fill of the very first pivot did not fit; it is at most m n
        if room > MAX_ROOM:
            raise MemoryError("the LU factors of a basis fill in beyond what their indices can address")
    rest = Sparse(m, n, np.zeros(n + 1, np.int32), np.empty(entries, np.int32), np.empty(entries))
    if entries:
        unload(active, rest)
    return rest, dense


@kernel
def _eliminate(S: Sparse, active: Active, rules: Rules, steps: Elimination) -> tuple[int, bool]:
    """Returns the number of entries left in `active`, and whether they are dense."""
    columns, rows = active.columns, active.rows
    height, width = load(S, active)
    entries = S.ptr[S.n]
    work = 0
    while entries > 0 and work < VISITS_PER_CALL:
        i, j, scanned = search(active, rules)
        work += scanned
        if j < 0:
            return 0, False
        if i < 0:
            entries -= columns.length[j]
            drop_column(active, j)
        else:
            count = (rows.length[i] - 1) * (columns.length[j] - 1)
            if count > 0 and entries > max(MIN_DENSE_ENTRIES, FILLED_SHARE * height * width):
                return entries, True
            if not _has_room(active, steps, i, j):
                break
            work += count + rows.length[i] + columns.length[j]
            entries += _pivot(active, steps, i, j, rules.level[j])
            height -= 1
        width -= 1
    return entries, False


@inlined
def _has_room(active: Active, steps: Elimination, i: int, j: int) -> bool:
    """Whether the factors and the lists have room for the most that the pivot (i, j) can add."""
    columns, rows = active.columns, active.rows
    k = steps.taken[0]
    return (
        steps.L.ptr[k] + columns.length[j] <= len(steps.L.idx)
        and steps.Ut.ptr[k] + rows.length[i] <= len(steps.Ut.idx)
        and _can_grow(columns, rows, i, columns.length[j])
        and _can_grow(rows, columns, j, rows.length[i])
    )


@inlined
def _can_grow(lists: IndexLists, across: IndexLists, k: int, growth: int) -> bool:
    """Whether all the `lists` that list k of `across` names could move to new space, each longer by `growth`."""
    needed = 0
    for p in range(unsigned(across.start[k]), unsigned(across.start[k] + across.length[k])):
        needed += space_for(lists.length[unsigned(across.idx[p])] + growth)
    return lists.free[0] + needed <= len(lists.idx)


@helper
def _pivot(active: Active, steps: Elimination, i: int, j: int, level: int) -> int:
    """Eliminate with the entry (i, j). Returns the change in the number of entries."""
    columns, rows = active.columns, active.rows
    L, Ut = steps.L, steps.Ut
    pivot = active.val[locate(active, i, j)]
    change = 1 - columns.length[j] - rows.length[i]
    l_start = l_end = L.ptr[steps.taken[0]]
    u_end = Ut.ptr[steps.taken[0]]
    remove(rows, i, j)
    # The pivot's column becomes a column of L, and each of its rows gets room for the fill.
    for p in range(unsigned(columns.start[j]), unsigned(columns.start[j] + columns.length[j])):
        r = columns.idx[p]
        if r != i:
            L.idx[l_end] = r
            L.val[l_end] = active.multiplier[r] = active.val[p] / pivot
            l_end += 1
            remove(rows, r, j)
            old, length = rows.start[r], rows.length[r]
            if old + length + rows.length[i] > rows.limit[r]:
                allocate(rows, r, length + rows.length[i])
                for t in range(length):
                    rows.idx[unsigned(rows.start[r] + t)] = rows.idx[unsigned(old + t)]
    # The pivot's row becomes a row of U, and each of its columns is updated.
    for p in range(unsigned(rows.start[i]), unsigned(rows.start[i] + rows.length[i])):
        c = rows.idx[p]
        q = locate(active, i, c)
        Ut.idx[u_end], Ut.val[u_end] = c, active.val[q]
        take_entry(active, c, q)
        if active.index_of[unsigned(c)]:
            change += _update_long_column(active, c, Ut.val[u_end], L, l_start, l_end)
        elif l_end > l_start:
            change += _update_column(active, c, Ut.val[u_end], L, l_start, l_end)
        u_end += 1
        active.largest[c] = UNKNOWN
        refile(columns, c)
    for p in range(l_start, l_end):
        r = L.idx[p]
        active.multiplier[r] = 0.0
        if active.top_level[r] <= level:  # no column that filled in is above the pivot's level
            doubt_top_level(active, r)
        refile(rows, r)
    rows.length[i] = columns.length[j] = 0
    unfile(rows, i)
    unfile(columns, j)
    record(steps, i, j, pivot, l_end, u_end)
    return change


@inlined
def _update_column(active: Active, c: int, u: float, L: Sparse, l_start: int, l_end: int) -> int:
    """Subtract u times the multipliers from column c. Returns the change in its length."""
    columns, rows, val = active.columns, active.rows, active.val
    old, length = columns.start[c], columns.length[c]
    if old + length + l_end - l_start > columns.limit[c]:
        allocate(columns, c, length + l_end - l_start)
    q = columns.start[c]
    for p in range(unsigned(old), unsigned(old + length)):
        r = unsigned(columns.idx[p])
        term = u * active.multiplier[r]
        value = val[p] - term
        active.seen[r] = term != 0.0
        if abs(value) > FILL_DROP_SHARE * abs(term):
            columns.idx[unsigned(q)], val[unsigned(q)] = r, value
            q += 1
        else:
            remove(rows, r, c)
            doubt_top_level(active, r)
    # The rows of L that the column lacked fill in.
    for p in range(unsigned(l_start), unsigned(l_end)):
        r = unsigned(L.idx[p])
        if not active.seen[r] and u * L.val[p] != 0.0:
            columns.idx[unsigned(q)], val[unsigned(q)] = r, -u * L.val[p]
            q += 1
            rows.idx[unsigned(rows.start[r] + rows.length[r])] = c
            rows.length[r] += 1
        active.seen[r] = False
    columns.length[c] = q - columns.start[c]
    return columns.length[c] - length


@inlined
def _update_long_column(active: Active, c: int, u: float, L: Sparse, l_start: int, l_end: int) -> int:
    """The same for a column with an index by row, which touches only the entries that change."""
    columns, rows, val = active.columns, active.rows, active.val
    k = active.index_of[c] - 1
    old, length = columns.start[c], columns.length[c]
    if old + length + l_end - l_start > columns.limit[c]:
        allocate(columns, c, length + l_end - l_start)
        for t in range(length):
            columns.idx[columns.start[c] + t], val[columns.start[c] + t] = columns.idx[old + t], val[old + t]
    for p in range(l_start, l_end):
        r = L.idx[p]
        term = u * L.val[p]
        if active.by_row[k, r]:
            q = locate(active, r, c)
            val[q] -= term
            if not abs(val[q]) > FILL_DROP_SHARE * abs(term):
                take_entry(active, c, q)
                remove(rows, r, c)
                doubt_top_level(active, r)
        elif term != 0.0:
            q = columns.start[c] + columns.length[c]
            columns.idx[q], val[q] = r, -term
            columns.length[c] += 1
            active.by_row[k, r] = columns.length[c]
            rows.idx[rows.start[r] + rows.length[r]] = c
            rows.length[r] += 1
    return columns.length[c] - length
