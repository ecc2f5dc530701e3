"""The scaled form that the loop iterates on, and the maps to and from it."""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse, multiply, take_columns, transpose
from sparselp.model.lp import LP, products
from sparselp.model.magnitudes import HUGE_BOUND, ROUNDING
from sparselp.model.scaling import equilibrate, typical_exponent
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.jit import kernel

# A unit's binary exponent is at most this in size, so that the product of two units is neither zero nor infinite.
MAX_UNIT_EXPONENT = 500.0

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

        m = lp.A.m
        n = lp.A.n + len(rows)
        entries = len(lp.A.val) + len(rows)
        A = Sparse(m, n, np.empty(n + 1, np.int32), np.empty(entries, np.int32), np.empty(entries))
        b, c, lower, upper = np.empty(m), np.empty(n), np.empty(n), np.empty(n)
        _scale_matrix(lp.A, R, C, rows, A)
        count = _scale_vectors(lp, R, C, rows, (primal_unit, dual_unit), (b, c, lower, upper))
        self.x_scale, self.y_scale = C, R  # `_scale_vectors` has multiplied them by the units
        self.objective_scale = primal_unit * dual_unit
        bounds = Bounds(np.empty(count, np.int32), np.empty(count), np.empty(count))
        _list_bounds(lower, upper, bounds)
        self.form = StandardForm(A, b, c, bounds)
        self.At = transpose(A)

    def _without_fixed_columns(self, lp: LP) -> LP:
        if len(self.columns) == lp.A.n:
            return lp
        j = self.columns
        fixed = np.where(lp.col_lower < lp.col_upper, 0.0, lp.col_lower)
        self.offset += float(lp.c @ fixed)
        sums = products(lp, fixed, np.zeros(lp.A.m))
        # If the fixed columns meet a row's bound, the difference is rounding error. Scaling would blow that up.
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
        scaled = np.zeros(self.form.A.n)
        activity = np.empty(self.form.A.m)
        scaled[: len(self.columns)] = x[self.columns] / self.x_scale
        multiply(self.form.A, scaled, activity)
        scaled[len(self.columns) :] = activity[self.inequalities]
        return scaled, y / self.y_scale


@kernel(fixed=True)
def _units(lp: LP, R: Floats, C: Floats, sizes: Floats) -> tuple[float, float]:
    """The primal and the dual unit: powers of two typical of the scaled bounds that are not huge, and of the costs.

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
    return float(np.exp2(min(max(power, -MAX_UNIT_EXPONENT), MAX_UNIT_EXPONENT)))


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
        out.idx[q], out.val[q] = rows[k], -1.0
        out.ptr[A.n + k + 1] = q + 1


@kernel(fixed=True)
def _scale_vectors(lp: LP, R: Floats, C: Floats, rows: Longs, units: tuple[float, float], out: _Vectors) -> int:
    """Overwrite `out`, and return how many bounds are finite. R and C become the scales of y and x."""
    unit, dual_unit = units
    b, c, low, high = out
    n = lp.A.n
    finite = 0
    for i in range(len(b)):
        b[i] = R[i] * lp.row_lower[i] / unit
    for j in range(len(low)):
        if j < n:
            low[j] = lp.col_lower[j] / C[j] / unit
            high[j] = lp.col_upper[j] / C[j] / unit
            c[j] = C[j] / dual_unit * lp.c[j]
            C[j] *= unit
        else:  # the w of an inequality takes over its row's bounds
            i = rows[j - n]
            low[j] = b[i]
            high[j] = R[i] * lp.row_upper[i] / unit
            b[i] = c[j] = 0.0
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
