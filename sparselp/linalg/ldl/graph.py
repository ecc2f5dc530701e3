"""The graph of [[A_s A_s', A_k], [A_k', I]]: a node for each row of A, then one for each kept column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl.resumable import Pieces
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Ints, Longs, Mask, filled
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import tail

# The entries that a symbolic kernel visits between two checks of the clock and of the flop limit.
SYMBOLIC_WORK_PER_CALL = 1 << 21


class Graph(NamedTuple):
    """Node i has the neighbours idx[ptr[i]:ptr[i + 1]], in no order and without itself."""

    ptr: Longs
    idx: Ints
    bare: Mask  # a row is *bare* if it meets only kept columns, so that its diagonal is delta alone


def least_flops(edges: float, nodes: int) -> float:
    """A lower bound on the flops in any order.

    The flops are the sum of the squared column counts, and those counts sum to at least `edges`.
    """
    return edges * edges / max(nodes, 1)


def schur_graph(A: Sparse, At: Sparse, kept: Ints, clock: Clock) -> Pieces[Graph]:
    size = A.m + len(kept)
    node = filled(A.n, -1, np.int32)  # of each kept column
    seen = filled(size, -1, np.int32)
    if len(kept):
        node[kept] = np.arange(A.m, size)
    ptr, bare = np.zeros(size + 1, np.int64), np.zeros(size, np.bool_)
    idx = np.empty(8 * len(A.idx) + 2 * size, np.int32)
    done = edges = 0
    while done < size:
        if edges + size >= len(idx):
            idx = grown(idx, edges)
        done = _list_neighbours(A, At, kept, node, Graph(ptr, idx, bare), seen, done)
        edges = ptr.item(done)
        clock.check()
        yield least_flops(edges / 2, size)
    return Graph(ptr, idx[:edges], bare)


def grown(array: Ints, used: int) -> Ints:
    """Twice the room, with the same first entries."""
    larger = np.empty(2 * len(array), np.int32)
    larger[:used] = array[:used]
    return larger


@kernel(fixed=True)
def _list_neighbours(A: Sparse, At: Sparse, kept: Ints, node: Ints, graph: Graph, seen_by: Ints, first: int) -> int:
    """List the neighbours from node `first` on, until the room or the work of one call is used up.

    Returns the node at which to resume.
    """
    size = len(seen_by)
    rows, out, seen = tail(A.idx, 0), tail(graph.idx, 0), tail(seen_by, 0)
    end = graph.ptr[first]
    work = 0
    for i in range(first, size):
        if end + size >= len(graph.idx) or work > SYMBOLIC_WORK_PER_CALL:
            return i
        if i >= A.m:
            j = kept[i - A.m]
            for p in range(A.ptr[j], A.ptr[j + 1]):
                out[end] = rows[p]
                end += 1
        else:
            seen[i] = i
            bare = True
            full = end + size - 1  # where the list ends if the row meets every other node
            for q in range(At.ptr[i], At.ptr[i + 1]):
                j = At.idx[q]
                if node[j] >= 0:
                    out[end] = node[j]
                    end += 1
                    continue
                bare = False
                if end == full:
                    break
                work += A.ptr[j + 1] - A.ptr[j]
                for p in range(A.ptr[j], A.ptr[j + 1]):
                    k = rows[p]
                    out[end] = k
                    end += seen[k] != i
                    seen[k] = i
            graph.bare[i] = bare
        graph.ptr[i + 1] = end
    return size
