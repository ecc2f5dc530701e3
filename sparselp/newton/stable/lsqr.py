"""LSQR on the stable Jacobian: the one solver around every form of its recurrence.

Rounding makes the residual of a recurrence drift from the true one. So a direction is found in runs, each of which
starts from the true residual that the last has left.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.sparse import Sparse, multiply_transposed
from sparselp.newton.allowance import Allowance
from sparselp.newton.interface import MAX_IDLE, Accuracy, NewtonSolver
from sparselp.newton.stable.jacobian import weighted_residual
from sparselp.runtime.arrays import Floats

MAX_STEPS = 10_000  # for one direction
# The least share of the error that one run aims to leave. A caller who asks for no accuracy gets this gain.
GAIN_PER_RUN = 1e-6


class Recurrence(ABC):
    """One way to run LSQR on the Jacobian."""

    step_seconds: float  # in the cost model
    most_error: float = inf  # that a direction at this iterate may have, whatever the caller allows

    @abstractmethod
    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        """Set up the basis and the preconditioner for an iterate."""

    @abstractmethod
    def restore_primal(self, rp: Floats, dx: Floats) -> None:
        """Change the basic entries of dx so that A dx = rp."""

    @abstractmethod
    def run(self, f: Floats, gain: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        """Add to dx and dy what leaves that share of their weighted residual f, which it spoils. Returns the steps."""

    keeps_primal = False  # whether a run leaves A dx as it was, so that `restore_primal` need not follow


class StableLSQR(NewtonSolver):
    """Gives up on a direction after `max_steps` steps, or when several runs have not halved its error."""

    name = "lsqr"
    update_cost = 0.5
    max_steps = MAX_STEPS

    def __init__(
        self, A: Sparse, At: Sparse, context: Context, precond: str, recurrence: Recurrence, allowance: Allowance
    ) -> None:
        self.precond, self._recurrence, self._allowance = precond, recurrence, allowance
        self._A, self._At, self._context, self._f = A, At, context, np.empty(A.n)

    def update(self, X: Floats, Z: Floats) -> None:
        self._D = np.sqrt(X / Z)
        self._recurrence.update(X, Z, self._D)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        recurrence, error = self._recurrence, self._start(g, rp, dx, dy, warm)
        allowed = required.complementarity if required.complementarity < inf else 2 * GAIN_PER_RUN * error
        allowed, steps, idle, to_beat = min(allowed, recurrence.most_error), 0, 0, error / 2
        while error > allowed and steps < self.max_steps and idle < MAX_IDLE:
            most = int(min(self.max_steps - steps, self._allowance.steps_left(recurrence.step_seconds)))
            taken, error = self._improve(g, rp, dx, dy, error, max(allowed / (2 * error), GAIN_PER_RUN), most)
            steps += taken
            to_beat, idle = (error / 2, 0) if error < to_beat else (to_beat, idle + (taken < most))
            self._context.lsqr_steps += taken
            self._allowance.charge(taken * recurrence.step_seconds)
        if not error <= required.complementarity:
            return False
        return recurrence.keeps_primal or np.abs(primal_error(self._At, rp, dx)).max(initial=0.0) <= required.primal

    def _start(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, warm: bool) -> float:
        """Make A dx = rp, and return the error of the direction."""
        if not warm:
            dx.fill(0.0)
            dy.fill(0.0)
        if warm or rp.any():
            self._recurrence.restore_primal(rp, dx)
            return weighted_residual(self._A, self._D, g, dx, dy, self._f)
        np.negative(g, out=self._f)  # a corrector starts from zero, which spares two passes over A
        self._f *= self._D
        return float(np.linalg.norm(self._f))

    def _improve(
        self, g: Floats, rp: Floats, dx: Floats, dy: Floats, error: float, gain: float, max_steps: int
    ) -> tuple[int, float]:
        """One run, which is undone if it raises the error. Returns its steps and the new error."""
        last_dx, last_dy = dx.copy(), dy.copy()
        steps = self._recurrence.run(self._f, gain, max_steps, dx, dy)
        if not self._recurrence.keeps_primal:
            self._recurrence.restore_primal(rp, dx)
        new_error = weighted_residual(self._A, self._D, g, dx, dy, self._f)
        if new_error <= error:
            return steps, new_error
        dx[:], dy[:] = last_dx, last_dy
        return steps, weighted_residual(self._A, self._D, g, dx, dy, self._f)


def primal_error(At: Sparse, rp: Floats, dx: Floats) -> Floats:
    """rp - A dx."""
    product = np.empty(len(rp))
    multiply_transposed(At, dx, product)
    return rp - product
