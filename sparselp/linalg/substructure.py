"""A `SchurSystem` in pieces: interiors that do not touch each other, and the separator that joins them.

An interior I eliminates its own nodes. On its *boundary* B, the separator's nodes that it touches, that leaves the
front K_BB - K_BI K_II^-1 K_IB, with its own terms of K_BB. The separator factorises the fronts and its own terms.
"""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np
import scipy.sparse as sp

from sparselp.linalg.ldl.analysis import Analysis
from sparselp.linalg.ldl.columns import split_columns
from sparselp.linalg.ldl.core import core_of
from sparselp.linalg.ldl.dissection import nested_dissection
from sparselp.linalg.ldl.etree import Tree, elimination_tree
from sparselp.linalg.ldl.fronts import fronts_on, take_front
from sparselp.linalg.ldl.graph import Graph, schur_graph
from sparselp.linalg.ldl.numeric import PivotRule
from sparselp.linalg.ldl.panels import Plan, lay_out, regrouped
from sparselp.linalg.ldl.resumable import Resumable
from sparselp.linalg.ldl.stages import TOP_BACKWARD
from sparselp.linalg.ldl.supernodes import find_supernodes
from sparselp.linalg.schur import _NOTHING, SchurSystem, _SingleSystem, _Storage
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.runtime.arrays import Floats, Ints, Mask
from sparselp.runtime.clock import Clock
from sparselp.runtime.threads import Team

ALOOF = np.int32(1 << 30)  # no supernode joins, or lies flat under, a column that seems to have this many entries


