"""Three ways to eliminate the stable Jacobian of `stable_direct.py`.

With A = [B E] and D^2 = X/Z, that is J = [-Z_B B^-1 E  -X_B B'; Z_v  -X_v E'], where v marks the columns of E. The
diagonal block Z_v gives the first n - m pivots, at no cost. Its Schur complement is the m x m matrix

    -Z_B B^-1 (A D^2 A')  =  -(X_B Z_B)^1/2 (I + W W') D_B B',        W = D_B^-1 B^-1 E D_E.

The left-hand form is sparse, and serves any basis. The right-hand form is dense. If B holds the columns of largest D,
then W is small and I + W W' is well conditioned, whatever the condition of B. The third way is a general sparse LU.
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

# A factorised system, as a function from (g, rp) to (dx, dy).
Elimination: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]


def static_pivots(schur: SchurSystem, null: NullSpace, D: Floats, context: Context) -> Elimination:
    """Factorise the left-hand form, which needs only the Cholesky factor of A D^2 A'."""
    factor_shifted(CompleteFactor(schur, context), null, D**2)

    def eliminate(g: Floats, rp: Floats) -> tuple[Floats, Floats]:
        dx, dy = np.empty_like(g), np.empty_like(rp)
        schur.solve(g, rp, dx, dy)
        return dx, dy

    return eliminate


class DenseSchur:
    """Factorises the right-hand form. The tableau B^-1 E is kept for as long as the basis is the same.

    For dx0 = B^-1 rp on the basis and f = D g + dx0 / D, the direction is

        (I + W W') w = f_B + W f_E,      dy = B^-T D_B^-1 w,      dx = dx0 + N D_E (W'w - f_E),

    where N = [-B^-1 E; I].
    """

    def __init__(self) -> None:
        self._null: NullSpace | None = None

    def factorise(self, null: NullSpace, D: Floats) -> Elimination | None:
        """None if rounding has left I + W W' without a Cholesky factor."""
        if null is not self._null:
            B = sp.hstack([to_scipy(null.A), sp.eye_array(null.A.m)], format="csc")[:, null.basic].toarray()
            factors = la.lu_factor(B, overwrite_a=True, check_finite=False)
            self._null = null
            self._tableau = la.lu_solve(factors, to_scipy(null.E).toarray(), check_finite=False)
        inverse_D_B = reciprocal(null.on_basis(D))
        D_E = D[null.nonbasic]
        W = self._tableau * D_E
        W *= inverse_D_B[:, None]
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
            dy = inverse_D_B * w
            null_step = np.empty_like(dx)
            null.lu.solve_transposed(dy)
            null.apply(D_E * (w @ W - f[null.nonbasic]), null_step)
            return dx + null_step, dy

        return eliminate


def sparse_lu(null: NullSpace, X: Floats, Z: Floats) -> Elimination | None:
    """Factorise by LU with row pivoting, or return None at a zero pivot.

    B^-1 E would fill in, so dx_B stays as m more unknowns, and A dx = rp as m more rows:

        [ Z_v  -X_v E'   0  ] [dx_v]   [ -X_v g_v ]
        [  0   -X_B B'  Z_B ] [ dy ] = [ -X_B g_B ]
        [  E      0      B  ] [dx_B]   [    rp    ]
    """
    basic = null.columns
    nonbasic = null.nonbasic
    rows = null.rows
    A = to_scipy(null.A)[rows]
    scale = row_scale(X, Z, len(rows))
    B, E = A[:, basic], A[:, nonbasic]
    X_B, X_v, Z_B, Z_v = (sp.diags_array((scale * side)[part]) for side in (X, Z) for part in (basic, nonbasic))
    inverse = invert(sp.block_array([[Z_v, -X_v @ E.T, None], [None, -X_B @ B.T, Z_B], [E, None, B]], format="csc"))
    if inverse is None:
        return None

    def eliminate(g: Floats, rp: Floats) -> tuple[Floats, Floats]:
        h = -scale * X * g
        dx = np.empty_like(g)
        dy = np.zeros_like(rp)
        solution = inverse(np.concatenate([h[nonbasic], h[basic], rp[rows]]))
        dx[nonbasic], dy[rows], dx[basic] = np.split(solution, [len(nonbasic), len(g)])
        return dx, dy

    return eliminate
