"""All that depends on the pattern alone: the order, the supernodes, and what they will cost."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparselp.arrays import Ints, Longs, Mask
from sparselp.clock import Clock
from sparselp.linalg.ldl import supernodes as cost
from sparselp.linalg.ldl.assembly import Columns
from sparselp.linalg.ldl.dissection import dissection_seconds, nested_dissection
from sparselp.linalg.ldl.etree import elimination_tree
from sparselp.linalg.ldl.graph import Graph, TooMuchFill, schur_graph
from sparselp.linalg.ldl.mindegree import minimum_degree
from sparselp.linalg.ldl.panels import WIDTH, Layout, lay_out
from sparselp.linalg.ldl.schedule import PRODUCT, ROW_ENTRY
from sparselp.linalg.ldl.supernodes import Supernodes, dense_supernode, find_supernodes
from sparselp.linalg.sparse import Sparse

DENSE_SHARE = 0.2  # a column this full is cheaper in a matrix product than entry by entry
FACTORISATIONS = 30  # in a typical solve
DISSECTION_GAIN = 0.3  # the share of the arithmetic that dissection can be hoped to save
CALL_SECONDS = 5e-6  # from Python into a kernel
MATVEC_ENTRY = 2e-9  # seconds for an entry of A in a solve


class Plan(NamedTuple):
    place: Ints  # the column of L of each node
    layout: Layout
    entries: int  # stored in L


class Analysis:
    """An order for the graph, and its price. It never changes, so systems on one pattern share it."""

    def __init__(self, A: Sparse, columns: Columns, graph: Graph, order: Ints | None) -> None:
        """Without an order, the matrix is taken as full."""
        self.columns, self.graph = columns, graph
        if order is None:
            self.supernodes, count = dense_supernode(A.m), np.arange(1.0, A.m + 1)
        else:
            tree = elimination_tree(graph, order)
            self.supernodes, count = find_supernodes(tree), tree.count.astype(float)
        self.flops, self.nonzeros = float(count @ count), int(count.sum())
        self._price(A, self.supernodes)

    def _price(self, A: Sparse, blocks: Supernodes) -> None:
        width, below = (blocks.first[1:] - blocks.first[:-1]).astype(float), blocks.below.astype(float)
        head = np.where(blocks.flat, 1.0, width)
        rows, entries = below.sum(), width @ (below + head / 2)
        flops = width @ (below * (below + head) + head * head / 3)
        lengths = _lengths(A)[self.columns.sparse].astype(float)
        sparse, dense = lengths.sum(), A.m * len(self.columns.dense)
        self.arithmetic_seconds = float(cost.FLOP * flops + cost.SCATTER * (below @ below) / 2)
        assembly = PRODUCT * (lengths @ lengths) / 2 + ROW_ENTRY * sparse + cost.FLOP * dense * A.m
        handling = cost.ENTRY * (entries + dense) + cost.ROW * rows + cost.BLOCK * len(width)
        self.factor_seconds = float(CALL_SECONDS + assembly + handling + self.arithmetic_seconds)
        substitution = cost.SOLVE_ENTRY * (entries + dense) + cost.SOLVE_ROW * rows + cost.SOLVE_BLOCK * len(width)
        self.solve_seconds = float(CALL_SECONDS + MATVEC_ENTRY * (sparse + A.n) + substitution)
        stored = entries + width @ np.minimum(head, WIDTH) / 2
        self.bytes = int(8 * (stored + dense + rows) + 20 * (len(A.val) - dense) + 100 * len(blocks.order) + 24 * A.n)

    @cached_property
    def plan(self) -> Plan:
        order = self.supernodes.order
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        return Plan(place, *lay_out(self.graph, self.supernodes, place))

    def worth_dissecting(self) -> bool:
        return FACTORISATIONS * DISSECTION_GAIN * self.arithmetic_seconds > dissection_seconds(self.graph)

    def dissected(self, A: Sparse) -> Analysis:
        """The cheaper of this analysis and one by nested dissection."""
        order = nested_dissection(self.graph) if len(self.graph.idx) else None
        if order is None:
            return self
        return min(self, Analysis(A, self.columns, self.graph, order), key=Analysis.iteration_seconds)

    def iteration_seconds(self) -> float:
        return self.factor_seconds + cost.SOLVES * self.solve_seconds


def analyse(A: Sparse, At: Sparse, kept: Mask, clock: Clock, flop_limit: float) -> Analysis:
    """By minimum degree, or as a full matrix where A is dense."""
    lengths = _lengths(A)
    eliminated, kept_columns = (~kept).nonzero()[0].astype(np.int32), kept.nonzero()[0].astype(np.int32)
    lengths = lengths[eliminated]
    if float(lengths.max(initial=0)) ** 3 / 3 > flop_limit:
        raise TooMuchFill
    rank = np.argsort(np.minimum(lengths, 255).astype(np.uint8), kind="stable")
    eliminated, lengths = eliminated[rank], lengths[rank]
    dense = lengths > DENSE_SHARE * A.m
    if not len(kept_columns) and _better_full(A.m, lengths[dense]):
        no_graph = Graph(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.bool_))
        analysis = Analysis(A, Columns(eliminated[~dense], np.sort(eliminated[dense]), kept_columns), no_graph, None)
    else:
        graph = schur_graph(A, At, kept_columns, clock, flop_limit)
        order = minimum_degree(graph, A.m, clock, flop_limit)
        analysis = Analysis(A, Columns(eliminated, eliminated[:0], kept_columns), graph, order)
    if analysis.flops > flop_limit:
        raise TooMuchFill
    return analysis


def _lengths(A: Sparse) -> Longs:
    return A.ptr[1:] - A.ptr[:-1]


def _better_full(m: int, lengths: Longs) -> bool:
    """Whether a full factorisation, with these columns as a dense block, is faster than their sparse assembly alone."""
    if not len(lengths):
        return False
    full = m * (m / 3 + len(lengths)) * cost.FLOP * m + m * (m / 2 + len(lengths)) * cost.ENTRY
    return bool(full < PRODUCT * np.square(lengths, dtype=float).sum() / 2 + ROW_ENTRY * lengths.sum())
