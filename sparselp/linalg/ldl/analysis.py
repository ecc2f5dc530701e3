"""All that depends on the pattern alone: the order, the supernodes, and what they will cost."""

from __future__ import annotations

from functools import cached_property
from math import inf, sqrt

import numpy as np

from sparselp.linalg.dense_columns import is_dense
from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.columns import Columns, Lengths, lengths_of, split_columns, with_dense
from sparselp.linalg.ldl.core import Core, core_of
from sparselp.linalg.ldl.dissection import bare_rows_delayed, fails_on_a_subtree, nested_dissection
from sparselp.linalg.ldl.etree import elimination_tree
from sparselp.linalg.ldl.graph import Graph, least_flops, schur_graph
from sparselp.linalg.ldl.mindegree import minimum_degree
from sparselp.linalg.ldl.panels import Plan, block_totals, lay_out, regrouped
from sparselp.linalg.ldl.resumable import Pieces, Resumable
from sparselp.linalg.ldl.sample import samples
from sparselp.linalg.ldl.supernodes import dense_supernode, find_supernodes
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Ints, Mask
from sparselp.runtime.clock import Clock

# A column with entries in more than this share of the rows is cheaper in a matrix product than entry by entry.
BLAS_SHARE = 0.2
# A *hub* is a node whose degree is over this many times the mean, and over the square root of the number of nodes.
HUB_OVER_MEAN = 10
# A hub whose degree is over this many times that square root is never worth ordering, and goes last.
UNORDERED_OVER_ROOT = 10
# The share of the arithmetic that nested dissection can be hoped to save.
DISSECTION_GAIN = 0.3
# A dissection that would take this long is first tried on a part of the graph.
TRIAL_SECONDS = 0.5
# The share that ordering by true degree, instead of by fill, can be hoped to save.
TRUE_DEGREE_GAIN = 0.1
# A node with more than this many times the mean degree is taken to join otherwise separate blocks.
BORDER_OVER_MEAN = 3
# If a factorisation's arithmetic takes longer than this, a second layout with regrouped columns repays its time.
REGROUP_SECONDS = 0.01

_NO_GRAPH = Graph(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.bool_))


