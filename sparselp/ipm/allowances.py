"""What a step may leave behind: a part of the residuals on purpose, and an error in its direction.

These kernels do little but scalar arithmetic. In Python, that would take longer than a small LP's factorisation.
"""

from math import sqrt

from sparselp.ipm.point import Measures, Residuals
from sparselp.model.magnitudes import ROUNDING
from sparselp.runtime.jit import kernel

LAG = 1e-4  # a step leaves a residual of this times mu, so that x and y drift to no more than about 1 / LAG
# The primal lag rises up to the first once y is past that, and its terms in the gap are the second times the objective:
# their rounding then takes half of its digits.
MOST_LAG, CANCELLATION = 1e-2, 1e8
TINY = 1e-300

HARMLESS = 1e-2  # the share of `tol`, or of the present error, that a direction may add to it
# Below this error a tighter `tol` asks for nothing in advance: caps that bought digits early would hold x still.
LATE_ERROR = 1e-8
# The primal error allowed in a direction, against the residual that it is to remove.
PRIMAL_ACCURACY = 1e-2
# Once feasible, it is held against mu / z, the slack of an active bound.
SLACK_ACCURACY = 0.1
# The complementarity error allowed, against sqrt(s'z).
CENTRALITY_ACCURACY = 3e-3
# And against sqrt(mu). What an iterative solver leaves gathers in a few pairs, and one spoilt pair blocks the step.
WHOLE_PAIR = 1.0


@kernel(fixed=True)
def leave_behind(at: Measures, size: float, error: float, tol: float, lag: bool, residuals: Residuals) -> float:
    """With `lag`, overwrite the residuals with the parts that the next step is to remove. Returns a harmless error.

    `size` is that of the objectives, and `error` the largest of the point's relative errors.
    """
    if lag:
        _keep_with_mu(at, size, residuals)
    return _harmless_error(at, size, error, tol)


@kernel(inner=True)
def _keep_with_mu(at: Measures, size: float, residuals: Residuals) -> None:
    """Where no interior exists, s falls with rp and z = mu / s.

    So a residual that vanishes long before mu sends y along an unbounded face until it has no digits left, and
    likewise x. Rounding in rp would do the same. As y grows with 1 / rp, a step that leaves rp y / safe_y takes it
    no further than safe_y.
    """
    safe_y = max(1 / LAG, CANCELLATION * size / (1 + len(residuals.rd) * at.x_mean))
    dual = LAG * at.mu
    primal = max(dual, min(at.rp * at.y / safe_y, MOST_LAG * at.mu), ROUNDING * at.x_mean)
    primal_share, dual_share = primal / max(at.rp, at.rs, primal, TINY), dual / max(at.rd, dual, TINY)
    for residual, share in ((residuals.rp, primal_share), (residuals.rs, primal_share), (residuals.rd, dual_share)):
        for i in range(len(residual)):
            residual[i] *= 1 - share


@kernel(inner=True)
def _harmless_error(at: Measures, size: float, error: float, tol: float) -> float:
    """An error in Ax = b that is small beside `tol` and the other errors, even when y prices it in the gap.

    A factor buys primal accuracy with dual accuracy, so it is asked for no more than will count, nor for less
    than the rounding of the largest x, unless `tol` or the objective is smaller still.
    """
    rounding = min(ROUNDING * min(at.x, size), tol / 10)
    return max(HARMLESS * min(error, max(tol, LATE_ERROR)) * min(1 + at.x_mean, size / (1 + at.y)), rounding)


@kernel(inner=True)
def allowed_errors(at: Measures, mu: float, pairs: int, harmless: float) -> tuple[float, float]:
    """The `Accuracy` that is asked of each direction from the point."""
    primal = max(PRIMAL_ACCURACY * at.rp, SLACK_ACCURACY * mu / (1 + at.z_mean), ROUNDING * (1 + at.x_mean))
    return max(primal, harmless), min(CENTRALITY_ACCURACY * sqrt(max(pairs, 1)), WHOLE_PAIR) * sqrt(mu)
