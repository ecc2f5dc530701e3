"""The crossover: drop the dimensions that are vanishing, then take full steps with no centring.

With the rank r known, Lambda X = 0 is Lambda(YY') Y = 0 for Y (n x r). A step dY minimises

    |misfit + H o K(Y dY' + dY Y')|^2 + 2 |Lambda_+^1/2 dY|^2,

where Lambda_+ is the positive semidefinite part of Lambda. That is Newton's step but for the negative
part, which vanishes at the optimum. It converges fast on exact data too, where the path does not,
because X and Lambda then share a null space.
"""

from __future__ import annotations

from math import inf

import numpy as np
import scipy.linalg as la

from sparselp.edm.fit import Fit, K, symmetric
from sparselp.edm.path import ConePoint
from sparselp.linalg.lsqr import Lsqr, Operator, Outcome
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock

MAX_FULL_STEPS = 12
# A setback is a step that fails to halve the error, or that uses up LSQR's steps. The first step often is one, while
# the short axes settle.
MAX_SETBACKS = 2
MAX_CROSSOVER_LSQR_STEPS = 1000
# LSQR's relative accuracy. A step gains at most this factor.
STEP_ACCURACY = 1e-4
# The relative error of a computed distance, with a margin. If asked for a smaller error, LSQR only rotates the points.
DISTANCE_ERROR = 8 * np.finfo(float).eps


def principal_axes(Y: Floats) -> Floats:
    """The same points about their centroid, with orthogonal columns, longest first."""
    if Y.size == 0:
        return Y
    U, lengths, _ = la.svd(Y - Y.mean(axis=0), full_matrices=False, lapack_driver="gesvd")
    return U * lengths


def tapia_rank(before: ConePoint, after: ConePoint) -> int:
    """The number of eigenvalues of X that stay away from zero, by Tapia's indicator: the ratio of two iterates' values.

    A vanishing eigenvalue falls as mu does, or as its square root on exact data. So the threshold is mu's fourth root.
    """
    ratios = (la.svdvals(after.Y) / la.svdvals(before.Y)) ** 2
    staying = ratios > (after.lam.sum() / before.lam.sum()) ** 0.25
    return int(np.logical_and.accumulate(staying).sum())


class Tangent:
    """The least-squares problem of a full step from Y. `error` is |Lambda Y|, of which `noise` is rounding."""

    def __init__(self, fit: Fit, Y: Floats) -> None:
        self.fit = fit
        self.Y = Y
        self.misfit = fit.misfit(Y)
        Lambda = fit.gradient(self.misfit)
        self.error = float(np.linalg.norm(Lambda @ Y))
        lam, Q = la.eigh(Lambda, driver="evd")
        self._root = (Q[:, lam > 0] * np.sqrt(2 * lam[lam > 0])).T  # root' root = 2 Lambda_+
        self.rhs = np.concatenate([-self.misfit.ravel(), np.zeros(len(self._root) * Y.shape[1])])

        # Distance (i, j) is computed with an error in proportion to |y_i|^2 + |y_j|^2.
        H2 = fit.H**2
        squared_radii = (Y**2).sum(axis=1)
        noise_in_Lambda = DISTANCE_ERROR * np.linalg.norm(H2 * np.add.outer(squared_radii, squared_radii))
        self.noise = float(noise_in_Lambda * np.sqrt(squared_radii.mean()))

        # The squared norm of the operator's column for dY_ik. The spread is sum_j H_ij^2 (Y_ik - Y_jk)^2.
        spread = H2.sum(axis=1)[:, None] * Y**2 - 2 * Y * (H2 @ Y) + H2 @ Y**2
        squared_norms = 8 * np.abs(spread) + (self._root**2).sum(axis=0)[:, None]
        # The second term keeps a vanishing column from being scaled up, which would give a huge step along it.
        self._diagonal = (squared_norms + STEP_ACCURACY * squared_norms.mean(axis=0)).ravel()

    def apply(self, step: Floats, out: Floats) -> None:
        dY = step.reshape(self.Y.shape)
        out[: self.misfit.size] = (self.fit.H * K(2 * symmetric(self.Y @ dY.T))).ravel()
        out[self.misfit.size :] = (self._root @ dY).ravel()

    def adjoint(self, rows: Floats, out: Floats) -> None:
        misfit = rows[: self.misfit.size].reshape(self.misfit.shape)
        curvature = rows[self.misfit.size :].reshape(len(self._root), self.Y.shape[1])
        out[:] = (2 * self.fit.gradient(misfit) @ self.Y + self._root.T @ curvature).ravel()

    def precondition(self, vector: Floats, out: Floats) -> None:
        """Divide by the squared norms of the columns."""
        np.divide(vector, self._diagonal, out=out)

    def solve(self, dY: Floats, clock: Clock) -> Outcome:
        """Overwrite dY with the step."""
        J = Operator(self.apply, self.adjoint, self.precondition)
        lsqr = Lsqr(len(self.rhs), dY.size, clock)
        accuracy = max(STEP_ACCURACY, self.noise / self.error)
        return lsqr.solve(J, self.rhs, dY.ravel(), max_steps=MAX_CROSSOVER_LSQR_STEPS, gradient_ratio=accuracy)


def full_steps(fit: Fit, Y: Floats, clock: Clock) -> tuple[Floats, int]:
    """The points where |Lambda Y| stopped falling fast, and the LSQR steps spent. The caller checks them."""
    if Y.size == 0:
        return Y, 0
    best = Y
    least_error = inf
    setbacks = 0
    lsqr_steps = 0
    for _ in range(MAX_FULL_STEPS):
        system = Tangent(fit, Y)
        if not system.error < least_error / 2:
            setbacks += 1
        if system.error < least_error:
            best = Y
            least_error = system.error
        if setbacks > MAX_SETBACKS or system.error <= 2 * system.noise:
            break
        dY = np.empty(Y.shape)
        outcome = system.solve(dY, clock)
        Y = Y + dY
        lsqr_steps += outcome.steps
        if not outcome.converged:
            setbacks += 1
    return best, lsqr_steps
