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

# Entries that a symbolic kernel visits between two looks at the clock and the flop limit.
PIECE = 1 << 21


class Graph(NamedTuple):
    """Node i has the neighbours idx[ptr[i]:ptr[i + 1]], in no order and without itself."""

    ptr: Longs
    idx: Ints
    bare: Mask  # rows that meet kept columns only, so that their diagonal is delta alone


def least_flops(edges: float, nodes: int) -> float:
    """A bound for any order: the column counts sum to `edges` or more, and flops are the sum of their squares."""
    return edges * edges / max(nodes, 1)


def schur_graph(A: Sparse, At: Sparse, kept: Ints, clock: Clock) -> Pieces[Graph]:
    size = A.m + len(kept)
    node, seen = filled(A.n, -1, np.int32), filled(size, -1, np.int32)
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
    """List neighbours from node `first` on, while there is room and for one piece. Returns the next node."""
    size, rows, out, seen = len(seen_by), tail(A.idx, 0), tail(graph.idx, 0), tail(seen_by, 0)
    end, work = graph.ptr[first], 0
    for i in range(first, size):
        if end + size >= len(graph.idx) or work > PIECE:
            return i
        if i >= A.m:
            j = kept[i - A.m]
            for p in range(A.ptr[j], A.ptr[j + 1]):
                out[end] = rows[p]
                end += 1
        else:
            seen[i], bare, full = i, True, end + size - 1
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
