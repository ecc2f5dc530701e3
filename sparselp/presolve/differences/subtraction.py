"""The LP of differences, and the maps between its points and those of the original.

A parent that is an inequality becomes a_p'x - s_p = 0, and the new column s_p takes its bounds. Then the rows
are multiplied by T, which subtracts mu_i times its parent from each child i. The duals of the original are T'y.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse, multiply, transpose
from sparselp.model.lp import LP
from sparselp.presolve.differences.neighbours import best_multiple, scatter
from sparselp.presolve.removal import difference
from sparselp.presolve.workspace import NONE
from sparselp.runtime.arrays import Floats, Ints, Mask, filled, for_kernels, unsigned
from sparselp.runtime.jit import kernel


class Forest(NamedTuple):
    children: Ints  # each after its parent
    parents: Ints  # (m) or NONE
    multiples: Floats  # (m) mu
    slacks: Ints  # (m) the column s_p, or NONE


class Differences(NamedTuple):
    lp: LP
    columns: int  # of the original
    forest: Forest

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self.restore_ray(x), self.restore_farkas(y)

    def restore_vertex(self, x: Floats, y: Floats, basic: Mask) -> tuple[Floats, Floats, Mask]:
        """A parent is basic if its new column is."""
        rows = basic[len(x) :].copy()
        rows[self.forest.slacks != NONE] |= basic[self.columns : len(x)]
        return *self.restore(x, y), np.concatenate([basic[: self.columns], rows])

    def restore_farkas(self, y: Floats) -> Floats:
        y = np.array(y, float)
        _restore_duals(self.forest, y)
        return y

    def restore_ray(self, x: Floats) -> Floats:
        return x[: self.columns].copy()

    def reduce(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Each new column gets the activity of its row."""
        A = self.lp.A
        y = np.array(y, float)
        activities = np.empty(A.m)
        multiply(A._replace(n=self.columns), for_kernels(x, float), activities)
        _reduce(self.forest, activities, y)
        return np.concatenate([x, activities[self.forest.slacks != NONE]]), y


def subtract_parents(lp: LP, At: Sparse, children: Ints, parents: Ints) -> Differences:
    """parents[k] is that of children[k]. A parent that is a child itself comes before its own children."""
    m, n = lp.A.m, lp.A.n
    has_slack = np.zeros(m, np.bool_)
    has_slack[parents] = True
    has_slack &= lp.row_lower < lp.row_upper
    count = np.count_nonzero(has_slack)
    forest = Forest(children, filled(m, NONE, np.int32), np.zeros(m), filled(m, NONE, np.int32))
    forest.parents[children] = parents
    forest.slacks[has_slack] = np.arange(n, n + count)

    lengths = np.diff(At.ptr)
    room = len(At.val) + int(lengths[parents].sum()) + 2 * m
    rows = Sparse(int(n + count), m, np.zeros(m + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    _subtract_rows(At, forest, np.zeros(n), rows)
    A = transpose(rows._replace(idx=rows.idx[: rows.ptr[m]], val=rows.val[: rows.ptr[m]]))

    lower, upper = (np.where(has_slack, 0.0, bound) for bound in (lp.row_lower, lp.row_upper))
    _subtract_bounds(forest, lower, upper)
    c = np.concatenate([lp.c, np.zeros(count)])
    col_lower = np.concatenate([lp.col_lower, lp.row_lower[has_slack]])
    col_upper = np.concatenate([lp.col_upper, lp.row_upper[has_slack]])
    return Differences(LP(A, c, lower, upper, col_lower, col_upper, lp.offset), n, forest)


@kernel(fixed=True)
def _subtract_rows(At: Sparse, forest: Forest, dense: Floats, rows: Sparse) -> None:
    """Overwrite the multiples, and `rows` with the new matrix by rows, in no order. `dense` is zero and stays so."""
    q = 0
    for i in range(At.n):
        parent = np.int64(forest.parents[i])
        scatter(At, i, 1.0, dense)
        if parent != NONE:
            multiple = forest.multiples[i] = best_multiple(At, parent, dense)  # type: ignore[arg-type]
            for p in range(unsigned(At.ptr[parent]), unsigned(At.ptr[parent + 1])):
                j = unsigned(At.idx[p])
                q = _append(rows, q, At.idx[p], difference(dense[j], multiple * At.val[p]))
                dense[j] = 0.0
            if forest.slacks[parent] != NONE:
                q = _append(rows, q, forest.slacks[parent], multiple)
        for p in range(unsigned(At.ptr[i]), unsigned(At.ptr[i + 1])):
            q = _append(rows, q, At.idx[p], dense[unsigned(At.idx[p])])
            dense[unsigned(At.idx[p])] = 0.0
        if forest.slacks[i] != NONE:
            q = _append(rows, q, forest.slacks[i], -1.0)
        rows.ptr[i + 1] = q


@kernel(inner=True)
def _append(rows: Sparse, q: int, column: int, value: float) -> int:
    """Write the entry at position q, and return the position for the next. After a zero that is q again."""
    rows.idx[q], rows.val[q] = column, value
    return q + (value != 0)


@kernel(fixed=True)
def _subtract_bounds(forest: Forest, lower: Floats, upper: Floats) -> None:
    """Children come first, so that their parents, which are equations, still have their own right-hand sides."""
    for k in range(len(forest.children) - 1, -1, -1):
        i = forest.children[k]
        shift = forest.multiples[i] * lower[forest.parents[i]]
        lower[i], upper[i] = difference(lower[i], shift), difference(upper[i], shift)


@kernel(fixed=True)
def _restore_duals(forest: Forest, y: Floats) -> None:
    """y = T'y. Parents come first, so that each child passes on its dual before that changes."""
    for i in forest.children:
        y[forest.parents[i]] -= forest.multiples[i] * y[i]


@kernel
def _reduce(forest: Forest, activities: Floats, y: Floats) -> None:
    """activities = T^-1 activities, and y = T^-T y."""
    for i in forest.children:
        activities[i] += forest.multiples[i] * activities[forest.parents[i]]
    for k in range(len(forest.children) - 1, -1, -1):
        i = forest.children[k]
        y[forest.parents[i]] += forest.multiples[i] * y[i]
