"""The rows, or the columns, of a matrix under elimination: lists that grow, filed by their length."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.runtime.arrays import Ints, unsigned
from sparselp.runtime.native import inlined


class IndexLists(NamedTuple):
    """Line j holds idx[start[j]:][:length[j]] and may grow up to `limit[j]`. `free[0]` is where idx is unused.

    The n lists are linked in rings by `after` and `before`. Node n + k heads the ring of length k.
    A line that is linked to itself is in no ring.
    """

    n: int
    start: Ints
    length: Ints
    limit: Ints
    idx: Ints
    free: Ints
    after: Ints
    before: Ints


def empty_lists(n: int, longest: int, room: int) -> IndexLists:
    sizes = np.zeros(3 * n + 1, np.int32)
    rings = np.arange(n + longest + 1, dtype=np.int32)
    start, length, limit, free = sizes[:n], sizes[n : 2 * n], sizes[2 * n : 3 * n], sizes[3 * n :]
    return IndexLists(n, start, length, limit, np.empty(room, np.int32), free, rings, rings.copy())


@inlined
def unfile(lists: IndexLists, j: int) -> None:
    after, before = unsigned(lists.after[unsigned(j)]), unsigned(lists.before[unsigned(j)])
    lists.after[before], lists.before[after] = after, before
    lists.after[unsigned(j)] = lists.before[unsigned(j)] = j


@inlined
def refile(lists: IndexLists, j: int) -> None:
    """Move line j to the front of the ring of its length."""
    unfile(lists, j)
    head = unsigned(lists.n + lists.length[unsigned(j)])
    first = unsigned(lists.after[head])
    lists.after[unsigned(j)], lists.before[unsigned(j)] = first, head
    lists.after[head] = lists.before[first] = j


@inlined
def place(lists: IndexLists, j: int, length: int) -> None:
    """Give line j unused space for `length` entries and some more. Its entries stay behind."""
    lists.start[j] = lists.free[0]
    lists.free[0] += space_for(length)
    lists.limit[j] = lists.free[0]


@inlined
def space_for(length: int) -> int:
    return length + length // 2 + 4


@inlined
def find(lists: IndexLists, j: int, index: int) -> int:
    """Where line j holds `index`, which it must. What filled in last is often the next to go."""
    p = lists.start[unsigned(j)] + lists.length[unsigned(j)] - 1
    while lists.idx[unsigned(p)] != index:
        p -= 1
    return p


@inlined
def remove(lists: IndexLists, j: int, index: int) -> None:
    p = find(lists, j, index)
    lists.length[unsigned(j)] -= 1
    lists.idx[unsigned(p)] = lists.idx[unsigned(lists.start[unsigned(j)] + lists.length[unsigned(j)])]
