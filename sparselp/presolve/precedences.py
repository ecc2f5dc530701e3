"""Inequalities in two columns that follow from a chain of others, as x <= z does from x <= y and y <= z.

Column j is two nodes of a graph: node j stands for x_j and node n + j for -x_j. A row with two entries and
one side can be solved for either column, which gives two arcs of the form  tail <= slope * head + shift.
A breadth-first search from each tail looks for longer paths to its heads: a transitive reduction, as far as
a budget of work allows.
"""

from __future__ import annotations

from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.sparse import transpose
from sparselp.model.lp import LP
from sparselp.presolve.activity import at_most
from sparselp.presolve.progress import Progress
from sparselp.presolve.relaxation import Relaxation, with_rows
from sparselp.presolve.removal import difference
from sparselp.presolve.tolerances import MAX_MAGNIFICATION
from sparselp.presolve.workspace import NONE, Records, record
from sparselp.runtime.arrays import Floats, Ints, Mask, records, unsigned
from sparselp.runtime.jit import kernel

# The search needs this many such rows, and more of them than there are columns: a forest has no longer paths.
MIN_PRECEDENCES = 1000
# The search from a tail follows at most this many arcs for each arc that leaves the tail, beyond the first.
SEARCH_ARCS_PER_ARC = 100
# Each arc that is followed costs one credit, and all searching ends when none is left. This is the start, per row.
FIRST_CREDIT = 4
# Each row that is dropped earns this much credit.
CREDIT_EARNED = 1000
# A path with more arcs than this is not examined.
LONGEST_PATH = 16
# The paths that imply the dropped rows are stored, in a list with room for this many arcs per row.
MEAN_PATH = 6
# The rows are dropped only if they are this share of all rows.
MIN_DROPPED_ROW_SHARE = 0.02
# The arcs that are followed between two checks of the clock.
ARCS_PER_CALL = 20_000_000

# The inequality of an arc is `weight` times its row.
ARC = record(slope=float, shift=float, weight=float, tail=np.int32, head=np.int32, row=np.int32)
SIGNED_COLUMN = record(
    upper=float,  # the bounds of x_j, or of -x_j
    lower=float,
    search=np.int32,  # one more than the tail of the last search that reached it
    arc=np.int32,  # the arc by which that search reached it
)
# The dual of a dropped row, times the multiple, passes to the row `source` on its path.
DUAL_SHARE = record(multiple=float, row=np.int32, source=np.int32)
SEARCH_TALLY = record(
    tail=np.int64,  # the next node to search from
    credit=np.int64,
    shares=np.int64,  # how many are stored
)


class Graph(NamedTuple):
    ptr: Ints  # the arcs that leave node k are arcs[ptr[k] : ptr[k + 1]]
    arcs: Records  # ARC
    nodes: Records  # SIGNED_COLUMN
    kept: Mask  # over the rows
    queue: Ints
    shares: Records  # DUAL_SHARE
    tally: Any  # SEARCH_TALLY


def without_implied_precedences(lp: LP, progress: Progress) -> Relaxation | None:
    """None if few are implied, or if it does not pay to look."""
    least = max(MIN_PRECEDENCES, lp.A.n + 1)
    if lp.A.m < least:
        return None
    is_arc = (np.bincount(lp.A.idx, minlength=lp.A.m) == 2) & (np.isinf(lp.row_lower) != np.isinf(lp.row_upper))
    if np.count_nonzero(is_arc) < least:
        return None
    graph = _graph(lp, is_arc)
    while _search(graph, ARCS_PER_CALL):
        progress.check("Presolving: following chains of inequalities")
    if np.count_nonzero(~graph.kept) < MIN_DROPPED_ROW_SHARE * lp.A.m:
        return None
    shares = graph.shares[: graph.tally["shares"]]
    return Relaxation(with_rows(lp, graph.kept), graph.kept, partial(_reprice, shares))


def _graph(lp: LP, is_arc: Mask) -> Graph:
    n, rows = lp.A.n, np.flatnonzero(is_arc).astype(np.int32)
    graph = Graph(
        ptr=np.zeros(2 * n + 2, np.int32),
        arcs=records(2 * len(rows), ARC),
        nodes=records(2 * n, SIGNED_COLUMN, np.zeros),
        kept=np.ones(lp.A.m, np.bool_),
        queue=np.empty(2 * n, np.int32),
        shares=records(MEAN_PATH * len(rows), DUAL_SHARE),
        tally=records(1, SEARCH_TALLY, np.zeros)[0],
    )
    _fill(lp._replace(A=transpose(lp.A)), rows, graph)
    return graph


