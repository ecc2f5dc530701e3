"""Bounds such as 1e15 that stand in for infinity.

A reduced cost of -1e-16 is rounding error, yet it prices an upper bound of 1e15 at 0.1 and spoils
the gap. An answer that is optimal without such bounds, and far from them, is optimal with them.
"""

import numpy as np

from sparselp.model.lp import LP, products
from sparselp.model.magnitudes import HUGE_BOUND, ROUNDING
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel

SWEEPS = 200  # of `nudge`, which converges linearly


def without_stand_ins(lp: LP, x: Floats, y: Floats) -> LP | None:
    """The LP without the huge bounds that x is not even halfway to, or None if it has none."""
    Ax = products(lp, x, y).Ax
    bounds = [lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper]
    row_lower, row_upper, col_lower, col_upper = dropped = [
        np.where(side * bound >= np.maximum(HUGE_BOUND, 2 * side * value), side * np.inf, bound)
        for bound, value, side in zip(bounds, (Ax, Ax, x, x), (-1, 1, -1, 1), strict=True)
    ]
    if all(map(np.array_equal, bounds, dropped)):
        return None
    return LP(lp.A, lp.c, row_lower, row_upper, col_lower, col_upper, lp.offset)


@kernel
def nudge(lp: LP, relaxed: LP, y: Floats) -> None:
    """Overwrite y with a close neighbour whose reduced costs price no dropped bound, if one is found.

    Projects onto each offending column's half-space in turn, a rounding error beyond its edge. Only
    the nonzero duals move, so that no inactive row acquires a price.
    """
    A = lp.A
    for _ in range(SWEEPS):
        moved = False
        for j in range(A.n):
            no_lower, no_upper = lp.col_lower[j] != relaxed.col_lower[j], lp.col_upper[j] != relaxed.col_upper[j]
            if not (no_lower or no_upper):
                continue
            total = terms = squares = 0.0
            for p in range(A.ptr[j], A.ptr[j + 1]):
                term = A.val[p] * y[A.idx[p]]
                total += term
                terms += abs(term)
                squares += term * term
            z = lp.c[j] - total
            if squares > 0 and ((z > 0 and no_lower) or (z < 0 and no_upper)):
                target = ROUNDING * terms * (no_upper - no_lower)
                for p in range(A.ptr[j], A.ptr[j + 1]):
                    y[A.idx[p]] += (z - target) / squares * A.val[p] * y[A.idx[p]] ** 2
                moved = True
        if not moved:
            return
