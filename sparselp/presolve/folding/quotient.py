"""The folded LP, and the maps between its points and those of the original.

With the ratios r of the rows and s of the columns, a class P of rows and a class Q of columns have

    x_j = s_j X_Q,    y_i = r_i Y_P / |P|,    C_Q = sum over Q of c_j s_j,    A_PQ = sum over Q of a_ij s_j,

where row i in the last formula is the leader of P. A class has the bounds of its leader.
"""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np

from sparselp.linalg.compensated import add_product
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.model.lp import LP
from sparselp.presolve.tolerances import EQUAL
from sparselp.presolve.workspace import NONE, Records, record
from sparselp.runtime.arrays import Floats, Ints, Mask, filled, records, unsigned
from sparselp.runtime.jit import kernel

# A compensated sum, and the sum of the magnitudes of its terms.
SUM = record(total=float, errors=float, terms=float)


class Classes(NamedTuple):
    """A partition of the nodes. The first node of a class is its *leader*, and classes are numbered in that order."""

    of_node: Ints
    leaders: Ints
    ratios: Floats  # the scale that makes a node equal to its leader; 1 in an LP that is symmetric as written


class Folding(NamedTuple):
    """The restored point is constant on each class, so it is rarely a vertex."""

    lp: LP
    row_class: Ints
    column_class: Ints
    row_weights: Floats  # r_i / |P|
    column_ratios: Floats  # s_j

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self.restore_ray(x), self.restore_farkas(y)

    def restore_vertex(self, x: Floats, y: Floats, basic: Mask) -> tuple[Floats, Floats, Mask]:
        return *self.restore(x, y), np.concatenate([basic[self.column_class], basic[len(x) + self.row_class]])

    def restore_farkas(self, y: Floats) -> Floats:
        return y[self.row_class] * self.row_weights

    def restore_ray(self, x: Floats) -> Floats:
        return x[self.column_class] * self.column_ratios

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The average over each class."""
        return _means(self.column_class, x / self.column_ratios), _means(self.row_class, y / self.row_weights)


def _means(classes: Ints, values: Floats) -> Floats:
    return np.bincount(classes, values) / np.bincount(classes)


def classes_of(colours: Ints, scales: Floats) -> Classes:
    """The partition in which nodes of one colour are together."""
    nodes = len(colours)
    classes = Classes(colours.copy(), np.empty(nodes, np.int32), np.empty(nodes))
    count = _number(classes, scales, filled(nodes, NONE, np.int32))
    return classes._replace(leaders=classes.leaders[:count])


@kernel(fixed=True)
def _number(classes: Classes, scales: Floats, numbers: Ints) -> int:
    """Overwrite `classes`, whose `of_node` holds colours. Returns the number of classes."""
    count = 0
    for k in range(len(scales)):
        colour = classes.of_node[k]
        if numbers[colour] == NONE:
            numbers[colour] = count
            classes.leaders[count] = k
            count += 1
        classes.of_node[k] = numbers[colour]
        leader = classes.leaders[numbers[colour]]
        classes.ratios[k] = 1.0 if k == leader else scales[k] / scales[leader]
    return count


def quotient(lp: LP, graph: Sparse, classes: Classes) -> Folding:
    """Fold the LP by an equitable partition."""
    rows = lp.A.m
    m = int(classes.of_node[rows])
    n = len(classes.leaders) - m
    i, j = classes.leaders[:m], classes.leaders[m:] - rows  # the leading rows and columns
    room = int((graph.ptr[i + 1] - graph.ptr[i]).sum())
    At = Sparse(n, m, np.zeros(m + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    _sum_leading_rows(graph, classes, records(m + n, SUM, np.zeros), At)
    A = transpose(At._replace(idx=At.idx[: At.ptr[m]], val=At.val[: At.ptr[m]]))
    sizes = np.bincount(classes.of_node)
    bounds = lp.row_lower[i], lp.row_upper[i], lp.col_lower[j], lp.col_upper[j]
    row_class, column_class = classes.of_node[:rows], classes.of_node[rows:] - m
    folded = LP(A, lp.c[j] * sizes[m:], *bounds, lp.offset)
    return Folding(folded, row_class, column_class, classes.ratios[:rows] / sizes[row_class], classes.ratios[rows:])


@kernel(fixed=True)
def _sum_leading_rows(graph: Sparse, classes: Classes, sums: Records, At: Sparse) -> None:
    """Overwrite At with the folded matrix by rows, whose entries are in no order."""
    q = 0
    for row in range(At.n):
        leader = np.int64(classes.leaders[row])
        add_node(graph, classes, leader, 1.0, sums)  # type: ignore[arg-type]
        for p in range(unsigned(graph.ptr[leader]), unsigned(graph.ptr[leader + 1])):
            column = classes.of_node[unsigned(graph.idx[p])]
            entry = take_sum(sums[column])
            if entry != 0:
                At.idx[q], At.val[q] = column - At.n, entry
                q += 1
        At.ptr[row + 1] = q


@kernel(inner=True)
def add_node(graph: Sparse, classes: Classes, k: int, weight: float, sums: Records) -> None:
    """Add `weight` times the scaled entries of row or column k to `sums`, each to the class of its other index."""
    for p in range(unsigned(graph.ptr[k]), unsigned(graph.ptr[k + 1])):
        crossing = unsigned(graph.idx[p])
        into = sums[unsigned(classes.of_node[crossing])]
        factor = weight * classes.ratios[crossing]
        into.total, into.errors = add_product(into.total, into.errors, graph.val[p], factor)
        into.terms += abs(graph.val[p] * factor)


@kernel(inner=True)
def take_sum(held: Any) -> float:
    """Clear the sum and return its value, or zero if that is only the rounding of its terms."""
    total, terms = held.total + held.errors, held.terms
    held.total = held.errors = held.terms = 0.0
    return 0.0 if abs(total) <= EQUAL * terms < inf else total
