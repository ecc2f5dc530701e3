"""The error that a direction may have.

These kernels do little but scalar arithmetic. In Python, that would take longer than a small LP's factorisation.
"""

from math import sqrt

from sparselp.ipm.point import Measures
from sparselp.model.magnitudes import DEFAULT_TOL, ROUNDING
from sparselp.runtime.jit import kernel

HARMLESS = 1e-2  # the share of `tol`, or of the present error, that a direction may add to it
# The primal error allowed in a direction, against the residual that it is to remove.
PRIMAL_ACCURACY = 1e-2
# Once feasible, it is held against mu / z, the slack of an active bound.
SLACK_ACCURACY = 0.1
# The complementarity error allowed, against sqrt(s'z).
CENTRALITY_ACCURACY = 3e-3
# And against sqrt(mu). What an iterative solver leaves gathers in a few pairs, and one spoilt pair blocks the step.
WHOLE_PAIR = 1.0


@kernel(fixed=True)
def harmless_error(at: Measures, size: float, error: float, tol: float) -> float:
    """An error in Ax = b that is small beside `tol` and the other errors, even when y prices it in the gap.

    `size` is that of the objectives, and `error` the largest of the point's relative errors. A `tol` below the default
    asks for no digits in advance, as the regularisation that bought them would hold x still.

    A factor buys primal accuracy with dual accuracy, so it is asked for no more than will count, nor for less
    than the rounding of the largest x, unless `tol` or the objective is smaller still.
    """
    rounding = min(ROUNDING * min(at.x, size), tol / 10)
    return max(HARMLESS * min(error, max(tol, DEFAULT_TOL)) * min(1 + at.x_mean, size / (1 + at.y)), rounding)


@kernel(inner=True)
def allowed_errors(at: Measures, mu: float, pairs: int, harmless: float) -> tuple[float, float]:
    """The `Accuracy` that is asked of each direction from the point."""
    primal = max(PRIMAL_ACCURACY * at.rp, SLACK_ACCURACY * mu / (1 + at.z_mean), ROUNDING * (1 + at.x_mean))
    return max(primal, harmless), min(CENTRALITY_ACCURACY * sqrt(max(pairs, 1)), WHOLE_PAIR) * sqrt(mu)
