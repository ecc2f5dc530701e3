"""The pattern of a matrix under elimination: a growing list of indices for each row, or for each column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.lu.blocks import BLOCK, any_equal
from sparselp.runtime.arrays import Ints, unsigned
from sparselp.runtime.native import inlined


class IndexLists(NamedTuple):
    """List j is idx[start[j]:][:length[j]], and may grow up to `limit[j]`. idx is unused from `free[0]` on.

    For the Markowitz search, lists of equal length are linked in a ring by `after` and `before`. Node n + k heads
    the ring of length k. A list that is linked to itself is in no ring.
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
    start, length, limit = np.zeros((3, n), np.int32)
    idx = np.empty(room, np.int32)
    free = np.zeros(1, np.int32)
    rings = np.arange(n + longest + 1, dtype=np.int32)
    return IndexLists(n, start, length, limit, idx, free, rings, rings.copy())


@inlined
def unfile(lists: IndexLists, j: int) -> None:
    """Take list j out of its ring."""
    after, before = unsigned(lists.after[unsigned(j)]), unsigned(lists.before[unsigned(j)])
    lists.after[before], lists.before[after] = after, before
    lists.after[unsigned(j)] = lists.before[unsigned(j)] = j


@inlined
def refile(lists: IndexLists, j: int) -> None:
    """Move list j to the front of the ring of its length."""
    unfile(lists, j)
    head = unsigned(lists.n + lists.length[unsigned(j)])
    first = unsigned(lists.after[head])
    lists.after[unsigned(j)], lists.before[unsigned(j)] = first, head
    lists.after[head] = lists.before[first] = j


@inlined
def allocate(lists: IndexLists, j: int, length: int) -> None:
    """Give list j new space for `length` entries and some more. The caller copies its entries there."""
    lists.start[j] = lists.free[0]
    lists.free[0] += space_for(length)
    lists.limit[j] = lists.free[0]


@inlined
def space_for(length: int) -> int:
    return length + length // 2 + 4


@inlined
def find(lists: IndexLists, j: int, index: int) -> int:
    """The position of `index` in list j, which must hold it. It looks backwards, as recent fill often goes first."""
    start = lists.start[unsigned(j)]
    p = start + lists.length[unsigned(j)] - 1
    while p - BLOCK >= start and not any_equal(lists.idx, p + 1 - BLOCK, index):
        p -= BLOCK
    while lists.idx[unsigned(p)] != index:
        p -= 1
    return p


@inlined
def remove(lists: IndexLists, j: int, index: int) -> None:
    p = find(lists, j, index)
    lists.length[unsigned(j)] -= 1
    lists.idx[unsigned(p)] = lists.idx[unsigned(lists.start[unsigned(j)] + lists.length[unsigned(j)])]
