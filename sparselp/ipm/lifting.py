"""The cure for a start that was too small.

An infeasible method takes long steps only if it sets out with s and z at least as large as they are at a solution
(Kojima, Megiddo and Mizuno, 1993). A start that is surely so large costs a third more iterations on most LPs. So the
start is modest, and is made large once the steps show that it must be: s and z are lifted well above all that x and y
have reached. That raises the residuals, which long steps soon remove.
"""

import numpy as np

from sparselp.ipm.point import Measures, Point
from sparselp.ipm.steps import Steps

# The iterate crawls if the shorter steps of two iterations in a row have a mean under this.
SHORT_STEP = 0.15
# Its size is to blame only while this share of the primal or the dual residual is left.
RESIDUAL_LEFT = 1e-3
# s is lifted to this many times the largest x, and z likewise above y.
HEADROOM = 10.0
# An iterate that outgrows so many lifts belongs to an LP without an optimum.
MAX_LIFTS = 4


class Lifting:
    def __init__(self, start: Measures) -> None:
        self._start, self._previous_step, self._lifts_left = start, 1.0, MAX_LIFTS

    def is_due(self, at: Measures, last: Steps) -> bool:
        """To be asked once after each step."""
        crawls = self._previous_step + min(last) < 2 * SHORT_STEP
        self._previous_step = min(last)
        if not (crawls and self._lifts_left):
            return False
        primal_left = max(at.rp, at.rs) / (1 + max(self._start.rp, self._start.rs))
        dual_left = at.rd / (1 + self._start.rd)
        return max(primal_left, dual_left) > RESIDUAL_LEFT

    def lift(self, point: Point, at: Measures) -> None:
        """Overwrite s and z. A slack that is larger already gets only the dual that centres it."""
        least_s, least_z = HEADROOM * (1 + at.x), HEADROOM * (1 + at.y)
        np.maximum(point.s, least_s, out=point.s)
        np.maximum(point.z, least_s * least_z / point.s, out=point.z)
        self._previous_step = 1.0
        self._lifts_left -= 1