@kernel(fixed=True)
def _fill(by_rows: LP, rows: Ints, graph: Graph) -> None:
    """Fill in the arcs, sorted by tail, and the nodes. The first pass counts the arcs, and the second stores them."""
    At, ptr = by_rows.A, graph.ptr
    n = At.m
    for storing in range(2):
        for i in rows:
            sign, limit = (1.0, by_rows.row_upper[i]) if by_rows.row_upper[i] < inf else (-1.0, -by_rows.row_lower[i])
            for end in range(2):
                p, q = At.ptr[i] + end, At.ptr[i] + 1 - end
                a, b = sign * At.val[p], sign * At.val[q]  # the row is a x + b x' <= limit, and is solved for x
                tail = At.idx[p] + n * (a < 0)
                if storing:
                    arc = graph.arcs[ptr[tail + 1]]
                    arc.tail = tail
                    arc.head = At.idx[q] + n * (b > 0)
                    arc.row = i
                    arc.slope = abs(b / a)
                    arc.shift = limit / abs(a)
                    arc.weight = sign / abs(a)
                    ptr[tail + 1] += 1
                else:
                    ptr[tail + 2] += 1
        if not storing:
            for k in range(2 * n):
                ptr[k + 2] += ptr[k + 1]
    for j in range(n):
        graph.nodes[j].lower, graph.nodes[j].upper = by_rows.col_lower[j], by_rows.col_upper[j]
        graph.nodes[n + j].lower, graph.nodes[n + j].upper = -by_rows.col_upper[j], -by_rows.col_lower[j]
    graph.tally.credit = FIRST_CREDIT * len(rows)


@kernel(fixed=True)
def _search(graph: Graph, piece: int) -> bool:
    """Search from one tail after another, until about `piece` arcs have been followed. True if there is more to do."""
    tally = graph.tally
    effort = 0
    while tally.tail < len(graph.nodes) and tally.credit > 0:
        if effort > piece:
            return True
        followed = _search_from(graph, tally.tail)
        effort += followed
        tally.credit -= followed
        tally.tail += 1
    return False


@kernel(inner=True)
def _search_from(graph: Graph, tail: int) -> int:
    """Drop the arcs from this tail that longer paths imply. Returns how many arcs were followed."""
    arcs, nodes, queue = graph.arcs, graph.nodes, graph.queue
    nodes[tail].search, nodes[tail].arc = tail + 1, NONE
    queue[0] = tail
    first, end = 0, 1
    followed = 0
    budget = SEARCH_ARCS_PER_ARC * (graph.ptr[tail + 1] - graph.ptr[tail] - 1)
    while first < end and followed < budget:
        k = queue[first]
        first += 1
        followed += graph.ptr[k + 1] - graph.ptr[k]
        for p in range(graph.ptr[k], graph.ptr[k + 1]):
            arc = arcs[unsigned(p)]
            head = nodes[unsigned(arc.head)]
            if not graph.kept[unsigned(arc.row)]:
                continue
            if head.search != tail + 1:
                head.search, head.arc = tail + 1, p
                queue[end] = arc.head
                end += 1
            elif graph.ptr[tail] <= head.arc < graph.ptr[tail + 1] and _drop_if_implied(graph, arcs[head.arc], p):
                head.arc = p
    return followed


@kernel(inner=True)
def _drop_if_implied(graph: Graph, direct: Any, last: int) -> bool:
    """Drop the row of the `direct` arc if the search's path that ends with the arc `last` implies it."""
    tally, head = graph.tally, graph.nodes[direct.head]
    if not graph.kept[direct.row] or tally.shares + LONGEST_PATH > len(graph.shares):
        return False
    path = graph.shares[tally.shares :]
    length = 0
    slope, shift = 1.0, 0.0
    p = last
    while p != NONE:  # walk backwards, composing the arcs so that  (tail of p) <= slope * head + shift
        arc = graph.arcs[p]
        if length == LONGEST_PATH or arc.row == direct.row or not graph.kept[arc.row]:
            return False
        slope, shift = arc.slope * slope, arc.slope * shift + arc.shift
        path[length].row, path[length].source = direct.row, arc.row
        path[length].multiple = arc.weight / slope
        length += 1
        p = graph.nodes[arc.tail].arc
    excess = difference(slope, direct.slope)
    if excess != 0:
        shift += excess * (head.upper if excess > 0 else head.lower)
    is_implied = at_most(shift, direct.shift, 0.0)
    for k in range(length):
        path[k].multiple *= slope / direct.weight
        is_implied &= abs(path[k].multiple) <= MAX_MAGNIFICATION
    if is_implied:
        graph.kept[direct.row] = False
        tally.shares += length
        tally.credit += CREDIT_EARNED
    return is_implied


@kernel
def _reprice(shares: Records, y: Floats) -> None:
    """Pass on the duals of the dropped rows. It goes in the order of dropping, as a source may be dropped later."""
    for k in range(len(shares)):
        y[shares[k].source] += shares[k].multiple * y[shares[k].row]
