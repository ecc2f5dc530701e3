"""A `SchurSystem` in pieces: interiors that do not touch each other, and the separator that joins them.

    K = [ K_II  K_IS ]        front = K_SS - K_SI K_II^-1 K_IS,  with the interior's own terms of K_SS
        [ K_SI  K_SS ]

An interior eliminates its own nodes and leaves a front on its *boundary*, the separator's nodes that it touches. The
separator factorises the sum of the fronts and of its own terms. Vectors here have an entry for each node.
"""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.analysis import DISSECTION_GAIN, Analysis
from sparselp.linalg.ldl.columns import split_columns
from sparselp.linalg.ldl.dissection import nested_dissection
from sparselp.linalg.ldl.etree import Tree, elimination_tree
from sparselp.linalg.ldl.fronts import front_entries, fronts_on
from sparselp.linalg.ldl.graph import Graph, schur_graph
from sparselp.linalg.ldl.numeric import Factoring
from sparselp.linalg.ldl.panels import Plan, lay_out, regrouped
from sparselp.linalg.ldl.resumable import Resumable
from sparselp.linalg.ldl.stages import TOP_BACKWARD, Factored, run_stages
from sparselp.linalg.ldl.supernodes import Supernodes, find_supernodes
from sparselp.linalg.schur import SchurSystem, _Storage
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.runtime.arrays import Floats, Ints, Mask
from sparselp.runtime.clock import Clock
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import tail
from sparselp.runtime.threads import Team

# No supernode joins, or lies flat under, a column that seems to have this many entries.
ALOOF = 1 << 30

_NOTHING = np.empty(0)


class Interior(SchurSystem):
    """`order` has the `size` nodes of the interior, and then the boundary's. Vectors of either follow it.

    With `dissect`, the interior is eliminated by nested dissection instead where that proves cheaper.
    """

    def __init__(self, A: Sparse, kept: Mask, order: Ints, size: int, dissect: bool, clock: Clock, team: Team) -> None:
        At, self._order, self._size = transpose(A), order, size
        graph = _graph(A, At, kept, clock)
        forest = _forest(graph, order, size)
        supernodes = _under_boundary(_dissected(graph, forest, order[size:]) if dissect else forest, order[size:])
        super().__init__(A, At, _Stopping(A, kept, graph, supernodes), clock, team)
        boundary = order[self._size :]
        self._boundary_rows, self._boundary_columns = (
            boundary[boundary < A.m],
            self.kept[boundary[boundary >= A.m] - A.m],
        )

    def front(
        self, theta: Floats, delta: Floats, share: float, big_pivots: bool, threshold: float
    ) -> tuple[Floats, int]:
        """As `factor`, with the front. Overwrites the boundary's theta and delta, which the separator adds."""
        theta[self._boundary_columns], delta[self._boundary_rows] = inf, 0.0
        lost = self.factor(theta, delta, share, big_pivots, threshold)
        front = np.empty(front_entries(len(self._order) - self._size))
        assert self._storage is not None
        _take_front(self._storage.factoring, front)
        return front, lost

    def forward(self, r: Floats) -> Floats:
        """-K_SI K_II^-1 r on the boundary."""
        self._sweep(self._forward, r, _NOTHING)
        return self._on_boundary.copy()

    def backward(self, on_boundary: Floats) -> Floats:
        """K_II^-1 (r - K_IS x_S), for the r of the last `forward`."""
        self._on_boundary[:], x = on_boundary, np.empty(self._size)
        self._sweep(self._backward, _NOTHING, x)
        return x

    def _sweep(self, stages: Factored, r: Floats, x: Floats) -> None:
        assert self._storage is not None
        if (shares := self._storage.schedule.shares) == 1:
            run_stages(stages, _NOTHING, r, _NOTHING, x, 0)
        else:
            self._solve_together(stages, shares, _NOTHING, r, _NOTHING, x)

    def _allocate(self) -> _Storage:
        storage = super()._allocate()
        factored = storage.factored._replace(place=storage.factored.place[self._order])
        self._forward = factored._replace(end_stage=TOP_BACKWARD)
        self._backward = factored._replace(first_stage=TOP_BACKWARD)
        self._on_boundary = factored.scratch[self._size : len(self._order)]
        return storage._replace(factoring=storage.factoring._replace(pivots=self._size))


class Separator(SchurSystem):
    """Of the nodes in `order`, with a front on each of the `boundaries`.

    Attributes:
        boundaries: The same, each sorted into the order that its front must have.
        fronts: Their values, one after the other, to be filled in before each `factor`.
    """

    def __init__(self, A: Sparse, kept: Mask, order: Ints, boundaries: list[Ints], clock: Clock, team: Team) -> None:
        At = transpose(A)
        graph = _with_cliques(_graph(A, At, kept, clock), boundaries)
        super().__init__(A, At, _Given(A, kept, graph, find_supernodes(elimination_tree(graph, order)[0])), clock, team)
        place = self.analysis.plan.place
        self.boundaries = [nodes[np.argsort(place[nodes])] for nodes in boundaries]
        self._fronts = fronts_on([place[nodes] for nodes in self.boundaries], len(order))
        self.fronts = self._fronts.values

    def _allocate(self) -> _Storage:
        storage = super()._allocate()
        return storage._replace(factoring=storage.factoring._replace(fronts=self._fronts))


