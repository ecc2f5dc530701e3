"""Nested dissection, by METIS where it is installed."""

from __future__ import annotations

import numpy as np

from sparselp.linalg.ldl.graph import Graph
from sparselp.linalg.ldl.mindegree import BARE_HANDICAP
from sparselp.runtime.arrays import Ints


def nested_dissection(graph: Graph) -> Ints | None:
    """The nodes in their order of elimination, or None without pymetis."""
    try:
        import pymetis
    except ImportError:
        return None
    index = pymetis.zero_copy_dtype()
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.ptr.astype(index), graph.idx.astype(index)))
    return bare_rows_delayed(graph, np.array(order, np.int32))


def bare_rows_delayed(graph: Graph, order: Ints) -> Ints:
    """Move a bare row (see `Graph`) that precedes all its columns to just after the first, unless that one is long."""
    degree = np.diff(graph.ptr)
    joined = degree.nonzero()[0]
    position = np.argsort(order)
    first = np.minimum.reduceat(position[graph.idx], graph.ptr[joined])
    early = graph.bare[joined] & (position[joined] < first) & (degree[order[first]] < degree[joined] + BARE_HANDICAP)
    rank = 2 * position
    rank[joined[early]] = 2 * first[early] + 1
    return np.argsort(rank, kind="stable").astype(np.int32)
