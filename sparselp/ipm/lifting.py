"""The cure for a start that was too small.

An infeasible method takes long steps only if it sets out with s and z at least as large as they are at a solution
(Kojima, Megiddo and Mizuno, 1993). A start that is surely so large costs a third more iterations on most LPs. So the
start is modest, and is made large once the steps show that it must be: s and z are lifted well above all that x and y
have reached. That raises the residuals, which long steps soon remove.

Short steps have other causes too, such as poor centring. Let theta_P and theta_D be the shares that are left of the
primal and the dual residual of the start (s0, z0). What those residuals add to the duality gap is about

    theta_P s0'z + theta_D z0's.

From a large enough start this fades along with s'z. So the start is blamed only while it is larger than s'z.
"""

import numpy as np

from sparselp.ipm.point import Measures, Point
from sparselp.ipm.steps import Steps

# The iterate crawls if the shorter steps of two iterations in a row have a mean under this.
SHORT_STEP = 0.15
# A residual that has fallen below this share of the start's, or has risen, is the work of rounding or regularisation.
LEAST_SHARE_LEFT = 1e-4
# s is lifted to this many times the largest x, and z likewise above y.
HEADROOM = 10.0
# An iterate that outgrows so many lifts belongs to an LP without an optimum.
MAX_LIFTS = 4


class Lifting:
    def __init__(self, start: Point, at: Measures) -> None:
        self._lifts_left = MAX_LIFTS
        self.set_out(start, at)

    def set_out(self, start: Point, at: Measures) -> None:
        """Take the point as the start."""
        self._s0, self._z0 = start.s.copy(), start.z.copy()
        self._at_start = at
        self._previous_step = 1.0

    def is_due(self, point: Point, at: Measures, last: Steps) -> bool:
        """To be asked once after each step."""
        crawls = self._previous_step + min(last) < 2 * SHORT_STEP
        self._previous_step = min(last)
        if not (crawls and self._lifts_left):
            return False
        start = self._at_start
        theta_primal = _share_left(max(at.rp, at.rs), max(start.rp, start.rs))
        theta_dual = _share_left(at.rd, start.rd)
        return bool(theta_primal * (self._s0 @ point.z) + theta_dual * (self._z0 @ point.s) > point.s @ point.z)

    def lift(self, point: Point, at: Measures) -> None:
        """Overwrite s and z. A slack that is larger already gets only the dual that centres it."""
        least_s = HEADROOM * (1 + at.x)
        least_z = HEADROOM * (1 + at.y)
        np.maximum(point.s, least_s, out=point.s)
        np.maximum(point.z, least_s * least_z / point.s, out=point.z)
        self._lifts_left -= 1


def _share_left(residual: float, at_start: float) -> float:
    share = residual / at_start if at_start else 0.0
    return share if LEAST_SHARE_LEFT < share <= 1 else 0.0