class _Given(Analysis):
    """Of supernodes that were found elsewhere."""

    def __init__(self, A: Sparse, kept: Mask, graph: Graph, supernodes: Supernodes) -> None:
        self.columns, self.graph, self.supernodes = split_columns(A, kept), graph, supernodes
        self._price(A)


class _Stopping(_Given):
    """The last supernode is a boundary. It keeps its order, and its panels do not update each other."""

    @cached_property
    def plan(self) -> Plan:
        plan, pivots = lay_out(self.graph, self.supernodes), self.supernodes.first[-2]
        if not len(self.columns.kept):
            supernodes = regrouped(self.supernodes, plan.layout)
            supernodes.order[pivots:] = self.supernodes.order[pivots:]
            plan = lay_out(self.graph, supernodes)
        panels, _, update_ptr, updates = plan.layout
        needed = panels["first"][updates["source"]] < pivots
        update_ptr = np.concatenate([[0], np.cumsum(needed)])[update_ptr]
        return plan._replace(layout=plan.layout._replace(update_ptr=update_ptr, updates=updates[needed]))


def _graph(A: Sparse, At: Sparse, kept: Mask, clock: Clock) -> Graph:
    graph = Resumable(schur_graph(A, At, np.flatnonzero(kept).astype(np.int32), clock)).within(inf)
    assert graph is not None
    return graph


def _with_cliques(graph: Graph, cliques: list[Ints]) -> Graph:
    size, members = len(graph.bare), np.concatenate(cliques)
    ptr = np.cumsum([0, *map(len, cliques)])
    incidence = sp.csr_array((np.ones(len(members), bool), members, ptr), shape=(len(cliques), size))
    return _as_graph((_as_matrix(graph) + incidence.T @ incidence) > sp.eye_array(size, dtype=bool), graph.bare)


def _as_matrix(graph: Graph) -> sp.csr_array:
    return sp.csr_array((np.ones(len(graph.idx), bool), graph.idx, graph.ptr), shape=(len(graph.bare),) * 2)


def _as_graph(edges: sp.csr_array, bare: Mask) -> Graph:
    return Graph(edges.indptr.astype(np.int64), edges.indices.astype(np.int32), bare)


def _forest(graph: Graph, order: Ints, size: int) -> Tree:
    """The elimination tree of the first `size` nodes of `order`. Its counts include the rows of the others."""
    tree = elimination_tree(graph, order)[0]
    columns = np.flatnonzero(~np.isin(tree.order, order[size:]))
    number = np.full(len(order) + 1, -1, np.int32)  # the last is for the parent of a root
    number[columns] = np.arange(size)
    return Tree(tree.order[columns], number[tree.parent[columns]], tree.counts[columns])


def _dissected(graph: Graph, forest: Tree, boundary: Ints) -> Tree:
    """The cheaper of the forest and that by nested dissection, if that promises to repay its time."""
    nodes, flops = forest.order, (forest.counts**2.0).sum()
    seconds = cost.DISSECTION_NODE * len(nodes) + cost.DISSECTION_ENTRY * len(graph.idx)
    if cost.FACTORISATIONS * DISSECTION_GAIN * cost.FLOP * flops <= seconds:
        return forest
    inner = _as_graph(_as_matrix(graph)[nodes][:, nodes], graph.bare[nodes])
    if not len(inner.idx) or (order := nested_dissection(inner)) is None:
        return forest
    other = _forest(graph, np.append(nodes[order], boundary), len(nodes))
    return other if (other.counts**2.0).sum() < flops else forest


def _under_boundary(forest: Tree, boundary: Ints) -> Supernodes:
    """The supernodes of the forest, all under a last one for the boundary."""
    size = len(forest.parent)
    parent = np.append(np.where(forest.parent < 0, size, forest.parent), -1).astype(np.int32)
    found = find_supernodes(
        Tree(np.arange(size + 1, dtype=np.int32), parent, np.append(forest.counts, np.int32(ALOOF)))
    )
    found.first[-1], found.below[-1] = size + len(boundary), 0
    return found._replace(order=np.append(forest.order[found.order[:size]], boundary))


@kernel(fixed=True)
def _take_front(system: Factoring, front: Floats) -> None:
    """Move the panels after the pivots into `front`, and leave the identity, through which the sweeps pass."""
    factor, count = system.factor, 0
    for t in range(len(system.layout.panels)):
        panel = system.layout.panels[t]
        height = panel.head + panel.below
        for j in range(panel.width if panel.first >= system.pivots else 0):
            column = tail(factor.L, panel.start + j * height)
            front[count], factor.inverse[panel.first + j] = factor.inverse[panel.first + j], 1.0
            for i in range(j, height):
                front[count + 1 + i - j], column[i] = column[i], 0.0
            count += 1 + height - j
