"""The recurrence of LSQR on the whole Jacobian, for any A and any preconditioner. N is applied through the LU of B."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lsqr import Lsqr, Operator, Product
from sparselp.linalg.sparse import Sparse
from sparselp.newton.stable.jacobian import Jacobian, NullSpace
from sparselp.newton.stable.lsqr import Recurrence, primal_error
from sparselp.runtime.arrays import Floats

Preconditioner = Callable[[Jacobian], Product | None]
BasisRule = Callable[[Floats], NullSpace]  # from D

# Without weights, LSQR's error gathers in the rows of the least products x z. It may take this share of their z.
LEAST_PAIR_SHARE = 0.5


class BothBlocks(Recurrence):
    def __init__(self, At: Sparse, context: Context, preconditioner: Preconditioner, basis_at: BasisRule) -> None:
        self._At, self._context, self._preconditioner, self._basis_at = At, context, preconditioner, basis_at

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        null, weighted = self._basis_at(D), self._context.method.weighted
        self._J = J = Jacobian(null, D, 1.0 / D) if weighted else Jacobian(null, X, Z)
        self._row_scale = 1.0 if weighted else np.sqrt(X * Z)
        self.most_error = np.inf if weighted else LEAST_PAIR_SHARE * np.min(self._row_scale, initial=np.inf)
        self.step_seconds = null.step_seconds
        self._operator = Operator(J.apply, J.adjoint, self._preconditioner(J))
        self._lsqr = Lsqr(*J.shape, self._context.clock)

    def restore_primal(self, rp: Floats, dx: Floats) -> None:
        dx += self._J.null.basic_change(primal_error(self._At, rp, dx))

    def run(self, f: Floats, gain: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        J, b = self._J, self._row_scale * f
        step, target = np.empty(J.shape[1]), gain * float(np.linalg.norm(b))
        outcome = self._lsqr.solve(self._operator, b, step, target=target, max_steps=max_steps)
        J.null.apply(step[: J.split], b)
        dx += b
        dy += step[J.split :]
        return outcome.steps
