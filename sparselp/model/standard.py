"""The scaled form that the loop iterates on, and the maps to and from it."""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse, multiply, take_columns, transpose
from sparselp.model.lp import LP, products
from sparselp.model.magnitudes import HUGE_BOUND, ROUNDING
from sparselp.model.scaling import equilibrate, typical_exponent
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.jit import kernel

LARGEST_EXPONENT = 500.0  # of a unit, so that the product of two is neither zero nor infinite

_Vectors = tuple[Floats, Floats, Floats, Floats]  # b, c, and the lower and upper bounds on x and w


class Bounds(NamedTuple):
    """The p finite bounds. Bound k has the slack s_k = sign_k (x[column_k] - value_k) >= 0 and a dual z_k >= 0.

    The lower bounds come first, and then the upper, each by rising column. A boxed column appears twice.
    """

    column: Ints
    sign: Floats
    value: Floats


class StandardForm(NamedTuple):
    """min c'x  s.t.  Ax = b and the bounds. Its dual constraint is A'y + sum_k sign_k z_k e[column_k] = c."""

    A: Sparse
    b: Floats
    c: Floats
    bounds: Bounds


class Standard:
    """An LP as a `StandardForm`: fixed columns leave, and an inequality row i becomes a_i'x - w = 0 with bounds on w.

    The LP's x is `x_scale * x` on `columns`, its y is `y_scale * y`, and its objective is
    `objective_scale * c'x + offset`.
    """

    def __init__(self, lp: LP, scale: bool) -> None:
        self._lp = lp
        self.columns = (lp.col_lower < lp.col_upper).nonzero()[0]
        self.inequalities = rows = (lp.row_lower < lp.row_upper).nonzero()[0]
        self.offset = lp.offset
        lp = self._without_fixed_columns(lp)
        R, C = equilibrate(lp.A) if scale else (np.ones(lp.A.m), np.ones(lp.A.n))
        primal_unit, dual_unit = _units(lp, R, C, np.empty(2 * (lp.A.m + lp.A.n))) if scale else (1.0, 1.0)

        m, n, entries = lp.A.m, lp.A.n + len(rows), len(lp.A.val) + len(rows)
        A = Sparse(m, n, np.empty(n + 1, np.int32), np.empty(entries, np.int32), np.empty(entries))
        b, c, lower, upper = np.empty(m), np.empty(n), np.empty(n), np.empty(n)
        _scale_matrix(lp.A, R, C, rows, A)
        count = _scale_vectors(lp, R, C, rows, (primal_unit, dual_unit), (b, c, lower, upper))
        self.x_scale, self.y_scale, self.objective_scale = C, R, primal_unit * dual_unit
        bounds = Bounds(np.empty(count, np.int32), np.empty(count), np.empty(count))
        _list_bounds(lower, upper, bounds)
        self.form, self.At = StandardForm(A, b, c, bounds), transpose(A)

    def _without_fixed_columns(self, lp: LP) -> LP:
        if len(self.columns) == lp.A.n:
            return lp
        fixed, j = np.where(lp.col_lower < lp.col_upper, 0.0, lp.col_lower), self.columns
        self.offset += float(lp.c @ fixed)
        sums = products(lp, fixed, np.zeros(lp.A.m))
        # What is left of a bound that the fixed columns meet is rounding, which scaling would blow up.
        lower, upper = (
            np.where(np.abs(bound - sums.Ax) > ROUNDING * sums.row_terms, bound - sums.Ax, 0.0)
            for bound in (lp.row_lower, lp.row_upper)
        )
        return LP(take_columns(lp.A, j), lp.c[j], lower, upper, lp.col_lower[j], lp.col_upper[j], self.offset)

    def unscale(self, x: Floats, y: Floats, ray: bool = False) -> tuple[Floats, Floats]:
        """The LP's x and y. Along a ray the fixed columns do not move."""
        x, y = self.x_scale * x[: len(self.columns)], self.y_scale * y
        if len(x) == self._lp.A.n:
            return x, y
        full = np.zeros(self._lp.A.n) if ray else self._lp.col_lower.copy()
        full[self.columns] = x
        return full, y

    def scale(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The form's x and y for the LP's, with each w at its row's activity."""
        scaled, activity = np.zeros(self.form.A.n), np.empty(self.form.A.m)
        scaled[: len(self.columns)] = x[self.columns] / self.x_scale
        multiply(self.form.A, scaled, activity)
        scaled[len(self.columns) :] = activity[self.inequalities]
        return scaled, y / self.y_scale


@kernel(fixed=True)
def _units(lp: LP, R: Floats, C: Floats, sizes: Floats) -> tuple[float, float]:
    """The powers of two that are typical of the scaled bounds, unless they are huge, and of the scaled costs.

    `sizes` is workspace, with two entries for each row and column.
    """
    m, n = lp.A.m, lp.A.n
    for k in range(m + n):
        if k < m:
            lower, upper, scale = lp.row_lower[k], lp.row_upper[k], R[k]
        else:
            lower, upper, scale = lp.col_lower[k - m], lp.col_upper[k - m], 1 / C[k - m]
        sizes[2 * k] = abs(lower) * scale if -lower < HUGE_BOUND else 0.0
        sizes[2 * k + 1] = abs(upper) * scale if upper < HUGE_BOUND else 0.0
    primal_unit = _unit(sizes)
    for j in range(n):
        sizes[j] = abs(lp.c[j]) * C[j]
    return primal_unit, _unit(sizes[:n])


@kernel(inner=True)
def _unit(sizes: Floats) -> float:
    power = np.rint(typical_exponent(sizes) - 0.5)
    return float(np.exp2(min(max(power, -LARGEST_EXPONENT), LARGEST_EXPONENT)))


@kernel(fixed=True)
def _scale_matrix(A: Sparse, R: Floats, C: Floats, rows: Longs, out: Sparse) -> None:
    """out = [R A C, -I[:, rows]]."""
    out.ptr[0] = 0
    for j in range(A.n):
        out.ptr[j + 1] = A.ptr[j + 1]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            out.idx[p], out.val[p] = A.idx[p], R[unsigned(A.idx[p])] * A.val[p] * C[j]
    for k in range(len(rows)):
        q = A.ptr[A.n] + k
        out.ptr[A.n + k + 1], out.idx[q], out.val[q] = q + 1, rows[k], -1.0


@kernel(fixed=True)
def _scale_vectors(lp: LP, R: Floats, C: Floats, rows: Longs, units: tuple[float, float], out: _Vectors) -> int:
    """Overwrite `out`, and return how many bounds are finite. R and C become the scales of y and x."""
    (unit, dual_unit), (b, c, low, high), n, finite = units, out, lp.A.n, 0
    for i in range(len(b)):
        b[i] = R[i] * lp.row_lower[i] / unit
    for j in range(len(low)):
        if j < n:
            low[j], high[j] = lp.col_lower[j] / C[j] / unit, lp.col_upper[j] / C[j] / unit
            c[j], C[j] = C[j] / dual_unit * lp.c[j], C[j] * unit
        else:
            i = rows[j - n]
            low[j], high[j], b[i], c[j] = b[i], R[i] * lp.row_upper[i] / unit, 0.0, 0.0
        finite += int(low[j] > -np.inf) + int(high[j] < np.inf)
    for i in range(len(b)):
        R[i] *= dual_unit
    return finite


@kernel(fixed=True)
def _list_bounds(lower: Floats, upper: Floats, out: Bounds) -> None:
    """The finite lower bounds, and then the finite upper ones."""
    k = 0
    for sign, values in ((1.0, lower), (-1.0, upper)):
        for j in range(len(values)):
            if sign * values[j] > -np.inf:
                out.column[k], out.sign[k], out.value[k] = j, sign, values[j]
                k += 1
