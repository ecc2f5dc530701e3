"""The `block_chol` preconditioner: both blocks of J'J from a factor of K = A Theta A'.

J = [diag(z) N  -diag(x) A'], with A = [B E] and N = [-B^-1 E; I]. M holds the two diagonal blocks of J'J. The dual
block is K itself, for Theta = diag(x)^2. The primal block is N' Theta^-1 N for Theta = diag(z)^-2, and since A N = 0,

    (N' Theta^-1 N)^-1 = Theta_E - Theta_E E' K^-1 E Theta_E,

so neither N nor that block is formed. The weighted Jacobian has x = 1/z, and one factor serves both.
With an incomplete factor this is `ilu`.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from sparselp.context import Context
from sparselp.linalg.lsqr import Product
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import multiply, multiply_transposed
from sparselp.newton.direct.regularisation import REGULARISED_LOST_PIVOT, dual_share
from sparselp.newton.precond.basis import solve_through_basis
from sparselp.newton.stable.jacobian import Jacobian, NullSpace, reciprocal, row_squares
from sparselp.runtime.arrays import Floats


class NormalFactor(Protocol):
    """A factor of A diag(theta) A' + diag(delta), complete or not. `solve` overwrites r (m) with the solution."""

    def factor(self, theta: Floats, delta: Floats) -> None: ...
    def solve(self, r: Floats) -> None: ...


class CompleteFactor:
    """A `SchurSystem` as a `NormalFactor`."""

    def __init__(self, schur: SchurSystem, context: Context) -> None:
        self._schur = schur
        self._big_pivots = context.method.pivot == "big"
        self.solve: Callable[[Floats], None] = schur.solve_rows

    def factor(self, theta: Floats, delta: Floats) -> None:
        self._schur.factor(theta, delta, big_pivots=self._big_pivots, threshold=REGULARISED_LOST_PIVOT)


class BlockFactor:
    """The preconditioner. For the weighted Jacobian `primal` and `dual` are one factor.

    `heaviest` returns the null space for the basis of the columns of largest D. J uses that basis too, unless its own
    is held fixed. The subtraction in the formula for the primal block loses its digits in any other basis. So it is
    always evaluated in the heaviest, and the result is converted to J's.
    """

    def __init__(self, primal: NormalFactor, dual: NormalFactor, heaviest: Callable[[], NullSpace]) -> None:
        self._primal = primal
        self._dual = dual
        self._heaviest = heaviest

    def __call__(self, J: Jacobian) -> Product:
        null = self._heaviest()
        split = J.split
        delta = factor_shifted(self._dual, null, J.x**2)
        if self._primal is not self._dual:
            factor_shifted(self._primal, null, J.z**-2.0)
        primal = _PrimalInverse(J.null, null, J.z**-2.0, self._primal)
        lost = _lost_weights(null, J.x, delta)
        spare = np.empty(J.A.m)

        def precondition(p: Floats, out: Floats) -> None:
            primal(p[:split], out[:split])
            dual = out[split:]
            dual[:] = p[split:]
            self._dual.solve(dual)
            if lost is not None:
                spare[:] = p[split:]
                solve_through_basis(null, lost, spare)
                dual += spare

        return precondition


def factor_shifted(factor: NormalFactor, null: NullSpace, theta: Floats) -> Floats:
    """Factor K + diag(shift), where the shift is the dual regularisation, and return the shift.

    The dependent rows are left out, by an infinite diagonal.
    """
    shift = dual_share(null.A) * row_squares(null.A, theta)
    delta = shift.copy()
    delta[null.dependent] = np.inf
    shift[null.dependent] = 0.0
    factor.factor(theta, delta)
    return shift


def _lost_weights(null: NullSpace, x: Floats, shift: Floats) -> Floats | None:
    """The weights for which (K + diag(shift))^-1 + B^-T diag(weights) B^-1 is close to K^-1.

    On a degenerate LP the heavy columns do not span the rows. What the light ones add to K is then hidden by the shift,
    or without one by rounding. In the coordinates of B, heavy and light columns lie apart: B^-1 K B^-T is close to its
    diagonal k. With s for the diagonal of B^-1 diag(shift) B^-T, the shifted inverse lacks

        1 / k - 1 / (k + s) = s / (k (k + s)).

    Returns None if s nowhere exceeds x_B^2, the basic columns' part of k. The shift then hides little.
    """
    k = null.on_basis(x) ** 2
    s = np.where(k > 0.0, null.mean_square_change(np.sqrt(shift)), 0.0)
    if not (s > k).any():
        return None
    k += null.squared_row_norms(x)
    return s * reciprocal(k * (k + s))


class _PrimalInverse:
    """Applies (N' Theta^-1 N)^-1 to p, as the nonbasic part of P Theta P' t, with P = I - Theta A' K^-1 A.

    Here t is p on the nonbasic columns and zero on the basic ones. P is a projection, so with an exact K^-1 the formula
    equals P Theta t, which is that at the top of this file. The symmetric form is positive definite for any approximate
    K^-1, and its error is of second order in the error of K^-1.
    """

    def __init__(self, own: NullSpace, heaviest: NullSpace, theta: Floats, factor: NormalFactor) -> None:
        self._own = own
        self._heaviest = heaviest
        self._theta = theta
        self._factor = factor
        self._t, self._change = np.empty((2, own.A.n))
        self._y = np.empty(own.A.m)
        self._reduced = np.empty(len(heaviest.nonbasic))

    def __call__(self, p: Floats, out: Floats) -> None:
        t = self._t
        theta = self._theta
        heaviest = self._heaviest
        t.fill(0.0)
        t[self._own.nonbasic] = p
        if heaviest is not self._own:
            heaviest.adjoint(t, self._reduced)
            t.fill(0.0)
            t[heaviest.nonbasic] = self._reduced
        t -= self._prices(np.multiply(theta, t, out=self._change))  # t = P't
        t *= theta
        t -= np.multiply(theta, self._prices(t), out=self._change)  # t = P t
        if heaviest is not self._own:
            heaviest.apply(t.take(heaviest.nonbasic, out=self._reduced), t)
        t.take(self._own.nonbasic, out=out)

    def _prices(self, dx: Floats) -> Floats:
        """A' K^-1 A dx, in a buffer that the next call overwrites."""
        multiply(self._own.A, dx, self._y)
        self._factor.solve(self._y)
        multiply_transposed(self._own.A, self._y, self._change)
        return self._change
