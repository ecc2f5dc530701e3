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
from sparselp.linalg.lsqr import Lsqr, Operator
from sparselp.linalg.lu.flat import FlatLU
from sparselp.linalg.sparse import Sparse, multiply, multiply_transposed
from sparselp.newton.interface import SPARSE_ENTRY_BYTES
from sparselp.newton.stable.both_blocks import BasisRule
from sparselp.newton.stable.jacobian import reciprocal
from sparselp.newton.stable.lsqr import Recurrence, primal_error
from sparselp.runtime.arrays import Floats


class ThroughBasis(Recurrence):
    def __init__(self, At: Sparse, context: Context, basis_at: BasisRule) -> None:
        self._At = At
        self._context = context
        self._basis_at = basis_at

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        self._null = null = self._basis_at(D)
        self._D = D
        self.step_seconds = null.step_seconds
        self._context.factor_bytes = SPARSE_ENTRY_BYTES * null.nonzeros
        E = null.E
        self._lu = FlatLU(null.lu.factors)
        self._inverse_D_B = reciprocal(null.on_basis(D))
        self._rows = np.empty(E.m)
        self._weighted_E = E._replace(val=E.val * np.repeat(D[null.nonbasic], np.diff(E.ptr)))
        self._lsqr = Lsqr(E.m + E.n, E.m, self._context.clock)

    def restore_primal(self, rp: Floats, dx: Floats) -> None:
        dx += self._null.basic_change(primal_error(self._At, rp, dx))

    def run(self, f: Floats, reduction: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        """Changes only the nonbasic entries of dx. `restore_primal` then sets the basic ones."""
        null = self._null
        w = np.empty(len(dy))
        fit = np.empty(self._weighted_E.n)
        f = np.concatenate([null.on_basis(f), f[null.nonbasic]])
        block = Operator(self._apply, self._adjoint)
        gradient = reduction * float(np.linalg.norm(f))
        outcome = self._lsqr.solve(block, f, w, gradient=gradient, max_steps=max_steps)
        prices = self._prices(w)
        dy -= prices
        multiply_transposed(self._weighted_E, prices, fit)
        dx[null.nonbasic] += self._D[null.nonbasic] * (f[len(dy) :] - fit)
        return outcome.steps

    def _prices(self, w: Floats) -> Floats:
        """B^-T D_B^-1 w, in a buffer that the next call overwrites."""
        self._lu.solve_transposed(np.multiply(self._inverse_D_B, w, out=self._rows))
        return self._rows

    def _apply(self, w: Floats, out: Floats) -> None:
        """out = [I; W'] w."""
        out[: len(w)] = w
        multiply_transposed(self._weighted_E, self._prices(w), out[len(w) :])

    def _adjoint(self, u: Floats, out: Floats) -> None:
        """out = [I W] u."""
        multiply(self._weighted_E, u[len(out) :], out)
        self._lu.solve(out)
        out *= self._inverse_D_B
        out += u[: len(out)]
