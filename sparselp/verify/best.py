"""The best point so far, by the check on the LP as given."""

from math import inf

import numpy as np

from sparselp.model.lp import LP
from sparselp.runtime.arrays import Floats
from sparselp.verify.huge_bounds import nudge, without_stand_ins
from sparselp.verify.kkt import Errors, kkt_errors, tidy


class BestPoint:
    """Accepts a point whose KKT errors are within `tol`, and keeps the best that it has seen."""

    def __init__(self, lp: LP, tol: float) -> None:
        self.lp, self.tol = lp, tol
        self.x, self.y = np.zeros(lp.A.n), np.zeros(lp.A.m)
        self.errors = Errors(inf, inf, inf)
        self._reserve: tuple[Floats, Floats, Errors] | None = None

    def offer(self, x: Floats, y: Floats) -> bool:
        x, y = tidy(self.lp, x, y)
        errors = kkt_errors(self.lp, x, y)
        if max(errors.primal, errors.dual) <= self.tol < errors.gap:
            y, errors = self._mind_stand_ins(x, y, errors)
        if max(errors) < max(self.errors):
            self.x, self.y, self.errors = x, y, errors
        return max(errors) <= self.tol

    def keep(self, x: Floats, y: Floats) -> None:
        """Hold this point, better or not."""
        self.x, self.y = tidy(self.lp, x, y)
        self.errors = kkt_errors(self.lp, self.x, self.y)

    def settle(self) -> bool:
        """When nothing better will come, accept a point that is optimal but for the price of a stand-in bound."""
        if self._reserve is not None:
            self.x, self.y, self.errors = self._reserve
        return self._reserve is not None

    def _mind_stand_ins(self, x: Floats, y: Floats, errors: Errors) -> tuple[Floats, Errors]:
        relaxed = without_stand_ins(self.lp, x, y)
        if relaxed is None:
            return y, errors
        unpriced = tidy(relaxed, x, y)[1]
        relaxed_errors = kkt_errors(relaxed, x, unpriced)
        if max(relaxed_errors) > self.tol:
            return y, errors
        if self._reserve is None or max(relaxed_errors) < max(self._reserve[2]):
            self._reserve = x, unpriced.copy(), relaxed_errors
        nudge(self.lp, relaxed, unpriced)
        return unpriced, kkt_errors(self.lp, x, unpriced)
