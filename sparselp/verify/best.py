"""The best point so far, and the one door to `optimal`: for the loop, the vertex and the batches."""

from math import inf

import numpy as np

from sparselp.model.lp import LP, Products, products
from sparselp.runtime.arrays import Floats
from sparselp.verify.duals import absorb_rounding, reduced_costs, without_noise
from sparselp.verify.huge_bounds import has_huge_bound, nudge, price_of_rounding, rounding_excused, without_far_bounds
from sparselp.verify.kkt import Errors, kkt_errors, tidy
from sparselp.verify.units import units_of


class BestPoint:
    """Accepts a point whose KKT errors are within `tol`, and keeps the best that it has seen.

    Attributes:
        excused: Whether `errors` leave out the price of a huge bound, paid by a reduced cost that is only rounding.
    """

    def __init__(self, lp: LP, tol: float) -> None:
        self.lp, self.tol, self._units = lp, tol, units_of(lp)
        self.x, self.y = np.zeros(lp.A.n), np.zeros(lp.A.m)
        self.errors, self.excused = Errors(inf, inf, inf), False
        self._sums: Products | None = None  # of a point that has passed as it came

    def offer(self, x: Floats, y: Floats) -> bool:
        x, y, errors, excused, sums = self._checked(x, y)
        if max(errors) < max(self.errors):
            self.x, self.y, self.errors, self.excused, self._sums = x, y, errors, excused, sums
        return max(errors) <= self.tol

    def keep(self, x: Floats, y: Floats) -> None:
        """Hold this point, better or not."""
        self.x, self.y, self.errors, self.excused, self._sums = self._checked(x, y)

    def reduced_costs(self) -> Floats:
        return reduced_costs(self.lp, self.x, self._sums or products(self.lp, self.x, self.y))

    def _checked(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Errors, bool, Products | None]:
        """The point inside its bounds, its errors, `excused`, and its sums if it has passed as it came."""
        x, y = tidy(self.lp, x, y)
        errors = kkt_errors(self.lp, x, y, self._units, sums := products(self.lp, x, y))
        if max(errors) <= self.tol and not has_huge_bound(self.lp):
            return x, y, errors, False, sums
        return x, *self._mended(x, y, errors, sums), None

    def _mended(self, x: Floats, y: Floats, errors: Errors, sums: Products) -> tuple[Floats, Errors, bool]:
        """y with its last digits mended where they fail it, the errors then, and `excused`."""
        lp, units = self.lp, self._units
        if max(errors.primal, errors.gap) <= self.tol < errors.dual and absorb_rounding(lp, sums, self.tol, y):
            errors = kkt_errors(lp, x, y, units)
        if max(errors.primal, errors.gap) <= self.tol < errors.dual:
            if max(cleaner := kkt_errors(lp, x, quiet := without_noise(lp, y), units)) < errors.dual:
                y, errors = quiet, cleaner
        # All that follows is for huge bounds. `near` is the LP without those that x is far from.
        if not max(errors.primal, errors.dual) <= self.tol or not (near := without_far_bounds(lp, x, sums.Ax)):
            return y, errors, False
        if errors.gap + price_of_rounding(lp, near, sums) / (units.objective + abs(lp.c @ x)) <= self.tol:
            return y, errors, False
        unpriced = tidy(near, x, y)[1]
        if max(kkt_errors(near, x, unpriced, units)) > self.tol:
            return y, errors, False
        nudge(lp, near, nudged := unpriced.copy())
        if max(strict := kkt_errors(lp, x, nudged, units)) <= self.tol:
            return nudged, strict, False
        for duals in (unpriced, nudged) if errors.gap > self.tol else ():
            lenient = kkt_errors(lp, x, duals, units, rounding_excused(lp, near, products(lp, x, duals)))
            if max(lenient) <= self.tol:
                return duals, lenient, True
        return y, errors, False
