"""The user's own preconditioner."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from sparselp.linalg.lsqr import Product
from sparselp.linalg.sparse import to_scipy
from sparselp.newton.stable.jacobian import Jacobian
from sparselp.runtime.arrays import Floats, Ints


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


class UserPreconditioner:
    """Wraps the user's function `make`, which takes a `JacobianView` and returns a function from p (n) to M^-1 p."""

    def __init__(self, make: Callable[[JacobianView], Any]) -> None:
        self._make = make
        self._sign_checked = False

    def __call__(self, J: Jacobian) -> Product:
        unknowns = np.concatenate([np.arange(J.split), J.split + J.null.rows])
        inverse = self._make(_view(J))
        if not callable(inverse):
            raise ValueError(f"precond returned {inverse!r}; it must return a function that applies M^-1")

        def precondition(p: Floats, out: Floats) -> None:
            out.fill(0.0)
            out[unknowns] = self._checked(np.asarray(inverse(p[unknowns])), p[unknowns])

        return precondition

    def _checked(self, result: Any, p: Floats) -> Floats:
        """Check the shape of the result, and on the first nonzero p that p'M^-1 p > 0.

        A wrong sign after that may be due to rounding. It raises no error, and shows as a stall of LSQR.
        """
        if result.shape != p.shape or result.dtype.kind not in "fiu":
            found = f"{result.dtype} of shape {result.shape}"
            raise ValueError(f"precond's function returned {found}; it must return {len(p)} real numbers")
        if not self._sign_checked and p.any():
            if not 0.0 < p @ result < np.inf:
                raise ValueError(f"precond's function must be finite and positive definite; p'M^-1 p is {p @ result}")
            self._sign_checked = True
        return result


def _view(J: Jacobian) -> JacobianView:
    null = J.null
    n = J.A.n

    def allocating(product: Product, size: int) -> Callable[[Any], Floats]:
        def call(vector: Any) -> Floats:
            out = np.empty(size)
            product(np.array(vector, np.float64).ravel(), out)
            return out

        return call

    N = LinearOperator((n, J.split), allocating(null.apply, n), allocating(null.adjoint, J.split), dtype=np.float64)
    A = to_scipy(J.A)[null.rows]
    return JacobianView(A, N, J.x.copy(), J.z.copy(), null.columns.copy(), null.nonbasic.copy())