class Analysis:
    """An order for the graph, and its estimated cost. It never changes, so systems on one pattern share it."""

    def __init__(self, A: Sparse, columns: Columns, graph: Graph, core: Core, order: Ints | None) -> None:
        """The order is of the core's nodes. Without one, the matrix is taken as full."""
        self.columns = columns
        self.graph = graph
        self._core = core
        if order is None:
            m = A.m
            self.supernodes = dense_supernode(m)
            self.nonzeros = m * (m + 1) // 2
            self.flops = m * (m + 1) * (2 * m + 1) / 6
        else:
            tree, self.nonzeros, self.flops = elimination_tree(graph, core.whole_order(order))
            self.supernodes = find_supernodes(tree)
        self._price(A)

    def _price(self, A: Sparse) -> None:
        """Estimate the seconds of a factorisation and of a solve, by the model of `cost.py`, and the bytes."""
        rows, squares, entries, stored, flops = block_totals(self.supernodes)
        size, blocks = len(self.supernodes.order), len(self.supernodes.below)
        sparse = lengths_of(A, self.columns.sparse)
        dense = A.m * len(self.columns.dense)  # entries
        self.arithmetic_seconds = cost.FLOP * flops + cost.SCATTER * squares / 2
        assembly = _assembly_seconds(sparse) + cost.FLOP * dense * A.m
        handling = cost.ENTRY * (entries + dense) + cost.ROW * rows + cost.BLOCK * blocks
        self.factor_seconds = cost.CALL + assembly + handling + self.arithmetic_seconds
        substitution = cost.solve_entry(entries + dense) * (entries + dense)
        substitution += cost.SOLVE_ROW * rows + cost.SOLVE_BLOCK * blocks
        self.solve_seconds = cost.CALL + cost.MATVEC_ENTRY * (sparse.total + A.n) + substitution
        self.bytes = int(8 * (stored + dense + rows) + 20 * (len(A.val) - dense) + 100 * size + 24 * A.n)

    @cached_property
    def plan(self) -> Plan:
        """The layout of L. Without kept columns the pivots of a supernode may come in any order, so it can regroup."""
        plan = lay_out(self.graph, self.supernodes)
        if self.arithmetic_seconds > REGROUP_SECONDS and len(self.graph.idx) and not len(self.columns.kept):
            plan = lay_out(self.graph, regrouped(self.supernodes, plan.layout))
        return plan

    @property
    def edges(self) -> float:
        size = len(self.supernodes.order)
        return size * (size - 1) / 2 if self.graph is _NO_GRAPH else len(self.graph.idx) / 2

    @property
    def iteration_seconds(self) -> float:
        return self.factor_seconds + cost.SOLVES_PER_FACTOR * self.solve_seconds

    @property
    def dissection_seconds(self) -> float:
        """What it would take to order the graph by nested dissection."""
        graph = self._core.graph
        return cost.DISSECTION_NODE * len(graph.bare) + cost.DISSECTION_ENTRY * len(graph.idx)

    def dissection_pays(self) -> bool:
        at_stake = cost.FACTORISATIONS * DISSECTION_GAIN * self.arithmetic_seconds
        if not len(self._core.graph.idx) or at_stake <= self.dissection_seconds:
            return False
        return self.dissection_seconds < TRIAL_SECONDS or not fails_on_a_subtree(self.graph, self.supernodes)

    def dissected(self, A: Sparse, clock: Clock) -> Analysis:
        """The cheaper of this analysis and the one by nested dissection."""
        other = self.by_dissection(A, clock)
        return other if other.iteration_seconds < self.iteration_seconds else self

    def by_dissection(self, A: Sparse, clock: Clock) -> Analysis:
        """The analysis by nested dissection, or this one if the core has no edges or METIS is missing."""
        order = nested_dissection(self._core.graph) if len(self._core.graph.idx) else None
        clock.check()
        return self if order is None else Analysis(A, self.columns, self.graph, self._core, order)

    def border(self, A: Sparse) -> Mask:
        """The nodes that seem to join blocks: the dense columns, and those of high degree."""
        border = np.diff(self.graph.ptr) > BORDER_OVER_MEAN * len(self.graph.idx) / len(self.graph.bare)
        border[A.m :] |= is_dense(np.diff(A.ptr), len(A.val))[self.columns.kept]
        return border

    def with_last(self, A: Sparse, last: Mask) -> Analysis:
        """The analysis for the same order, except that these nodes go last."""
        graph, order = self.graph, self.supernodes.order
        order = bare_rows_delayed(graph, order[np.argsort(last[order], kind="stable")])
        return Analysis(A, self.columns, graph, core_of(graph, 0), order)

    def by_true_degree(self, A: Sparse, clock: Clock) -> Analysis:
        """The cheaper of this analysis and one by true degree, which is tried only if it may repay its time.

        It wins only on graphs that are nearly as full as their factors.
        """
        graph, rows = self._core.graph, self._core.rows
        seconds = cost.DEGREE_NODE * len(graph.bare) + cost.DEGREE_ENTRY * len(graph.idx)
        at_stake = cost.FACTORISATIONS * TRUE_DEGREE_GAIN * self.arithmetic_seconds
        if at_stake <= seconds or 2 * len(graph.idx) < self.nonzeros:
            return self
        ordering = Resumable(minimum_degree(graph, rows, _hubs(graph, rows), clock, by_fill=False))
        return self._or_in_order(A, ordering.within(self.flops))

    def with_hubs_ordered(self, A: Sparse, hub: Mask, clock: Clock) -> Analysis:
        """The cheaper of this analysis, in which the hubs go last, and one that orders the hubs of lower degree.

        A hub costs minimum degree the square of its degree. So this is tried only if a full factor of the hubs costs
        more than that.
        """
        graph = self._core.graph
        at_stake = _at_stake(min(self.flops, float(np.count_nonzero(hub)) ** 3 / 3))
        if at_stake <= cost.SCAN * len(graph.idx):
            return self
        degree = np.diff(graph.ptr)
        dense = hub & (degree > UNORDERED_OVER_ROOT * sqrt(len(degree)))
        milder = degree[hub & ~dense].astype(float)
        if not len(milder) or at_stake <= cost.SCAN * (milder @ milder + HUB_OVER_MEAN * len(graph.idx)):
            return self
        return self._or_in_order(A, Resumable(minimum_degree(graph, self._core.rows, dense, clock)).within(self.flops))

    def _or_in_order(self, A: Sparse, order: Ints | None) -> Analysis:
        if order is None:
            return self
        other = Analysis(A, self.columns, self.graph, self._core, order)
        return other if other.iteration_seconds < self.iteration_seconds else self


