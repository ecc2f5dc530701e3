"""The `diag` preconditioner."""

import numpy as np

from sparselp.linalg.lsqr import Product
from sparselp.newton.stable.jacobian import Jacobian, reciprocal, row_squares
from sparselp.runtime.arrays import Floats

# The column norms of J's first block are estimated from this many random vectors, which gives them to about a third.
NORM_PROBES = 5


def diag(J: Jacobian) -> Product:
    """M^-1 for M = the diagonal of J'J, which holds the squared norms of J's columns."""
    primal, dual = _primal_squares(J), row_squares(J.A, J.x**2)
    dual[J.null.dependent] = 0.0
    inverse = reciprocal(np.concatenate([primal, dual]))
    return lambda p, out: np.multiply(inverse, p, out=out)


def _primal_squares(J: Jacobian) -> Floats:
    """The squared column norms of diag(z) N.

    The nonbasic rows of N are the identity, so their part is exact. The basic rows' part is estimated: for any matrix G
    and a standard normal u, the mean of (G'u)_j^2 is the squared norm of column j.
    """
    null = J.null
    rng = np.random.default_rng(0)
    out = np.empty(J.split)
    basic_z = J.z.copy()
    squares = J.z[null.nonbasic] ** 2
    basic_z[null.nonbasic] = 0.0
    for _ in range(NORM_PROBES):
        null.adjoint(basic_z * rng.standard_normal(J.A.n), out)
        squares += out**2 / NORM_PROBES
    return squares
