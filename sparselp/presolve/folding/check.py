"""The proof that a partition is equitable. It reads the LP's own numbers, and no hash."""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.linalg.sparse import Sparse
from sparselp.model.lp import LP
from sparselp.presolve.folding.quotient import SUM, Classes, add_node, take_sum
from sparselp.presolve.folding.scales import scaled_data
from sparselp.presolve.tolerances import EQUAL
from sparselp.presolve.workspace import Records
from sparselp.runtime.arrays import Ints, records, unsigned
from sparselp.runtime.jit import kernel


def misfits(lp: LP, graph: Sparse, classes: Classes) -> Ints:
    """The nodes that differ from their leader in a bound, in their cost, or in the sum of their entries in a class."""
    found = np.empty(graph.n, np.int32)
    return found[: _list_misfits(lp, graph, classes, records(len(classes.leaders), SUM, np.zeros), found)]


@kernel(fixed=True)
def _list_misfits(lp: LP, graph: Sparse, classes: Classes, sums: Records, found: Ints) -> int:
    count = 0
    for k in range(graph.n):
        leader = np.int64(classes.leaders[classes.of_node[k]])
        if k == leader:
            continue
        lower, upper, cost = scaled_data(lp, k, classes.ratios[k])
        leaders_lower, leaders_upper, leaders_cost = scaled_data(lp, leader, 1.0)  # type: ignore[arg-type]
        fits = _equal(lower, leaders_lower) and _equal(upper, leaders_upper) and _equal(cost, leaders_cost)
        add_node(graph, classes, k, classes.ratios[k], sums)
        add_node(graph, classes, leader, -1.0, sums)  # type: ignore[arg-type]
        for node in (k, leader):
            for p in range(unsigned(graph.ptr[node]), unsigned(graph.ptr[node + 1])):
                fits &= take_sum(sums[classes.of_node[unsigned(graph.idx[p])]]) == 0
        if not (fits and 0 < abs(classes.ratios[k]) < inf):
            found[count] = k
            count += 1
    return count


@kernel(inner=True)
def _equal(left: float, right: float) -> bool:
    return left == right or abs(left - right) <= EQUAL * abs(right) < inf
