"""Preconditioners for the stable Jacobian that need no Cholesky factor, and the user's own.

Each is a function of the `Jacobian` that returns a product with M^-1, for an M close to J'J. All of
ours are block diagonal: one block for N' diag(z)^2 N and one for A diag(x)^2 A'.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from sparselp.arrays import Floats, Ints
from sparselp.linalg.lsqr import Product
from sparselp.linalg.sparse import to_scipy
from sparselp.newton.jacobian import PROBES, Jacobian, NullSpace, row_squares

Preconditioner = Callable[[Jacobian], Product | None]


def none(J: Jacobian) -> None:
    return None


def diag(J: Jacobian) -> Product:
    """The inverse squares of J's column norms."""
    primal, dual = _primal_squares(J), row_squares(J.A, J.x**2)
    dual[J.null.dependent] = 0.0
    inverse = reciprocal(np.concatenate([primal, dual]))
    return lambda p, out: np.multiply(inverse, p, out=out)


def basis(J: Jacobian) -> Product:
    """Only the heavy rows of each block: M = diag(z_E^2, B x_B^2 B').

    Weighted and so preconditioned, J is [-W -I; I -W'] with W = D_B^-1 B^-1 E D_E, which a basis of
    the heaviest columns keeps small however far D spreads.
    """
    null, split = J.null, J.split
    primal, dual = J.z[null.nonbasic] ** -2.0, reciprocal(null.on_basis(J.x) ** 2)

    def precondition(p: Floats, out: Floats) -> None:
        np.multiply(primal, p[:split], out=out[:split])
        out[split:] = p[split:]
        solve_through_basis(null, dual, out[split:])

    return precondition


def _primal_squares(J: Jacobian) -> Floats:
    """The squared column norms of diag(z) N: exact in the nonbasic rows, and estimated in the basic ones."""
    null, signs, out = J.null, np.random.default_rng(0), np.empty(J.split)
    basic_z, squares = J.z.copy(), J.z[null.nonbasic] ** 2
    basic_z[null.nonbasic] = 0.0
    for _ in range(PROBES):
        null.adjoint(basic_z * signs.standard_normal(J.A.n), out)
        squares += out**2 / PROBES
    return squares


def solve_through_basis(null: NullSpace, weights: Floats, r: Floats) -> None:
    """r (m) = B^-T diag(weights) B^-1 r."""
    null.lu.solve(r)
    r *= weights
    null.lu.solve_transposed(r)


def reciprocal(values: Floats) -> Floats:
    """1 / values, and 0 for 0."""
    return np.divide(1.0, values, out=np.zeros_like(values), where=values != 0.0)


class JacobianView(NamedTuple):
    """What a user's preconditioner is given: J = [diag(z) N  -diag(x) A'], whose unknowns are (dv, dy).

    Attributes:
        A: The m x n matrix of the presolved and scaled standard form, without its dependent rows.
        N: The n x (n - m) basis of its null space, as an operator. Its `nonbasic` rows are the identity.
        x: The n row weights of the dual block.
        z: The n row weights of the primal block.
        basic: The m columns of B.
        nonbasic: The other columns, in the order of dv.
    """

    A: sp.csc_array
    N: LinearOperator
    x: Floats
    z: Floats
    basic: Ints
    nonbasic: Ints


class Users:
    """The protocol: `make(jacobian)` returns a function from p (n) to M^-1 p."""

    def __init__(self, make: Callable[[JacobianView], Any]) -> None:
        self._make, self._proven = make, False

    def __call__(self, J: Jacobian) -> Product:
        rows = np.delete(np.arange(J.A.m), J.null.dependent)
        unknowns = np.concatenate([np.arange(J.split), J.split + rows])
        inverse = self._make(_view(J, rows))
        if not callable(inverse):
            raise ValueError(f"precond returned {inverse!r}; it must return a function that applies M^-1")

        def precondition(p: Floats, out: Floats) -> None:
            out.fill(0.0)
            out[unknowns] = self._checked(np.asarray(inverse(p[unknowns])), p[unknowns])

        return precondition

    def _checked(self, result: Any, p: Floats) -> Floats:
        """A wrong sign is the user's fault at first. Later it may be rounding, and is a stall of LSQR."""
        if result.shape != p.shape or result.dtype.kind not in "fiu":
            found = f"{result.dtype} of shape {result.shape}"
            raise ValueError(f"precond's function returned {found}; it must return {len(p)} real numbers")
        if not self._proven and p.any():
            if not 0.0 < p @ result < np.inf:
                raise ValueError(f"precond's function must be finite and positive definite; p'M^-1 p is {p @ result}")
            self._proven = True
        return result


def _view(J: Jacobian, rows: Any) -> JacobianView:
    null, n = J.null, J.A.n

    def allocating(product: Product, size: int) -> Callable[[Any], Floats]:
        def call(vector: Any) -> Floats:
            out = np.empty(size)
            product(np.array(vector, np.float64).ravel(), out)
            return out

        return call

    N = LinearOperator((n, J.split), allocating(null.apply, n), allocating(null.adjoint, J.split), dtype=np.float64)
    A = to_scipy(J.A)[rows]
    return JacobianView(A, N, J.x.copy(), J.z.copy(), null.basic[null.basic < n], null.nonbasic.copy())
