"""LSQR on the stable Jacobian for any A, with N applied through the LU factors of a basis."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lsqr import Lsqr, Operator, Product
from sparselp.linalg.sparse import Sparse, multiply_transposed
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.newton.stable.jacobian import Jacobian, NullSpace, allowed_error, weighted_residual
from sparselp.runtime.arrays import Floats

Preconditioner = Callable[[Jacobian], Product | None]
BasisRule = Callable[[Floats], NullSpace]  # from D

# A restart that leaves more than this share of the error has met rounding, or a stall.
LEAST_PROGRESS = 0.5
# Rounding makes the recurrence's residual drift from the true one, so one run gains at most this.
GAIN_PER_RUN = 1e-10
# A run that makes no progress in one such part of its allowance has stalled.
PATIENCE = 5
# Without weights, LSQR's error gathers in the rows of the least products x z. It may take this share of their z.
LEAST_PAIR_SHARE = 0.5


class StableLSQR(NewtonSolver):
    """Gives up on a direction after `max_steps` steps, or a fifth of that without progress.

    Attributes:
        out_of_steps: Whether the last direction took them all.
    """

    name = "lsqr"

    def __init__(
        self,
        At: Sparse,
        context: Context,
        precond: str,
        preconditioner: Preconditioner,
        basis_at: BasisRule,
        max_steps: int,
    ) -> None:
        self.precond, self.max_steps, self.out_of_steps = precond, max_steps, False
        self._At, self._context, self._preconditioner, self._basis_at = At, context, preconditioner, basis_at
        self._f, self._ceiling = np.empty(At.m), np.inf

    def update(self, X: Floats, Z: Floats) -> None:
        self._D = D = np.sqrt(X / Z)
        self._null = null = self._basis_at(D)
        weighted = self._context.method.weighted
        self._J = J = Jacobian(null, D, 1.0 / D) if weighted else Jacobian(null, X, Z)
        self._row_scale = 1.0 if weighted else np.sqrt(X * Z)
        self._ceiling = np.inf if weighted else LEAST_PAIR_SHARE * np.min(self._row_scale, initial=np.inf)
        self._operator = Operator(J.apply, J.adjoint, self._preconditioner(J))
        self._lsqr = Lsqr(*J.shape, self._context.clock)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        if not warm:
            dx.fill(0.0)
            dy.fill(0.0)
        error = self._converge(g, rp, dx, dy, required)
        return error <= required.complementarity and self._largest_primal_error(rp, dx) <= required.primal

    def _converge(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> float:
        """Improve (dx, dy), and return its error. Each run corrects the true residual of the last."""
        self._restore_primal(rp, dx)
        error, steps = self._error(g, dx, dy), 0
        allowed = min(allowed_error(required, error), self._ceiling)
        while error > allowed and steps < self.max_steps:
            last_dx, last_dy, last_error = dx.copy(), dy.copy(), error
            steps += self._improve(dx, dy, max(0.5 * allowed / error, GAIN_PER_RUN), self.max_steps - steps)
            self._restore_primal(rp, dx)
            error = self._error(g, dx, dy)
            if not error <= LEAST_PROGRESS * last_error:
                if not error <= last_error:
                    dx[:], dy[:], error = last_dx, last_dy, last_error
                break
        self._context.lsqr_steps += steps
        self.out_of_steps = steps >= self.max_steps
        return error

    def _improve(self, dx: Floats, dy: Floats, gain: float, max_steps: int) -> int:
        """One run, to leave that share of the residual. Returns its steps."""
        J, b = self._J, self._row_scale * self._f
        step, target = np.empty(J.shape[1]), gain * float(np.linalg.norm(b))
        patience = self.max_steps // PATIENCE
        outcome = self._lsqr.solve(self._operator, b, step, target=target, max_steps=max_steps, patience=patience)
        J.null.apply(step[: J.split], b)
        dx += b
        dy += step[J.split :]
        return outcome.steps

    def _error(self, g: Floats, dx: Floats, dy: Floats) -> float:
        """The norm of the weighted residual, which the next run starts from."""
        return weighted_residual(self._null.A, self._D, g, dx, dy, self._f)

    def _primal_error(self, rp: Floats, dx: Floats) -> Floats:
        product = np.empty(len(rp))
        multiply_transposed(self._At, dx, product)
        return rp - product

    def _largest_primal_error(self, rp: Floats, dx: Floats) -> float:
        return float(np.abs(self._primal_error(rp, dx)).max(initial=0.0))

    def _restore_primal(self, rp: Floats, dx: Floats) -> None:
        """Change the basic entries of dx so that A dx = rp."""
        dx += self._null.basic_change(self._primal_error(rp, dx))
