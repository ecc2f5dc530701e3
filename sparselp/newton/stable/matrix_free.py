"""LSQR on the weighted Jacobian J = [D^-1 N  -D A'] where N is sparse, with nothing factorised.

The two column blocks are orthogonal, since A N = 0. So each has a recurrence of its own, which
converges on its own spectrum and runs on its own thread.
"""

from __future__ import annotations

from functools import partial
from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.dense_columns import as_rows, low_rank_columns
from sparselp.linalg.sparse import Sparse, take_columns
from sparselp.linalg.weighted import DenseColumns, WeightedLeastSquares, finish
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.newton.stable.jacobian import allowed_error, weighted_residual
from sparselp.newton.stable.slack_basis import Level, basic_columns, null_space, solve_basic
from sparselp.runtime.arrays import Floats
from sparselp.runtime.threads import Team

# The `least_share` of each preconditioner. Below the square of the rounding error, a share means nothing.
LEAST_SHARE = {"triangular": 1e-30, "diag": 1.0}
# A second thread pays for its waking from this many nonzeros.
THREADED_NONZEROS = 20_000
# A dense column of N is made orthogonal to the sparse ones to about this cosine.
DEFLATION_ANGLE = 1e-2
# A restart that leaves more than this share of the error is idle. The next aims so many times lower,
# in case the gradient hid slow components; after a few, what is left is rounding error.
LEAST_PROGRESS = 0.9
DEEPER = 30.0
MAX_IDLE = 3
# Each block may leave this share of the error. Their squares add up.
BLOCK_SHARE = 0.65
EPSILON = float(np.finfo(float).eps)
# One solve that met rounding should not make the next aim absurdly low.
MAX_AMPLIFICATION = 1e4


class PrimalBlock:
    """The columns D^-1 N. A dense one is nearly a combination of the others, which would slow LSQR down.

    So only the sparse ones enter the recurrence. The dense ones are made orthogonal to them once per
    update, and then fit what the recurrence leaves.
    """

    def __init__(self, N: Sparse, least_share: float, context: Context) -> None:
        dense = low_rank_columns(N)
        sparse = np.delete(np.arange(N.n, dtype=np.int32), dense)
        self.run = WeightedLeastSquares(take_columns(N, sparse), least_share)
        self._dense = as_rows(N, dense)  # null vectors of A, one a row
        self._remainders = np.empty_like(self._dense)
        self._clock = context.clock

    def update(self, D: Floats, max_steps: int) -> int:
        """Returns the steps taken. The dense vectors stay as they end, which is a good start next time."""
        self.run.weigh(1.0 / D)
        np.divide(self._dense, D, out=self._remainders)
        steps = 0
        for remainder in self._remainders:
            self.run.pose(remainder, max_steps, angle=DEFLATION_ANGLE)
            finish([self.run], Team(), self._clock)
            remainder -= self.run.fit
            steps += self.run.steps
        np.multiply(self._remainders, D, out=self._dense)
        for k, remainder in enumerate(self._remainders):  # Gram-Schmidt
            for earlier in self._remainders[:k]:
                remainder -= (earlier @ remainder) * earlier
            remainder /= np.linalg.norm(remainder)
        return steps

    def fit(self, f: Floats) -> Floats:
        """The block's share of f, once the run is done. It overwrites f."""
        fit = self.run.fit
        if len(self._remainders):
            f -= fit
            fit += (self._remainders @ f) @ self._remainders
        return fit


class MatrixFree(NewtonSolver):
    """Keeps the slack basis throughout. It gives up on a direction after `max_steps` steps.

    Attributes:
        out_of_steps: Whether it gave up on the last direction for that reason, and not for rounding.
    """

    name = "lsqr"
    update_cost = 0.5

    def __init__(
        self, A: Sparse, At: Sparse, context: Context, precond: str, levels: list[Level], max_steps: int
    ) -> None:
        self.precond, self.max_steps, self.out_of_steps = precond, max_steps, False
        self._A, self._At, self._context, self._levels = A, At, context, levels
        self._team = context.team if A.ptr[A.n] >= THREADED_NONZEROS else Team()
        self._primal = PrimalBlock(null_space(A, levels), LEAST_SHARE[precond], context)
        dense = low_rank_columns(A)
        dense = dense[~np.isin(dense, basic_columns(levels))]  # a row may have nothing but its basic column
        self._dual = WeightedLeastSquares(At, LEAST_SHARE[precond], DenseColumns(dense, as_rows(A, dense)))
        self._f = np.empty(A.n)
        self._amplification = 2.0  # the error over the gradient, as last seen

    def update(self, X: Floats, Z: Floats) -> None:
        self._D = D = np.sqrt(X / Z)
        steps, _ = self._team.run([partial(self._primal.update, D, self.max_steps), partial(self._dual.weigh, D)])
        self._context.lsqr_steps += steps

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy, warm: bool = False) -> bool:
        if not warm:
            dx.fill(0.0)
            dy.fill(0.0)
        if warm or rp.any():
            solve_basic(self._At, self._levels, rp, dx)
            error = weighted_residual(self._A, self._D, g, dx, dy, self._f)
        else:  # a corrector starts from zero, which spares two passes over A
            np.negative(g, out=self._f)
            self._f *= self._D
            error = float(np.linalg.norm(self._f))
        allowed, steps, idle = allowed_error(required, error), 0, 0
        while error > allowed and steps < self.max_steps and idle < MAX_IDLE:
            target = min(allowed, error / 2) / DEEPER**idle
            steps += self._improve(dx, dy, target, self.max_steps - steps)
            before, error = error, weighted_residual(self._A, self._D, g, dx, dy, self._f)
            idle += not error <= LEAST_PROGRESS * before
            self._learn(error)
        self._context.lsqr_steps += steps
        self.out_of_steps = steps >= self.max_steps
        return error <= required.complementarity

    def _improve(self, dx: Floats, dy: Floats, target: float, max_steps: int) -> int:
        """Run both blocks on the residual. A step is one of each, so the longer run counts."""
        runs = (self._primal.run, self._dual)
        for run in runs:
            run.pose(self._f, max_steps, gradient=BLOCK_SHARE * target / self._amplification, angle=EPSILON)
        finish(runs, self._team, self._context.clock)
        self._dual.add_solution(-1.0, dy)
        fit = self._primal.fit(self._f)
        fit *= self._D
        dx += fit
        return max(run.steps for run in runs)

    def _learn(self, error: float) -> None:
        """A run sees only its gradient, which is less than its error by up to the least singular value."""
        gradient = float(np.hypot(self._primal.run.gradient, self._dual.gradient))
        if gradient > 0.0 and error < inf:
            self._amplification = min(max(error / gradient, 1.0), MAX_AMPLIFICATION)
