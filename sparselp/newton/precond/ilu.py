"""The `ilu` preconditioner: threshold incomplete factors of the two diagonal blocks of J'J."""

import numpy as np

from sparselp.context import Context
from sparselp.linalg.dense_columns import as_rows, low_rank_columns
from sparselp.linalg.ilu import IncompleteCholesky
from sparselp.linalg.lsqr import Product
from sparselp.linalg.sparse import Sparse, transpose
from sparselp.newton.interface import SPARSE_ENTRY_BYTES
from sparselp.newton.stable.jacobian import Jacobian
from sparselp.runtime.arrays import Floats

# Woodbury's formula loses its digits where a row has only dense columns. So this share of the dense columns' diagonal
# is added to the diagonal of the sparse part.
DIAGONAL_SHARE = 1e-7


class IncompleteFactor:
    """An approximate inverse of A diag(theta) A' + diag(delta), written as S + U U'.

    S is the part of the sparse columns, and has an incomplete Cholesky factor. U holds the dense columns, each times
    the square root of its theta. By Woodbury's formula,

        (S + U U')^-1 = S^-1 - C'C,      C = (I + U'S^-1 U)^-1/2 U'S^-1.

    `_correction` is C, up to a rotation of its rows.
    """

    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        self._sparse = IncompleteCholesky(A, At, context.method.drop_tolerance, context.clock)
        self._context = context
        self._dense = low_rank_columns(A)
        self._columns = as_rows(A, self._dense)

    def factor(self, theta: Floats, delta: Floats) -> None:
        Ut = self._columns * np.sqrt(theta[self._dense, None])
        theta = theta.copy()
        theta[self._dense] = 0.0
        self._sparse.factor(theta, delta + DIAGONAL_SHARE * (Ut**2).sum(axis=0))
        self._context.factor_bytes = SPARSE_ENTRY_BYTES * self._sparse.nonzeros
        solved = Ut.copy()
        for row in solved:
            self._sparse.solve(row)
        values, vectors = np.linalg.eigh(solved @ Ut.T)
        self._correction = (vectors / np.sqrt(1.0 + np.abs(values))).T @ solved

    def solve(self, r: Floats) -> None:
        coefficients = self._correction @ r
        self._sparse.solve(r)
        if len(coefficients):
            r -= coefficients @ self._correction


class IncompleteBlocks:
    """The preconditioner for a sparse, fixed N: incomplete factors of N' diag(z)^2 N and of A diag(x)^2 A'."""

    def __init__(self, A: Sparse, At: Sparse, N: Sparse, context: Context) -> None:
        self._primal = IncompleteFactor(transpose(N), N, context)
        self._dual = IncompleteFactor(A, At, context)

    def __call__(self, J: Jacobian) -> Product:
        self._primal.factor(J.z**2, np.zeros(J.split))
        self._dual.factor(J.x**2, np.zeros(J.A.m))

        def precondition(p: Floats, out: Floats) -> None:
            out[:] = p
            self._primal.solve(out[: J.split])
            self._dual.solve(out[J.split :])

        return precondition
