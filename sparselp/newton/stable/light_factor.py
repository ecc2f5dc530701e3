"""A second factor of A Theta A', for the rows that only light columns serve.

Near a degenerate optimum the heavy columns do not span the rows, and K = A D^2 A' loses the light ones in
its rounding. With Theta = min(D^2, cap) they survive. This factor is wrong about the heavy columns instead,
so it only gives LSQR a better point to start again from, with K.
"""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem
from sparselp.newton.direct.regularisation import SHARE
from sparselp.newton.precond.block_chol import CompleteFactor, Shift, factor_shifted
from sparselp.newton.stable.jacobian import NullSpace
from sparselp.runtime.arrays import Floats
from sparselp.runtime.memory import available_bytes

# The lightest variable that matters is as large as the primal error allowed, and has D^2 = x^2 / mu. The cap is
# this many times that, which leaves it four digits above the factor's shift.
RANGE = 1e11


class LightFactor:
    """Its storage is taken at the first need.

    Attributes:
        ready: Whether it is factored for this iterate.
    """

    def __init__(self, schur: SchurSystem, context: Context) -> None:
        self._schur, self._factor, self._allocated = schur, CompleteFactor(schur, context), False

    def move(self, D: Floats, mu: float) -> None:
        self._D, self._mu, self.ready = D, mu, False

    def factor(self, null: NullSpace, primal_error: float) -> bool:
        """Says whether there is a factor: it needs a bound on the primal error, and the memory."""
        wanted = not self.ready and 0 < primal_error < inf and self._mu > 0
        if wanted and (self._allocated or 2 * self._schur.bytes < available_bytes()):
            cap = RANGE * primal_error * primal_error / self._mu
            factor_shifted(self._factor, null, np.minimum(self._D**2, cap), Shift(SHARE))
            self.ready = self._allocated = True
        return self.ready

    def correct(self, g: Floats, rp: Floats, dx: Floats, dy: Floats) -> None:
        """Add to (dx, dy) the direction for the residuals g and rp, in the capped weights."""
        more_dx, more_dy = np.empty_like(dx), np.empty_like(dy)
        self._schur.solve(g, rp, more_dx, more_dy)
        dx += more_dx
        dy += more_dy
