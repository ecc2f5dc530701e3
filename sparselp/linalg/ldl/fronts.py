"""Fronts: what the elimination of subtrees that are factorised elsewhere adds to the nodes above them.

A front is the dense Schur complement on those nodes, packed by columns in the order of the factor. Each column has
the magnitudes that were summed into its diagonal, for the skip-pivot rule, and then its entries from the diagonal down.
"""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.ldl.panels import Layout, Panel
from sparselp.runtime.arrays import Floats, Ints, Longs
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import Pointer, inlined, tail


class Fronts(NamedTuple):
    """Several fronts, with their columns numbered one after the other."""

    rows: Ints  # the column of L for each; they ascend within a front
    start: Longs  # column c is values[start[c]:start[c + 1]]
    values: Floats
    ptr: Longs  # column i of L gets the columns by_target[ptr[i]:ptr[i + 1]]
    by_target: Longs


def fronts_on(rows: list[Ints], size: int) -> Fronts:
    """With room for the values of a front on each of these ascending lists of the `size` columns of L."""
    targets = np.concatenate(rows)
    start = np.cumsum(np.concatenate([[0], *(np.arange(len(own) + 1, 1, -1) for own in rows)]), dtype=np.int64)
    by_target = np.argsort(targets, kind="stable")
    return Fronts(targets, start, np.empty(start[-1]), targets[by_target].searchsorted(np.arange(size + 1)), by_target)


NO_FRONTS = fronts_on([np.empty(0, np.int32)], 0)


@inlined
def add_fronts(fronts: Fronts, panel: Panel, T: Pointer, local: Pointer, magnitude: Pointer) -> None:
    """Add them to the panel T and to its magnitudes. Row i of L is row local[i] of T."""
    for j in range(panel.width):
        column = tail(T, j * (panel.head + panel.below))
        for q in range(fronts.ptr[panel.first + j], fronts.ptr[panel.first + j + 1]):
            c = fronts.by_target[q]
            values, rows = tail(fronts.values, fronts.start[c]), tail(fronts.rows, c)
            magnitude[j] += values[0]
            for i in range(fronts.start[c + 1] - fronts.start[c] - 1):
                column[local[rows[i]]] += values[i + 1]


@kernel
def take_front(layout: Layout, pivots: int, L: Floats, inverse: Floats, front: Floats) -> None:
    """Copy the columns after the pivots into `front`. Their `inverse` held their magnitudes, and becomes one."""
    count = 0
    for t in range(len(layout.panels)):
        panel = layout.panels[t]
        height = panel.head + panel.below
        for j in range(panel.width if panel.first >= pivots else 0):
            column = tail(L, panel.start + j * height)
            front[count], inverse[panel.first + j] = inverse[panel.first + j], 1.0
            for i in range(j, height):
                front[count + 1 + i - j] = column[i]
            count += 1 + height - j
