"""The normal equations and the augmented system: one factorisation, with regularisation and refinement."""

from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import LOST_PIVOT
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.refinement import Equations, System, refine, weighted_error
from sparselp.newton.direct.regularisation import (
    FAST_CAP_GROWTH,
    REGULARISED_LOST_PIVOT,
    SLACK_ROW_DISCOUNT,
    SLOW_CAP_GROWTH,
    cut_caps,
    discounted_rows,
    dual_share,
    regularise,
)
from sparselp.newton.direct.single import SINGLE_DELTA_SHARE, SingleFactor
from sparselp.newton.interface import UNCHECKED, Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats, filled

# Once a direction has less than this share of the allowed error, later ones from the same factor are not checked.
TRUSTED_ERROR_SHARE = 1e-2
# An error of up to this multiple of the allowed one is put down to the rounding of a long row. More primal
# regularisation would not remove it.
TOLERATED_SHORTFALL = 3.0
# The caps on D^2 are cut at most this often in one iteration, since each cut costs a factorisation.
MAX_CAP_CUTS = 3


class Factorised(NewtonSolver):
    """Factorises the regularised system  -dx / theta + A'dy = g,  A dx + delta dy = rp.

    The primal regularisation is the cap in theta = min(D^2, cap). The dual one is delta, which refinement removes.
    See `regularisation.py` for both.

    The dx of all columns but `schur.kept` are eliminated. With none kept, that leaves the normal equations
    (A theta A' + delta) dy = rp + A theta g, for a Cholesky factorisation that skips lost pivots. If `single` is given,
    that factor in single precision is used first, for as long as it saves time.

    Attributes:
        schur: The system in use.
        shortfall: The last direction's error divided by the allowed error. At most 1 is accurate.
    """

    errs_in_primal = reusable_factor = True

    def __init__(self, A: Sparse, schur: System, context: Context, single: SingleFactor | None = None) -> None:
        self.name = "augmented" if len(schur.kept) else "normal"
        self.update_cost = schur.factor_seconds / schur.solve_seconds
        self.schur: System = single or schur
        self.shortfall = 0.0
        self._double = schur
        self._single = single
        self._context = context
        self._method = context.method
        self._clock = context.clock
        self._equations = Equations(A, schur.At, schur.kept, np.empty(A.n))
        self._trusted_for: Accuracy | None = None
        self._delta_share = dual_share(A) if len(schur.kept) or context.method.refine else 0.0
        self._delta = np.empty(A.m)
        self._error = np.empty(A.m + len(schur.kept))
        self._cap = filled(A.n, inf)
        self._cap_growth = 1.0
        self._discounted = discounted_rows(A) if len(schur.kept) and context.method.refine else None

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z = X, Z
        self._cuts_left = MAX_CAP_CUTS if self._method.refine else 0
        if self._single is not None and not self._single.pays:
            self._leave_single_precision()
        self._factorise(self._cap_growth)
        self._cap_growth = FAST_CAP_GROWTH

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        if required is self._trusted_for or required == UNCHECKED:
            self.schur.solve(g, rp, dx, dy)
            return True
        self._solve_and_refine(g, rp, dx, dy, required)
        return self._regularise_until_accurate(g, rp, dx, dy, required)

    def _regularise_until_accurate(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        """Add primal regularisation and solve again, while the direction falls short. Says whether it ends accurate."""
        while self.shortfall > TOLERATED_SHORTFALL and self._cuts_left:
            self._cuts_left -= 1
            cut_caps(self._equations, self._error, np.zeros(len(rp)), self._cap)
            self._factorise()
            self._solve_and_refine(g, rp, dx, dy, required)
        return self.shortfall <= 1

    def _factorise(self, growth: float = 1.0) -> None:
        """Raise the caps by the factor `growth`, regularise, and factorise."""
        self._trusted_for = None
        # The threshold for a lost pivot is below delta's share, so that a pivot of delta alone is kept.
        if self._single is not None and not self._single.only_stored:
            if not self._single.has_factor:
                self._context.note("factor in single precision")
            share = SINGLE_DELTA_SHARE
            threshold = SINGLE_DELTA_SHARE / 10
        else:
            share = self._delta_share
            threshold = REGULARISED_LOST_PIVOT if self._delta_share else LOST_PIVOT
        regularise(self._equations, self._X, self._Z, growth, share, self._cap, self._delta)
        if self._discounted is not None and self._single is None:
            self._delta[self._discounted] *= SLACK_ROW_DISCOUNT
        self.schur.factor(self._equations.theta, self._delta, share, self._method.pivot == "big", threshold)
        self._context.factor_bytes = self.schur.factor_bytes

    def _leave_single_precision(self) -> None:
        """Go on to double precision, at first for the arithmetic alone if that saves memory."""
        if self._single is not None and self._single.compute_in_double():
            self._context.note("factor computed in double precision, stored in single")
            return
        self._context.note("factor in double precision")
        self.schur = self._double
        self._single = None

    def _solve_and_refine(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> None:
        """Solve, refine if need be, and set `shortfall`. If it falls short, give up a short cut and start again."""
        self.schur.solve(g, rp, dx, dy)
        self.shortfall = weighted_error(self._equations, g, rp, dx, dy, required, self._error)
        self._trusted_for = required if self.shortfall < TRUSTED_ERROR_SHARE else None
        if self.shortfall > 1 and self._method.refine:
            self._cap_growth = SLOW_CAP_GROWTH
            self.shortfall = refine(self._equations, self.schur, (g, rp), (dx, dy), self._error, required, self._clock)
        if self.shortfall > TOLERATED_SHORTFALL and self._give_up_a_short_cut():
            self._factorise()
            self._solve_and_refine(g, rp, dx, dy, required)

    def _give_up_a_short_cut(self) -> bool:
        """Leave single precision, or else the smaller delta of a tall LP. Returns whether there was either."""
        if self._single is not None:
            self._leave_single_precision()
        elif self._discounted is not None:
            self._discounted = None
        else:
            return False
        return True
