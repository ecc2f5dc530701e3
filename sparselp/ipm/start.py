"""Starting points."""

import numpy as np

from sparselp.ipm.point import Point, new_point
from sparselp.linalg.sparse import multiply, multiply_transposed
from sparselp.linalg.vectors import dot
from sparselp.model.standard import StandardForm
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.options import Method
from sparselp.runtime.arrays import Floats, Mask, filled, unsigned
from sparselp.runtime.jit import kernel

# The least-squares solves need only this relative accuracy, since the shifts that follow are far larger.
LEAST_SQUARES_ACCURACY = 1e-3
# A lower bound below minus this, or an upper bound above it, is far. Scaling has made the typical right-hand side 1.
FAR_BOUND = 1e5
# s and z are shifted by at least this, since a least-squares solution may lie on its bounds, as with b = 0 or c = 0.
MIN_SHIFT = 1e-2
# Mehrotra shifts a vector by this many times its worst violation of v >= 0.
SHIFT_OVER_WORST = 1.5
# After reflection, the shift is this many times the root mean square violation, which a few outliers inflate less.
SHIFT_OVER_RMS = 3.0


def starting_point(form: StandardForm, solver: NewtonSolver, method: Method) -> Point:
    if method.start in ("reflected", "mehrotra"):
        return least_squares_start(form, solver, reflect=method.start == "reflected")
    return uniform_start(form, 1.0 if method.start == "ones" else float(form.A.n))


def uniform_start(form: StandardForm, size: float) -> Point:
    """s = z = size and y = 0, with x that far inside its bound."""
    point = new_point(form)
    bounds = form.bounds
    point.s[:] = point.z[:] = size
    # The order is reversed so that a column with two bounds is placed by its lower one, which is written last.
    point.x[bounds.column[::-1]] = (bounds.value + size * bounds.sign)[::-1]
    return point


def least_squares_start(form: StandardForm, solver: NewtonSolver, reflect: bool) -> Point:
    """The least-squares solutions of Ax = b and A'y = c, with s and z moved well inside (Mehrotra, 1992).

    Mehrotra shifts all of s by its worst violation, and likewise z. With `reflect`, each violation is
    mirrored instead, and the shift is by their root mean square.
    """
    m, n = form.A.m, form.A.n
    point = new_point(form)
    dx, dy = np.empty(n), np.empty(m)
    zero_g, zero_rp = np.zeros(n), np.zeros(m)
    rp = np.empty(m)
    ones = filled(n, 1.0)
    rp_norm, c_norm = _on_near_bounds(form, point.x, rp)
    solver.update(ones, ones)

    # With X = Z = I and g = 0, the Newton system gives the dx of least norm with A dx = rp.
    solver.solve(zero_g, rp, dx, dy, Accuracy(LEAST_SQUARES_ACCURACY * rp_norm, LEAST_SQUARES_ACCURACY * rp_norm))
    point.x[:] += dx
    # With g = c and rp = 0, it gives the y that minimises |c - A'y|.
    solver.solve(
        form.c, zero_rp, dx, point.y, Accuracy(LEAST_SQUARES_ACCURACY * c_norm, LEAST_SQUARES_ACCURACY * c_norm)
    )

    _move_inside(form, reflect, point, dx, np.empty(len(point.s), bool), zero_g)
    return point


@kernel(fixed=True)
def _on_near_bounds(form: StandardForm, x: Floats, rp: Floats) -> tuple[float, float]:
    """Put x on its lower bound, or else on its upper one, unless that is far; rp = b - Ax. Returns |rp| and |c|."""
    A, b, c, bounds = form
    for k in range(len(bounds.column) - 1, -1, -1):
        if bounds.sign[k] * bounds.value[k] > -FAR_BOUND:
            x[unsigned(bounds.column[k])] = bounds.value[k]
    multiply(A, x, rp)
    for i in range(A.m):
        rp[i] = b[i] - rp[i]
    return np.sqrt(dot(rp, rp)), np.sqrt(dot(c, c))


@kernel(fixed=True)
def _move_inside(form: StandardForm, reflect: bool, point: Point, Aty: Floats, near: Mask, sides: Floats) -> None:
    """Overwrite s and z with the slacks and duals that x and y imply, made positive and then balanced.

    A far bound that x satisfies would swamp the shifts. It takes no part in them, and gets the dual z = mu / s.
    The last three arguments are workspace. `sides` (n) comes as zeros, and counts each column's near bounds, which
    share its reduced cost equally.
    """
    s, z, bounds = point.s, point.z, form.bounds
    multiply_transposed(form.A, point.y, Aty)
    for k in range(len(s)):
        s[k] = bounds.sign[k] * (point.x[bounds.column[k]] - bounds.value[k])
        near[k] = s[k] < 0 or bounds.sign[k] * bounds.value[k] > -FAR_BOUND
        sides[bounds.column[k]] += near[k]
    for k in range(len(s)):
        j = unsigned(bounds.column[k])
        z[k] = bounds.sign[k] * (form.c[j] - Aty[j]) / max(sides[j], 1.0)
    _make_positive(s, near, reflect)
    _make_positive(z, near, reflect)

    # Mehrotra's second shift balances the products: s += s'z / (2 sum z), and z += s'z / (2 sum s).
    s_sum = z_sum = product = count = 0.0
    for k in range(len(s)):
        if near[k]:
            s_sum += s[k]
            z_sum += z[k]
            product += s[k] * z[k]
            count += 1
    mu = product / count if count else 1.0
    for k in range(len(s)):
        if near[k]:
            s[k] += 0.5 * product / z_sum
            z[k] += 0.5 * product / s_sum
        else:
            s[k] = max(s[k], 1.0)
            z[k] = mu / s[k]


@kernel(inner=True)
def _make_positive(v: Floats, near: Mask, reflect: bool) -> None:
    """The first shift, of the entries that are `near`: v += shift, or with `reflect`, v = |v| + shift."""
    worst = squares = count = 0.0
    for k in range(len(v)):
        if near[k]:
            violation = max(-v[k], 0.0)
            worst = max(worst, violation)
            squares += violation * violation
            count += 1
    shift = SHIFT_OVER_RMS * np.sqrt(squares / max(count, 1.0)) if reflect else SHIFT_OVER_WORST * worst
    for k in range(len(v)):
        if near[k]:
            v[k] = (abs(v[k]) if reflect else v[k]) + max(shift, MIN_SHIFT)
