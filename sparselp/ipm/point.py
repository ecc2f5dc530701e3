"""An iterate, and how far it is from optimal."""

from typing import NamedTuple

import numpy as np

from sparselp.ipm.bounds import add_to_columns, take_from_columns
from sparselp.linalg.sparse import multiply_transposed
from sparselp.linalg.vectors import dot, largest
from sparselp.model.magnitudes import ROUNDING
from sparselp.model.standard import Bounds, StandardForm
from sparselp.runtime.arrays import Floats, unsigned
from sparselp.runtime.jit import kernel
from sparselp.runtime.native import fetch_ahead


class Point(NamedTuple):
    """An iterate or a direction: x (n), y (m), and the slack s and dual z of each bound (p)."""

    x: Floats
    y: Floats
    s: Floats
    z: Floats


class Residuals(NamedTuple):
    rp: Floats  # b - Ax
    rd: Floats  # c - A'y - sum of sign z
    rs: Floats  # sign (x - bound) - s


class Measures(NamedTuple):
    """The scalars that steer the loop.

    Attributes:
        mu: The mean of the products s z.
        primal_objective: c'x.
        dual_objective: b'y + sum of sign bound z.
        rp, rs, rd, x, y: The largest magnitude in the vector of that name.
        x_mean, z_mean: The mean magnitude in x and in z.
    """

    mu: float
    primal_objective: float
    dual_objective: float
    rp: float
    rs: float
    rd: float
    x: float
    y: float
    x_mean: float
    z_mean: float


def new_point(form: StandardForm) -> Point:
    p = len(form.bounds.column)
    return Point(np.zeros(form.A.n), np.zeros(form.A.m), np.zeros(p), np.zeros(p))


def empty_like(point: Point) -> Point:
    return Point(np.empty(len(point.x)), np.empty(len(point.y)), np.empty(len(point.s)), np.empty(len(point.z)))


def new_residuals(form: StandardForm) -> Residuals:
    return Residuals(np.empty(form.A.m), np.empty(form.A.n), np.empty(len(form.bounds.column)))


def implied_point(form: StandardForm, x: Floats, y: Floats) -> Point:
    """x and y with the slacks and duals that they imply, cut off at zero."""
    bounds = form.bounds
    Aty = np.empty(form.A.n)
    multiply_transposed(form.A, y, Aty)
    s = bounds.sign * (x[bounds.column] - bounds.value)
    z = bounds.sign * (form.c - Aty)[bounds.column]
    return Point(x, y, np.maximum(s, 0.0), np.maximum(z, 0.0))


def copy_point(point: Point) -> Point:
    return Point(*(v.copy() for v in point))


@kernel(fixed=True)
def combine(base: Point, d: Point, primal: float, dual: float, out: Point) -> None:
    """out = base + primal (dx, ds) + dual (dy, dz). `out` may be `base` itself."""
    _add(base.x, primal, d.x, out.x)
    _add(base.s, primal, d.s, out.s)
    _add(base.y, dual, d.y, out.y)
    _add(base.z, dual, d.z, out.z)


@kernel(inner=True)
def _add(u: Floats, weight: float, v: Floats, out: Floats) -> None:
    """out = u + weight v. The first loop is not vectorised when `out` is u, so that case has a loop of its own."""
    if out.ctypes.data != u.ctypes.data:
        for i in range(len(u)):
            out[i] = u[i] + weight * v[i]
    else:
        for i in range(len(u)):
            out[i] += weight * v[i]


def measure(form: StandardForm, point: Point, out: Residuals) -> Measures:
    """Overwrite the residuals with those of the point."""
    return Measures(*_measure(form, point, out))


@kernel(fixed=True)
def _measure(form: StandardForm, point: Point, out: Residuals) -> tuple[float, ...]:
    """Overwrite the residuals, in one pass over A, and return the fields of `Measures`."""
    A, b, c, bounds = form
    x, y, s, z = point
    rp, rd, rs = out
    for i in range(A.m):
        rp[i] = b[i]
    for j in range(A.n):
        xj = x[j]
        reduced_cost = c[j]
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            fetch_ahead(rp, A.idx, p)
            fetch_ahead(y, A.idx, p)
            row = unsigned(A.idx[p])
            rp[row] -= A.val[p] * xj
            reduced_cost -= A.val[p] * y[row]
        rd[j] = reduced_cost
    for k in range(len(s)):
        rs[k] = -bounds.sign[k] * z[k]  # rs serves as workspace, for these terms of rd and then for x at each bound
    add_to_columns(bounds, rs, rd)
    take_from_columns(bounds, x, rs)
    for k in range(len(s)):
        missing = bounds.sign[k] * (rs[k] - bounds.value[k]) - s[k]
        # s can hold a distance to the bound that is below the rounding of x. Such a difference is no residual.
        rs[k] = missing if abs(missing) > ROUNDING * (abs(bounds.value[k]) + abs(s[k])) else 0.0
    mu, bound_terms, x_mean, z_mean = _sums(bounds, point)
    primal = dot(c, x)
    dual = dot(b, y) + bound_terms
    return mu, primal, dual, largest(rp), largest(rs), largest(rd), largest(x), largest(y), x_mean, z_mean


@kernel(inner=True, reorder=True)
def _sums(bounds: Bounds, point: Point) -> tuple[float, float, float, float]:
    """mu, the bounds' part of the dual objective, and the mean magnitudes of x and z."""
    x, _, s, z = point
    complementarity = bound_terms = x_sum = z_sum = 0.0
    for j in range(len(x)):
        x_sum += abs(x[j])
    for k in range(len(s)):
        bound_terms += bounds.sign[k] * bounds.value[k] * z[k]
        complementarity += abs(s[k] * z[k])
        z_sum += abs(z[k])
    return complementarity / max(len(s), 1), bound_terms, x_sum / max(len(x), 1), z_sum / max(len(s), 1)
