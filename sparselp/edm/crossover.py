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
# Steps that fail to halve the error or exhaust LSQR. The first often does, while the short axes settle.
MAX_SETBACKS = 2
MAX_LSQR_STEPS = 1000
# Each step gains at most the digits that LSQR is asked for.
ACCURACY = 1e-4
# The relative error of a computed distance, with a margin. Asked for less, LSQR wanders among the rotations.
DISTANCE_ERROR = 8 * np.finfo(float).eps


def principal_axes(Y: Floats) -> Floats:
    """The same points about their centroid, with orthogonal columns, longest first."""
    if Y.size == 0:
        return Y
    U, lengths, _ = la.svd(Y - Y.mean(axis=0), full_matrices=False, lapack_driver="gesvd")
    return U * lengths


def tapia_rank(before: ConePoint, after: ConePoint) -> int:
    """How many eigenvalues of X stay. The others fall as mu does, or as its root on exact data."""
    ratios = (la.svdvals(after.Y) / la.svdvals(before.Y)) ** 2
    staying = ratios > (after.lam.sum() / before.lam.sum()) ** 0.25
    return int(np.logical_and.accumulate(staying).sum())


class Tangent:
    """The least-squares problem of a full step from Y. `error` is |Lambda Y|, of which `noise` is rounding."""

    def __init__(self, fit: Fit, Y: Floats) -> None:
        self.fit, self.Y, self.misfit = fit, Y, fit.misfit(Y)
        Lambda = fit.gradient(self.misfit)
        self.error = float(np.linalg.norm(Lambda @ Y))
        lam, Q = la.eigh(Lambda, driver="evd")
        self._root = (Q[:, lam > 0] * np.sqrt(2 * lam[lam > 0])).T
        self.rhs = np.concatenate([-self.misfit.ravel(), np.zeros(len(self._root) * Y.shape[1])])
        H2, radii = fit.H**2, (Y**2).sum(axis=1)
        self.noise = float(DISTANCE_ERROR * np.linalg.norm(H2 * np.add.outer(radii, radii)) * np.sqrt(radii.mean()))
        spread = H2.sum(axis=1)[:, None] * Y**2 - 2 * Y * (H2 @ Y) + H2 @ Y**2  # sum_j H_ij^2 (Y_ik - Y_jk)^2
        squares = 8 * np.abs(spread) + (self._root**2).sum(axis=0)[:, None]
        # A column that all but vanishes is not blown up: the step along it would be out of all proportion.
        self._diagonal = (squares + ACCURACY * squares.mean(axis=0)).ravel()

    def apply(self, step: Floats, out: Floats) -> None:
        dY = step.reshape(self.Y.shape)
        out[: self.misfit.size] = (self.fit.H * K(2 * symmetric(self.Y @ dY.T))).ravel()
        out[self.misfit.size :] = (self._root @ dY).ravel()

    def adjoint(self, rows: Floats, out: Floats) -> None:
        misfit = rows[: self.misfit.size].reshape(self.misfit.shape)
        curvature = rows[self.misfit.size :].reshape(len(self._root), self.Y.shape[1])
        out[:] = (2 * self.fit.gradient(misfit) @ self.Y + self._root.T @ curvature).ravel()

    def precondition(self, vector: Floats, out: Floats) -> None:
        """By the squared norms of the columns."""
        np.divide(vector, self._diagonal, out=out)

    def solve(self, dY: Floats, clock: Clock) -> Outcome:
        """Overwrite dY with the step."""
        J, lsqr = Operator(self.apply, self.adjoint, self.precondition), Lsqr(len(self.rhs), dY.size, clock)
        accuracy = max(ACCURACY, self.noise / self.error)
        return lsqr.solve(J, self.rhs, dY.ravel(), max_steps=MAX_LSQR_STEPS, gradient_ratio=accuracy)


def full_steps(fit: Fit, Y: Floats, clock: Clock) -> tuple[Floats, int]:
    """The points where |Lambda Y| stopped falling fast, and the LSQR steps spent. The caller checks them."""
    best, least, setbacks, lsqr_steps = Y, inf, 0, 0
    for _ in range(MAX_FULL_STEPS if Y.size else 0):
        system, dY = Tangent(fit, Y), np.empty(Y.shape)
        setbacks += not system.error < least / 2
        if system.error < least:
            best, least = Y, system.error
        if setbacks > MAX_SETBACKS or system.error <= 2 * system.noise:
            break
        outcome = system.solve(dY, clock)
        Y, lsqr_steps = Y + dY, lsqr_steps + outcome.steps
        setbacks += not outcome.converged
    return best, lsqr_steps
