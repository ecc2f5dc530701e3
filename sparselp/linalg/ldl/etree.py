"""The elimination tree of an ordered graph, its postorder, and the column counts of L."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl.graph import Graph
from sparselp.runtime.arrays import Floats, Ints
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import Pointer, helper, tail


class Tree(NamedTuple):
    """Columns are numbered in postorder."""

    order: Ints  # the node of each column
    parent: Ints  # -1 at a root
    counts: Ints  # nonzeros of L in each column, with the diagonal


def elimination_tree(graph: Graph, order: Ints) -> tuple[Tree, int, float]:
    """The tree of `order`, renumbered by a postorder, which leaves the fill as it is; L's nonzeros; and its flops."""
    size = len(order)
    tree = Tree(np.empty(size, np.int32), np.empty(size, np.int32), np.zeros(size, np.int32))
    return tree, *_analyse(graph, order, tree, np.empty(5 * size, np.int32))


@kernel(fixed=True)
def sum_subtrees(parent: Ints, values: Floats) -> None:
    """Overwrite each value with the sum over its subtree. Children precede their parents, and a root's parent is -1."""
    for j in range(len(parent)):
        if parent[j] >= 0:
            values[parent[j]] += values[j]


@kernel(fixed=True)
def _analyse(graph: Graph, order: Ints, tree: Tree, work: Ints) -> tuple[int, float]:
    n = len(order)
    ptr, idx = tail(graph.ptr, 0), tail(graph.idx, 0)
    column, first = tail(work, 0), tail(work, n)
    a, b, c = tail(work, 2 * n), tail(work, 3 * n), tail(work, 4 * n)  # each phase below has its own use for these
    old_parent, descendants, number = a, b, c
    _find_parents(n, ptr, idx, tail(order, 0), column, old_parent, b)
    _postorder(n, old_parent, descendants, first, number)
    for k in range(n):
        j = number[k]
        tree.order[j] = order[k]
        column[order[k]] = j
        first[j] = j - descendants[k]
        tree.parent[j] = number[old_parent[k]] if old_parent[k] >= 0 else -1
    _count(n, ptr, idx, tail(tree.order, 0), column, tail(tree.parent, 0), first, tail(tree.counts, 0), a, b, c)
    nonzeros, flops = 0, 0.0
    for j in range(n):
        nonzeros += tree.counts[j]
        flops += float(tree.counts[j]) * tree.counts[j]
    return nonzeros, flops


@helper
def _find_parents(
    n: int, ptr: Pointer, idx: Pointer, order: Pointer, column: Pointer, parent: Pointer, ancestor: Pointer
) -> None:
    """Liu's algorithm: column k adopts the roots above its earlier neighbours."""
    for k in range(n):
        column[order[k]] = k
    for k in range(n):
        parent[k] = -1
        ancestor[k] = k
        for p in range(ptr[order[k]], ptr[order[k] + 1]):
            j = min(column[idx[p]], k)
            while ancestor[j] != k:
                above = ancestor[j]
                ancestor[j] = k
                if above == j:
                    parent[j] = k
                j = above


@helper
def _postorder(n: int, parent: Pointer, descendants: Pointer, vacant: Pointer, number: Pointer) -> None:
    """From the roots down, each subtree takes the highest numbers still vacant under its parent."""
    for k in range(n):
        descendants[k] = 0
    for k in range(n):
        if parent[k] >= 0:
            descendants[parent[k]] += descendants[k] + 1
    top = n - 1
    for k in range(n - 1, -1, -1):
        if parent[k] < 0:
            number[k] = top
            top -= descendants[k] + 1
        else:
            number[k] = vacant[parent[k]]
            vacant[parent[k]] -= descendants[k] + 1
        vacant[k] = number[k] - 1


@helper
def _count(
    n: int,
    ptr: Pointer,
    idx: Pointer,
    order: Pointer,
    column: Pointer,
    parent: Pointer,
    first: Pointer,
    count: Pointer,
    last_neighbour: Pointer,
    last_leaf: Pointer,
    ancestor: Pointer,
) -> None:
    """Gilbert, Ng and Peyton's counts, in time near the graph's size. first[j] is j's first descendant.

    Row i of L is a subtree. With +1 at its leaves, -1 where consecutive leaves meet and -1 above its
    root, the sum over the descendants of j is 1 just where the row has an entry in column j.
    """
    for j in range(n):
        last_neighbour[j] = last_leaf[j] = -1
        ancestor[j] = j
    for j in range(n):
        count[j] += first[j] == j
        for p in range(ptr[order[j]], ptr[order[j] + 1]):
            i = column[idx[p]]
            if (i > j) & (last_neighbour[i] < first[j]):
                count[j] += 1
                meeting = last_leaf[i]
                last_leaf[i] = j
                if meeting >= 0:
                    while ancestor[meeting] != meeting:
                        ancestor[meeting] = ancestor[ancestor[meeting]]
                        meeting = ancestor[meeting]
                    count[meeting] -= 1
            last_neighbour[i] = j
        if parent[j] >= 0:
            ancestor[j] = parent[j]
            count[parent[j]] += count[j] - 1
