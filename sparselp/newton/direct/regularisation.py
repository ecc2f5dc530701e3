"""The primal and dual regularisation of a factorised system.

The dual regularisation adds a diagonal delta to A D^2 A', so that dependent rows have pivots. Refinement removes it.

On a tall LP the rows are eliminated first, and the columns are factorised. A row with a slack is never dependent. Its
delta only limits its weight 1 / (theta_slack + delta), which matters only if the columns are dependent too. Otherwise
it hides the slack of an active row, and refinement needs many steps to remove it. So such rows begin with less.

The primal regularisation is a cap on each column's D^2: the system uses theta = min(D^2, cap). That adds at most
1 / cap to Z/X, like a proximal term, and leaves at most dx / cap in the dual residual. It comes on top of the primal
regularisation that `ipm/directions.py` has put into X and Z, and only where a direction has shown the need.

The need arises because the rounding error of A D^2 A' is about 1e-16 of the terms of the heavy columns, those with
large D. Where they do not span the rows, the terms of the light columns that span the rest are lost in that error, and
no refinement restores A dx = rp. So the heavy columns of the rows in error are capped. This costs little, since they
are far from their bounds and seldom need to move. The caps start at infinity, and rise again with each iteration.
"""

import numpy as np

from sparselp.linalg.schur import LOST_PIVOT
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.analysis import is_tall
from sparselp.newton.direct.refinement import Equations
from sparselp.runtime.arrays import Floats, Ints, unsigned
from sparselp.runtime.jit import kernel

# Each row's delta is this share of its diagonal in A D^2 A'. That is just above rounding, so that a dependent row's
# pivot is never noise.
DELTA_SHARE = 1e-15
# With that delta, a pivot counts as lost below this share of the magnitudes that were summed into it. The usual
# threshold would also discard a pivot that consists of delta alone.
REGULARISED_LOST_PIVOT = LOST_PIVOT / 10
# In the scaled problem delta is at least this, which gives a pivot to a row whose columns all vanish.
MIN_DELTA = 1e-20
# On a tall LP, a row with a slack has this share of its delta until a direction falls short.
SLACK_ROW_DISCOUNT = 1e-6
# The error is in proportion to the caps. So they are divided by the ratio of the error to the allowed one, and by this
# margin as well.
CAP_CUT_MARGIN = 1e2
# One cut divides a cap by at most this, since a direction that is wholly wrong does not tell how much is needed.
MAX_CAP_CUT = 1e4
# A row with more than this share of the worst error is cut as deeply as the worst row. Such rows belong to one
# combination of rows that rounding has lost.
WORST_ERROR_SHARE = 1e-3
# In the scaled problem no cap is below this. A lower one would hold x still.
MIN_CAP = 1.0
# After an iteration that needed refinement, the caps rise by this factor, which is about how fast D^2 grows.
SLOW_CAP_GROWTH = 10.0
# After any other iteration they rise by this factor, so that they soon cease to bind.
FAST_CAP_GROWTH = 1e3


def dual_share(A: Sparse) -> float:
    """delta as a share of the diagonal. It must exceed rounding, which grows with the square root of a row's length."""
    mean_row_length = len(A.val) / max(A.m, 1)
    return DELTA_SHARE * max(1.0, 0.5 * mean_row_length**0.5)


def discounted_rows(A: Sparse) -> Ints | None:
    """The rows that begin with less delta, in a system that keeps columns. None unless the LP is tall."""
    return A.idx[A.ptr[:-1][np.diff(A.ptr) == 1]] if is_tall(A) else None


@kernel(fixed=True)
def regularise(
    equations: Equations, X: Floats, Z: Floats, growth: float, share: float, cap: Floats, delta: Floats
) -> None:
    """Multiply the caps by `growth`, and overwrite theta and delta:

        theta_j = min(X_j / Z_j, cap_j),      delta_i = MIN_DELTA + share * (sum of theta_j a_ij^2 over kept columns j).

    The factorisation itself adds the same share of the eliminated columns' terms to delta.
    """
    A, _, kept, theta = equations
    for i in range(A.m):
        delta[i] = MIN_DELTA
    for j in range(A.n):
        cap[j] *= growth
        theta[j] = min(X[j] / Z[j], cap[j])
    for j in kept:
        weight = share * theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            delta[unsigned(A.idx[p])] += weight * A.val[p] * A.val[p]


@kernel
def cut_caps(equations: Equations, error: Floats, limit: Floats, cap: Floats) -> None:
    """Lower the caps, after a direction whose `weighted_error` is `error`.

    A row in error limits each of its terms theta_j a_ij^2 to the largest of them divided by the row's cut. A kept
    column in error has its own theta divided by its cut. `limit` (m) comes as zeros, and gets the rows' limits.
    """
    A, _, kept, theta = equations
    worst = 0.0
    for i in range(A.m):
        worst = max(worst, abs(error[i]))
    for j in range(A.n):
        for p in range(A.ptr[j], A.ptr[j + 1]):
            limit[A.idx[p]] = max(limit[A.idx[p]], theta[j] * A.val[p] ** 2)
    for i in range(A.m):
        row_error = worst if abs(error[i]) > WORST_ERROR_SHARE * worst else abs(error[i])
        cut = min(CAP_CUT_MARGIN * row_error, MAX_CAP_CUT)
        limit[i] = limit[i] / cut if cut > 1 else np.inf
    for j in range(A.n):
        for p in range(A.ptr[j], A.ptr[j + 1]):
            cap[j] = min(cap[j], max(limit[A.idx[p]] / A.val[p] ** 2, MIN_CAP))
    for k in range(len(kept)):
        cut = min(CAP_CUT_MARGIN * abs(error[A.m + k]), MAX_CAP_CUT)
        if cut > 1:
            cap[kept[k]] = min(cap[kept[k]], max(theta[kept[k]] / cut, MIN_CAP))
