"""The recurrence of LSQR on the whole Jacobian, for any A and any preconditioner. N is applied through the LU of B."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lsqr import Lsqr, Operator, Product
from sparselp.linalg.sparse import Sparse
from sparselp.newton.stable.jacobian import Jacobian
from sparselp.newton.stable.lsqr import BasisRule, OnBasis
from sparselp.runtime.arrays import Floats

# From the Jacobian to a product with M^-1, or to None for no preconditioning.
Preconditioner = Callable[[Jacobian], Product | None]

# Without row weights, LSQR's error gathers in the rows with the least products x z. A weighted error e in row j changes
# dz_j by e z_j / (x_j z_j)^1/2. The error is held so low that this is at most the following share of z_j.
MAX_Z_ERROR_SHARE = 0.5


class BothBlocks(OnBasis):
    def __init__(self, At: Sparse, context: Context, preconditioner: Preconditioner, basis_at: BasisRule) -> None:
        super().__init__(At, context, basis_at)
        self._preconditioner = preconditioner

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        super().update(X, Z, D)
        null = self._null
        weighted = self._context.method.weighted
        self._J = J = Jacobian(null, D, 1.0 / D) if weighted else Jacobian(null, X, Z)
        # The residual f of a run is always the weighted one. Times this, it is the residual of J.
        self._row_scale = 1.0 if weighted else np.sqrt(X * Z)
        self.max_error = np.inf if weighted else MAX_Z_ERROR_SHARE * np.min(self._row_scale, initial=np.inf)
        self._operator = Operator(J.apply, J.adjoint, self._preconditioner(J))
        self._lsqr = Lsqr(*J.shape, self._context.clock)

    def run(self, f: Floats, reduction: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        J = self._J
        b = self._row_scale * f
        step = np.empty(J.shape[1])
        target = reduction * float(np.linalg.norm(b))
        outcome = self._lsqr.solve(self._operator, b, step, target=target, max_steps=max_steps)
        J.null.apply(step[: J.split], b)  # b is reused for N dv.
        dx += b
        dy += step[J.split :]
        return outcome.steps
