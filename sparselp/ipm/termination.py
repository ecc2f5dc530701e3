"""Watches the iterates: keeps the best, and tells when they stall or run off along a ray."""

from math import inf, isfinite

from sparselp.ipm.point import Measures, Point
from sparselp.linalg.vectors import largest
from sparselp.model.magnitudes import ROUNDING
from sparselp.model.standard import StandardForm
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel

GAIN = 0.8  # an error must fall to this share of its least value to count as progress
PATIENCE = 30  # iterations without progress, far from the optimum, where short steps are common
LATE_PATIENCE = 6  # and near it, where they are not
NEAR = 1e-7
RUNAWAY = 1e4  # a ray shows when the other side's solution would have to be this much larger than its iterate
OVERFLOW = 1e60


class Progress:
    def __init__(self, form: StandardForm, start: Point, at: Measures) -> None:
        self._first, self._c, self._on_ray = at, form.c, False
        self._least_error = self._least_residual = self.best_error = self.least_infeasibility = inf
        self._idle, self._patience, self._rays_matter, self._broken = 0, PATIENCE, True, not isfinite(sum(at))
        self.best = start.x.copy(), start.y.copy()

    def observe(self, point: Point, at: Measures, error: float) -> None:
        self._broken, self._on_ray, residual = _judge(at, self._first, self._c, len(point.y))
        if not self._broken and error < self.best_error:
            self.best_error = error
            _copy(point.x, point.y, *self.best)
        self.least_infeasibility = min(self.least_infeasibility, max(at.rp, at.rs) / (1 + at.x) + at.rd / (1 + at.y))
        self._idle += 1
        if error < GAIN * self._least_error and self._least_error > ROUNDING:
            self._least_error, self._idle = error, 0
        if residual < GAIN * self._least_residual:
            self._least_residual, self._idle = residual, 0

    def stalled(self) -> bool:
        return self._idle >= (LATE_PATIENCE if self.best_error < NEAR else self._patience) or self._broken

    def restart(self) -> None:
        """The errors were raised on purpose."""
        self._least_error, self._least_residual, self._idle = inf, inf, 0

    def hurry(self) -> None:
        """A warm start has a cold one to fall back on, so it gets less time to recover."""
        self._patience = LATE_PATIENCE

    def ignore_divergence(self) -> None:
        """For when no proof came of it."""
        self._idle, self._rays_matter = 0, False

    def diverging(self) -> bool:
        return self._rays_matter and self._on_ray


@kernel(fixed=True)
def _judge(at: Measures, first: Measures, c: Floats, m: int) -> tuple[bool, bool, float]:
    """Whether the point is past repair, whether it is on a ray, and the largest share left of mu and the residuals.

    By weak duality a feasible x has |x|_1 >= dual objective / |A'y + z|_inf; likewise for the dual.
    """
    total, n = 0.0, len(c)
    for measure in at:
        total += measure
    broken = not isfinite(total) or at.x > OVERFLOW or at.y > OVERFLOW or at.mu < 1 / OVERFLOW < first.mu
    no_x = at.dual_objective > RUNAWAY * (largest(c) + at.rd) * (1 + n * at.x_mean)
    no_y = -at.primal_objective > RUNAWAY * (1 + first.x + at.rp + at.rs) * (1 + m * at.y + n * at.z_mean)
    primal = max(at.rp, at.rs) / (1 + max(first.rp, first.rs))
    return broken, no_x or no_y, max(primal, at.rd / (1 + first.rd), at.mu / (1e-30 + first.mu))


@kernel(fixed=True)
def _copy(x: Floats, y: Floats, x_out: Floats, y_out: Floats) -> None:
    for j in range(len(x)):
        x_out[j] = x[j]
    for i in range(len(y)):
        y_out[i] = y[i]
