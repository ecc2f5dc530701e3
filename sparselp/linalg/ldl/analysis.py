"""All that depends on the pattern alone: the order, the supernodes, and what they will cost."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from math import sqrt

import numpy as np

from sparselp.linalg.ldl import cost
from sparselp.linalg.ldl.columns import Columns, Lengths, lengths_of, split_columns, with_dense
from sparselp.linalg.ldl.dissection import nested_dissection
from sparselp.linalg.ldl.etree import elimination_tree
from sparselp.linalg.ldl.graph import Graph, TooMuchFill, schur_graph
from sparselp.linalg.ldl.mindegree import minimum_degree
from sparselp.linalg.ldl.panels import Plan, block_totals, lay_out, regrouped
from sparselp.linalg.ldl.sample import samples
from sparselp.linalg.ldl.supernodes import dense_supernode, find_supernodes
from sparselp.linalg.sparse import Sparse
from sparselp.runtime.arrays import Ints, Mask
from sparselp.runtime.clock import Clock

BLAS_SHARE = 0.2  # a column this full is cheaper in a matrix product than entry by entry
HUB_OVER_MEAN = 10  # a hub's degree is over this times the mean, and over the root of the graph's size
UNORDERED_OVER_ROOT = 10  # and this many times that root, if it is never worth ordering
# The shares of the arithmetic that dissection, and true degree in place of fill, can be hoped to save.
DISSECTION_GAIN, TRUE_DEGREE_GAIN = 0.3, 0.1
NOTICED_SECONDS = 0.005  # an ordering that takes less is never cut short
REGROUP_SECONDS = 0.01  # of arithmetic, from which a second layout is repaid

_NO_GRAPH = Graph(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.bool_))


class Analysis:
    """An order for the graph, and its price. It never changes, so systems on one pattern share it."""

    def __init__(self, A: Sparse, columns: Columns, graph: Graph, order: Ints | None) -> None:
        """Without an order, the matrix is taken as full."""
        self.columns, self.graph = columns, graph
        if order is None:
            m, self.supernodes = A.m, dense_supernode(A.m)
            self.nonzeros, self.flops = m * (m + 1) // 2, m * (m + 1) * (2 * m + 1) / 6
        else:
            tree, self.nonzeros, self.flops = elimination_tree(graph, order)
            self.supernodes = find_supernodes(tree)
        self._price(A)

    def _price(self, A: Sparse) -> None:
        rows, squares, entries, stored, flops = block_totals(self.supernodes)
        size, blocks = len(self.supernodes.order), len(self.supernodes.below)
        sparse, dense = lengths_of(A, self.columns.sparse), A.m * len(self.columns.dense)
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
        """Made when first needed. Without kept columns, the pivots of a supernode may come in any order."""
        plan = lay_out(self.graph, self.supernodes)
        if self.arithmetic_seconds > REGROUP_SECONDS and len(self.graph.idx) and not len(self.columns.kept):
            plan = lay_out(self.graph, regrouped(self.supernodes, plan.layout))
        return plan

    def improved(self, A: Sparse, clock: Clock, always: bool) -> Analysis:
        """The cheapest of this analysis and those other orders that promise to repay their time."""
        graph, best = self.graph, self
        if not len(graph.idx):
            return self
        nodes, entries = len(graph.bare), len(graph.idx)
        seconds = cost.DISSECTION_NODE * nodes + cost.DISSECTION_ENTRY * entries
        if always or cost.FACTORISATIONS * DISSECTION_GAIN * self.arithmetic_seconds > seconds:
            order = nested_dissection(graph)
            clock.check()
            if order is not None:
                best = min(best, Analysis(A, self.columns, graph, order), key=Analysis.iteration_seconds)
        seconds = cost.DEGREE_NODE * nodes + cost.DEGREE_ENTRY * entries
        if best is self and cost.FACTORISATIONS * TRUE_DEGREE_GAIN * self.arithmetic_seconds > seconds:
            with suppress(TooMuchFill):
                order = minimum_degree(graph, A.m, _hubs(graph, A.m), clock, self.flops, by_fill=False)
                best = min(best, Analysis(A, self.columns, graph, order), key=Analysis.iteration_seconds)
        return best

    def iteration_seconds(self) -> float:
        return self.factor_seconds + cost.SOLVES_PER_FACTOR * self.solve_seconds


def analyse(A: Sparse, At: Sparse, kept: Mask, clock: Clock, flop_limit: float, *, sample: bool = True) -> Analysis:
    """By minimum degree, or as a full matrix where A is dense. With `sample`, parts meet the limit first."""
    columns = split_columns(A, kept)
    longest, full = lengths_of(A, columns.sparse).longest, BLAS_SHARE * A.m
    if longest**3 / 3 > flop_limit:
        raise TooMuchFill
    if not len(columns.kept) and longest > full and _better_full(A.m, lengths_of(A, columns.sparse, over=full)):
        analysis = Analysis(A, with_dense(A, columns, full), _NO_GRAPH, None)
    else:
        for part in samples(A, At, kept, flop_limit) if sample else ():
            analyse(*part, clock, flop_limit, sample=False)
        analysis = _by_degree(A, columns, schur_graph(A, At, columns.kept, clock, flop_limit), clock, flop_limit)
    if analysis.flops > flop_limit:
        raise TooMuchFill
    return analysis


def _by_degree(A: Sparse, columns: Columns, graph: Graph, clock: Clock, flop_limit: float) -> Analysis:
    """A hub costs minimum degree the square of its degree, so hubs go last unless that proves dearer still."""
    hub = _hubs(graph, A.m)
    analysis = Analysis(A, columns, graph, minimum_degree(graph, A.m, hub, clock, flop_limit))
    at_stake = _at_stake(min(analysis.flops, float(np.count_nonzero(hub)) ** 3 / 3))
    if at_stake > cost.SCAN * len(graph.idx):
        degree = np.diff(graph.ptr)
        dense = hub & (degree > UNORDERED_OVER_ROOT * sqrt(len(degree)))
        milder = degree[hub & ~dense].astype(float)
        if len(milder) and at_stake > cost.SCAN * (milder @ milder + HUB_OVER_MEAN * len(graph.idx)):
            with suppress(TooMuchFill):
                order = minimum_degree(graph, A.m, dense, clock, min(flop_limit, analysis.flops))
                return min(analysis, Analysis(A, columns, graph, order), key=Analysis.iteration_seconds)
    return analysis


def _hubs(graph: Graph, m: int) -> Mask:
    """The nodes of outstanding degree. Where rows meet only kept columns, those may all be too long to order."""
    size, degree = len(graph.bare), graph.ptr[1:] - graph.ptr[:-1]
    hub = degree > int(max(sqrt(size), HUB_OVER_MEAN * len(graph.idx) / max(size, 1)))
    if size > m and 2 * graph.ptr[m] == len(graph.idx):
        long = degree > sqrt(size)
        long[:m] = False
        last, lengths = long | graph.bare, degree[long].astype(float)
        if cost.SCAN * (lengths @ lengths) > max(_at_stake(float(np.count_nonzero(last)) ** 3 / 3), NOTICED_SECONDS):
            return hub | last
    return hub


def _at_stake(flops: float) -> float:
    """The seconds that an order could save on so many flops in each factorisation."""
    return cost.FLOP * flops * cost.FACTORISATIONS / 2


def _assembly_seconds(sparse: Lengths) -> float:
    return cost.PRODUCT * sparse.squares / 2 + cost.ROW_ENTRY * sparse.total


def _better_full(m: int, dense: Lengths) -> bool:
    """Whether a full factor with these columns dense beats their sparse assembly and the longest one's clique."""
    flops = m * m * (m / 3 + dense.columns) - dense.longest**3 / 3
    entries = m * (m / 2 + dense.columns) - dense.longest**2 / 2
    return cost.FLOP * flops + cost.ENTRY * entries < _assembly_seconds(dense)
