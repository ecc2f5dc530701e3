"""Scales R and S for which R A S does not depend on the units in which the LP was written.

`scales` holds R and then S. A row or column with a nonzero bound or cost has a scale of its own, which makes that
number 1. Any other takes the scale that makes its largest entry 1, among those whose other index has a scale already.
Scales may be negative, so that a <= row and its negative, a >= row, become equal.
"""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel

# Each pass carries the scales one row further. The limit keeps the work linear on a long chain without bounds or costs.
MAX_SCALE_PASSES = 20


@kernel(inner=True)
def scaled_data(lp: LP, k: int, scale: float) -> tuple[float, float, float]:
    """The lower bound, upper bound and cost of node k in the scaled LP."""
    if k < lp.A.m:
        lower, upper, cost = lp.row_lower[k] * scale, lp.row_upper[k] * scale, 0.0
    else:
        j = k - lp.A.m
        lower, upper, cost = lp.col_lower[j] / scale, lp.col_upper[j] / scale, lp.c[j] * scale
    return min(lower, upper), max(lower, upper), cost


@kernel(inner=True)
def own_scale(is_row: bool, lower: float, upper: float, cost: float) -> float:
    """The scale from the finite bound of largest magnitude, or else from the cost. It is zero if all those are zero."""
    bound = upper if upper < inf else 0.0
    if abs(bound) < abs(lower) < inf:
        bound = lower
    if bound != 0:
        return 1 / bound if is_row else bound
    return 1 / cost if cost != 0 else 0.0


@kernel(inner=True)
def orientation(lower: float, upper: float) -> float:
    """The sign for a node without a scale of its own, which turns (-inf, 0] into [0, inf)."""
    return -1.0 if lower < upper == 0 else 1.0


def complete_scales(lp: LP, scales: Floats) -> None:
    """Overwrite the zeros that are left in `scales` after the first pass."""
    largest = np.empty(lp.A.m)
    for _ in range(MAX_SCALE_PASSES):
        if not spread_scales(lp, scales, largest, False):
            break
    _keep_units(lp, scales)


@kernel(fixed=True)
def spread_scales(lp: LP, scales: Floats, largest: Floats, first_pass: bool) -> bool:
    """Give a scale to the columns that cross a row with one, and then to the rows that cross a column with one.

    Returns whether another pass could reach more. `largest` (m) is workspace.
    """
    A = lp.A
    reached = left = 0  # the rows that get a scale, and the columns that still lack one
    for i in range(A.m):
        largest[i] = 0.0
    for j in range(A.n):
        entries = range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1]))
        is_new = scales[A.m + j] == 0
        if is_new:
            size = 0.0
            for p in entries:
                size = max(size, abs(A.val[p] * scales[unsigned(A.idx[p])]))
            if size == 0:
                left += 1
                continue
            scales[A.m + j] = orientation(lp.col_lower[j], lp.col_upper[j]) / size
        if is_new or first_pass:
            scale = scales[A.m + j]
            for p in entries:
                i = unsigned(A.idx[p])
                largest[i] = max(largest[i], abs(A.val[p] * scale))
    for i in range(A.m):
        if scales[i] == 0 and largest[i] > 0:
            scales[i] = orientation(lp.row_lower[i], lp.row_upper[i]) / largest[i]
            reached += 1
    return reached > 0 and left > 0


@kernel(fixed=True)
def _keep_units(lp: LP, scales: Floats) -> None:
    """Rows and columns that no pass has reached keep the units in which they were written."""
    for k in range(len(scales)):
        if scales[k] == 0:
            lower, upper, _ = scaled_data(lp, k, 1.0)
            scales[k] = orientation(lower, upper)
