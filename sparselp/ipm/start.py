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

ROUGHLY = 1e-3  # the relative accuracy of the least-squares solves: the shifts that follow are far larger
FAR = 1e5  # times the typical right-hand side, which the scaling has made 1
LEAST_SHIFT = 1e-2  # for when a least-squares solution lies on its bounds, as with b = 0 or c = 0
WORST_VIOLATIONS = 1.5  # Mehrotra's shift
MEAN_VIOLATIONS = 3.0  # the shift beside reflection, which a few bad rows cannot inflate


def starting_point(form: StandardForm, solver: NewtonSolver, method: Method) -> Point:
    if method.start in ("reflected", "mehrotra"):
        return least_squares_start(form, solver, reflect=method.start == "reflected")
    return uniform_start(form, 1.0 if method.start == "ones" else float(form.A.n))


def uniform_start(form: StandardForm, size: float) -> Point:
    """s = z = size and y = 0, with x that far inside its bound."""
    point, bounds = new_point(form), form.bounds
    point.s[:] = point.z[:] = size
    point.x[bounds.column[::-1]] = (bounds.value + size * bounds.sign)[::-1]
    return point


def least_squares_start(form: StandardForm, solver: NewtonSolver, reflect: bool) -> Point:
    """The least-squares solutions of Ax = b and A'y = c, with s and z moved well inside (Mehrotra, 1992).

    Mehrotra shifts all of s by its worst violation, and likewise z. With `reflect`, each violation is
    mirrored instead, and the shift is by their root mean square.
    """
    (m, n), point = form.A[:2], new_point(form)
    dx, dy, rp, no_g, no_rp, ones = np.empty(n), np.empty(m), np.empty(m), np.zeros(n), np.zeros(m), filled(n, 1.0)
    primal, dual = _on_near_bounds(form, point.x, rp)
    solver.update(ones, ones)
    solver.solve(no_g, rp, dx, dy, Accuracy(ROUGHLY * primal, ROUGHLY * primal))
    point.x[:] += dx
    solver.solve(form.c, no_rp, dx, point.y, Accuracy(ROUGHLY * dual, ROUGHLY * dual))
    _move_inside(form, reflect, point, dx, np.empty(len(point.s), bool), no_g)
    return point


@kernel(fixed=True)
def _on_near_bounds(form: StandardForm, x: Floats, rp: Floats) -> tuple[float, float]:
    """Put x on its lower bound, or else on its upper one, unless that is far; rp = b - Ax. Returns |rp| and |c|."""
    A, b, c, bounds = form
    for k in range(len(bounds.column) - 1, -1, -1):
        if bounds.sign[k] * bounds.value[k] > -FAR:
            x[unsigned(bounds.column[k])] = bounds.value[k]
    multiply(A, x, rp)
    for i in range(A.m):
        rp[i] = b[i] - rp[i]
    return np.sqrt(dot(rp, rp)), np.sqrt(dot(c, c))


@kernel(fixed=True)
def _move_inside(form: StandardForm, reflect: bool, point: Point, Aty: Floats, near: Mask, sides: Floats) -> None:
    """Overwrite s and z. A far bound would swamp the shifts: it takes no part, and gets the dual that centres it.

    The last three arguments are workspace, and `sides` comes as zeros.
    """
    s, z, bounds = point.s, point.z, form.bounds
    multiply_transposed(form.A, point.y, Aty)
    for k in range(len(s)):
        s[k] = bounds.sign[k] * (point.x[bounds.column[k]] - bounds.value[k])
        near[k] = s[k] < 0 or bounds.sign[k] * bounds.value[k] > -FAR
        sides[bounds.column[k]] += near[k]
    for k in range(len(s)):
        j = unsigned(bounds.column[k])
        z[k] = bounds.sign[k] * (form.c[j] - Aty[j]) / max(sides[j], 1.0)
    _make_positive(s, near, reflect)
    _make_positive(z, near, reflect)

    s_sum = z_sum = product = count = 0.0
    for k in range(len(s)):
        if near[k]:
            s_sum, z_sum, product, count = s_sum + s[k], z_sum + z[k], product + s[k] * z[k], count + 1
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
    worst = squares = count = 0.0
    for k in range(len(v)):
        if near[k]:
            violation = max(-v[k], 0.0)
            worst, squares, count = max(worst, violation), squares + violation * violation, count + 1
    shift = MEAN_VIOLATIONS * np.sqrt(squares / max(count, 1.0)) if reflect else WORST_VIOLATIONS * worst
    for k in range(len(v)):
        if near[k]:
            v[k] = (abs(v[k]) if reflect else v[k]) + max(shift, LEAST_SHIFT)
