"""The Newton system by LSQR alone, for the matrix of an optimal face: nearly square, perhaps of low rank.

It needs no basis and no factor. With G = A D, the direction is the sum of the solutions for g alone and for rp alone:

    for g:     dy = argmin |D g - G'dy|,                 dx = D (G'dy - D g);
    for rp:    u = argmin |u| subject to G u = rp,       dx = D u,       dy = argmin |u - G'dy|.

The preconditioner is the triangular L of `linalg/triangular.py`, for which L L' is close to G G'. Each least-squares
problem is solved to a fixed relative accuracy. The caller refines, against its own residuals.
"""

from __future__ import annotations

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lsqr import Lsqr, Operator
from sparselp.linalg.sparse import Sparse, multiply
from sparselp.linalg.triangular import sweep_backward, sweep_forward
from sparselp.linalg.weighted import WeightedLeastSquares, finish
from sparselp.newton.interface import RUN_REDUCTION, Accuracy, NewtonSolver
from sparselp.newton.stable.jacobian import weighted_residual
from sparselp.runtime.arrays import Floats
from sparselp.runtime.threads import Team

# While L is built, a column keeps at least this share of its squared weight for the later rows. A dependent row's pivot
# consists of nothing else, so this bounds the growth of its rounding error.
MIN_COLUMN_SHARE = 1e-2
# A least-squares problem gets this many LSQR steps. A face that needs more is ill conditioned, or the wrong one.
MAX_FACE_STEPS = 500


class FaceLSQR(NewtonSolver):
    name = "lsqr"
    precond = "triangular"

    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        self._A = A
        self._context = context
        self._dual = WeightedLeastSquares(At, MIN_COLUMN_SHARE)
        self._lsqr = Lsqr(A.m, A.n, context.clock)
        self._rows = np.empty(A.m)
        self._columns = np.empty(A.n)

    def update(self, X: Floats, Z: Floats) -> None:
        self._D = np.sqrt(X / Z)
        self._dual.weigh(self._D)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        D = self._D
        dx.fill(0.0)
        dy.fill(0.0)
        if g.any():
            dx += D * (self._fit(D * g, dy) - D * g)
        if rp.any():
            u = self._least_norm(self._primal_error(rp, dx))
            dx += D * u
            self._fit(u, dy)
        complementary = weighted_residual(self._A, D, g, dx, dy, self._columns) <= required.complementarity
        return complementary and bool(np.abs(self._primal_error(rp, dx)).max(initial=0.0) <= required.primal)

    def _primal_error(self, rp: Floats, dx: Floats) -> Floats:
        multiply(self._A, dx, self._rows)
        return rp - self._rows

    def _fit(self, f: Floats, dy: Floats) -> Floats:
        """Add argmin |f - G'y| to dy, and return G'y."""
        self._dual.pose(f, MAX_FACE_STEPS, gradient=RUN_REDUCTION * float(np.linalg.norm(f)))
        finish([self._dual], Team(), self._context.clock)
        self._dual.add_solution(1.0, dy)
        self._context.lsqr_steps += self._dual.steps
        return self._dual.fit

    def _least_norm(self, r: Floats) -> Floats:
        """The shortest u with G u = r, by LSQR on the preconditioned equations L^-1 G u = L^-1 r."""
        L = self._dual.sweeps
        u = np.empty(self._A.n)

        def apply(v: Floats, out: Floats) -> None:
            self._columns[:] = v
            sweep_forward(L, self._columns, out)

        operator = Operator(apply, lambda w, out: sweep_backward(L, w, out, self._rows))
        b = self._dual.triangular.solve(r)
        outcome = self._lsqr.solve(operator, b, u, max_steps=MAX_FACE_STEPS, gradient_ratio=RUN_REDUCTION)
        self._context.lsqr_steps += outcome.steps
        return u[L.place]  # The sweeps number the columns in an order of their own.
