"""From an LP to a workspace, and back."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.model.lp import LP
from sparselp.presolve.tape import STEP, most_steps
from sparselp.presolve.workspace import ACTIVITY, ENTRY, NODE, NONE, TALLY, Records, Workspace, enqueue, span
from sparselp.runtime.arrays import Ints, records, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead

# The fill may be as large as the number of nonzeros plus this, so that a very small LP has some room too.
SPARE_FILL = 1000
# Measuring long rows again may take as long as this many passes over the matrix.
MEASURING_PASSES = 10
# The most entries that 32-bit positions can address.
MAX_WORKSPACE_ENTRIES = 2**31 - 1


def load(lp: LP) -> Workspace:
    """A workspace with every node in the queue. Room that no rule uses is never touched, so it takes no memory."""
    m, n, nonzeros = lp.A.m, lp.A.n, len(lp.A.val)
    fill = nonzeros + SPARE_FILL
    work = Workspace(
        nodes=records(m + n, NODE, np.zeros),
        entries=records(min(2 * nonzeros + 3 * fill, MAX_WORKSPACE_ENTRIES), ENTRY),
        activities=records(m, ACTIVITY),
        steps=records(most_steps(m, n), STEP),
        saved=records(2 * (nonzeros + fill), ENTRY),  # a nonzero is saved at most twice
        tally=records(1, TALLY, np.zeros)[0],
    )
    _load(lp, fill, work)
    return work


@kernel(fixed=True)
def _load(lp: LP, fill: int, work: Workspace) -> None:
    A, nodes, tally = lp.A, work.nodes, work.tally
    tally.head = tally.witness = tally.second_witness = NONE
    for p in range(A.ptr[A.n]):
        fetch_ahead(nodes, A.idx, p)
        nodes[unsigned(A.idx[p])].room += 1
    for k in range(A.m + A.n):
        node = nodes[k]
        node.id = k
        node.alive = True
        node.changes = 1
        node.start = tally.used
        j = k - A.m
        if j < 0:
            node.lower, node.upper = lp.row_lower[k], lp.row_upper[k]
        else:
            node.lower, node.upper, node.cost = lp.col_lower[j], lp.col_upper[j], lp.c[j]
            node.count = node.room = A.ptr[j + 1] - A.ptr[j]
        tally.used += node.room
        enqueue(nodes, tally, node)
    for j in range(A.n):
        here = nodes[A.m + j].start - A.ptr[j]
        for p in range(A.ptr[j], A.ptr[j + 1]):
            fetch_ahead(nodes, A.idx, p)
            row = nodes[unsigned(A.idx[unsigned(p)])]
            there = row.start + row.count
            row.count += 1
            in_column, in_row = work.entries[unsigned(here + p)], work.entries[unsigned(there)]
            in_column.node, in_column.twin = row.id, there
            in_row.node, in_row.twin = A.m + j, here + p
            in_column.value = in_row.value = A.val[unsigned(p)]
    tally.m = A.m
    tally.offset = lp.offset
    tally.fill_left = fill
    tally.measuring_left = MEASURING_PASSES * fill


def extract(work: Workspace, offset: float) -> tuple[LP, Ints]:
    """The LP that is left, and which nodes it has."""
    cursor = np.empty(len(work.nodes), np.int32)
    m, n, nonzeros = _list_living(work.nodes, len(work.activities), cursor)
    kept = cursor[: m + n].copy()
    A = Sparse(m, n, np.zeros(n + 1, np.int32), np.empty(nonzeros, np.int32), np.empty(nonzeros))
    lp = LP(A, np.empty(n), np.empty(m), np.empty(m), np.empty(n), np.empty(n), offset)
    _extract(work.nodes, work.entries, kept, lp, cursor)
    return lp, kept


@kernel(fixed=True)
def _list_living(nodes: Records, rows: int, living: Ints) -> tuple[int, int, int]:
    """List the nodes that are left in `living`. Returns the numbers of their rows, columns and nonzeros."""
    count = m = nonzeros = 0
    for k in range(len(nodes)):
        living[count] = k
        count += nodes[k].alive
        if k < rows:
            m = count
            nonzeros += nodes[k].alive * nodes[k].count
    return m, count - m, nonzeros


@kernel(fixed=True)
def _extract(nodes: Records, entries: Records, kept: Ints, lp: LP, cursor: Ints) -> None:
    A = lp.A
    for j in range(A.n):
        column = nodes[kept[A.m + j]]
        lp.c[j], lp.col_lower[j], lp.col_upper[j] = column.cost, column.lower, column.upper
        cursor[column.id] = A.ptr[j]
        A.ptr[j + 1] = A.ptr[j] + column.count
    for i in range(A.m):
        row = nodes[kept[i]]
        lp.row_lower[i], lp.row_upper[i] = row.lower, row.upper
        for p in span(row):
            entry = entries[p]
            q = unsigned(cursor[entry.node])
            cursor[entry.node] += 1
            A.idx[q], A.val[q] = i, entry.value
