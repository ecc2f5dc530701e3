"""Which row is subtracted from which: a minimum spanning tree.

The graph has a node for each row, and one for a row of zeros. The distance between two rows is the number of entries in
their difference, so the tree's length is the number of nonzeros that are left. The children of the zero row stay as
they are.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.sparse import Sparse, transpose
from sparselp.model.lp import LP
from sparselp.presolve.differences.neighbours import (
    MIN_ENTRIES_REMOVED,
    NEIGHBOURS,
    Scratch,
    neighbours_of,
    scratch_for,
)
from sparselp.presolve.differences.subtraction import Differences, subtract_parents
from sparselp.presolve.progress import Progress
from sparselp.presolve.workspace import NONE
from sparselp.runtime.arrays import Floats, Ints

# An LP with fewer nonzeros is solved in the time that the search would take.
MIN_NONZEROS_TO_SPARSIFY = 20_000
# With shorter columns than this on average, few rows can share them.
MIN_MEAN_COLUMN_LENGTH = 3
# The differences are taken only if they save this share of the nonzeros.
MIN_NONZERO_SAVING = 0.2
# A new column counts as this many nonzeros, as its row can no longer be eliminated first at no cost.
COLUMN_COST = 16
# The saving is first estimated from samples of rows. Each pair is a sample's size and the estimate that it must reach.
# Estimates are too high, as two rows cannot both be the other's parent.
SAMPLES = ((8, 0.12), (32, 0.3))
# A sample has no more than this share of the rows.
SAMPLE_SHARE = 1 / 12
# The entries of the rows that are searched between two checks of the clock.
ROW_ENTRIES_PER_CALL = 1_000_000


def sparsify(lp: LP, progress: Progress) -> Differences | None:
    """None if the differences would save too little."""
    A = lp.A
    if len(A.val) < max(MIN_NONZEROS_TO_SPARSIFY, MIN_MEAN_COLUMN_LENGTH * A.n):
        return None
    At = transpose(A)
    scratch = scratch_for(A)
    if any(_sampled_saving(A, At, size, scratch) < least for size, least in SAMPLES):
        return None
    children, parents, distances = _spanning_tree(_distances(A, At, scratch, progress))
    gains = np.bincount(parents, np.diff(At.ptr)[children] - distances, A.m)
    savings = gains - COLUMN_COST * (lp.row_lower < lp.row_upper)  # by each parent
    if savings[savings > 0].sum() < MIN_NONZERO_SAVING * len(A.val):
        return None
    pays = savings[parents] > 0
    return subtract_parents(lp, At, children[pays], parents[pays])


def _sampled_saving(A: Sparse, At: Sparse, size: int, scratch: Scratch) -> float:
    """The share of the nonzeros that would go if each row had its nearest neighbour for a parent.

    The sample is the rows of evenly spaced nonzeros.
    """
    count = min(size, 1 + int(SAMPLE_SHARE * A.m))
    positions = (np.arange(count) + 0.5) * (len(A.val) / count)
    rows = (At.ptr.searchsorted(positions.astype(np.int32), "right") - 1).astype(np.int32)
    lengths = At.ptr[rows + 1] - At.ptr[rows]
    found = neighbours_of(A, At, rows, scratch)
    nearest = np.where(found.row == NONE, A.n, found.distance).reshape(count, NEIGHBOURS).min(axis=1)
    return float(np.maximum(1 - nearest / lengths, 0).mean())


def _distances(A: Sparse, At: Sparse, scratch: Scratch, progress: Progress) -> sp.csr_array:
    """The weighted graph, in which node m is the zero row.

    An edge between two rows is longer by MIN_ENTRIES_REMOVED, so that the tree takes it only if it saves that many.
    """
    lengths = np.diff(At.ptr)
    long_rows = np.flatnonzero(lengths >= MIN_ENTRIES_REMOVED).astype(np.int32)
    edges = [(np.arange(A.m, dtype=np.int32), np.full(A.m, A.m, np.int32), lengths + 0.5)]
    for rows in np.array_split(long_rows, 1 + len(A.val) // ROW_ENTRIES_PER_CALL):
        progress.check("Presolving: looking for rows that are alike")
        found = neighbours_of(A, At, rows, scratch)
        alike = found.row != NONE
        edges.append((rows.repeat(NEIGHBOURS)[alike], found.row[alike], found.distance[alike] + MIN_ENTRIES_REMOVED))
    tails, heads, weights = map(np.concatenate, zip(*edges, strict=True))
    return sp.csr_array((weights, (tails, heads)), shape=(A.m + 1, A.m + 1))


def _spanning_tree(graph: sp.csr_array) -> tuple[Ints, Ints, Floats]:
    """The rows that have a parent, each after its own; their parents; and the distances between the two."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree  # most solves never load them

    zero_row = graph.shape[0] - 1
    tree = minimum_spanning_tree(graph).tocoo()
    order, parents = breadth_first_order(tree, zero_row, directed=False)
    distances = np.empty(zero_row + 1)
    distances[np.where(parents[tree.row] == tree.col, tree.row, tree.col)] = tree.data - MIN_ENTRIES_REMOVED
    children = order[1:][parents[order[1:]] != zero_row].astype(np.int32)
    return children, parents[children].astype(np.int32), distances[children]
