"""Hughes's stable reduction, solved by LU.

With A = [B E], the primal equation gives dx_B = B^-1 (rp - E dx_v). That leaves n equations

    J [dx_v]  =  [ -Z_B B^-1 E   -X_B B' ] [dx_v]  =  -X g - [ Z_B B^-1 rp ]
      [ dy ]     [  Z_v          -X_v E' ] [ dy ]            [      0      ]

in which nothing is divided by X or Z, so J stays nonsingular at a nondegenerate optimum. Dependent
rows are left out, and their dy is zero.
"""

from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from sparselp.context import Context
from sparselp.linalg.lu.basis import choose_basis
from sparselp.linalg.sparse import Sparse
from sparselp.newton.direct.pivoted import PivotedSolver, invert, row_scale
from sparselp.newton.stable.jacobian import NullSpace
from sparselp.runtime.arrays import Floats
from sparselp.runtime.clock import Clock

# J is held dense if its n^2 entries number at most this many times the nonzeros of A.
DENSE_GROWTH = 16


class Partition:
    """A = [B E] on the independent rows, with B taken from the heaviest columns.

    Attributes:
        basic: The columns of B.
        nonbasic: The columns of E.
        rows: The independent rows.
        null: N = [-B^-1 E; I].
    """

    def __init__(self, A: Sparse, At: Sparse, weight: Floats, clock: Clock) -> None:
        self.null = null = NullSpace(A, choose_basis(A, At, weight, clock), clock)
        self.basic, self.nonbasic = null.basic[null.basic < A.n], null.nonbasic
        self.rows = np.delete(np.arange(A.m), null.dependent)

    def basic_solution(self, r: Floats) -> Floats:
        """The x (n) with B x_B = r (m) and x_v = 0."""
        return self.null.basic_change(r.copy())


class StableDirect(PivotedSolver):
    name = "stable_direct"

    def __init__(self, A: Sparse, At: Sparse, context: Context) -> None:
        super().__init__(A, At, context)
        self._matrices = A, At
        self._dense = A.n**2 <= DENSE_GROWTH * len(A.val)
        self._chosen = False

    def factorise(self) -> bool:
        if not (self._chosen and self.context.method.fixed_basis):
            self._choose_basis()
        self._scale = row_scale(self.X, self.Z, len(self._split.rows))
        inverse = invert(self._jacobian(self._scale * self.X, self._scale * self.Z))
        if inverse:
            self._inverse = inverse
        return inverse is not None

    def _choose_basis(self) -> None:
        self._split = split = Partition(*self._matrices, self.D, self.context.clock)
        self._chosen = True
        A = self.A[split.rows]
        self._B, self._E = A[:, split.basic], A[:, split.nonbasic]
        if self._dense:
            self._B, self._E = self._B.toarray(), self._E.toarray()
        self._tableau = _tableau(self._B, self._E)

    def _jacobian(self, X: Floats, Z: Floats) -> Any:
        """J, with its rows in the order (v, B), which puts Z_v on the diagonal.

        Where B^-1 E would fill, dx_B stays as m more unknowns and B dx_B + E dx_v = 0 as m more rows.
        """
        B, E, tableau = self._B, self._E, self._tableau
        basic, nonbasic = self._split.basic, self._split.nonbasic
        X_B, X_v, Z_B, Z_v = (sp.diags_array(part) for part in (X[basic], X[nonbasic], Z[basic], Z[nonbasic]))
        if tableau is None:
            return sp.block_array([[Z_v, -X_v @ E.T, None], [None, -X_B @ B.T, Z_B], [E, None, B]], format="csc")
        if self._dense:
            return np.block([[Z_v.toarray(), -X_v @ E.T], [-Z_B @ tableau, -X_B @ B.T]])
        return sp.block_array([[Z_v, -X_v @ E.T], [-Z_B @ tableau, -X_B @ B.T]], format="csc")

    def direction(self, g: Floats, rp: Floats) -> tuple[Floats, Floats]:
        split, (m, n) = self._split, self.A.shape
        h = -self._scale * (self.X * g + self.Z * split.basic_solution(rp))
        border = np.zeros(len(split.rows) if self._tableau is None else 0)
        solution = self._inverse(np.concatenate([h[split.nonbasic], h[split.basic], border]))
        dx, dy = np.zeros(n), np.zeros(m)
        dx[split.nonbasic], dy[split.rows] = np.split(solution[:n], [len(split.nonbasic)])
        return dx + split.basic_solution(rp - self.A @ dx), dy


def _tableau(B: Any, E: Any) -> Any:
    """B^-1 E if it takes no more room than E, and otherwise `None`."""
    if not sp.issparse(B):
        return la.lu_solve(la.lu_factor(B, check_finite=False), E, check_finite=False) if E.size else E
    if B.nnz == B.shape[0]:  # a permuted diagonal matrix
        return B.T.power(-1) @ E
    return None