class Interior(SchurSystem):
    """Its vectors follow `interior` or `boundary`. It eliminates in that order too, unless dissection proves better."""

    def __init__(self, A: Sparse, kept: Mask, interior: Ints, boundary: Ints, clock: Clock, team: Team) -> None:
        At, self._nodes, self._size = transpose(A), np.append(interior, boundary), len(interior)
        graph = _graph(A, At, kept, clock)
        best = _UpToBoundary(A, kept, graph, interior, boundary)
        if best.dissection_pays() and (order := nested_dissection(graph)) is not None:
            other = _UpToBoundary(A, kept, graph, order[~np.isin(order, boundary)], boundary)
            best = other if other.iteration_seconds < best.iteration_seconds else best
        super().__init__(A, At, best, clock, team)
        self._shared_rows, self._shared_columns = boundary[boundary < A.m], self.kept[boundary[boundary >= A.m] - A.m]

    def front(self, theta: Floats, delta: Floats, rule: PivotRule, single: bool) -> tuple[Floats, int]:
        """As `factor`, with the front. Overwrites the boundary's theta and delta, which the separator adds."""
        kind = _SingleSystem if single else SchurSystem
        if self._storage is not None and kind._precision is not self._precision:
            del self._forward, self._backward
            self.release()
        self._precision, self._factorise, self._run_stages = kind._precision, kind._factorise, kind._run_stages
        theta[self._shared_columns], delta[self._shared_rows] = inf, 0.0
        (share, threshold, big_pivots), order = rule, len(self._nodes) - self._size
        lost, front = self.factor(theta, delta, share, big_pivots, threshold), np.empty(order * (order + 3) // 2)
        take_front(self.analysis.plan.layout, self._size, self._forward.L, self._forward.inverse, front)
        return front, lost

    def forward(self, r: Floats) -> Floats:
        """-K_BI K_II^-1 r."""
        self._run(self._forward, _NOTHING, r, _NOTHING, _NOTHING)
        return self._forward.scratch[self._size : len(self._nodes)].copy()

    def backward(self, x_B: Floats) -> Floats:
        """K_II^-1 (r - K_IB x_B), for the r of the last `forward`."""
        self._backward.scratch[self._size : len(self._nodes)], x = x_B, np.empty(self._size)
        self._run(self._backward, _NOTHING, _NOTHING, _NOTHING, x)
        return x

    def _allocate(self) -> _Storage:
        storage = super()._allocate()
        panels = storage.factored.panels.copy()  # the sweeps take the boundary's for flat ones with nothing below
        passed = panels["first"] >= self._size
        panels["head"][passed], panels["below"][passed] = 1, 0
        factored = storage.factored._replace(panels=panels, place=storage.factored.place[self._nodes])
        self._forward = factored._replace(end_stage=TOP_BACKWARD)
        self._backward = factored._replace(first_stage=TOP_BACKWARD)
        return storage._replace(factoring=storage.factoring._replace(pivots=self._size))


class Separator(SchurSystem):
    """Of the nodes in `order`, with a front on each of the `boundaries`.

    Attributes:
        boundaries: The same, each sorted into the order that its front must have.
        fronts: Their `values` are to be filled in before each `factor`.
    """

    def __init__(self, A: Sparse, kept: Mask, order: Ints, boundaries: list[Ints], clock: Clock, team: Team) -> None:
        At = transpose(A)
        graph = _with_cliques(_graph(A, At, kept, clock), boundaries)
        super().__init__(A, At, Analysis(A, split_columns(A, kept), graph, core_of(graph, 0), order), clock, team)
        place = self.analysis.plan.place
        self.boundaries = [nodes[np.argsort(place[nodes])] for nodes in boundaries]
        self.fronts = fronts_on([place[nodes] for nodes in self.boundaries], len(order))

    def _allocate(self) -> _Storage:
        storage = super()._allocate()
        return storage._replace(factoring=storage.factoring._replace(fronts=self.fronts))


class _UpToBoundary(Analysis):
    """The supernodes of the interior's forest, all under a last one for the boundary."""

    def __init__(self, A: Sparse, kept: Mask, graph: Graph, interior: Ints, boundary: Ints) -> None:
        self.columns, self.graph, self._core = split_columns(A, kept), graph, core_of(graph, 0)
        (tree, self.nonzeros, self.flops), size = elimination_tree(graph, np.append(interior, boundary)), len(interior)
        inside = np.flatnonzero(~np.isin(tree.order, boundary))
        number = np.full(len(tree.order) + 1, size, np.int32)  # one column stands for the boundary, and for no parent
        number[inside] = np.arange(size)
        parent, counts = np.append(number[tree.parent[inside]], np.int32(-1)), np.append(tree.counts[inside], ALOOF)
        found = find_supernodes(Tree(np.append(tree.order[inside], np.int32(-1)), parent, counts))
        found.first[-1], found.below[-1] = len(tree.order), 0
        self.supernodes = found._replace(order=np.append(found.order[:size], boundary))
        self._price(A)

    @cached_property
    def plan(self) -> Plan:
        """The boundary keeps its order, and its panels do not update each other."""
        plan, pivots = lay_out(self.graph, self.supernodes), self.supernodes.first[-2]
        if not len(self.columns.kept):
            supernodes = regrouped(self.supernodes, plan.layout)
            supernodes.order[pivots:] = self.supernodes.order[pivots:]
            plan = lay_out(self.graph, supernodes)
        panels, _, update_ptr, updates = plan.layout
        needed = panels["first"][updates["source"]] < pivots
        update_ptr = np.append(0, np.cumsum(needed))[update_ptr]
        return plan._replace(layout=plan.layout._replace(update_ptr=update_ptr, updates=updates[needed]))


def _graph(A: Sparse, At: Sparse, kept: Mask, clock: Clock) -> Graph:
    graph = Resumable(schur_graph(A, At, np.flatnonzero(kept).astype(np.int32), clock)).within(inf)
    assert graph is not None
    return graph


def _with_cliques(graph: Graph, cliques: list[Ints]) -> Graph:
    size, members, ptr = len(graph.bare), np.concatenate(cliques), np.cumsum([0, *map(len, cliques)])
    incidence = sp.csr_array((np.ones(len(members), bool), members, ptr), shape=(len(cliques), size))
    edges = sp.csr_array((np.ones(len(graph.idx), bool), graph.idx, graph.ptr), shape=(size, size))
    edges = (edges + incidence.T @ incidence) > sp.eye_array(size, dtype=bool)
    return Graph(edges.indptr.astype(np.int64), edges.indices.astype(np.int32), graph.bare)
