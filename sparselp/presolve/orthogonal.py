"""Dense equations that are nearly dependent, replaced by orthonormal ones that say the same.

Samples of a smooth kernel give equations E x = b with a condition number of 1e10 and more. The normal equations square
it, and the rounding of b - E x alone keeps any other Newton solver from converging. But that condition belongs only to
the way in which the equations are written. With E' = Q R and T = R^-T, the equations T E x = T b are orthonormal.

T has huge entries, so its products are summed in double-double, and the way back gives x and y in double-double.
The factorisation puts the most independent equations first. T is lower triangular, so the first k new equations say the
same as the first k old ones.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from sparselp.linalg.compensated import combination
from sparselp.linalg.sparse import from_scipy, to_scipy
from sparselp.model.lp import LP, LowParts
from sparselp.model.scaling import equilibrate
from sparselp.runtime.arrays import Floats, Longs
from sparselp.runtime.clock import Clock

# Orthonormal equations are full. So the given ones must have more than this share of their entries filled.
MIN_EQUATION_DENSITY = 0.1
# An equation's distance is that from the span of those before it, relative to the length of the first. Below this it is
# nearly dependent: the normal equations have under four digits for it.
NEARLY_DEPENDENT = 1e-6
# The equations closer than one of these are left out, since their duals would be as large as its reciprocal. The first
# leaves out what the default tolerance cannot see, and the last what may be rounding.
LEAST_DISTANCES = (1e-9, 1e-10, 1e-11, 1e-12, 1e-13)


def orthogonal_forms(lp: LP, clock: Clock) -> Iterator[Orthogonal]:
    """The LP with more and more of its equations. There are none unless those are dense, and nearly dependent."""
    equations = np.flatnonzero(lp.row_lower == lp.row_upper)
    E = to_scipy(lp.A)[equations]
    columns = np.flatnonzero((np.diff(E.indptr) > 0) & (lp.col_lower < lp.col_upper))
    E = E[:, columns]
    if E.nnz <= MIN_EQUATION_DENSITY * len(equations) * len(columns):
        return
    row_scale, column_scale = equilibrate(from_scipy(E))
    R = np.linalg.qr((row_scale[:, None] * E.toarray() * column_scale).T, mode="r")
    clock.check()
    # Pivoting is slow, so it is left to the smaller matrix.
    R, order = scipy.linalg.qr(R, mode="r", pivoting=True, check_finite=False)
    distances = np.abs(R.diagonal() / R[0, 0])
    if not ((LEAST_DISTANCES[-1] < distances) & (distances < NEARLY_DEPENDENT)).any():
        return
    for rank in np.unique([np.count_nonzero(distances > least) for least in LEAST_DISTANCES]):
        kept = order[:rank]
        T = scipy.linalg.solve_triangular(R[:rank, :rank], np.diag(row_scale[kept]), trans="T")
        yield Orthogonal(lp, equations[kept], np.ascontiguousarray(T), clock)


class Orthogonal:
    """`lp` has the equations T E x = T b, and then the inequalities. E consists of the `kept` rows of the original."""

    def __init__(self, original: LP, kept: Longs, T: Floats, clock: Clock) -> None:
        A = to_scipy(original.A)
        self._original = original
        self._kept = kept
        self._inequalities = inequalities = np.flatnonzero(original.row_lower != original.row_upper)
        self._T = T
        self._E_and_b = np.ascontiguousarray(np.column_stack([A[kept].toarray(), original.row_lower[kept]]))
        rows = np.empty_like(self._E_and_b)
        for i, row in enumerate(rows):
            clock.check()
            row[:] = combination(T[i, : i + 1], self._E_and_b)[0]
        self._TE, Tb = rows[:, :-1], rows[:, -1]
        self.lp = original._replace(
            A=from_scipy(sp.vstack([sp.csc_array(self._TE), A[inequalities]])),
            row_lower=np.append(Tb, original.row_lower[inequalities]),
            row_upper=np.append(Tb, original.row_upper[inequalities]),
        )

    def __str__(self) -> str:
        return f"{len(self._kept)} of {self._original.A.m - len(self._inequalities)}"

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats, LowParts]:
        """The original's x and y, and their low parts. x moves onto E x = b, whose error the huge duals would price."""
        original, rank = self._original, len(self._kept)
        x_high, x_low = combination(np.ones(2), np.array([x, self._correction(x)]))
        y_high, y_low = np.zeros((2, original.A.m))
        y_high[self._inequalities] = y[rank:]
        y_high[self._kept], y_low[self._kept] = combination(y[:rank], self._T)
        return x_high, y_high, LowParts(x_low, y_low, np.zeros(len(original.A.val)), np.zeros(len(x)))

    def _correction(self, x: Floats) -> Floats:
        """The dx with E (x + dx) = b that is least relative to each variable's distance from its bounds."""
        original = self._original
        room = np.minimum(x - original.col_lower, original.col_upper - x).clip(0.0, 1.0 + np.abs(x))
        inverse = room[:, None] * np.linalg.pinv(self._TE * room)
        residual = combination(np.append(-x, 1.0), np.ascontiguousarray(self._E_and_b.T))[0]
        dx = inverse @ (self._T @ residual)
        return dx + inverse @ (self._T @ (residual - self._E_and_b[:, :-1] @ dx))  # the first product with T is rough
