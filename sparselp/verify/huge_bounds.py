"""Bounds such as 1e15 that stand in for infinity.

A reduced cost of -1e-16 is rounding error, yet it prices an upper bound of 1e15 at 0.1 and spoils
the gap. The duals are first nudged so that they price no such bound. That cannot be done for a column
with one on both sides, and then a reduced cost within the rounding of its own terms counts as zero.
"""

import numpy as np

from sparselp.model.lp import LP, Products
from sparselp.model.magnitudes import HUGE_BOUND, ROUNDING
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel

SWEEPS = 200  # of `nudge`, which converges linearly


def without_far_bounds(lp: LP, x: Floats, Ax: Floats) -> LP | None:
    """The LP without the huge bounds that x is not even halfway to, or None if it has none."""
    if not has_huge_bound(lp):
        return None
    bounds = [lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper]
    row_lower, row_upper, col_lower, col_upper = dropped = [
        np.where(side * bound >= np.maximum(HUGE_BOUND, 2 * side * value), side * np.inf, bound)
        for bound, value, side in zip(bounds, (Ax, Ax, x, x), (-1, 1, -1, 1), strict=True)
    ]
    if all(map(np.array_equal, bounds, dropped)):
        return None
    return LP(lp.A, lp.c, row_lower, row_upper, col_lower, col_upper, lp.offset)


@kernel(fixed=True)
def has_huge_bound(lp: LP) -> bool:
    found = False
    for bounds in (lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper):
        for bound in bounds:
            found |= HUGE_BOUND <= abs(bound) < np.inf
    return found


def price_of_rounding(lp: LP, near: LP, sums: Products) -> float:
    """What the bounds that `near` has dropped could add to the gap, for one who computes z by plain sums."""
    noise = ROUNDING * sums.col_terms
    far = np.where(lp.col_upper != near.col_upper, lp.col_upper, 0.0)
    far -= np.where(lp.col_lower != near.col_lower, lp.col_lower, 0.0)
    return float((noise * (np.abs(sums.z) <= noise)) @ far)


def rounding_excused(lp: LP, near: LP, sums: Products) -> Products:
    """The sums, with each z zero that prices a bound which `near` has dropped, and is rounding error."""
    far = np.where(sums.z > 0, lp.col_lower != near.col_lower, lp.col_upper != near.col_upper)
    noise = np.abs(sums.z) <= ROUNDING * (np.abs(lp.c) + sums.col_terms)
    return sums._replace(z=np.where(far & noise, 0.0, sums.z))


@kernel
def nudge(lp: LP, near: LP, y: Floats) -> None:
    """Overwrite y with a close neighbour whose reduced costs price no dropped bound, if one is found.

    Projects onto each offending column's half-space in turn, a rounding error beyond its edge. Only
    the nonzero duals move, so that no inactive row acquires a price.
    """
    A = lp.A
    for _ in range(SWEEPS):
        moved = False
        for j in range(A.n):
            far_lower, far_upper = lp.col_lower[j] != near.col_lower[j], lp.col_upper[j] != near.col_upper[j]
            if not (far_lower or far_upper):
                continue
            total = terms = squares = 0.0
            for p in range(A.ptr[j], A.ptr[j + 1]):
                term = A.val[p] * y[A.idx[p]]
                total += term
                terms += abs(term)
                squares += term * term
            z, target = lp.c[j] - total, ROUNDING * terms * (far_upper - far_lower)
            if squares > 0 and ((z > target / 2 and far_lower) or (z < target / 2 and far_upper)):
                for p in range(A.ptr[j], A.ptr[j + 1]):
                    y[A.idx[p]] += (z - target) / squares * A.val[p] * y[A.idx[p]] ** 2
                moved = True
        if not moved:
            return
