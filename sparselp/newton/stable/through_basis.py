"""The recurrence of LSQR on the weighted Jacobian with the `basis` preconditioner.

J = [D^-1 N  -D A'], with A = [B E] and N = [-B^-1 E; I]. The preconditioner is the change of variables v = D_E^-1 dv
and w = -D_B B'dy. In these, the basic and nonbasic rows of J (dv, dy) = f are

    [ -W   I  ] [v]   [f_B]
    [  I   W' ] [w] = [f_E],        W = D_B^-1 B^-1 E D_E.

The two column blocks are orthogonal, so w = argmin |f - [I; W'] w| needs no v, and then v = f_E - W'w needs no
iteration. That halves the solves with B. With this v the nonbasic rows hold exactly, and the basic rows have the
residual [I W] (f - [I; W'] w). That is the gradient of the least-squares problem, so LSQR stops on its gradient.
"""

from __future__ import annotations

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lu.damped import DampedLeastSquares
from sparselp.linalg.sparse import Sparse
from sparselp.newton.interface import SPARSE_ENTRY_BYTES
from sparselp.newton.stable.jacobian import reciprocal
from sparselp.newton.stable.lsqr import BasisRule, OnBasis
from sparselp.runtime.arrays import Floats


class ThroughBasis(OnBasis):
    aim = 0.9  # The gradient is the true error, but for rounding.

    def __init__(self, A: Sparse, At: Sparse, context: Context, basis_at: BasisRule) -> None:
        super().__init__(At, context, basis_at)
        self._by_length = np.argsort(np.diff(A.ptr), kind="stable").astype(np.int32)

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        super().update(X, Z, D)
        null = self._null
        self._context.factor_bytes = SPARSE_ENTRY_BYTES * null.nonzeros
        self._nonbasic = nonbasic = self._by_length[null.is_nonbasic[self._by_length]]
        self._D_E = D[nonbasic]
        inverse_D_B = reciprocal(null.on_basis(D))
        self._lsqr = DampedLeastSquares(null.lu.factors, null.A, nonbasic, inverse_D_B, self._D_E, self._context.clock)

    def run(self, f: Floats, reduction: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        """Changes only the nonbasic entries of dx. `restore_primal` then sets the basic ones."""
        f_B, f_E = self._null.on_basis(f), f[self._nonbasic]
        steps, prices = self._lsqr.solve(f_B, f_E, reduction * float(np.linalg.norm(f)), max_steps)
        dy -= prices
        dx[self._nonbasic] += self._D_E * f_E
        return steps
