"""Path following by inexact Gauss-Newton steps on the one equation Lambda(X) X = mu I.

At each iterate we change to the coordinates in which X = I and Lambda = Diag(lam), of order n - 1.
A symmetric step dX moves the misfit by L(dX) = H o K(Y dX Y'), and Lambda by W(dX) = L*(L(dX)). So

    Lambda dX + W(dX) = R,    for a right-hand side such as R = sigma mu I - Lambda.

This is not symmetrised, and has twice as many equations as unknowns. We minimise its residual in the
norm of (E + W)^-1, where E multiplies entry (i, j) by (lam_i + lam_j) / 2. That has the minimiser of

    |E^-1/2 (Lambda dX - R)|^2 + |L(dX)|^2,

which LSQR solves. In the plain Frobenius norm, LSQR would face the square of this condition number.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from sparselp.edm.fit import Fit, K, symmetric
from sparselp.edm.preconditioners import Inverse, by_edges, by_points, edges_pay, mean_curvature
from sparselp.linalg.lsqr import Lsqr, Operator
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock

# LSQR's relative accuracy for the corrector, which is the direction that is taken.
CORRECTOR_ACCURACY = 1e-2
# The predictor only sets sigma and a second-order term, so it needs less.
PREDICTOR_ACCURACY = 1e-1
MAX_PATH_LSQR_STEPS = 2000
# Less centring would gain nothing, since a step goes at most 99% of the way to the boundary.
MIN_SIGMA = 1e-3
# A step goes a fraction of the way to the boundary: the first if the predictor's step is 0, the second if it is 1.
STEP_FRACTIONS = (0.9, 0.99)
# These multiples of a step are tried in turn, since near the end its margin can be less than the rounding in Lambda.
BACKTRACKING_FACTORS = (1.0, 0.9, 0.7)
# A step this short means that the directions have lost their accuracy.
STALLED_STEP = 1e-3


class ConePoint(NamedTuple):
    """X = YY' for Y (n x n - 1), with Y' Lambda Y = Diag(lam), ascending."""

    Y: Floats
    lam: Floats


class Linearisation:
    """The least-squares problem of one iterate, in the unknown S with dX = T S T'.

    T = Lambda^-1/4 U makes the operator nearly I + W, and the rotation U gives P = YT orthogonal columns.
    These keep the large and the vanishing parts of X apart, so that rounding in one does not swamp the other.
    """

    def __init__(self, fit: Fit, point: ConePoint) -> None:
        shrink = point.lam**-0.25
        axes, lengths, Ut = la.svd(point.Y * shrink, full_matrices=False)
        self.fit = fit
        self.P = axes * lengths
        self.T = shrink[:, None] * Ut.T
        self.root_E = np.sqrt(np.add.outer(point.lam, point.lam) / 2)
        self._weighted_lam = point.lam[:, None] / self.root_E
        # W magnifies an error in S by about this much more than LSQR's own norm shows.
        self.magnification = sqrt(1 + mean_curvature(fit) * lengths[0] ** 4)

    def L(self, S: Floats) -> Floats:
        return self.fit.H * K(symmetric(self.P @ S @ self.P.T))

    def blocks(self, rows: Floats) -> tuple[Floats, Floats]:
        """Views of the rows that belong to the equation and to L."""
        n, k = self.P.shape
        return rows[: k * k].reshape(k, k), rows[k * k :].reshape(n, n)

    def apply(self, step: Floats, out: Floats) -> None:
        S = step.reshape(self.T.shape)
        equation, misfit = self.blocks(out)
        equation[:] = self._weighted_lam * (self.T @ S @ self.T.T)
        misfit[:] = self.L(S)

    def adjoint(self, rows: Floats, out: Floats) -> None:
        equation, misfit = self.blocks(rows)
        from_equation = self.T.T @ (self._weighted_lam * equation) @ self.T
        from_misfit = self.P.T @ self.fit.gradient(misfit) @ self.P
        out[:] = symmetric(from_equation + from_misfit).ravel()


class Directions:
    """Gauss-Newton directions. It moves to the costlier preconditioner once that pays."""

    def __init__(self, fit: Fit, clock: Clock) -> None:
        n = len(fit.D)
        self._fit = fit
        self._rows = np.zeros((n - 1) ** 2 + n * n)
        self._lsqr = Lsqr(len(self._rows), (n - 1) ** 2, clock)
        self._precondition = by_points
        self._inverse: Inverse | None = None
        self.steps = 0
        self._steps_before = 0  # the count when the last iteration began

    def update(self, point: ConePoint) -> None:
        if edges_pay(self._fit, self.steps - self._steps_before):
            self._precondition = by_edges
        self._steps_before = self.steps
        self._Y = point.Y
        self._system = Linearisation(self._fit, point)
        self._inverse = None  # frees its factor before the next is made
        self._inverse = self._precondition(self._fit, self._system.P)

    def solve(self, R: Floats, accuracy: float) -> tuple[Floats, Floats]:
        """The dX and dLambda = W(dX) that solve Lambda dX + W(dX) = R in the least-squares sense."""
        system = self._system
        equation, _ = system.blocks(self._rows)
        equation[:] = R / system.root_E
        S = np.empty(R.shape)
        outcome = self._lsqr.solve(
            Operator(system.apply, system.adjoint, self._inverse),
            self._rows,
            S.ravel(),
            max_steps=MAX_PATH_LSQR_STEPS,
            gradient_ratio=accuracy / system.magnification,
        )
        self.steps += outcome.steps
        dX = symmetric(system.T @ S @ system.T.T)
        dLambda = symmetric(self._Y.T @ self._fit.gradient(system.L(S)) @ self._Y)
        return dX, dLambda


def follow_path(fit: Fit, directions: Directions) -> Iterator[ConePoint]:
    """Yield the start, and then the iterate after each predictor-corrector step, until rounding ends the path."""
    # A regular simplex whose sides are longer than every given distance has a positive definite Lambda.
    point = _diagonalise(fit, la.helmert(len(fit.D)).T * sqrt(np.abs(fit.D).max()))
    while point.lam[0] > 0:
        yield point
        try:
            directions.update(point)
            dX, length = _step(point.lam, directions)
            if length < STALLED_STEP:
                return
            point = _advance(fit, point.Y, length * dX)
        except la.LinAlgError:
            return


def _advance(fit: Fit, Y: Floats, dX: Floats) -> ConePoint:
    """The iterate at I + dX, or short of it if rounding leaves Lambda indefinite there."""
    for factor in BACKTRACKING_FACTORS:
        point = _diagonalise(fit, Y @ la.cholesky(np.eye(len(dX)) + factor * dX, lower=True))
        if point.lam[0] > 0:
            break
    return point


def _diagonalise(fit: Fit, Y: Floats) -> ConePoint:
    lam, Q = la.eigh(Y.T @ fit.gradient(fit.misfit(Y)) @ Y, driver="evd")
    return ConePoint(Y @ Q, lam)


def _step(lam: Floats, directions: Directions) -> tuple[Floats, float]:
    """Mehrotra's direction, and how far to go along it."""
    I = np.eye(len(lam))
    Lambda = np.diag(lam)
    dX, dLambda = directions.solve(-Lambda, PREDICTOR_ACCURACY)
    predictor_step = min(1.0, _to_boundary(lam, dX, dLambda))
    mu_ratio = np.vdot(I + predictor_step * dX, Lambda + predictor_step * dLambda) / lam.sum()
    sigma = max(MIN_SIGMA, mu_ratio**2)
    mu = lam.mean()
    dX, dLambda = directions.solve(sigma * mu * I - Lambda - dLambda @ dX, CORRECTOR_ACCURACY)
    fraction = float(np.interp(predictor_step, (0, 1), STEP_FRACTIONS))
    return dX, min(1.0, fraction * _to_boundary(lam, dX, dLambda))


def _to_boundary(lam: Floats, dX: Floats, dLambda: Floats) -> float:
    """The longest step that keeps X and Lambda positive semidefinite."""
    relative = dX, dLambda / np.sqrt(np.outer(lam, lam))
    least = min(float(la.eigvalsh(change, subset_by_index=(0, 0))[0]) for change in relative)
    return -1 / least if least < 0 else inf