def analysing(A: Sparse, At: Sparse, kept: Mask, clock: Clock, likely_limit: float = inf) -> Pieces[Analysis]:
    """The analysis by minimum degree, or as a full matrix if A is dense. It is resumable: see `resumable.py`.

    Samples of the rows whose own factors might exceed `likely_limit` flops are analysed first, for an early refusal.
    """
    columns = split_columns(A, kept)
    longest = lengths_of(A, columns.sparse).longest
    full = BLAS_SHARE * A.m
    yield longest**3 / 3
    if not len(columns.kept) and longest > full and _better_full(A.m, lengths_of(A, columns.sparse, over=full)):
        return Analysis(A, with_dense(A, columns, full), _NO_GRAPH, core_of(_NO_GRAPH, 0), None)
    for part in samples(A, At, kept, likely_limit):
        yield (yield from analysing(*part, clock)).flops
    graph = yield from schur_graph(A, At, columns.kept, clock)
    core = core_of(graph, A.m)
    hub = _hubs(core.graph, core.rows)
    order = yield from minimum_degree(core.graph, core.rows, hub, clock)
    return Analysis(A, columns, graph, core, order).with_hubs_ordered(A, hub, clock)


def analyse(A: Sparse, At: Sparse, kept: Mask, clock: Clock) -> Analysis:
    """Run `analysing` to its end."""
    analysis = Resumable(analysing(A, At, kept, clock)).within(inf)
    assert analysis is not None
    return analysis


def count_edges(A: Sparse, At: Sparse, kept: Mask, clock: Clock, most: float) -> float:
    """The number of edges in the graph that `analysing` would order, or infinity if there are more than `most`."""
    columns = np.flatnonzero(kept).astype(np.int32)
    graph = Resumable(schur_graph(A, At, columns, clock)).within(least_flops(most, A.m + len(columns)))
    return inf if graph is None else len(graph.idx) / 2


def _hubs(graph: Graph, m: int) -> Mask:
    """The nodes that go last, unordered, because their degree is far above the mean.

    If the rows meet only kept columns, the long ones among those may go last too, with the bare rows. They do so if
    ordering them would cost more than it could save.
    """
    size = len(graph.bare)
    degree = graph.ptr[1:] - graph.ptr[:-1]
    hub = degree > int(max(sqrt(size), HUB_OVER_MEAN * len(graph.idx) / max(size, 1)))
    if size > m and 2 * graph.ptr[m] == len(graph.idx):
        long = degree > sqrt(size)
        long[:m] = False
        last = long | graph.bare
        lengths = degree[long].astype(float)
        at_stake = _at_stake(float(np.count_nonzero(last)) ** 3 / 3)
        if cost.SCAN * (lengths @ lengths) > max(at_stake, cost.NOTICED):
            return hub | last
    return hub


def _at_stake(flops: float) -> float:
    """The seconds that a better order could save in a whole solve, taken as half of these flops per factorisation."""
    return cost.FLOP * flops * cost.FACTORISATIONS / 2


def _assembly_seconds(sparse: Lengths) -> float:
    return cost.PRODUCT * sparse.squares / 2 + cost.ROW_ENTRY * sparse.total


def _better_full(m: int, dense: Lengths) -> bool:
    """Whether a full factor with these columns dense beats their sparse assembly and the longest one's clique."""
    flops = m * m * (m / 3 + dense.columns) - dense.longest**3 / 3
    entries = m * (m / 2 + dense.columns) - dense.longest**2 / 2
    return cost.FLOP * flops + cost.ENTRY * entries < _assembly_seconds(dense)
