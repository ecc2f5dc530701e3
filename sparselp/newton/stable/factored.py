"""LSQR on the weighted Jacobian J with `block_chol`. The preconditioner is exact, so one step is nearly always enough.

`first_step.py` takes that step. While the factor of K = A D^2 A' is accurate, the step gives the same direction as the
normal equations. Once one direction has shown this at an iterate, the others there come straight from the factor.

A direction falls short where K has lost digits to rounding. The remedies, in the order in which they are tried:

1. It is refined with the same factor, as in `direct/factorised.py`.
2. The basis B, which until now has not depended on D, is updated for the iterate. LSQR then takes more steps, with the
   LU of B supplying what K has lost. This succeeds where the optimal basis is ill conditioned, since K has the square
   of its condition number.
3. Where J itself is nearly singular, more primal regularisation is the only cure: the caps on D^2 are lowered.
"""

from __future__ import annotations

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import Sparse
from sparselp.newton.allowance import Allowance
from sparselp.newton.direct.factorised import TOLERATED_SHORTFALL, TRUSTED_ERROR_SHARE, Factorised
from sparselp.newton.direct.single import single_factor
from sparselp.newton.interface import UNCHECKED, Accuracy
from sparselp.newton.precond.block_chol import BlockFactor, CompleteFactor
from sparselp.newton.stable.both_blocks import BothBlocks
from sparselp.newton.stable.first_step import FirstStep
from sparselp.newton.stable.lsqr import StableLSQR
from sparselp.newton.stable.max_volume import MaxVolumeBasis
from sparselp.runtime.arrays import Floats

# With a complete factor, a direction gets at most this many LSQR steps. More would only chase rounding errors.
MAX_FACTORED_STEPS = 30


class FactoredLSQR(Factorised):
    def __init__(self, A: Sparse, At: Sparse, context: Context, schur: SchurSystem, bases: MaxVolumeBasis) -> None:
        super().__init__(A, schur, context, single_factor(schur, context))
        self.name, self.precond = "lsqr", "block_chol"
        self._first_step = FirstStep(A, bases.heaviest(), schur.kept)
        factor = CompleteFactor(schur, context)
        recurrence = BothBlocks(At, context, BlockFactor(factor, factor, bases.heaviest), bases.at)
        self._iterating = StableLSQR(A, At, context, "block_chol", recurrence, Allowance())
        self._iterating.max_steps = MAX_FACTORED_STEPS

    def update(self, X: Floats, Z: Floats) -> None:
        self._basis_is_current = self._gave_up = False
        super().update(X, Z)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        if required == UNCHECKED:  # This is the projection onto a face, which does its own refining.
            return super().solve(g, rp, dx, dy, required)
        self._context.lsqr_steps += 1
        self.schur.solve(g, rp, dx, dy)
        if required is self._trusted_for:
            self.errs_in_primal = True
            return True
        errors = self._first_step.take(self._D, g, rp, dx, dy, required.complementarity)
        if (
            errors.primal_before < TRUSTED_ERROR_SHARE * required.primal
            and errors.complementarity < TRUSTED_ERROR_SHARE * required.complementarity
        ):
            self._trusted_for = required
        stable = errors.primal <= required.primal and errors.complementarity <= required.complementarity
        if not stable:
            self._context.lsqr_steps += 1
            self._solve_and_refine(g, rp, dx, dy, required)
            stable = self.shortfall > TOLERATED_SHORTFALL and self._iterate(g, rp, dx, dy, required)
        self.errs_in_primal = not stable
        return stable or self._regularise_until_accurate(g, rp, dx, dy, required)

    def _factorise(self, growth: float = 1.0) -> None:
        super()._factorise(growth)
        self._D = np.sqrt(self._equations.theta)

    def _iterate(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        """Go on with LSQR from (dx, dy), and overwrite them only if it makes them accurate. Says whether it did.

        After one failure, LSQR is not tried again until the next iterate.
        """
        if self._gave_up:
            return False
        if not self._basis_is_current:
            # X = theta and Z = 1 give the same regularised D^2 that the factor has.
            self._iterating.update(self._equations.theta, np.ones(len(g)))
            self._basis_is_current = True
        stable_dx, stable_dy = dx.copy(), dy.copy()
        self._gave_up = not self._iterating.improve(g, rp, stable_dx, stable_dy, required)
        if not self._gave_up:
            dx[:], dy[:] = stable_dx, stable_dy
        return not self._gave_up
