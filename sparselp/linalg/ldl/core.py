"""The core of a graph: what is left to order once the short rows under long columns are eliminated.

Minimum degree would take those rows first too, but it scans the list of each long column for every one of them.
On a tall LP the core is the graph of the dual's normal equations, and has a small share of the nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.graph import Graph
from sparselp.runtime.arrays import Ints, Longs, Mask, filled
from sparselp.runtime.jit import kernel

# A short row has at most this many neighbours, so the core has no more than this many times the graph's edges.
SHORT_ROW = 10

_NO_NODES = np.empty(0, np.int32)


class Core(NamedTuple):
    graph: Graph
    rows: int  # how many of its nodes, which come first, are rows of A
    eliminated: Ints  # the nodes of the whole graph that go before it
    nodes: Ints  # the node of the whole graph for each of its own; empty if it is the whole graph

    def whole_order(self, order: Ints) -> Ints:
        return np.concatenate([self.eliminated, self.nodes[order]]) if len(self.eliminated) else order


def core_of(graph: Graph, rows: int) -> Core:
    """The core. It is the whole graph if eliminating the short rows would save too little time to notice."""
    size, entries = len(graph.bare), len(graph.idx)
    if size > rows and cost.SCAN * rows * entries > cost.NOTICED:
        short = np.zeros(size, np.bool_)
        scans, new_entries = _find_short_rows(graph, rows, short)
        if cost.SCAN * (scans - 2 * (entries + new_entries)) > cost.NOTICED:
            nodes = np.flatnonzero(~short).astype(np.int32)
            number = np.where(short, -1, np.cumsum(~short) - 1).astype(np.int32)
            ptr = np.zeros(len(nodes) + 1, np.int64)
            idx = np.empty(entries + new_entries + 1, np.int32)
            _join_neighbours(graph, nodes, number, filled(len(nodes), -1, np.int32), ptr, idx)
            core = Graph(ptr, idx[: ptr[-1]], graph.bare[nodes])
            return Core(core, rows - (size - len(nodes)), np.flatnonzero(short).astype(np.int32), nodes)
    return Core(graph, rows, _NO_NODES, _NO_NODES)


@kernel(fixed=True)
def _find_short_rows(graph: Graph, rows: int, short: Mask) -> tuple[float, int]:
    """Mark the rows that meet only kept columns, each with more neighbours than the row's clique has edges.

    Returns the entries that minimum degree would scan to eliminate them, and the most that they add to the graph.
    """
    scans, new_entries = 0.0, 0
    for i in range(rows):
        degree = graph.ptr[i + 1] - graph.ptr[i]
        if degree > SHORT_ROW or graph.bare[i]:
            continue
        short[i] = True
        total = 0
        for p in range(graph.ptr[i], graph.ptr[i + 1]):
            j = graph.idx[p]
            length = graph.ptr[j + 1] - graph.ptr[j]
            total += length
            if j < rows or 2 * length < degree * (degree - 1):
                short[i] = False
        if short[i]:
            scans += total
            new_entries += degree * (degree - 1)
    return scans, new_entries


@kernel(fixed=True)
def _join_neighbours(graph: Graph, nodes: Ints, number: Ints, seen: Ints, ptr: Longs, idx: Ints) -> None:
    """List for each of the nodes those others that it meets, directly or through an eliminated row."""
    end = 0
    for k in range(len(nodes)):
        seen[k] = k
        for p in range(graph.ptr[nodes[k]], graph.ptr[nodes[k] + 1]):
            i = graph.idx[p]
            first, stop = (p, p + 1) if number[i] >= 0 else (graph.ptr[i], graph.ptr[i + 1])
            for q in range(first, stop):
                other = number[graph.idx[q]]
                idx[end] = other
                end += seen[other] != k
                seen[other] = k
        ptr[k + 1] = end
