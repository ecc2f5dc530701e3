"""Three ways to eliminate the stable Jacobian of `stable_direct.py`.

The diagonal block Z_v gives the first n - m pivots, at no cost. What is left is the m x m matrix

    -Z_B B^-1 (A D^2 A')  =  -(X_B Z_B)^1/2 (I + W W') D_B B',        W = D_B^-1 B^-1 E D_E.

The first form is sparse, and serves any basis. The second is dense, and is well conditioned for the
heaviest basis, whatever the condition of B.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from sparselp.context import Context
from sparselp.linalg.schur import SchurSystem
from sparselp.linalg.sparse import to_scipy
from sparselp.newton.direct.pivoted import invert, row_scale
from sparselp.newton.precond.block_chol import CompleteFactor, factor_shifted
from sparselp.newton.stable.jacobian import NullSpace, reciprocal
from sparselp.runtime.arrays import Floats

# From (g, rp) to (dx, dy).
Elimination: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]


def static_pivots(schur: SchurSystem, null: NullSpace, D: Floats, context: Context) -> Elimination:
    """By the first form: the LU factors of B, and the Cholesky factor of A D^2 A'."""
    factor_shifted(CompleteFactor(schur, context), null, D**2)

    def eliminate(g: Floats, rp: Floats) -> tuple[Floats, Floats]:
        dx, dy = np.empty_like(g), np.empty_like(rp)
        schur.solve(g, rp, dx, dy)
        return dx, dy

    return eliminate


class DenseSchur:
    """By the second form. B^-1 E is kept while the basis stays."""

    def __init__(self) -> None:
        self._null: NullSpace | None = None

    def factorise(self, null: NullSpace, D: Floats) -> Elimination | None:
        if null is not self._null:
            B = sp.hstack([to_scipy(null.A), sp.eye_array(null.A.m)], format="csc")[:, null.basic].toarray()
            factors = la.lu_factor(B, overwrite_a=True, check_finite=False)
            self._null, self._tableau = null, la.lu_solve(factors, to_scipy(null.E).toarray(), check_finite=False)
        inverse, D_E = reciprocal(null.on_basis(D)), D[null.nonbasic]
        W = self._tableau * D_E
        W *= inverse[:, None]
        S = la.blas.dsyrk(1.0, W) if W.size else np.zeros((len(W), len(W)))
        S[np.diag_indices_from(S)] += 1.0
        try:
            cholesky = la.cho_factor(S, overwrite_a=True, check_finite=False)
        except la.LinAlgError:
            return None

        def eliminate(g: Floats, rp: Floats) -> tuple[Floats, Floats]:
            dx = null.basic_change(rp.copy())
            f = D * g + dx / D
            w = la.cho_solve(cholesky, null.on_basis(f) + W @ f[null.nonbasic], check_finite=False)
            dy, along_n = inverse * w, np.empty_like(dx)
            null.lu.solve_transposed(dy)
            null.apply(D_E * (w @ W - f[null.nonbasic]), along_n)
            return dx + along_n, dy

        return eliminate


def sparse_lu(null: NullSpace, X: Floats, Z: Floats) -> Elimination | None:
    """By LU with row pivoting. B^-1 E would fill, so dx_B stays as m more unknowns, and A dx = rp as m more rows."""
    basic, nonbasic, rows = null.columns, null.nonbasic, null.rows
    A, scale = to_scipy(null.A)[rows], row_scale(X, Z, len(rows))
    B, E = A[:, basic], A[:, nonbasic]
    X_B, X_v, Z_B, Z_v = (sp.diags_array((scale * side)[part]) for side in (X, Z) for part in (basic, nonbasic))
    inverse = invert(sp.block_array([[Z_v, -X_v @ E.T, None], [None, -X_B @ B.T, Z_B], [E, None, B]], format="csc"))
    if inverse is None:
        return None

    def eliminate(g: Floats, rp: Floats) -> tuple[Floats, Floats]:
        h, dx, dy = -scale * X * g, np.empty_like(g), np.zeros_like(rp)
        solution = inverse(np.concatenate([h[nonbasic], h[basic], rp[rows]]))
        dx[nonbasic], dy[rows], dx[basic] = np.split(solution, [len(nonbasic), len(g)])
        return dx, dy

    return eliminate
