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
from sparselp.newton.direct.single import SINGLE_SHARE, SingleFactor
from sparselp.newton.interface import UNCHECKED, Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats, filled

TRUSTED = 1e-2  # after a direction with this share of the allowed error, the factor's others go unchecked
TOLERATED = 3.0  # times the allowed error: this little is the rounding of a long row, which no cap removes
MAX_CUTS = 3  # of the caps in one iteration; each costs a factorisation


class Factorised(NewtonSolver):
    """Solves -dx / theta + A'dy = g, A dx + delta dy = rp, for theta = min(D^2, cap), then refines delta away.

    With no column kept this is A theta A' dy = rp + A theta g, by skip-pivot Cholesky. A `single` factor of the same
    system serves first, for as long as it pays.

    Attributes:
        schur: The system in use.
        shortfall: The last direction's error over the allowed one.
    """

    errs_in_primal = reusable_factor = True

    def __init__(self, A: Sparse, schur: System, context: Context, single: SingleFactor | None = None) -> None:
        self.name = "augmented" if len(schur.kept) else "normal"
        self.update_cost = schur.factor_seconds / schur.solve_seconds
        self.schur: System = single or schur
        self.shortfall = 0.0
        self._double, self._single = schur, single
        self._context, self._method, self._clock = context, context.method, context.clock
        self._equations = Equations(A, schur.At, schur.kept, np.empty(A.n))
        self._trusted_for: Accuracy | None = None
        self._share = dual_share(A) if len(schur.kept) or context.method.refine else 0.0
        self._delta = np.empty(A.m)
        self._error = np.empty(A.m + len(schur.kept))
        self._cap = filled(A.n, inf)
        self._growth = 1.0
        if single is not None:
            context.note("factor in single precision")

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z = X, Z
        self._cuts_left = MAX_CUTS if self._method.refine else 0
        if self._single is not None and not self._single.pays:
            self._leave_single_precision()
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
        if self._single is not None:
            share, threshold = SINGLE_SHARE, SINGLE_SHARE / 10
        else:
            share, threshold = self._share, LEAST_PIVOT if self._share else LOST_PIVOT
        regularise(self._equations, self._X, self._Z, growth, share, self._cap, self._delta)
        self.schur.factor(self._equations.theta, self._delta, share, self._method.pivot == "big", threshold)
        self._context.factor_bytes = self.schur.factor_bytes

    def _leave_single_precision(self) -> None:
        self._context.note("factor in double precision")
        self.schur, self._single = self._double, None

    def _refine(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> None:
        self.schur.solve(g, rp, dx, dy)
        self.shortfall = weighted_error(self._equations, g, rp, dx, dy, required, self._error)
        self._trusted_for = required if self.shortfall < TRUSTED else None
        if self.shortfall > 1 and self._method.refine:
            self._growth = SLOW_GROWTH
            self.shortfall = refine(self._equations, self.schur, (g, rp), (dx, dy), self._error, required, self._clock)
        if self.shortfall > TOLERATED and self._single is not None:
            self._leave_single_precision()
            self._factorise()
            self._refine(g, rp, dx, dy, required)
