"""The cure for a start that was too small.

Steps are long only while the iterate is at least as large as the solution. If it is not, x or y must grow to
that size in steps of a few hundredths. Multiplying (y, z), or (x, s), by one factor raises mu with it and leaves
the point as central as it was, at the price of a residual that long steps soon remove.
"""

from collections import deque

from sparselp.ipm.point import Measures, Point
from sparselp.ipm.steps import Steps

WINDOW, SHORT = 3, 0.15  # the iterate crawls if the shorter steps of so many iterations have a mean under this
GROWTH = 30.0  # and it is too small if x or y has by then outgrown its start by this factor
FACTOR = 100.0  # a larger one overshoots, and the iterate then drifts along unbounded faces
MAX_INFLATIONS = 6  # an iterate that outgrows so many belongs to an LP without an optimum


class Inflation:
    def __init__(self, start: Measures) -> None:
        self._sizes, self._left = {"x": 1 + start.x, "y": 1 + start.y}, MAX_INFLATIONS
        self._steps = deque([1.0], WINDOW)
        self._recent = deque([start], WINDOW + 1)

    def apply(self, point: Point, at: Measures, last: Steps) -> str | None:
        """Inflate x or y in place if the steps and its growth call for that, and say which."""
        self._steps.append(min(last))
        self._recent.append(at)
        if sum(self._steps) > WINDOW * SHORT or not self._left:
            return None
        before = self._recent[0]  # the other side may have grown too, but by drifting along a face
        side = "x" if (1 + at.x) * (1 + before.y) > (1 + at.y) * (1 + before.x) else "y"
        growth = getattr(at, side) / self._sizes[side]
        if not growth >= GROWTH:
            return None
        for v in (point.x, point.s) if side == "x" else (point.y, point.z):
            v *= FACTOR
        self._sizes[side] *= growth * FACTOR
        self._left -= 1
        self._steps.append(1.0)
        self._recent.clear()
        return side
