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
from sparselp.newton.interface import RUN_REDUCTION
from sparselp.newton.stable.lsqr import MAX_DIRECTION_STEPS, Recurrence
from sparselp.newton.stable.slack_basis import Level, basic_columns, null_space, solve_basic
from sparselp.runtime.arrays import Floats
from sparselp.runtime.threads import Team

# A dense column of N is made orthogonal to the sparse ones, until the cosine of their angle is about this.
DEFLATION_COSINE = 1e-2


class PrimalBlock:
    """The columns D^-1 N. A dense one is nearly a combination of the others, which would slow LSQR down.

    So only the sparse ones enter the recurrence. The dense ones are made orthogonal to them once per
    update, and then fit what the recurrence leaves.
    """

    def __init__(self, N: Sparse, least_share: float, context: Context) -> None:
        dense = low_rank_columns(N)
        sparse = np.delete(np.arange(N.n, dtype=np.int32), dense)
        self.run = WeightedLeastSquares(take_columns(N, sparse), least_share)
        # Each row of `_dense` is a dense null vector of A. The same row of `_remainders` is the part of its weighted
        # form that is orthogonal to the sparse columns.
        self._dense = as_rows(N, dense)
        self._remainders = np.empty_like(self._dense)
        self._clock = context.clock

    def update(self, D: Floats) -> int:
        """Weight the block for an iterate, and orthogonalise its dense columns. Returns the LSQR steps taken.

        A dense column less a combination of the sparse ones is still a null vector of A. So it replaces that column,
        and is a good start at the next iterate.
        """
        self.run.weigh(1.0 / D)
        np.divide(self._dense, D, out=self._remainders)
        steps = 0
        for remainder in self._remainders:
            self.run.pose(remainder, MAX_DIRECTION_STEPS, angle=DEFLATION_COSINE)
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
        """Once the run is done, return the projection of f onto the block's columns, and subtract it from f."""
        fit = self.run.fit
        f -= fit
        if len(self._remainders):
            more = (self._remainders @ f) @ self._remainders
            f -= more
            fit += more
        return fit


class MatrixFree(Recurrence):
    """Keeps the slack basis throughout. Each block has the preconditioner of `linalg/triangular.py`.

    For `precond="diag"` that is given a `least_share` of 1, which reduces it to the diagonal.
    """

    keeps_primal = True

    def __init__(self, A: Sparse, At: Sparse, context: Context, precond: str, levels: list[Level]) -> None:
        self._At = At
        self._context = context
        self._levels = levels
        self.step_seconds = step_seconds(A)
        self._team = context.team if self.step_seconds / 2 > SHARED_SOLVE else Team()
        least_share = 1.0 if precond == "diag" else ROUNDING**2
        self._primal = PrimalBlock(null_space(A, levels), least_share, context)
        dense = low_rank_columns(A)
        # A basic column stays with the sparse ones however dense it is, since a row may have no other entry.
        dense = dense[~np.isin(dense, basic_columns(levels))]
        self._dual = WeightedLeastSquares(At, least_share, DenseColumns(dense, as_rows(A, dense)))
        # The ratio of the true error to LSQR's gradient in the last run.
        self._amplification = 2.0

    def update(self, X: Floats, Z: Floats, D: Floats) -> None:
        self._D = D
        steps, _ = self._team.run([partial(self._primal.update, D), partial(self._dual.weigh, D)])
        self._context.lsqr_steps += steps

    def restore_primal(self, rp: Floats, dx: Floats) -> None:
        solve_basic(self._At, self._levels, rp, dx)

    def run(self, f: Floats, reduction: float, max_steps: int, dx: Floats, dy: Floats) -> int:
        """Fit f by each block separately. The two runs go side by side, so the steps of the longer one are counted."""
        runs = (self._primal.run, self._dual)
        target = reduction * float(np.linalg.norm(f))
        for run in runs:
            run.pose(f, max_steps, gradient=target / self._amplification, angle=ROUNDING)
        finish(runs, self._team, self._context.clock)
        self._dual.add_solution(-1.0, dy)
        fit = self._primal.fit(f)
        f -= self._dual.fit
        self._update_amplification(float(np.linalg.norm(f)))
        fit *= self._D
        dx += fit
        return max(run.steps for run in runs)

    def _update_amplification(self, error: float) -> None:
        """Record the ratio of the true error to the gradient, so that the next run stops at the right gradient.

        A run can measure only its gradient. That may be as small as the error times the least singular value of the
        preconditioned block.
        """
        gradient = float(np.hypot(self._primal.run.gradient, self._dual.gradient))
        if gradient > 0.0 and error < np.inf:
            self._amplification = min(max(error / gradient, 1.0), 1 / RUN_REDUCTION)
