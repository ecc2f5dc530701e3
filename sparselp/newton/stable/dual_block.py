"""The recurrence of LSQR on the weighted Jacobian with an incomplete factor of its dual block K = A D^2 A'.

The two column blocks of J = [D^-1 N  -D A'] are orthogonal, so for a residual f the dual one is solved alone:
w = argmin |f - D A'w|, and dy changes by -w. The primal unknowns then follow without iteration. The nonbasic entries of
dx change by those of D (f - D A'w), and the basic ones by what keeps A dx as it is. So an LSQR step takes one solve
with the factor and none with B.
"""

from __future__ import annotations

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lsqr import Lsqr, Operator
from sparselp.linalg.sparse import Sparse, multiply, multiply_transposed
from sparselp.newton.precond.block_chol import NormalFactor, factor_shifted
from sparselp.newton.stable.lsqr import BasisRule, OnBasis, primal_error
from sparselp.runtime.arrays import Floats


class DualBlock(OnBasis):
    keeps_primal = True

    def __init__(self, At: Sparse, context: Context, factor: NormalFactor, basis_at: BasisRule) -> None:
        super().__init__(At, context, basis_at)
        self._factor = factor
        self._lsqr = Lsqr(At.m, At.n, context.clock)
        # LSQR can only stop on its gradient. This is the ratio of the true error to that gradient in the last run.
        self._amplification = 1.0

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        super().update(X, Z, D)
        factor_shifted(self._factor, self._null, D**2)

    def run(self, f: Floats, reduction: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        w = np.empty(len(dy))
        fit = np.empty(len(f))
        gradient = reduction * float(np.linalg.norm(f)) / self._amplification
        block = Operator(self._apply, self._adjoint, self._precondition)
        outcome = self._lsqr.solve(block, f, w, gradient=gradient, max_steps=max_steps)
        self._apply(w, fit)
        step = self._D * (f - fit)
        basic_change = self._null.basic_change(primal_error(self._At, np.zeros(len(dy)), step))
        dx += step + basic_change
        dy -= w
        if outcome.gradient > 0.0:
            # The nonbasic rows of J hold exactly, so the error is all in the change of the basic entries.
            error = float(np.linalg.norm(basic_change / self._D))
            self._amplification = max(error / outcome.gradient, 1.0)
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
