"""The problem, its operators, and the proof that an answer is optimal.

Points are the rows of Y, their Gram matrix is X = YY', and their squared distances are

    K(X) = diag(X) e' + e diag(X)' - 2X.

We minimise f(X) = |H o (K(X) - D)|^2 / 2 over positive semidefinite X with Xe = 0. The gradient is

    Lambda = K*(H o H o (K(X) - D)),

and X is optimal if and only if Lambda is positive semidefinite and Lambda X = 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.spatial.distance import pdist, squareform

from sparselp.runtime.arrays import Floats


def K(X: Floats) -> Floats:
    """diag(X) e' + e diag(X)' - 2X, for a symmetric X."""
    squares = X.diagonal()
    return np.add.outer(squares, squares) - 2 * X


def squared_distances(Y: Floats) -> Floats:
    """K(YY') from differences, so that near neighbours far from the centroid lose no digits."""
    return squareform(pdist(Y, "sqeuclidean"))


def K_adjoint(S: Floats) -> Floats:
    """K*(S), which is twice the Laplacian of the graph with the symmetric edge weights S."""
    return 2 * (np.diag(S.sum(axis=1)) - S)


def symmetric(M: Floats) -> Floats:
    return (M + M.T) / 2


def classical_scaling(D: Floats) -> Floats:
    """The Y with K(YY') = D, if there is one: centred and on its principal axes, longest first."""
    centred = D - D.mean(axis=0)
    x, Q = la.eigh((centred.mean(axis=1)[:, None] - centred) / 2, driver="evd")
    kept = x > max(len(D), 16) * np.finfo(float).eps * np.abs(x).max()  # the others are rounding
    return (Q[:, kept] * np.sqrt(x[kept]))[:, ::-1]


class Fit(NamedTuple):
    """D and H (n x n): symmetric, zero on the diagonal and where an entry is missing.

    They are scaled so that H and H o D have a root mean square of 1 over the known entries.
    """

    D: Floats
    H: Floats

    def misfit(self, Y: Floats) -> Floats:
        """H o (K(YY') - D)."""
        return self.H * (squared_distances(Y) - self.D)

    def gradient(self, misfit: Floats) -> Floats:
        """Lambda = K*(H o misfit)."""
        return K_adjoint(self.H * misfit)

    def gap(self, Y: Floats) -> float:
        """A bound on (f - min f) / (1 + f) at the points Y, whatever they are.

        By weak duality, any R with K*(H o R) positive semidefinite proves

            f - min f  <=  <H o R, K(X)> + |R - misfit|^2 / 2.

        We take the better of R = 0 and R = misfit + tH, with the least t >= 0 that is allowed.
        """
        misfit = self.misfit(Y)
        f = np.vdot(misfit, misfit) / 2
        if f == 0:
            return 0.0
        try:
            # -t is the least eigenvalue of the pencil (Lambda, K*(H o H)), if that is negative.
            # Both matrices annihilate e, so nothing is lost with their first row and column.
            pencil = self.gradient(misfit)[1:, 1:], self.gradient(self.H)[1:, 1:]
            t = max(0.0, -la.eigvalsh(*pencil, subset_by_index=(0, 0))[0])
        except la.LinAlgError:
            excess = f
        else:
            complementarity = np.vdot(self.H * (misfit + t * self.H), K(Y @ Y.T))
            excess = min(f, abs(complementarity) + t * t * np.vdot(self.H, self.H) / 2)
        return float(excess / (1 + f))
