"""The cure for a start that was too small.

An infeasible method takes long steps only if it sets out with s and z at least as large as they are at a solution
(Kojima, Megiddo and Mizuno, 1993). A start that is surely so large costs a third more iterations on most LPs. So the
start is modest, and is made large once the steps show that it must be: s and z are lifted well above all that x and y
have reached. That raises the residuals, which long steps soon remove.

Short steps have other causes too, such as poor centring. Let theta_P and theta_D be the products of 1 - alpha over the
primal and the dual steps: the shares that are left of the residuals of the start (s0, z0). To the gap they add about

    theta_P s0'z + theta_D z0's.

From a large enough start this fades along with s'z. So the start is blamed only while it is larger than s'z.
"""

import numpy as np

from sparselp.ipm.point import Measures, Point
from sparselp.ipm.steps import Steps

# The iterate crawls if the shorter steps of two iterations in a row have a mean under this.
SHORT_STEP = 0.15
# s is lifted to this many times the largest x, and z likewise above y.
HEADROOM = 10.0
# An iterate that outgrows so many lifts belongs to an LP without an optimum.
MAX_LIFTS = 4


class Lifting:
    def __init__(self, start: Point) -> None:
        self._lifts_left = MAX_LIFTS
        self._previous_step: float
        self._set_out(start)

    def is_due(self, point: Point, last: Steps) -> bool:
        """To be asked once after each step."""
        self._theta_primal *= 1 - last.primal
        self._theta_dual *= 1 - last.dual
        crawls = self._previous_step + min(last) < 2 * SHORT_STEP
        self._previous_step = min(last)
        if not (crawls and self._lifts_left):
            return False
        from_residuals = self._theta_primal * (self._s0 @ point.z) + self._theta_dual * (self._z0 @ point.s)
        return bool(from_residuals > point.s @ point.z)

    def lift(self, point: Point, at: Measures) -> None:
        """Overwrite s and z. A slack that is larger already gets only the dual that centres it."""
        least_s = HEADROOM * (1 + at.x)
        least_z = HEADROOM * (1 + at.y)
        np.maximum(point.s, least_s, out=point.s)
        np.maximum(point.z, least_s * least_z / point.s, out=point.z)
        self._lifts_left -= 1
        self._set_out(point)

    def _set_out(self, start: Point) -> None:
        self._s0, self._z0 = start.s.copy(), start.z.copy()
        self._theta_primal = self._theta_dual = 1.0
        self._previous_step = 1.0
