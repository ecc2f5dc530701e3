"""LSQR on the stable Jacobian: the outer loop, which is the same for every preconditioner.

A `Recurrence` takes the LSQR steps. Rounding makes the residual that it carries drift from the true one. So a direction
is found in runs, each of which restarts LSQR from the true residual

    f = D (A'dy - g) - dx / D,

which is that of the complementarity equation, weighted by (XZ)^-1/2. The error of a direction is |f|_2.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.sparse import Sparse, multiply_transposed
from sparselp.newton.allowance import Allowance
from sparselp.newton.interface import MAX_IDLE_CORRECTIONS, RUN_REDUCTION, Accuracy, NewtonSolver
from sparselp.newton.stable.jacobian import NullSpace, weighted_residual
from sparselp.runtime.arrays import Floats

# One direction takes at most this many LSQR steps, over all of its runs.
MAX_DIRECTION_STEPS = 10_000

# From an iterate's D to the basis that its Jacobian is to use.
BasisRule = Callable[[Floats], NullSpace]


class Recurrence(ABC):
    """One way to run LSQR on the Jacobian.

    Attributes:
        step_seconds: The work of one step, in the cost model.
        max_error: LSQR goes on while the error is above this, even if the caller allows more.
        aim: The share of the allowed error at which a run aims, to leave a margin for its drift.
        keeps_primal: Whether a run leaves A dx as it was, so that `restore_primal` need not follow it.
    """

    step_seconds: float
    max_error: float = inf
    aim = 0.5
    keeps_primal = False

    @abstractmethod
    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        """Set up the basis and the preconditioner for an iterate."""

    @abstractmethod
    def restore_primal(self, rp: Floats, dx: Floats) -> None:
        """Change the basic entries of dx so that A dx = rp."""

    @abstractmethod
    def run(self, f: Floats, reduction: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        """Add a correction to dx and dy that shrinks the norm of their residual f (n) by the factor `reduction`.

        Returns the number of steps. f may be overwritten.
        """


class OnBasis(Recurrence):
    """A recurrence that applies N through the LU of the basis that `basis_at` gives for each iterate."""

    def __init__(self, At: Sparse, context: Context, basis_at: BasisRule) -> None:
        self._At = At
        self._context = context
        self._basis_at = basis_at

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        self._D = D
        self._null = self._basis_at(D)
        self.step_seconds = self._null.step_seconds

    def restore_primal(self, rp: Floats, dx: Floats) -> None:
        dx += self._null.basic_change(primal_error(self._At, rp, dx))


class StableLSQR(NewtonSolver):
    """Gives up on a direction after `max_steps` steps, or when several runs have not halved its error."""

    name = "lsqr"
    update_cost = 0.5
    max_steps = MAX_DIRECTION_STEPS

    def __init__(
        self, A: Sparse, At: Sparse, context: Context, precond: str, recurrence: Recurrence, allowance: Allowance
    ) -> None:
        self.precond = precond
        self._recurrence = recurrence
        self._allowance = allowance
        self._A = A
        self._At = At
        self._context = context
        self._f = np.empty(A.n)

    def update(self, X: Floats, Z: Floats) -> None:
        self._D = np.sqrt(X / Z)
        self._recurrence.update(X, Z, self._D)

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        dx.fill(0.0)
        dy.fill(0.0)
        if rp.any():
            return self.improve(g, rp, dx, dy, required)
        # For a corrector dx = 0 is feasible. So f = -D g, with no pass over A.
        np.negative(g, out=self._f)
        self._f *= self._D
        return self._iterate(g, rp, dx, dy, required, float(np.linalg.norm(self._f)))

    def improve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        """As `solve`, from the direction that dx and dy hold."""
        self._recurrence.restore_primal(rp, dx)
        return self._iterate(g, rp, dx, dy, required, weighted_residual(self._A, self._D, g, dx, dy, self._f))

    def _iterate(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, error: float) -> bool:
        """Runs of LSQR from a direction with A dx = rp, whose residual is `_f` and has the norm `error`."""
        recurrence = self._recurrence
        allowed = required.complementarity if required.complementarity < inf else 2 * RUN_REDUCTION * error
        allowed = min(allowed, recurrence.max_error)
        steps = 0
        idle = 0
        to_beat = error / 2
        while error > allowed and steps < self.max_steps and idle < MAX_IDLE_CORRECTIONS:
            step_limit = int(min(self.max_steps - steps, self._allowance.steps_left(recurrence.step_seconds)))
            reduction = max(recurrence.aim * allowed / error, RUN_REDUCTION)
            taken, error = self._run(g, rp, dx, dy, error, reduction, step_limit)
            steps += taken
            if error < to_beat:
                to_beat = error / 2
                idle = 0
            elif taken < step_limit:  # A run that was cut short does not count as idle.
                idle += 1
            self._context.lsqr_steps += taken
            self._allowance.charge(taken * recurrence.step_seconds)
        if not error <= required.complementarity:
            return False
        return recurrence.keeps_primal or np.abs(primal_error(self._At, rp, dx)).max(initial=0.0) <= required.primal

    def _run(
        self, g: Floats, rp: Floats, dx: Floats, dy: Floats, error: float, reduction: float, max_steps: int
    ) -> tuple[int, float]:
        """One run, which is undone if it raises the error. Returns its steps and the new error."""
        last_dx, last_dy = dx.copy(), dy.copy()
        steps = self._recurrence.run(self._f, reduction, max_steps, dx, dy)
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
