"""From the solution of a nearby LP to its support, and to an interior point."""

import numpy as np

from sparselp.ipm.point import Point, implied_point, measure, new_residuals
from sparselp.ipm.start import FAR
from sparselp.model.standard import Standard
from sparselp.runtime.arrays import Floats, Mask
from sparselp.runtime.jit import kernel

EXACT = 1e-10  # in the scaled problem, the least error that an earlier answer is taken to have
MOVED = 1e-7  # a dual residual above what the default tolerance leaves
TOO_FAR = 0.1  # a mean relative error from which a cold start is better
CENTRING = 0.3  # mu over the product of the mean s, the mean z and that error
LEAST_MEAN = 1e-3  # of s and of z, for when all of them are zero


class Guess:
    """The slacks and duals that x and y imply on today's data, and how far they are from feasible."""

    def __init__(self, standard: Standard, x: Floats, y: Floats) -> None:
        form = standard.form
        self._of_row = form.bounds.column >= len(standard.columns)
        self._point, self._residuals = implied_point(form, x, y), new_residuals(form)
        self._at = measure(form, self._point, self._residuals)

    def active(self) -> Mask | None:
        """The bounds that held. Of s and z, the one that was zero is now the smaller against its own error.

        New data move a row's activity, but leave a column's value where it was. There is no hope for a
        support of more than m columns whose costs have moved, as A_B'y = c_B then has no solution.
        """
        of_column = np.abs(self._residuals.rs[~self._of_row]).max(initial=EXACT)
        primal = np.where(self._of_row, max(self._at.rp, self._at.rs, EXACT), of_column)
        x, y, s, z = self._point
        active = (s - EXACT) * max(self._at.rd, EXACT) < z * primal
        return None if len(x) - np.count_nonzero(active) > len(y) and self._at.rd > MOVED else active

    def recentred(self) -> Point | None:
        """The point with each product s z lifted to a mu that matches its errors, or None if it is too far off."""
        (x, y, s, z), (rp, rd, rs) = self._point, self._residuals
        s, z, near = s.copy(), z.copy(), s < FAR
        count = max(int(np.count_nonzero(near)), 1)
        s_mean, z_mean = float(s @ near / count) + LEAST_MEAN, self._at.z_mean + LEAST_MEAN
        primal, dual = (np.abs(rp).sum() + np.abs(rs).sum()) / s_mean, np.abs(rd).sum() / z_mean
        error = max(primal, dual, float(np.minimum(s, FAR) @ z / (s_mean * z_mean))) / count + EXACT
        if not error < TOO_FAR:
            return None
        share = (CENTRING * error) ** 0.5
        _lift(s, z, share * s_mean, share * z_mean)
        return Point(x, y, s, z)


@kernel
def _lift(s: Floats, z: Floats, s_floor: float, z_floor: float) -> None:
    """Raise the larger of each pair to its floor, and the smaller until their product is that of the floors."""
    mu = s_floor * z_floor
    for k in range(len(s)):
        if s[k] * z_floor > z[k] * s_floor:
            s[k] = max(s[k], s_floor)
            z[k] = max(z[k], mu / s[k])
        else:
            z[k] = max(z[k], z_floor)
            s[k] = max(s[k], mu / z[k])
