"""LSQR on the weighted Jacobian with `block_chol`. The preconditioner is exact, so one step nearly always does.

Any basis serves that step while D is flat. So the basis follows the iterate only when a direction falls
short, which happens near a degenerate optimum: there K has lost the light columns in the rounding of the
heavy ones. LSQR then goes on, and the basis stands in for what was lost.
"""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.interface import Accuracy
from sparselp.newton.precond.block_chol import BlockFactor, CompleteFactor, factor_shifted
from sparselp.newton.stable.first_step import FirstStep
from sparselp.newton.stable.jacobian import weighted_residual
from sparselp.newton.stable.lsqr import StableLSQR
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from sparselp.runtime.arrays import Floats

# The error falls on a few variables, so it is also held to this share of a single sqrt(x z).
LOCAL_ACCURACY = 0.2
# A step costs far less than a new basis. So LSQR is first restarted, this often, while each time halves the error.
RESTARTS = 2
# Where LSQR goes on, a variable leaves the system if its change is under this share of the primal error allowed.
LEAVING_SHARE = 0.1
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
        super().__init__(At, context, "block_chol", BlockFactor(factor, factor, bases.heaviest), bases.at, max_steps)
        self._A, self._schur, self._bases = A, schur, bases
        self._null = bases.heaviest()
        self._first = FirstStep(A, self._null, schur)
        self.update_cost = schur.factor_seconds / (STEP_COST * schur.solve_seconds)

    def update(self, X: Floats, Z: Floats) -> None:
        self._X, self._Z, self._D, self._followed = X, Z, np.sqrt(X / Z), False
        self.reusable_factor = self.lends_factor
        self._local = LOCAL_ACCURACY * sqrt(X @ Z / max(len(X), 1))
        factor_shifted(self._factor, self._null, self._D**2)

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

    def _step(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, aim: Accuracy, leaving: float = inf) -> float:
        """Returns the error over the allowed one. Without a bound on the primal error, no variable leaves."""
        self._context.lsqr_steps += 1
        most_left = leaving * max(aim.primal, TINY) if aim.primal < inf else 0.0
        return _shortfall(*self._first.take(self._D, g, rp, dx, dy, aim.complementarity, most_left, self._f), aim)

    def _restarted(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, aim: Accuracy) -> bool:
        """Whether first steps alone are accurate enough."""
        before, shortfall = inf, self._step(g, rp, dx, dy, aim)
        for _ in range(0 if self._followed else RESTARTS):
            if not 1 < shortfall < before / 2:
                break
            more_dx, more_dy = np.empty_like(dx), np.empty_like(dy)
            self._step(-self._f / self._D, self._primal_error(rp, dx), more_dx, more_dy, aim)
            dx += more_dx
            dy += more_dy
            before, shortfall = shortfall, self._shortfall_of(g, rp, dx, dy, aim)
        return shortfall <= 1

    def _iterated(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, aim: Accuracy, required: Accuracy) -> float:
        """LSQR to the end. Returns the error over the allowed one, which is never more than the factor alone leaves."""
        self._step(g, rp, dx, dy, aim, LEAVING_SHARE)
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
