"""The entries of an inverse's changes, linked by slot.

A solve takes the product of its vector with every change, and on a large basis nearly all of those are zero. The links
lead from each nonzero of the vector to the few changes that meet it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.lu.hypersparse import Vector, add_entry
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import records, unsigned
from sparselp.runtime.native import inlined

# Following a link takes as long as reading this many entries in a row.
LINK_WORK = 4

# The entries in one slot: how many there are, and the position of the latest.
HEAD = np.dtype([("length", np.int32), ("latest", np.int32)], align=True)
# For an entry: the slot that its change opened, and the position of the entry before it in its own slot.
LINK = np.dtype([("opened", np.int32), ("earlier", np.int32)], align=True)


class Links(NamedTuple):
    heads: Any  # of HEAD, for each slot
    chain: Any  # of LINK, for each position in the matrix that holds the changes


def no_links(T: Sparse) -> Links:
    return Links(records(T.m, HEAD, np.zeros), records(len(T.idx), LINK))


@inlined
def link(links: Links, T: Sparse, k: int, opened: int) -> None:
    """Enter column k of T, which belongs to the change that opened this slot."""
    for p in range(unsigned(T.ptr[k]), unsigned(T.ptr[k + 1])):
        head, entry = links.heads[unsigned(T.idx[p])], links.chain[p]
        entry.opened, entry.earlier = opened, head.latest
        head.latest = p
        head.length += 1


@inlined
def links_pay(links: Links, v: Vector, work: int) -> bool:
    """Whether following the links of v's nonzeros takes less than that much work."""
    for slot in v.idx[: v.used[0]]:
        work -= LINK_WORK * (1 + links.heads[unsigned(slot)].length)
        if work < 0:
            return False
    return True


@inlined
def follow(links: Links, T: Sparse, slot: int, alpha: float, v: Vector) -> int:
    """For each change with an entry in the slot, add alpha times it to v, in the slot that the change opened.

    Returns the work.
    """
    head = links.heads[unsigned(slot)]
    p = unsigned(head.latest)
    for _ in range(head.length):
        add_entry(v, links.chain[p].opened, alpha * T.val[p])
        p = unsigned(links.chain[p].earlier)
    return LINK_WORK * head.length
