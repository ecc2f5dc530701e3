"""Newton directions with bounds, by way of a solver that knows none.

For a complementarity right-hand side rc, a direction solves

    A dx = rp,    ds = sign dx + rs,    A'dy + sum sign dz = rd,    z ds + s dz = rc.

Eliminating ds and dz leaves the system of `newton/interface.py`, with

    Z/X = sum z/s,    g = rd - sum sign (rc - z rs) / s,

where each sum runs over the column's bounds.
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

# The primal regularisation: each column counts as having a centred bound no further away than its horizon. That adds
# mu / horizon^2 to Z/X, which gives a free column a finite D and fades with mu. A move dx then leaves
# mu dx / horizon^2 in the dual residual. For a move like the last, the horizon holds that to this share of mu / size.
# It is no further than it need be, since the rounding of a heavy column hides the light ones.
PROXIMAL_RESIDUAL = 1e-4
LEAST_HORIZON = 10.0  # times the column's size; with a nearer one, a column at rest is slow to set out again
UNBOUNDED_MU = 1e-8  # takes the place of mu where no column has a bound
# The share of z that an inexact solver's error may take up. The rest stays in the dual residual.
ABSORBED = 0.5


class Diagonals(NamedTuple):
    X: Floats
    Z: Floats
    inverse_s: Floats


class NewtonSystem:
    """The Newton system at one point."""

    def __init__(self, form: StandardForm, solver: NewtonSolver, residuals: Residuals) -> None:
        self.solver, self._now = solver, pauses().now
        self.form, self._residuals = form, residuals
        self.diagonals = Diagonals(np.empty(form.A.n), np.empty(form.A.n), np.empty(len(form.bounds.column)))
        zeros = np.zeros(max(form.A.m, form.A.n, len(residuals.rs)))
        self._zeros = Residuals(zeros[: form.A.m], zeros[: form.A.n], zeros[: len(residuals.rs)])
        self._g, self._last_x = np.empty(form.A.n), filled(form.A.n, np.inf)
        self.accurate, self.factor_seconds, self.seconds = True, 0.0, 0.0

    def factorise(self, point: Point, at: Measures, harmless: float = 0.0) -> None:
        """Linearise at a point with positive s and z. A primal error of `harmless` is allowed in any case."""
        self._began = self._now()
        self._point, self.accurate = point, True
        self._required = Accuracy(*_linearise(self.form.bounds, point, at, harmless, self._last_x, self.diagonals))
        self.solver.update(self.diagonals.X, self.diagonals.Z)
        self.factor_seconds = self._now() - self._began

    def solve(self, rc: Floats, out: Point, correcting: bool = False) -> None:
        """Overwrite `out` with the direction for rc. A correction leaves rp, rd and rs as they are."""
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
    """X = 1 / sum 1/s, about the distance to the nearer bound, and Z = X sum z/s. Returns the allowed errors.

    `last_x` is overwritten with x.
    """
    (X, Z, inverse_s), mu = out, at.mu if len(point.s) else UNBOUNDED_MU
    for j in range(len(X)):
        X[j] = Z[j] = 0.0
    for k in range(len(inverse_s)):
        inverse_s[k] = point.z[k] / point.s[k]  # for the moment
    add_to_columns(bounds, inverse_s, Z)
    for k in range(len(inverse_s)):
        inverse_s[k] = 1 / point.s[k]
    add_to_columns(bounds, inverse_s, X)
    for j in range(len(X)):
        size = 1 + at.x_mean + abs(point.x[j])
        move = min(abs(point.x[j] - last_x[j]), size)
        nearness = 1 / max(np.sqrt(size * move * (1 / PROXIMAL_RESIDUAL)), LEAST_HORIZON * size)
        X[j] = 1 / max(X[j], nearness)
        Z[j] = X[j] * max(Z[j], mu * nearness * nearness)
    for j in range(len(X)):
        last_x[j] = point.x[j]
    return allowed_errors(at, mu, len(point.s), harmless)


@kernel(fixed=True)
def _reduce(bounds: Bounds, z: Floats, r: Residuals, rc: Floats, inverse_s: Floats, terms: Floats, g: Floats) -> None:
    """Overwrite g, and `terms` with the bounds' terms in it."""
    for k in range(len(z)):
        terms[k] = bounds.sign[k] * (z[k] * r.rs[k] - rc[k]) * inverse_s[k]
    for j in range(len(g)):
        g[j] = r.rd[j]
    add_to_columns(bounds, terms, g)


@kernel(fixed=True)
def _recover(bounds: Bounds, z: Floats, rs: Floats, rc: Floats, inverse_s: Floats, d: Point) -> None:
    """ds and dz from dx."""
    take_from_columns(bounds, d.x, d.s)
    for k in range(len(z)):
        d.s[k] = bounds.sign[k] * d.s[k] + rs[k]
        d.z[k] = (rc[k] - z[k] * d.s[k]) * inverse_s[k]


@kernel(fixed=True)
def _absorb_error(form: StandardForm, z: Floats, rd: Floats, diagonals: Diagonals, d: Point, error: Floats) -> None:
    """Change dz so that the dual equation holds exactly: a full step then reaches and keeps feasibility."""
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
        d.z[k] += max(change, -ABSORBED * z[k])
