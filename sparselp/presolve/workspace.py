"""The LP while it is being reduced.

Rows and columns are stored alike, as the *nodes* of the bipartite graph of A: row i is node i and column j is node
m + j. Every node has bounds, a value (the activity, or x_j) and a dual (y_i, or z_j). Each nonzero is stored twice,
in its row and in its column, and each copy knows where its twin is, so that it can be deleted in constant time.

The state is held in arrays of records, because kernels that pass few arrays compile much faster.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparselp.runtime.arrays import unsigned
from sparselp.runtime.jit import kernel

Records: TypeAlias = NDArray[Any]
Node: TypeAlias = Any
Step: TypeAlias = Any
signed: Any = np.int64  # a position from `span` is unsigned, and is cast to this before it is compared or added

NONE = -1  # stands for a missing node or position
# A row or column is visited again once this share of its entries has changed, which keeps the work on long ones linear.
REVISIT_SHARE = 1 / 16


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


ENTRY = record(
    node=np.uint32,  # in a row the entry's column, and in a column its row
    twin=np.uint32,  # the position of the other copy
    value=float,
)
NODE = record(
    lower=float,
    upper=float,
    cost=float,
    scale=np.float32,  # the largest term subtracted from a row's bounds or a column's cost, which sets their rounding
    id=np.uint32,
    start=np.int32,  # its entries are entries[start : start + count], in no order
    count=np.int32,
    room=np.int32,  # how far `count` may grow in place
    changes=np.int32,  # since it was last visited
    next=np.int32,  # in the queue
    key=np.uint32,  # the hash of its entries, or zero if they have changed
    alive=bool,
    measured=bool,  # whether a row's activity is up to date
    queued=bool,
    tightened=bool,  # whether a column's bounds have changed since its rows were last told
    promising=bool,  # whether a column may have become implied free
)
# A row's least activity is low + low_peak, and its greatest is high + high_peak. The peak is the term of largest
# magnitude. Kept apart, it can be taken out without cancellation, even if it is infinite. `largest` is max |a_ij|.
ACTIVITY = record(low=float, low_peak=float, high=float, high_peak=float, largest=float)
TALLY = record(
    m=np.int64,
    head=np.int64,  # the first node in the queue
    tail=np.int64,  # the last
    used=np.int64,  # how many of the entries are in use
    fill_left=np.int64,  # how many more nonzeros may be created
    measuring_left=np.int64,  # how many more entries of long rows may be read between their visits
    steps=np.int64,  # the length of the tape
    saved=np.int64,  # how many entries the steps have saved
    removed=np.int64,  # how many rows and columns have been removed
    sweeps=np.int64,  # how many sweeps are finished
    position=np.int64,  # how many nodes the present sweep has covered
    left_before=np.int64,  # how many nodes were left when the present round began
    removed_before=np.int64,  # the value of `removed` when the present sweep began
    idle=np.int64,  # a bit for each sweep that is not to be repeated
    slots=np.int64,  # how many slots of the hash table this round uses
    offset=float,
    # A proof that there is no optimum, as weights on two nodes: a Farkas vector on rows, or a ray on columns.
    witness=np.int64,
    weight=float,
    second_witness=np.int64,
    second_weight=float,
)


class Workspace(NamedTuple):
    nodes: Records  # NODE
    entries: Records  # ENTRY
    activities: Records  # ACTIVITY of each row
    steps: Records  # the tape
    saved: Records  # ENTRY, as the steps need them
    tally: Any  # TALLY


@kernel(inner=True)
def span(node: Node) -> range:
    """The positions of the node's entries."""
    return range(unsigned(node.start), unsigned(node.start + node.count))


@kernel(inner=True)
def enqueue(nodes: Records, tally: Any, node: Node) -> None:
    if node.queued:
        return
    node.queued = True
    node.next = NONE
    if tally.head == NONE:
        tally.head = node.id
    else:
        nodes[tally.tail].next = node.id
    tally.tail = node.id


@kernel(inner=True)
def touch(nodes: Records, tally: Any, node: Node) -> None:
    """Note a change in the node."""
    node.changes += 1
    node.key = 0
    node.measured = False
    if node.changes >= REVISIT_SHARE * node.count:
        enqueue(nodes, tally, node)


@kernel(inner=True)
def touch_crossing(work: Workspace, node: Node) -> None:
    """Note a change in each column of this row, or in each row of this column."""
    for p in span(node):
        touch(work.nodes, work.tally, work.nodes[work.entries[p].node])


@kernel(inner=True)
def unlink(entries: Records, node: Node, p: np.uint32) -> None:
    """Take position p out of the node, whose last entry moves there. The twin is left to the caller."""
    node.count -= 1
    last = unsigned(node.start + node.count)
    if p != last:
        entries[p] = entries[last]
        entries[entries[p].twin].twin = p


@kernel(inner=True)
def delete(work: Workspace, node: Node) -> None:
    """Take the node out of the matrix. Its own entries can still be read."""
    for p in span(node):
        crossing = work.nodes[work.entries[p].node]
        unlink(work.entries, crossing, work.entries[p].twin)
        touch(work.nodes, work.tally, crossing)
    node.alive = False
    work.tally.removed += 1


@kernel(inner=True)
def refute(tally: Any, node: Node, weight: float) -> None:
    """Stop: this row proves the LP infeasible, or this column is a ray."""
    tally.witness, tally.weight = node.id, weight


@kernel(inner=True)
def scaled(factor: float, lower: float, upper: float) -> tuple[float, float]:
    """The interval factor * [lower, upper], for a nonzero factor."""
    return (factor * lower, factor * upper) if factor > 0 else (factor * upper, factor * lower)


@kernel(inner=True)
def divided(lower: float, upper: float, divisor: float) -> tuple[float, float]:
    """The interval [lower, upper] / divisor."""
    return (lower / divisor, upper / divisor) if divisor > 0 else (upper / divisor, lower / divisor)
