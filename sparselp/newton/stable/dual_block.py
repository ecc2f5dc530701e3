"""The recurrence of LSQR on the weighted Jacobian with an incomplete factor of its dual block K = A D^2 A'.

The blocks are orthogonal, so the dual one is solved alone: w = argmin |f - D A'w|. The primal unknowns then follow
without iteration. The nonbasic entries of dx are those of D (f - D A'w), and N gives the basic ones. So a step takes
one solve with the factor and none with B.
"""

from __future__ import annotations

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lsqr import Lsqr, Operator
from sparselp.linalg.sparse import Sparse, multiply, multiply_transposed
from sparselp.newton.precond.block_chol import NormalFactor, factor_shifted
from sparselp.newton.stable.both_blocks import BasisRule
from sparselp.newton.stable.lsqr import Recurrence, primal_error
from sparselp.runtime.arrays import Floats


class DualBlock(Recurrence):
    keeps_primal = True

    def __init__(self, At: Sparse, context: Context, factor: NormalFactor, basis_at: BasisRule) -> None:
        self._At, self._factor, self._basis_at = At, factor, basis_at
        self._lsqr = Lsqr(At.m, At.n, context.clock)
        self._amplification = 1.0  # the error over LSQR's gradient, as last seen

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        self._null, self._D = self._basis_at(D), D
        self.step_seconds = self._null.step_seconds
        factor_shifted(self._factor, self._null, D**2)

    def restore_primal(self, rp: Floats, dx: Floats) -> None:
        dx += self._null.basic_change(primal_error(self._At, rp, dx))

    def run(self, f: Floats, gain: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        w, fit = np.empty(len(dy)), np.empty(len(f))
        gradient = gain * float(np.linalg.norm(f)) / self._amplification
        block = Operator(self._apply, self._adjoint, self._precondition)
        outcome = self._lsqr.solve(block, f, w, gradient=gradient, max_steps=max_steps)
        self._apply(w, fit)
        step = self._D * (f - fit)
        basic_change = self._null.basic_change(primal_error(self._At, np.zeros(len(dy)), step))
        dx += step + basic_change
        dy -= w
        if outcome.gradient > 0.0:
            self._amplification = max(float(np.linalg.norm(basic_change / self._D)) / outcome.gradient, 1.0)
        return outcome.steps

    def _apply(self, w: Floats, out: Floats) -> None:
        """out = D A'w."""
        multiply_transposed(self._null.A, w, out)
        out *= self._D

    def _adjoint(self, u: Floats, out: Floats) -> None:
        """out = A D u."""
        multiply(self._null.A, self._D * u, out)

    def _precondition(self, p: Floats, out: Floats) -> None:
        out[:] = p
        self._factor.solve(out)
