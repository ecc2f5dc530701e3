"""The errors that an inexact Newton direction may have, in A dx = rp and in the complementarity equation.

These kernels do little but scalar arithmetic. In Python, that would take longer than a small LP's factorisation.
"""

from math import sqrt

from sparselp.ipm.point import Measures
from sparselp.model.magnitudes import DEFAULT_TOL, ROUNDING
from sparselp.runtime.jit import kernel

# A direction does no harm if it adds at most this share of `tol`, or of the point's relative error if that is less.
HARMLESS_SHARE = 1e-2
# A direction may miss A dx = rp by this share of rp, so that a full step still removes nearly all of that residual.
PRIMAL_ACCURACY = 1e-2
# Near feasibility rp vanishes. The error may then be this share of mu / z, which is the slack of an active bound.
SLACK_ACCURACY = 0.1
# The complementarity error, weighted by (s z)^-1/2, may have a 2-norm of this share of sqrt(s'z).
CENTRALITY_ACCURACY = 3e-3
# That norm is also at most this many times sqrt(mu), the weighted size of one product s_k z_k. An iterative solver
# leaves its error in a few products, and one that is spoilt blocks the step.
MAX_CENTRALITY_ERROR = 1.0


@kernel(fixed=True)
def harmless_error(at: Measures, size: float, error: float, tol: float) -> float:
    """An absolute error in Ax = b that is too small to matter to the stopping test.

    `size` is the denominator of the relative gap, and `error` is the largest of the point's relative errors. An error
    e in Ax = b adds about e / (1 + mean |x|) to the relative residual, and e (1 + max |y|) / size to the relative gap.
    Both must be small beside `tol` and `error`.

    No more is asked, because a factorisation gains primal accuracy by primal regularisation, which leaves a dual
    residual and holds x still. For the same reason, a `tol` below the default counts as the default here, so that the
    demand tightens only as `error` falls.
    """
    relative = HARMLESS_SHARE * min(error, max(tol, DEFAULT_TOL))
    unit = min(1 + at.x_mean, size / (1 + at.y))
    # An error within the rounding of the largest x is harmless too, unless the objective or `tol` is small beside it.
    rounding = min(ROUNDING * min(at.x, size), tol / 10)
    return max(relative * unit, rounding)


@kernel(inner=True)
def allowed_errors(at: Measures, mu: float, pairs: int, harmless: float) -> tuple[float, float]:
    """The two fields of the `Accuracy` that is asked of each direction. `pairs` is the number of products s_k z_k."""
    of_residual = PRIMAL_ACCURACY * at.rp
    of_active_slack = SLACK_ACCURACY * mu / (1 + at.z_mean)
    rounding = ROUNDING * (1 + at.x_mean)
    primal = max(of_residual, of_active_slack, rounding, harmless)
    complementarity = min(CENTRALITY_ACCURACY * sqrt(max(pairs, 1)), MAX_CENTRALITY_ERROR) * sqrt(mu)
    return primal, complementarity
