"""Nested dissection, by METIS where it is installed."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.ldl.etree import elimination_tree, sum_subtrees
from sparselp.linalg.ldl.graph import Graph
from sparselp.linalg.ldl.mindegree import BARE_HANDICAP
from sparselp.linalg.ldl.supernodes import Supernodes
from sparselp.runtime.arrays import Ints

# A subtree is small if it has at most this share of the nodes.
SMALL_SUBTREE_SHARE = 0.1
# The small subtrees speak for the whole tree if they have this share of its flops.
MIN_SHARE_IN_SUBTREES = 0.75
# Dissection fails on a subtree if it leaves more than this share of the flops.
MAX_SHARE_LEFT = 0.95


def nested_dissection(graph: Graph) -> Ints | None:
    """The nodes in their order of elimination, or None without pymetis."""
    try:
        import pymetis
    except ImportError:
        return None
    index = pymetis.zero_copy_dtype()
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.ptr.astype(index), graph.idx.astype(index)))
    return bare_rows_delayed(graph, np.array(order, np.int32))


def fails_on_a_subtree(graph: Graph, supernodes: Supernodes) -> bool:
    """Whether a trial shows that dissection would not improve on the order of these supernodes.

    If most flops are in small subtrees, the large separators have been found already. Dissection could only help inside
    those subtrees, so the dearest of them serves as a sample.
    """
    width = np.diff(supernodes.first).astype(float)
    own = width * (supernodes.below + np.where(supernodes.flat, 1.0, width / 2)) ** 2
    nodes, flops = width.copy(), own.copy()
    sum_subtrees(supernodes.parent, nodes)
    sum_subtrees(supernodes.parent, flops)
    small = nodes <= SMALL_SUBTREE_SHARE * len(supernodes.order)
    if own[small].sum() < MIN_SHARE_IN_SUBTREES * own.sum():
        return False
    root = np.argmax(flops * small)
    members = supernodes.order[: supernodes.first[root + 1]][-int(nodes[root]) :]
    edges = sp.csr_array((np.ones(len(graph.idx), np.bool_), graph.idx, graph.ptr), shape=(len(graph.bare),) * 2)
    edges = edges[members][:, members]
    part = Graph(edges.indptr.astype(np.int64), edges.indices.astype(np.int32), graph.bare[members])
    order = nested_dissection(part) if len(part.idx) else None
    if order is None:
        return False
    _, _, dissected = elimination_tree(part, order)
    _, _, as_it_is = elimination_tree(part, np.arange(len(members), dtype=np.int32))
    return dissected > MAX_SHARE_LEFT * as_it_is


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
