"""The `basis` preconditioner, which needs no factor but the LU of B."""

import numpy as np

from sparselp.linalg.lsqr import Product
from sparselp.newton.stable.jacobian import Jacobian, NullSpace, reciprocal
from sparselp.runtime.arrays import Floats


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


def solve_through_basis(null: NullSpace, weights: Floats, r: Floats) -> None:
    """r (m) = B^-T diag(weights) B^-1 r."""
    null.lu.solve(r)
    r *= weights
    null.lu.solve_transposed(r)
