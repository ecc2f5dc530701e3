"""The rows, or the columns, of a matrix under elimination: lists that grow, filed by their length."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.runtime.arrays import Ints, unsigned
from sparselp.runtime.native import inlined


class Lines(NamedTuple):
    """Line j holds idx[start[j]:][:length[j]] and may grow up to `limit[j]`. `free[0]` is where idx is unused.

    The n lines are linked in rings by `after` and `before`. Node n + k heads the ring of length k.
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


def empty_lines(n: int, longest: int, room: int) -> Lines:
    sizes = np.zeros(3 * n + 1, np.int32)
    rings = np.arange(n + longest + 1, dtype=np.int32)
    start, length, limit, free = sizes[:n], sizes[n : 2 * n], sizes[2 * n : 3 * n], sizes[3 * n :]
    return Lines(n, start, length, limit, np.empty(room, np.int32), free, rings, rings.copy())


@inlined
def unfile(lines: Lines, j: int) -> None:
    after, before = unsigned(lines.after[unsigned(j)]), unsigned(lines.before[unsigned(j)])
    lines.after[before], lines.before[after] = after, before
    lines.after[unsigned(j)] = lines.before[unsigned(j)] = j


@inlined
def refile(lines: Lines, j: int) -> None:
    """Move line j to the front of the ring of its length."""
    unfile(lines, j)
    head = unsigned(lines.n + lines.length[unsigned(j)])
    first = unsigned(lines.after[head])
    lines.after[unsigned(j)], lines.before[unsigned(j)] = first, head
    lines.after[head] = lines.before[first] = j


@inlined
def place(lines: Lines, j: int, length: int) -> None:
    """Give line j unused space for `length` entries and some more. Its entries stay behind."""
    lines.start[j] = lines.free[0]
    lines.free[0] += space_for(length)
    lines.limit[j] = lines.free[0]


@inlined
def space_for(length: int) -> int:
    return length + length // 2 + 4


@inlined
def find(lines: Lines, j: int, index: int) -> int:
    """Where line j holds `index`, which it must. What filled in last is often the next to go."""
    p = lines.start[unsigned(j)] + lines.length[unsigned(j)] - 1
    while lines.idx[unsigned(p)] != index:
        p -= 1
    return p


@inlined
def remove(lines: Lines, j: int, index: int) -> None:
    p = find(lines, j, index)
    lines.length[unsigned(j)] -= 1
    lines.idx[unsigned(p)] = lines.idx[unsigned(lines.start[unsigned(j)] + lines.length[unsigned(j)])]
