"""The two regularisations of a factorised system: delta on the rows, and a cap on each column's D^2.

Rounding in A D^2 A' is about 1e-16 of the heaviest columns' share. Where those do not span the rows, the
light columns that must serve the rest are lost in it, and no refinement brings A dx = rp back. So the heavy
columns of the rows in error are capped. That is a proximal term: it leaves dx / cap in the dual residual,
which is little, as they are far from their bounds and seldom need to move. The caps rise with each iteration.
"""

import numpy as np

from sparselp.linalg.schur import LOST_PIVOT
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.refinement import Equations
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel

# Each row's delta is this share of its diagonal in A D^2 A': just above rounding, so that a dependent row's pivot
# is never noise.
SHARE = 1e-15
LEAST_PIVOT = LOST_PIVOT / 10  # against its magnitudes, so that a pivot which is only that delta is not lost
LEAST_DELTA = 1e-20  # and at least this, in the scaled problem, for a row whose columns all vanish
# The error is in proportion to the caps. So a cut is by the error over the allowed one, times the first, and at
# most by the second, since a direction that is wholly lost says nothing of how much is needed.
CUT_MARGIN, DEEPEST_CUT = 1e2, 1e4
IN_ERROR = 1e-3  # rows with this share of the worst error are cut alike: they belong to one lost combination
LEAST_CAP = 1.0  # in the scaled problem; a lower one would hold x still
# Of the caps in an iteration: about as D^2 grows while directions need refinement, and faster once they do not.
SLOW_GROWTH, FAST_GROWTH = 10.0, 1e3


def dual_share(A: Sparse) -> float:
    """The rounding of A D^2 A' grows with the root of the rows' length, and delta must stay above it."""
    return SHARE * max(1.0, 0.5 * (len(A.val) / max(A.m, 1)) ** 0.5)


@kernel(fixed=True)
def regularise(
    equations: Equations, X: Floats, Z: Floats, growth: float, share: float, cap: Floats, delta: Floats
) -> None:
    """Let the caps grow, and overwrite theta = min(X / Z, cap) and delta, as far as the kept columns go."""
    A, _, kept, theta = equations
    for i in range(A.m):
        delta[i] = LEAST_DELTA
    for j in range(A.n):
        cap[j] *= growth
        theta[j] = min(X[j] / Z[j], cap[j])
    for j in kept:
        weight = share * theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            delta[unsigned(A.idx[p])] += weight * A.val[p] * A.val[p]


@kernel
def cut_caps(equations: Equations, error: Floats, limit: Floats, cap: Floats) -> None:
    """Lower the caps for a direction with this `weighted_error`. `limit` (m, zero) becomes each row's on theta a^2."""
    A, _, kept, theta = equations
    worst = 0.0
    for i in range(A.m):
        worst = max(worst, abs(error[i]))
    for j in range(A.n):
        for p in range(A.ptr[j], A.ptr[j + 1]):
            limit[A.idx[p]] = max(limit[A.idx[p]], theta[j] * A.val[p] ** 2)
    for i in range(A.m):
        cut = min(CUT_MARGIN * (worst if abs(error[i]) > IN_ERROR * worst else abs(error[i])), DEEPEST_CUT)
        limit[i] = limit[i] / cut if cut > 1 else np.inf
    for j in range(A.n):
        for p in range(A.ptr[j], A.ptr[j + 1]):
            cap[j] = min(cap[j], max(limit[A.idx[p]] / A.val[p] ** 2, LEAST_CAP))
    for k in range(len(kept)):
        cut = min(CUT_MARGIN * abs(error[A.m + k]), DEEPEST_CUT)
        if cut > 1:
            cap[kept[k]] = min(cap[kept[k]], max(theta[kept[k]] / cut, LEAST_CAP))
