"""Newton directions with bounds, by way of a solver that knows none.

For a complementarity right-hand side rc, a direction solves

    A dx = rp,    ds = sign dx + rs,    A'dy + sum sign dz = rd,    z ds + s dz = rc.

Eliminating ds and dz leaves the system of `newton/interface.py`, with

    Z/X = sum z/s,    g = rd - sum sign (rc - z rs) / s,

where each sum runs over the column's bounds, and `sign` is 1 for a lower bound and -1 for an upper one.

Primal regularisation keeps Z/X away from zero, where a free column would have it. Each column is treated as if it had
a centred bound (s z = mu) no further away than a distance h, its horizon:

    Z/X = max(sum z/s, mu / h^2).

That is a proximal term which fades with mu. A move dx leaves up to mu dx / h^2 of it in the dual residual, so h must
not be too small. Nor should it be larger than it need be: a column with a huge X/Z hides the others in the rounding
of A (X/Z) A'. With size = 1 + mean |x| + |x_j|, and the column's last move cut off at that size,

    h = max(sqrt(size move / PROXIMAL_RESIDUAL), MIN_HORIZON size).
"""

from typing import NamedTuple

import numpy as np

from sparselp.ipm.allowances import allowed_errors
from sparselp.ipm.bounds import add_to_columns, take_from_columns
from sparselp.ipm.point import Measures, Point, Residuals
from sparselp.model.standard import Bounds, StandardForm
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats, filled, unsigned
from sparselp.runtime.clock import pauses
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead

# If a column moves as it last did, the primal regularisation leaves a dual residual of at most this times mu / size.
PROXIMAL_RESIDUAL = 1e-4
# The horizon is at least this many times the column's size. With a nearer one, a column at rest is slow to move again.
MIN_HORIZON = 10.0
# If no column has a bound, there is no mu, and this takes its place in the regularisation and the allowed errors.
UNBOUNDED_MU = 1e-8
# Moving a solver's error into dz may lower dz by at most this share of z, lest it block the step. The rest of the
# error stays in the dual residual.
MAX_ABSORBED_SHARE = 0.5


class Diagonals(NamedTuple):
    """X and Z (n) as the Newton solver gets them, and 1/s for each bound."""

    X: Floats
    Z: Floats
    inverse_s: Floats


class NewtonSystem:
    """The Newton system at one point.

    Attributes:
        accurate: Whether every direction from this point was as accurate as required.
        factor_seconds: The time that `factorise` took.
        seconds: The time from the start of `factorise` to `stop_clock`.
    """

    def __init__(self, form: StandardForm, solver: NewtonSolver, residuals: Residuals) -> None:
        self.form = form
        self.solver = solver
        self._residuals = residuals
        self._now = pauses().now
        self.diagonals = Diagonals(np.empty(form.A.n), np.empty(form.A.n), np.empty(len(form.bounds.column)))
        zeros = np.zeros(max(form.A.m, form.A.n, len(residuals.rs)))
        self._zeros = Residuals(zeros[: form.A.m], zeros[: form.A.n], zeros[: len(residuals.rs)])
        self._g = np.empty(form.A.n)
        self._last_x = filled(form.A.n, np.inf)  # so that every column counts as moving in the first iteration
        self.accurate = True
        self.factor_seconds = self.seconds = 0.0

    def factorise(self, point: Point, at: Measures, harmless: float = 0.0) -> None:
        """Linearise at a point with positive s and z. A primal error of `harmless` is allowed in any case."""
        self._began = self._now()
        self._point = point
        self.accurate = True
        self._required = Accuracy(*_linearise(self.form.bounds, point, at, harmless, self._last_x, self.diagonals))
        self.solver.update(self.diagonals.X, self.diagonals.Z)
        self.factor_seconds = self._now() - self._began

    def solve(self, rc: Floats, out: Point, correcting: bool = False) -> None:
        """Overwrite `out` with the direction for rc. With `correcting`, zeros take the place of rp, rd and rs."""
        form, point, diagonals = self.form, self._point, self.diagonals
        residuals = self._zeros if correcting else self._residuals
        _reduce(form.bounds, point.z, residuals, rc, diagonals.inverse_s, out.s, self._g)
        self.accurate = self.solver.solve(self._g, residuals.rp, out.x, out.y, self._required) and self.accurate
        _recover(form.bounds, point.z, residuals.rs, rc, diagonals.inverse_s, out)
        if not self.solver.errs_in_primal:
            _absorb_error(form, point.z, residuals.rd, diagonals, out, self._g)

    def stop_clock(self) -> None:
        """The last direction for this point has been found."""
        self.seconds = self._now() - self._began


