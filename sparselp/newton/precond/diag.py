"""The `diag` preconditioner."""

import numpy as np

from sparselp.linalg.lsqr import Product
from sparselp.newton.stable.jacobian import PROBES, Jacobian, reciprocal, row_squares
from sparselp.runtime.arrays import Floats


def diag(J: Jacobian) -> Product:
    """The inverse squares of J's column norms."""
    primal, dual = _primal_squares(J), row_squares(J.A, J.x**2)
    dual[J.null.dependent] = 0.0
    inverse = reciprocal(np.concatenate([primal, dual]))
    return lambda p, out: np.multiply(inverse, p, out=out)


def _primal_squares(J: Jacobian) -> Floats:
    """The squared column norms of diag(z) N: exact in the nonbasic rows, and estimated in the basic ones."""
    null, signs, out = J.null, np.random.default_rng(0), np.empty(J.split)
    basic_z, squares = J.z.copy(), J.z[null.nonbasic] ** 2
    basic_z[null.nonbasic] = 0.0
    for _ in range(PROBES):
        null.adjoint(basic_z * signs.standard_normal(J.A.n), out)
        squares += out**2 / PROBES
    return squares
