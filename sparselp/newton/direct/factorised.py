"""The normal equations and the augmented system: one factorisation, with regularisation and refinement.

Rounding in A D^2 A' is about 1e-16 of the heaviest columns' share. Where those do not span the rows, the
light columns that must serve the rest are lost in it, and no refinement brings A dx = rp back. The cure is a
cap on D^2. That is a proximal term on the heavy columns: it leaves dx / cap in the dual residual, and
they are far from their bounds and have little need to move. The cap falls when a direction cannot be
refined, and otherwise rises with each iteration.
"""

from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import LOST_PIVOT, SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.refinement import Equations, refine, weighted_error
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel

# Each row's dual regularisation is this share of its diagonal in A D^2 A': just above rounding, so that a dependent
# row's pivot is never noise.
SHARE = 1e-15
LEAST_DELTA = 1e-20  # and at least this, in the scaled problem, for a row whose columns all vanish
TRUSTED = 1e-2  # after a direction with this share of the allowed error, the factor's others go unchecked
# The error is in proportion to the cap. So a cut is by the error over the allowed one, times the first, and at
# most by the second, since a direction that is wholly lost says nothing of how much is needed.
CUT_MARGIN, DEEPEST_CUT = 1e2, 1e4
MAX_CUTS = 3  # in one iteration; each costs a factorisation
CAP_GROWTH = 10.0  # per iteration, about as D^2 grows
LEAST_CAP = 1.0  # in the scaled problem; a lower one would hold x still
USEFUL = 0.1  # cuts that leave more than this share of the error are undone: the rows are then inconsistent


class Factorised(NewtonSolver):
    """Solves -dx / theta + A'dy = g, A dx + delta dy = rp, for theta = min(D^2, cap), then refines delta away.

    With no column kept this is A theta A' dy = rp + A theta g, by skip-pivot Cholesky.
    """

    errs_in_primal = reusable_factor = True

    def __init__(self, A: Sparse, schur: SchurSystem, context: Context) -> None:
        self.schur, self._method, self._clock = schur, context.method, context.clock
        self._equations = Equations(A, schur.kept, np.empty(A.n))
        self.name = "augmented" if len(schur.kept) else "normal"
        self.update_cost = schur.factor_seconds / schur.solve_seconds
        self.shortfall = 0.0  # the last direction's error over the allowed one
        self._trusted_for: Accuracy | None = None
        self._share = SHARE if len(schur.kept) or context.method.refine else 0.0
        self._delta, self._error = np.empty(A.m), np.empty(A.m + len(schur.kept))
        self._cap = inf

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z, self._cuts_left = X, Z, MAX_CUTS * self._method.refine
        self._factorise(CAP_GROWTH * self._cap)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        if required is self._trusted_for or required.primal == required.complementarity == inf:
            self.schur.solve(g, rp, dx, dy)
            return True
        if self._refined(g, rp, dx, dy, required) or not self._cuts_left:
            return self.shortfall <= 1
        cap, shortfall, first = self._cap, self.shortfall, (dx.copy(), dy.copy())
        while self._cuts_left and self._cap > LEAST_CAP:
            self._cuts_left -= 1
            cut = min(CUT_MARGIN * self.shortfall, DEEPEST_CUT)
            self._factorise(max(self._equations.theta.max(initial=0.0) / cut, LEAST_CAP))
            if self._refined(g, rp, dx, dy, required):
                return True
        if self._cap < cap and not self.shortfall < USEFUL * shortfall:
            self._factorise(cap)
            (dx[:], dy[:]), self.shortfall = first, shortfall
        return False

    def _factorise(self, cap: float) -> None:
        A, _, theta = self._equations
        self._cap, self._trusted_for = cap, None
        _regularise(A, self._X, self._Z, cap, self._share, theta, self._delta)
        threshold = LOST_PIVOT / 10 if self._share else LOST_PIVOT  # a pivot that is only its share must survive
        self.schur.factor(theta, self._delta, big_pivots=self._method.pivot == "big", threshold=threshold)

    def _refined(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        self.schur.solve(g, rp, dx, dy)
        self.shortfall = weighted_error(self._equations, g, rp, dx, dy, required, self._error)
        self._trusted_for = required if self.shortfall < TRUSTED else None
        if self.shortfall > 1 and self._method.refine:
            self.shortfall = refine(self._equations, self.schur, (g, rp), (dx, dy), required, self._clock)
        return self.shortfall <= 1


@kernel
def _regularise(A: Sparse, X: Floats, Z: Floats, cap: float, share: float, theta: Floats, delta: Floats) -> None:
    """Overwrite theta and delta."""
    for i in range(A.m):
        delta[i] = LEAST_DELTA
    for j in range(A.n):
        theta[j] = min(X[j] / Z[j], cap)
        weight = share * theta[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            delta[unsigned(A.idx[p])] += weight * A.val[p] * A.val[p]
