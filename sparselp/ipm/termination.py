"""Watches the iterates: keeps the best, and tells when they stall or run off along a ray."""

from math import inf, isfinite

from sparselp.ipm.point import Measures, Point
from sparselp.linalg.vectors import largest
from sparselp.model.magnitudes import ROUNDING
from sparselp.model.standard import StandardForm
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel

# An error counts as progress if it falls to this share of its least value so far.
PROGRESS_SHARE = 0.8
# The method has stalled after so many iterations without progress. Far from the optimum, short steps are common.
STALL_ITERATIONS = 30
# Near the optimum they are not, and fewer iterations show a stall.
LATE_STALL_ITERATIONS = 6
# Below this relative error, the iterate is near the optimum.
NEAR_ERROR = 1e-7
# The iterates follow a ray if a solution on the other side would have to be this many times larger than its iterate.
DIVERGENCE_RATIO = 1e4
# An iterate with a larger entry, or with mu below the reciprocal, will overflow in the products that are made of it.
MAX_MAGNITUDE = 1e60


class Progress:
    """What the iterates have achieved so far.

    Attributes:
        best: The x and y with the least sum of error and infeasibility. The relative gap is about 1 at all points that
            are far from optimal, so among those the infeasibility decides.
        least_infeasibility: The least sum of the relative primal and dual residuals.
    """

    def __init__(self, form: StandardForm, start: Point, at: Measures) -> None:
        self.best = start.x.copy(), start.y.copy()
        self.least_infeasibility = inf
        self._at_start, self._c = at, form.c
        self._best_score = inf
        self._least_error = inf
        self._least_share_left = inf
        self._iterations_without_progress = 0
        self._stall_limit = STALL_ITERATIONS
        self._on_ray = False
        self._stop_on_divergence = True
        self._overflowed = not isfinite(sum(at))

    def observe(self, point: Point, at: Measures, error: float) -> None:
        """Take note of a new iterate, whose largest relative error is `error`."""
        self._overflowed, self._on_ray, share_left = _judge(at, self._at_start, self._c, len(point.y))
        infeasibility = max(at.rp, at.rs) / (1 + at.x) + at.rd / (1 + at.y)
        self.least_infeasibility = min(self.least_infeasibility, infeasibility)
        if not self._overflowed and error + infeasibility < self._best_score:
            self._best_score = error + infeasibility
            _copy(point.x, point.y, *self.best)
        self._iterations_without_progress += 1
        if error < PROGRESS_SHARE * self._least_error and self._least_error > ROUNDING:
            self._least_error = error
            self._iterations_without_progress = 0
        if share_left < PROGRESS_SHARE * self._least_share_left:
            self._least_share_left = share_left
            self._iterations_without_progress = 0

    def stalled(self) -> bool:
        limit = LATE_STALL_ITERATIONS if self._best_score < NEAR_ERROR else self._stall_limit
        return self._iterations_without_progress >= limit or self._overflowed

    def restart(self) -> None:
        """Judge progress afresh, since the errors have been raised on purpose."""
        self._least_error = self._least_share_left = inf
        self._iterations_without_progress = 0

    def hurry(self) -> None:
        """Allow fewer iterations without progress. This is for a warm start, which has a cold one to fall back on."""
        self._stall_limit = LATE_STALL_ITERATIONS

    def ignore_divergence(self) -> None:
        """Go on from here whatever the iterates do, since their divergence gave no certificate."""
        self._iterations_without_progress = 0
        self._stop_on_divergence = False

    def diverging(self) -> bool:
        return self._stop_on_divergence and self._on_ray


@kernel(fixed=True)
def _judge(at: Measures, start: Measures, c: Floats, m: int) -> tuple[bool, bool, float]:
    """Whether the point has overflowed; whether it is on a ray; and the largest share left of mu and the residuals.

    For any feasible x, weak duality gives  |x|_1 >= dual objective / |A'y + z|_inf,  where A'y + z = c - rd. If that
    bound is far above the iterate's own |x|_1, then y is on its way to a Farkas vector. The test for x is its mirror.
    """
    total, n = 0.0, len(c)
    for measure in at:
        total += measure
    too_large = at.x > MAX_MAGNITUDE or at.y > MAX_MAGNITUDE
    overflowed = not isfinite(total) or too_large or at.mu < 1 / MAX_MAGNITUDE < start.mu

    x_norm = 1 + n * at.x_mean
    dual_norm = 1 + m * at.y + n * at.z_mean
    no_x = at.dual_objective > DIVERGENCE_RATIO * (largest(c) + at.rd) * x_norm
    no_y = -at.primal_objective > DIVERGENCE_RATIO * (1 + start.x + at.rp + at.rs) * dual_norm

    primal_left = max(at.rp, at.rs) / (1 + max(start.rp, start.rs))
    dual_left = at.rd / (1 + start.rd)
    mu_left = at.mu / start.mu if start.mu else 0.0
    return overflowed, no_x or no_y, max(primal_left, dual_left, mu_left)


@kernel(fixed=True)
def _copy(x: Floats, y: Floats, x_out: Floats, y_out: Floats) -> None:
    for j in range(len(x)):
        x_out[j] = x[j]
    for i in range(len(y)):
        y_out[i] = y[i]
