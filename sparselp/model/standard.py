"""The scaled form that the loop iterates on, and the maps to and from it."""

from typing import NamedTuple

import numpy as np

from sparselp.linalg.sparse import Sparse, multiply, take_columns, transpose
from sparselp.model.lp import LP, products
from sparselp.model.magnitudes import HUGE_BOUND, ROUNDING
from sparselp.model.scaling import equilibrate
from sparselp.runtime.arrays import Floats, Ints, Longs, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.pinned import pinned

LARGEST_EXPONENT = 500  # of a unit, so that the product of two is neither zero nor infinite


class Bounds(NamedTuple):
    """The p finite bounds. Bound k has the slack s_k = sign_k (x[column_k] - value_k) >= 0 and a dual z_k >= 0.

    A boxed column appears twice, and a free column never.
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

    def __init__(self, lp: LP, scale: bool, dust_counts: bool = False) -> None:
        self._lp = lp
        self.columns = np.flatnonzero(lp.col_lower < lp.col_upper)
        self.inequalities = np.flatnonzero(lp.row_lower < lp.row_upper)
        self.offset = lp.offset
        lp = self._without_fixed_columns(lp)
        R, C = equilibrate(lp.A, dust_counts) if scale else (np.ones(lp.A.m), np.ones(lp.A.n))

        rows = self.inequalities
        b = R * lp.row_lower
        lower = np.concatenate([lp.col_lower / C, b[rows]])
        upper = np.concatenate([lp.col_upper / C, R[rows] * lp.row_upper[rows]])
        b[rows] = 0.0
        c = np.concatenate([C * lp.c, np.zeros(len(rows))])
        primal_unit = _typical(R, C, lp) if scale else 1.0
        dual_unit = _unit(c) if scale else 1.0

        self.lower, self.upper = lower / primal_unit, upper / primal_unit
        A, bounds = _with_slacks(lp.A, R, C, rows), _list(self.lower, self.upper)
        self.form = pinned(StandardForm(A, b / primal_unit, c / dual_unit, bounds))
        self.At = transpose(self.form.A)
        self.x_scale, self.y_scale = C * primal_unit, R * dual_unit
        self.objective_scale = primal_unit * dual_unit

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
        full = np.zeros(self._lp.A.n) if ray else self._lp.col_lower.copy()
        full[self.columns] = self.x_scale * x[: len(self.columns)]
        return full, self.y_scale * y

    def scale(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The form's x and y for the LP's, with each w at its row's activity."""
        scaled, activity = np.zeros(self.form.A.n), np.empty(self.form.A.m)
        scaled[: len(self.columns)] = x[self.columns] / self.x_scale
        multiply(self.form.A, scaled, activity)
        scaled[len(self.columns) :] = activity[self.inequalities]
        return scaled, y / self.y_scale


def _typical(R: Floats, C: Floats, lp: LP) -> float:
    """The size of the scaled right-hand sides and bounds."""
    lower, upper = np.concatenate([lp.row_lower, lp.col_lower]), np.concatenate([lp.row_upper, lp.col_upper])
    scale = np.concatenate([R, 1 / C])
    return _unit(np.concatenate([(lower * scale)[lower > -HUGE_BOUND], (upper * scale)[upper < HUGE_BOUND]]))


def _unit(v: Floats) -> float:
    """The geometric mean of the nonzero magnitudes, as a power of two."""
    exponents = np.frexp(v[v != 0])[1]
    mean = exponents.sum() / len(exponents) if len(exponents) else 0.5
    return 2.0 ** min(max(round(mean - 0.5), -LARGEST_EXPONENT), LARGEST_EXPONENT)


def _list(lower: Floats, upper: Floats) -> Bounds:
    below, above = np.flatnonzero(lower > -np.inf), np.flatnonzero(upper < np.inf)
    sign = np.ones(len(below) + len(above))
    sign[len(below) :] = -1.0
    return Bounds(np.concatenate([below, above]).astype(np.int32), sign, np.concatenate([lower[below], upper[above]]))


def _with_slacks(A: Sparse, R: Floats, C: Floats, rows: Longs) -> Sparse:
    """[R A C, -I[:, rows]]."""
    ptr = np.concatenate([A.ptr, A.ptr[-1] + np.arange(1, len(rows) + 1)], dtype=np.int32)
    val = np.full(ptr[-1], -1.0)
    _scale_entries(A, R, C, val)
    return Sparse(A.m, A.n + len(rows), ptr, np.concatenate([A.idx, rows], dtype=np.int32), val)


@kernel
def _scale_entries(A: Sparse, R: Floats, C: Floats, out: Floats) -> None:
    for j in range(A.n):
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            out[p] = R[unsigned(A.idx[p])] * A.val[p] * C[j]
