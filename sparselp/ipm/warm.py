"""Warm starts: from the solution of a nearby LP to a guess of the active bounds, and to an interior point."""

import numpy as np

from sparselp.ipm.point import Point, implied_point, measure, new_residuals
from sparselp.ipm.start import FAR_BOUND
from sparselp.model.standard import Standard
from sparselp.runtime.arrays import Floats, Mask
from sparselp.runtime.jit import kernel

# An earlier answer is taken to have at least this error in the scaled problem, so that no error below is zero.
MIN_GUESS_ERROR = 1e-10
# A dual residual above this is more than the default tolerance leaves, and shows that the costs have changed.
CHANGED_COST_RESIDUAL = 1e-7
# From a mean relative error of this size on, a cold start is better.
MAX_GUESS_ERROR = 0.1
# The recentred point has mu = this * error * mean(s) * mean(z): the larger the error, the more room a step needs.
MU_OVER_ERROR = 0.3
# This is added to the means of s and of z, which are divided by and may be zero.
MIN_MEAN = 1e-3


class Guess:
    """The slacks and duals that x and y imply in the changed LP, and how far they are from feasible."""

    def __init__(self, standard: Standard, x: Floats, y: Floats) -> None:
        form = standard.form
        self._of_row = form.bounds.column >= len(standard.columns)  # which bounds are those of a row's slack
        self._point = implied_point(form, x, y)
        self._residuals = new_residuals(form)
        self._at = measure(form, self._point, self._residuals)

    def active(self) -> Mask | None:
        """The bounds that were active at the earlier solution, or None if they cannot be the optimal ones now.

        Of each s and z, one was zero, and is now no more than the error that the change brought. So a bound counts as
        active if  s / primal error < z / dual error.  New data move a row's activity but not a column's value, so a
        column's primal error is only that of the columns' bounds.
        """
        column_error = np.abs(self._residuals.rs[~self._of_row]).max(initial=MIN_GUESS_ERROR)
        row_error = max(self._at.rp, self._at.rs, MIN_GUESS_ERROR)
        primal_error = np.where(self._of_row, row_error, column_error)
        dual_error = max(self._at.rd, MIN_GUESS_ERROR)
        x, y, s, z = self._point
        active = (s - MIN_GUESS_ERROR) * dual_error < z * primal_error
        # With more than m columns B between their bounds, A_B'y = c_B is overdetermined, and new costs break it.
        overdetermined = len(x) - np.count_nonzero(active) > len(y)
        return None if overdetermined and self._at.rd > CHANGED_COST_RESIDUAL else active

    def recentred(self) -> Point | None:
        """The point with each product s z lifted to a mu that matches its errors, or None if it is too far off."""
        x, y, s, z = self._point
        rp, rd, rs = self._residuals
        s, z = s.copy(), z.copy()
        near = s < FAR_BOUND  # the slack of a far bound would swamp the mean
        count = max(int(np.count_nonzero(near)), 1)
        s_mean = float(s @ near / count) + MIN_MEAN
        z_mean = self._at.z_mean + MIN_MEAN

        primal = (np.abs(rp).sum() + np.abs(rs).sum()) / s_mean
        dual = np.abs(rd).sum() / z_mean
        complementarity = float(np.minimum(s, FAR_BOUND) @ z / (s_mean * z_mean))
        error = max(primal, dual, complementarity) / count + MIN_GUESS_ERROR
        if not error < MAX_GUESS_ERROR:
            return None
        share = (MU_OVER_ERROR * error) ** 0.5
        _lift(s, z, share * s_mean, share * z_mean)
        return Point(x, y, s, z)


@kernel
def _lift(s: Floats, z: Floats, s_floor: float, z_floor: float) -> None:
    """Overwrite s and z so that every product s z is at least mu = s_floor z_floor.

    In each pair, the one that is larger relative to its floor is raised to that floor, and the other to mu over it.
    """
    mu = s_floor * z_floor
    for k in range(len(s)):
        if s[k] * z_floor > z[k] * s_floor:
            s[k] = max(s[k], s_floor)
            z[k] = max(z[k], mu / s[k])
        else:
            z[k] = max(z[k], z_floor)
            s[k] = max(s[k], mu / z[k])
