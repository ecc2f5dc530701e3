"""The `basis` preconditioner, which needs no factor but the LU of B."""

import numpy as np

from sparselp.linalg.lsqr import Product
from sparselp.newton.stable.jacobian import Jacobian, NullSpace, reciprocal
from sparselp.runtime.arrays import Floats


def basis(J: Jacobian) -> Product:
    """M^-1 for J = [diag(z) N  -diag(x) A'], from only the largest rows of each block.

    Those are the nonbasic rows of the first block, where N is the identity, and the basic rows of the second. So M is
    block diagonal, with the blocks diag(z_E)^2 and B diag(x_B)^2 B'.

    The weighted J, so preconditioned, is [-W -I; I -W'] with W = D_B^-1 B^-1 E D_E. A basis of the columns of largest D
    keeps W small however far D spreads.
    """
    null = J.null
    split = J.split
    primal = J.z[null.nonbasic] ** -2.0
    dual = reciprocal(null.on_basis(J.x) ** 2)

    def precondition(p: Floats, out: Floats) -> None:
        np.multiply(primal, p[:split], out=out[:split])
        out[split:] = p[split:]
        solve_through_basis(null, dual, out[split:])

    return precondition


def solve_through_basis(null: NullSpace, weights: Floats, r: Floats) -> None:
    """Overwrite r (m) with B^-T diag(weights) B^-1 r."""
    null.lu.solve(r)
    r *= weights
    null.lu.solve_transposed(r)