@kernel(fixed=True)
def _linearise(
    bounds: Bounds, point: Point, at: Measures, harmless: float, last_x: Floats, out: Diagonals
) -> tuple[float, float]:
    """Overwrite `out` with the diagonals, and `last_x` with x. Returns the errors that a direction may have.

    The direction depends only on Z/X. It is split so that X is about the distance to the nearer bound or the horizon:

        X = 1 / max(sum 1/s, 1/h),    Z = X max(sum z/s, mu / h^2).

    A column with one near bound thus has X = s and Z = z.
    """
    X, Z, inverse_s = out
    mu = at.mu if len(point.s) else UNBOUNDED_MU
    for j in range(len(X)):
        X[j] = Z[j] = 0.0
    for k in range(len(inverse_s)):
        inverse_s[k] = point.z[k] / point.s[k]  # the array serves as workspace until the next loop
    add_to_columns(bounds, inverse_s, Z)
    for k in range(len(inverse_s)):
        inverse_s[k] = 1 / point.s[k]
    add_to_columns(bounds, inverse_s, X)
    for j in range(len(X)):
        size = 1 + at.x_mean + abs(point.x[j])
        move = min(abs(point.x[j] - last_x[j]), size)
        horizon = max(np.sqrt(size * move * (1 / PROXIMAL_RESIDUAL)), MIN_HORIZON * size)
        inverse_horizon = 1 / horizon
        X[j] = 1 / max(X[j], inverse_horizon)
        Z[j] = X[j] * max(Z[j], mu * inverse_horizon * inverse_horizon)
    for j in range(len(X)):
        last_x[j] = point.x[j]
    return allowed_errors(at, mu, len(point.s), harmless)


@kernel(fixed=True)
def _reduce(bounds: Bounds, z: Floats, r: Residuals, rc: Floats, inverse_s: Floats, terms: Floats, g: Floats) -> None:
    """Overwrite g (n) with rd - sum sign (rc - z rs) / s. `terms` is workspace, with an entry for each bound."""
    for k in range(len(z)):
        terms[k] = bounds.sign[k] * (z[k] * r.rs[k] - rc[k]) * inverse_s[k]
    for j in range(len(g)):
        g[j] = r.rd[j]
    add_to_columns(bounds, terms, g)


@kernel(fixed=True)
def _recover(bounds: Bounds, z: Floats, rs: Floats, rc: Floats, inverse_s: Floats, d: Point) -> None:
    """Complete the direction from its dx:  ds = sign dx + rs,  dz = (rc - z ds) / s."""
    take_from_columns(bounds, d.x, d.s)
    for k in range(len(z)):
        d.s[k] = bounds.sign[k] * d.s[k] + rs[k]
        d.z[k] = (rc[k] - z[k] * d.s[k]) * inverse_s[k]


@kernel(fixed=True)
def _absorb_error(form: StandardForm, z: Floats, rd: Floats, diagonals: Diagonals, d: Point, error: Floats) -> None:
    """Move an inexact solver's error from the dual equation into complementarity, by a change of dz.

    A full step then reaches dual feasibility and keeps it. Each column has the error rd - A'dy - sum sign dz, and
    each of its bounds takes the share X/s of that. The shares add up to 1, or to less if the bounds lie beyond the
    horizon. `error` (n) is workspace.
    """
    A, bounds = form.A, form.bounds
    for j in range(A.n):
        missing = rd[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(d.y, A.idx, p)
            missing -= A.val[p] * d.y[unsigned(A.idx[p])]
        error[j] = missing
    for k in range(len(z)):
        error[unsigned(bounds.column[k])] -= bounds.sign[k] * d.z[k]
    for k in range(len(z)):
        column = unsigned(bounds.column[k])
        change = bounds.sign[k] * error[column] * diagonals.X[column] * diagonals.inverse_s[k]
        d.z[k] += max(change, -MAX_ABSORBED_SHARE * z[k])
