"""The normal equations and the augmented system: one factorisation, with regularisation and refinement."""

from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import LOST_PIVOT
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.refinement import Equations, System, refine, weighted_error
from sparselp.newton.direct.regularisation import (
    FAST_GROWTH,
    LEAST_PIVOT,
    SLOW_GROWTH,
    cut_caps,
    dual_share,
    regularise,
)
from sparselp.newton.interface import UNCHECKED, Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats, filled

TRUSTED = 1e-2  # after a direction with this share of the allowed error, the factor's others go unchecked
TOLERATED = 3.0  # times the allowed error: this little is the rounding of a long row, which no cap removes
MAX_CUTS = 3  # of the caps in one iteration; each costs a factorisation


class Factorised(NewtonSolver):
    """Solves -dx / theta + A'dy = g, A dx + delta dy = rp, for theta = min(D^2, cap), then refines delta away.

    With no column kept this is A theta A' dy = rp + A theta g, by skip-pivot Cholesky.
    """

    errs_in_primal = reusable_factor = True

    def __init__(self, A: Sparse, schur: System, context: Context) -> None:
        self.schur, self._method, self._clock = schur, context.method, context.clock
        self._equations = Equations(A, schur.At, schur.kept, np.empty(A.n))
        self.name = "augmented" if len(schur.kept) else "normal"
        self.update_cost = schur.factor_seconds / schur.solve_seconds
        self.shortfall = 0.0  # the last direction's error over the allowed one
        self._trusted_for: Accuracy | None = None
        self._share = dual_share(A) if len(schur.kept) or context.method.refine else 0.0
        self._delta, self._error = np.empty(A.m), np.empty(A.m + len(schur.kept))
        self._cap, self._growth = filled(A.n, inf), 1.0

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z, self._cuts_left = X, Z, MAX_CUTS * self._method.refine
        self._factorise(self._growth)
        self._growth = FAST_GROWTH

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        if required is self._trusted_for or required == UNCHECKED:
            self.schur.solve(g, rp, dx, dy)
            return True
        self._refine(g, rp, dx, dy, required)
        return self._regularised(g, rp, dx, dy, required)

    def _regularised(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        """Cut the caps while the refined direction in hand falls short. Says whether it ends accurate."""
        while self.shortfall > TOLERATED and self._cuts_left:
            self._cuts_left -= 1
            cut_caps(self._equations, self._error, np.zeros(len(rp)), self._cap)
            self._factorise()
            self._refine(g, rp, dx, dy, required)
        return self.shortfall <= 1

    def _factorise(self, growth: float = 1.0) -> None:
        self._trusted_for = None
        regularise(self._equations, self._X, self._Z, growth, self._share, self._cap, self._delta)
        threshold = LEAST_PIVOT if self._share else LOST_PIVOT
        big_pivots = self._method.pivot == "big"
        self.schur.factor(self._equations.theta, self._delta, self._share, big_pivots, threshold)

    def _refine(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> None:
        self.schur.solve(g, rp, dx, dy)
        self.shortfall = weighted_error(self._equations, g, rp, dx, dy, required, self._error)
        self._trusted_for = required if self.shortfall < TRUSTED else None
        if self.shortfall > 1 and self._method.refine:
            self._growth = SLOW_GROWTH
            self.shortfall = refine(self._equations, self.schur, (g, rp), (dx, dy), self._error, required, self._clock)
