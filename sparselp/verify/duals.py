"""Reduced costs that are only rounding error: cleared for the report, or met by last-digit changes to y."""

import numpy as np

from sparselp.linalg.vectors import largest
from sparselp.model.lp import LP, Products
from sparselp.model.magnitudes import ROUNDING, SOLVED_TO
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel


def reduced_costs(lp: LP, x: Floats, sums: Products) -> Floats:
    """c - A'y, with an exact zero for rounding error in a column between its bounds."""
    z = np.empty(lp.A.n)
    _clear_rounding(lp, x, sums, z)
    return z


@kernel(fixed=True)
def _clear_rounding(lp: LP, x: Floats, sums: Products, z: Floats) -> None:
    least_terms = min(largest(lp.c), 1.0)
    for j in range(len(z)):
        inside = (lp.col_lower[j] < x[j]) & (x[j] < lp.col_upper[j])
        z[j] = 0.0 if inside & (abs(sums.z[j]) <= SOLVED_TO * (least_terms + sums.col_terms[j])) else sums.z[j]


def without_noise(lp: LP, y: Floats) -> Floats:
    """y with a zero for each dual that is only noise beside the largest cost.

    Presolve moves costs into the duals and back, which leaves that much where a price is zero. A column that
    meets only such duals has no terms of its own to hold its reduced cost against.
    """
    return np.where(np.abs(y) <= SOLVED_TO * np.abs(lp.c).max(initial=0.0), 0.0, y)


@kernel
def absorb_rounding(lp: LP, sums: Products, least: float, y: Floats) -> bool:
    """Cancel each z above `least` that prices an absent bound and is only y's rounding. Says if y has changed.

    In a column of entries near 1e10, the last bit of a dual moves z by 1e-6. The column's smallest dual
    has the finest bits, so that one takes up z.
    """
    A, changed = lp.A, False
    for j in range(A.n):
        z, bound = sums.z[j], lp.col_lower[j] if sums.z[j] > 0 else lp.col_upper[j]
        if abs(bound) == np.inf and least < abs(z) <= ROUNDING * sums.col_terms[j]:
            chosen, finest, largest = -1, np.inf, 0.0
            for p in range(A.ptr[j], A.ptr[j + 1]):
                i, a = A.idx[p], A.val[p]
                has_bound = abs(lp.row_lower[i] if y[i] + z / a > 0 else lp.row_upper[i]) < np.inf
                if has_bound and (abs(a * y[i]), -abs(a)) < (finest, -largest):
                    chosen, finest, largest = p, abs(a * y[i]), abs(a)
            if chosen >= 0:
                y[A.idx[chosen]] += z / A.val[chosen]
                changed = True
    return changed
