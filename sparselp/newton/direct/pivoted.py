"""What `full.py` and `stable_direct.py` share: the scaling of rows, an LU with row pivoting, and refinement."""

from abc import abstractmethod
from collections.abc import Callable
from math import inf
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparselp.context import Context
from sparselp.linalg.sparse import Sparse, to_scipy
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.runtime.arrays import Floats

Inverse: TypeAlias = Callable[[Floats], Floats]

# The diagonal entry is the pivot if it is at least this share of its column's largest. That keeps the fill low.
PIVOT_THRESHOLD = 0.1


def invert(K: sp.csc_array) -> Inverse | None:
    """K^-1 as a function, by LU with row pivoting, or `None` at a zero pivot."""
    if K.shape[0] == 0:
        return np.copy
    try:
        return splu(K, diag_pivot_thresh=PIVOT_THRESHOLD).solve
    except RuntimeError:
        return None


def row_scale(X: Floats, Z: Floats, m: int) -> Floats:
    """Factors for the n rows of Z dx - X A'dy = -X g, which steer the pivoting whatever the units.

    The n - m rows of least X/Z are scaled to Z = 1, and so supply the pivots of their own dx. The other m are scaled
    to a common value of X, so that dy is found from them as well as A allows. That value is the threshold between the
    two groups: the geometric mean of the X/Z on either side.
    """
    n = len(X)
    if n == 0:
        return X
    either_side = np.clip([n - m - 1, n - m], 0, n - 1)
    threshold = np.sqrt(np.partition(X / Z, either_side)[either_side]).prod()
    return 1 / np.maximum(Z, X / threshold)


class PivotedSolver(NewtonSolver):
    """Refines, on the unregularised Newton system, the directions that a subclass finds."""

    update_cost = 10.0

    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        self.A = to_scipy(A)
        self.At = to_scipy(At)
        self.context = context

    @abstractmethod
    def factorise(self) -> bool:
        """Prepare `direction` for `self.X` and `self.Z`, and say whether that succeeded."""

    @abstractmethod
    def direction(self, g: Floats, rp: Floats) -> tuple[Floats, Floats]:
        """dx and dy from one pass through the factors."""

    def update(self, X: Floats, Z: Floats) -> None:
        self.X = X
        self.Z = Z
        self.D = np.sqrt(X / Z)
        self.context.clock.check()
        self.factorised = self.factorise()
        self.context.clock.check()

    def solve(self, g: Floats, rp: Floats, dx: Floats, dy: Floats, required: Accuracy) -> bool:
        dx[:], dy[:] = 0.0, 0.0
        if not self.factorised:
            return False
        least_error = inf
        g_left, rp_left = g, rp
        # Refine until the direction is accurate, or a correction no longer halves the error.
        while True:
            with np.errstate(all="ignore"):
                more_dx, more_dy = self.direction(g_left, rp_left)
                new_dx, new_dy = dx + more_dx, dy + more_dy
                g_left = (g - self.At @ new_dy) + self.Z * new_dx / self.X
                rp_left = rp - self.A @ new_dx
                error = self._error(g_left, rp_left, required)
            stalled = not error < least_error / 2
            if error < least_error:
                dx[:] = new_dx
                dy[:] = new_dy
                least_error = error
            if least_error <= 1 or stalled or not self.context.method.refine:
                return least_error <= 1

    def _error(self, g_left: Floats, rp_left: Floats, required: Accuracy) -> float:
        """The larger of the two residuals, each as a multiple of what it may be."""
        errors = np.array([np.abs(rp_left).max(initial=0.0), np.linalg.norm(self.D * g_left)])
        floor = np.finfo(float).tiny ** 0.5  # keeps the ratio finite when no error at all is allowed
        return float((errors / np.maximum(required, floor)).max())
