"""The best point of a solve so far, and whether it is an answer."""

from math import inf

import numpy as np

from sparselp.linalg.vectors import largest
from sparselp.model.lp import LP, LowParts, Products, products, tidy
from sparselp.model.magnitudes import INFINITE, SOLVED_TO
from sparselp.runtime.arrays import Floats
from sparselp.runtime.jit import kernel
from sparselp.verify.claim import Claim, Errors, claim_of
from sparselp.verify.units import Units, units_of


class BestPoint:
    """Keeps the x and y with the least errors that it has seen, and their `claim`."""

    def __init__(self, lp: LP, tol: float, units: Units | None = None) -> None:
        self.lp = lp
        self.tol = tol
        self.units = units or units_of(lp)
        self.x, self.y = np.zeros(lp.A.n), np.zeros(lp.A.m)
        self.claim = Claim(Errors(inf, inf, inf), Errors(inf, inf, inf), 0.0, inf, inf)
        self._sums: Products | None = None

    @property
    def errors(self) -> Errors:
        return self.claim.errors

    @property
    def is_final(self) -> bool:
        """Whether it is an answer, or lacks only what refinement can give it."""
        return self.claim.is_final(self.tol)

    @property
    def is_answer(self) -> bool:
        """Whether it is optimal with no need of refinement."""
        return self.claim.is_clear(self.tol)

    def reaches_infinity(self) -> bool:
        """Whether some |x| is so large that a bound there counts as absent. x may then break a bound that was meant."""
        return bool(np.count_nonzero(np.abs(self.x) >= INFINITE))

    def offer(self, x: Floats, y: Floats) -> bool:
        """Keep the point if it is better, unless an answer is held already. Returns whether the point is final.

        A final point is always better. Of two that are not final, the better has the smaller largest error.
        """
        x, y = tidy(self.lp, x, y)
        sums = products(self.lp, x, y)
        claim = claim_of(self.lp, x, y, self.units, sums)
        final = claim.is_final(self.tol)
        better = final or (max(claim.errors) < max(self.errors) and not self.is_final)
        if better and not self.is_answer:
            self.x, self.y, self.claim, self._sums = x, y, claim, sums
        return final

    def keep(self, x: Floats, y: Floats, low: LowParts | None = None) -> None:
        """Hold this point, better or not.

        With `low`, the point is x + low.x and y + low.y in double-double. The reported errors are then those of x and
        y alone, which the user gets. The raw errors, the objective and the reduced costs are those of the full point.
        """
        lp = self.lp
        self.x, self.y = tidy(lp, x, y)
        self._sums = products(lp, self.x, self.y)
        self.claim = claim_of(lp, self.x, self.y, self.units, self._sums)
        if low is not None:
            # An entry that `tidy` has moved onto a bound, or to zero, is exact, and loses its low part.
            low = low._replace(x=np.where(self.x == x, low.x, 0.0), y=np.where(self.y == y, low.y, 0.0))
            self._sums = products(lp, self.x, self.y, low)
            fine = claim_of(lp, self.x, self.y, self.units, self._sums)
            objective = fine.objective + float(lp.c @ low.x + low.c @ self.x)
            self.claim = fine._replace(errors=self.claim.errors, objective=objective, objective_rounding=0.0)

    def blank(self) -> "BestPoint":
        """A new `BestPoint` for the same LP, with no point yet."""
        return BestPoint(self.lp, self.tol, self.units)

    def adopt(self, other: "BestPoint") -> None:
        """Hold the point of another `BestPoint` for the same LP."""
        self.x, self.y, self.claim, self._sums = other.x, other.y, other.claim, other._sums

    def reduced_costs(self) -> Floats:
        """c - A'y. For a column between its bounds, a value that is only rounding error becomes exactly zero."""
        z = np.empty(self.lp.A.n)
        _clear_rounding(self.lp, self.x, self._sums or products(self.lp, self.x, self.y), z)
        return z


@kernel(fixed=True)
def _clear_rounding(lp: LP, x: Floats, sums: Products, z: Floats) -> None:
    least_terms = min(largest(lp.c), 1.0)  # so that a column whose terms all vanish has a threshold too
    for j in range(len(z)):
        inside = (lp.col_lower[j] < x[j]) & (x[j] < lp.col_upper[j])
        negligible = abs(sums.z[j]) <= SOLVED_TO * (least_terms + sums.col_terms[j])
        z[j] = 0.0 if inside & negligible else sums.z[j]
