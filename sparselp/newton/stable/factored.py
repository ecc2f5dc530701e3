"""LSQR on the weighted Jacobian with `block_chol`. The preconditioner is exact, so one step nearly always does.

A direction falls short near a degenerate optimum, where K = A D^2 A' has lost the light columns in the
rounding of the heavy ones. The remedies, the cheapest first:

1. LSQR starts again from its true residual, after a correction by a factor that holds the light columns.
2. The basis follows the iterate. Until then any has served. LSQR goes on, and B stands in for what K has lost.
"""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.regularisation import LEAST_DELTA, SHARE
from sparselp.newton.interface import Accuracy
from sparselp.newton.precond.block_chol import BlockFactor, CompleteFactor, Shift, factor_shifted
from sparselp.newton.stable.first_step import FirstStep
from sparselp.newton.stable.jacobian import weighted_residual
from sparselp.newton.stable.light_factor import LightFactor
from sparselp.newton.stable.lsqr import StableLSQR
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from sparselp.runtime.arrays import Floats

SHIFT = Shift(SHARE, LEAST_DELTA)  # that of the factorised systems: the smaller, the more often one step does
# The error falls on a few variables, so it is also held to this share of a single sqrt(x z).
LOCAL_ACCURACY = 0.2
# A step costs far less than a new basis. So LSQR is first restarted, at most this often, while that halves the error.
RESTARTS = 4
# A variable may leave the system if its change is under so many times the primal error allowed: at first about
# the whole residual, which a restart can still remove, and where LSQR goes on, so little that nothing need.
LEAVING_FIRST, LEAVING_LAST = 300.0, 0.1
STEP_COST = 1.5  # over that of a solve with the factor
TINY = 1e-300  # stands in for an accuracy of zero


class FactoredLSQR(StableLSQR):
    """The factor alone serves the projection onto a face, except at an iterate where it has fallen short.

    Attributes:
        lends_factor: Whether it ever does.
    """

    reusable_factor = lends_factor = True

    def __init__(
        self, A: Sparse, At: Sparse, context: Context, schur: SchurSystem, bases: MaxVolumeBasis, max_steps: int
    ) -> None:
        self._factor = factor = CompleteFactor(schur, context)
        blocks = BlockFactor(factor, factor, bases.heaviest, SHIFT)
        super().__init__(At, context, "block_chol", blocks, bases.at, max_steps)
        self._A, self._schur, self._bases = A, schur, bases
        self._null = bases.heaviest()
        self._first = FirstStep(A, self._null, schur)
        self._light = LightFactor(schur.renewed(A, At, context.clock, context.team), context)
        self.update_cost = schur.factor_seconds / (STEP_COST * schur.solve_seconds)

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z, self._D, self._followed = X, Z, np.sqrt(X / Z), False
        self.reusable_factor = self.lends_factor
        mu = float(X @ Z) / max(len(X), 1)
        self._local = LOCAL_ACCURACY * sqrt(mu)
        self._light.move(self._D, mu)
        factor_shifted(self._factor, self._null, self._D**2, SHIFT)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        if required.primal == required.complementarity == inf:  # the projection onto a face, in place
            self._schur.solve(g, rp, dx, dy)
            return True
        aim = Accuracy(required.primal, min(required.complementarity, self._local))
        if self._restarted(g, rp, dx, dy, aim):
            return True
        if not self._followed:
            super().update(self._X, self._Z)
            self._first, self._followed = FirstStep(self._A, self._null, self._schur), True
            self.reusable_factor = False
        return self._iterated(g, rp, dx, dy, aim, required) <= 1

    def _step(
        self, g: Floats, rp: Floats, dx: Floats, dy: Floats, aim: Accuracy, leaving: float = LEAVING_FIRST
    ) -> float:
        """Returns the error over the allowed one. Without a bound on the primal error, no variable leaves."""
        self._context.lsqr_steps += 1
        most_left = leaving * max(aim.primal, TINY) if aim.primal < inf else 0.0
        return _shortfall(*self._first.take(self._D, g, rp, dx, dy, aim.complementarity, most_left, self._f), aim)

    def _restarted(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, aim: Accuracy) -> bool:
        """Whether first steps alone are accurate enough. The light factor is not made until a restart has failed."""
        shortfall = self._step(g, rp, dx, dy, aim)
        for restart in range(0 if self._followed else RESTARTS):
            if shortfall <= 1:
                break
            lightly = (restart > 0 or self._light.ready) and self._light.factor(self._null, aim.primal)
            if lightly:
                self._light.correct(-self._f / self._D, self._primal_error(rp, dx), dx, dy)
                weighted_residual(self._A, self._D, g, dx, dy, self._f)
            more_dx, more_dy = np.empty_like(dx), np.empty_like(dy)
            self._step(-self._f / self._D, self._primal_error(rp, dx), more_dx, more_dy, aim)
            dx += more_dx
            dy += more_dy
            before, shortfall = shortfall, self._shortfall_of(g, rp, dx, dy, aim)
            if (lightly or restart > 0) and not shortfall < before / 2:
                break
        return shortfall <= 1

    def _iterated(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, aim: Accuracy, required: Accuracy) -> float:
        """LSQR to the end. Returns the error over the allowed one, which is never more than the factor alone leaves."""
        self._step(g, rp, dx, dy, aim, LEAVING_LAST)
        missing = self._primal_error(rp, dx)
        self._converge(g, rp - missing if np.abs(missing).max(initial=0.0) <= aim.primal else rp, dx, dy, aim)
        shortfall = self._shortfall_of(g, rp, dx, dy, required)
        if not shortfall <= 1:
            plain_dx, plain_dy = np.empty_like(dx), np.empty_like(dy)
            self._schur.solve(g, rp, plain_dx, plain_dy)
            plain = self._shortfall_of(g, rp, plain_dx, plain_dy, required)
            if not shortfall <= plain:
                self._context.note("LSQR did not better its preconditioner's direction, which is taken")
                dx[:], dy[:], shortfall = plain_dx, plain_dy, plain
        return shortfall

    def _shortfall_of(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, allowed: Accuracy) -> float:
        error = weighted_residual(self._A, self._D, g, dx, dy, self._f)
        return _shortfall(self._largest_primal_error(rp, dx), error, allowed)


def _shortfall(primal_error: float, error: float, allowed: Accuracy) -> float:
    """The larger of the two errors over its bound. An error that is not a number is infinite."""
    worst = max(error / max(allowed.complementarity, TINY), primal_error / max(allowed.primal, TINY))
    return worst if worst >= 0 else inf
