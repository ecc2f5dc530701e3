"""The recurrences of LSQR on the weighted Jacobian [D^-1 N  -D A'] where N is sparse, with nothing factorised.

The two column blocks are orthogonal, since A N = 0. So each has a recurrence of its own, which
converges on its own spectrum and runs on its own thread.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from sparselp.context import Context
from sparselp.linalg.dense_columns import as_rows, low_rank_columns
from sparselp.linalg.ldl.cost import SHARED_SOLVE
from sparselp.linalg.sparse import Sparse, take_columns
from sparselp.linalg.weighted import DenseColumns, WeightedLeastSquares, finish
from sparselp.model.magnitudes import ROUNDING
from sparselp.newton.allowance import step_seconds
from sparselp.newton.stable.lsqr import GAIN_PER_RUN, MAX_STEPS, Recurrence
from sparselp.newton.stable.slack_basis import Level, basic_columns, null_space, solve_basic
from sparselp.runtime.arrays import Floats
from sparselp.runtime.threads import Team

# A dense column of N is made orthogonal to the sparse ones to about this cosine.
DEFLATION_ANGLE = 1e-2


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

    def update(self, D: Floats) -> int:
        """Returns the steps taken. The dense vectors stay as they end, which is a good start next time."""
        self.run.weigh(1.0 / D)
        np.divide(self._dense, D, out=self._remainders)
        steps = 0
        for remainder in self._remainders:
            self.run.pose(remainder, MAX_STEPS, angle=DEFLATION_ANGLE)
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
        """The block's share of f, once the run is done. It is taken out of f."""
        fit = self.run.fit
        f -= fit
        if len(self._remainders):
            more = (self._remainders @ f) @ self._remainders
            f -= more
            fit += more
        return fit


class MatrixFree(Recurrence):
    """Keeps the slack basis throughout. With `diag`, a row hands on nothing to the rows after it."""

    keeps_primal = True

    def __init__(self, A: Sparse, At: Sparse, context: Context, precond: str, levels: list[Level]) -> None:
        self._At, self._context, self._levels, self.step_seconds = At, context, levels, step_seconds(A)
        self._team = context.team if self.step_seconds / 2 > SHARED_SOLVE else Team()
        least_share = 1.0 if precond == "diag" else ROUNDING**2
        self._primal = PrimalBlock(null_space(A, levels), least_share, context)
        dense = low_rank_columns(A)
        dense = dense[~np.isin(dense, basic_columns(levels))]  # a row may have nothing but its basic column
        self._dual = WeightedLeastSquares(At, least_share, DenseColumns(dense, as_rows(A, dense)))
        self._amplification = 2.0  # the error over the gradient, as last seen

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        self._D = D
        steps, _ = self._team.run([partial(self._primal.update, D), partial(self._dual.weigh, D)])
        self._context.lsqr_steps += steps

    def restore_primal(self, rp: Floats, dx: Floats) -> None:
        solve_basic(self._At, self._levels, rp, dx)

    def run(self, f: Floats, gain: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        """A step is one of each block, so the longer run counts."""
        runs, target = (self._primal.run, self._dual), gain * float(np.linalg.norm(f))
        for run in runs:
            run.pose(f, max_steps, gradient=target / self._amplification, angle=ROUNDING)
        finish(runs, self._team, self._context.clock)
        self._dual.add_solution(-1.0, dy)
        fit = self._primal.fit(f)
        f -= self._dual.fit
        self._learn(float(np.linalg.norm(f)))
        fit *= self._D
        dx += fit
        return max(run.steps for run in runs)

    def _learn(self, error: float) -> None:
        """A run sees only its gradient, which is less than its error by up to the least singular value."""
        gradient = float(np.hypot(self._primal.run.gradient, self._dual.gradient))
        if gradient > 0.0 and error < np.inf:
            self._amplification = min(max(error / gradient, 1.0), 1 / GAIN_PER_RUN)
