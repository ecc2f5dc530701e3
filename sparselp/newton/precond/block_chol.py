"""The `block_chol` preconditioner: both blocks of J'J from a factor of K = A Theta A'.

The dual block is K itself, for Theta = x^2. For the primal one, with Theta = z^-2,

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
from sparselp.newton.direct.regularisation import LEAST_PIVOT, dual_share
from sparselp.newton.precond.basis import solve_through_basis
from sparselp.newton.stable.jacobian import Jacobian, NullSpace, reciprocal, row_squares
from sparselp.runtime.arrays import Floats


class NormalFactor(Protocol):
    def factor(self, theta: Floats, delta: Floats) -> None: ...
    def solve(self, r: Floats) -> None: ...


class CompleteFactor:
    def __init__(self, schur: SchurSystem, context: Context) -> None:
        self._schur, self._big_pivots = schur, context.method.pivot == "big"
        self.solve: Callable[[Floats], None] = schur.solve_rows

    def factor(self, theta: Floats, delta: Floats) -> None:
        self._schur.factor(theta, delta, big_pivots=self._big_pivots, threshold=LEAST_PIVOT)


class BlockFactor:
    """The preconditioner. For the weighted Jacobian `primal` and `dual` are one factor.

    `heaviest` gives the null space for the heaviest basis. It is J's own, unless that is held fixed:
    the primal formula cancels in any other, so it is evaluated there and carried over.
    """

    def __init__(self, primal: NormalFactor, dual: NormalFactor, heaviest: Callable[[], NullSpace]) -> None:
        self._primal, self._dual, self._heaviest = primal, dual, heaviest

    def __call__(self, J: Jacobian) -> Product:
        null, split = self._heaviest(), J.split
        delta = factor_shifted(self._dual, null, J.x**2)
        if self._primal is not self._dual:
            factor_shifted(self._primal, null, J.z**-2.0)
        primal = _PrimalInverse(J.null, null, J.z**-2.0, self._primal)
        lost, spare = _lost_weights(null, J.x, delta), np.empty(J.A.m)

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
    """Factor K shifted by the dual regularisation, and without the dependent rows. Returns the shift."""
    shift = dual_share(null.A) * row_squares(null.A, theta)
    delta = shift.copy()
    delta[null.dependent], shift[null.dependent] = np.inf, 0.0
    factor.factor(theta, delta)
    return shift


def _lost_weights(null: NullSpace, x: Floats, shift: Floats) -> Floats | None:
    """The weights of B^-T diag(weights) B^-1, which gives back to (K + shift)^-1 what the shift took.

    On a degenerate LP the heavy columns do not span the rows, and what the light ones add is lost in
    the shift, or else in rounding. In the coordinates of B, heavy and light lie apart. There K has
    about the diagonal k and the shift s, and 1/k - 1/(k + s) is missing. None if that is negligible.
    """
    k = null.on_basis(x) ** 2
    s = np.where(k > 0.0, null.mean_square_change(np.sqrt(shift)), 0.0)
    if not (s > k).any():
        return None
    k += null.mean_square_change(x[null.nonbasic], null.E)
    return s * reciprocal(k * (k + s))


class _PrimalInverse:
    """(N' Theta^-1 N)^-1 p is the nonbasic part of P Theta P' (0, p), with P = I - Theta A' K^-1 A.

    P is a projection, so once would do. Twice, the result is positive definite for any approximate
    K^-1, and its error is the square of that one's.
    """

    def __init__(self, own: NullSpace, heaviest: NullSpace, theta: Floats, factor: NormalFactor) -> None:
        self._own, self._heaviest, self._theta, self._factor = own, heaviest, theta, factor
        self._t, self._change = np.empty((2, own.A.n))
        self._y, self._reduced = np.empty(own.A.m), np.empty(len(heaviest.nonbasic))

    def __call__(self, p: Floats, out: Floats) -> None:
        t, theta, heaviest = self._t, self._theta, self._heaviest
        t.fill(0.0)
        t[self._own.nonbasic] = p
        if heaviest is not self._own:
            heaviest.adjoint(t, self._reduced)
            t.fill(0.0)
            t[heaviest.nonbasic] = self._reduced
        t -= self._prices(np.multiply(theta, t, out=self._change))
        t *= theta
        t -= np.multiply(theta, self._prices(t), out=self._change)
        if heaviest is not self._own:
            heaviest.apply(t.take(heaviest.nonbasic, out=self._reduced), t)
        t.take(self._own.nonbasic, out=out)

    def _prices(self, dx: Floats) -> Floats:
        """A' K^-1 A dx."""
        multiply(self._own.A, dx, self._y)
        self._factor.solve(self._y)
        multiply_transposed(self._own.A, self._y, self._change)
        return self._change
