"""Starting points."""

from __future__ import annotations

import numpy as np

from sparselp.ipm.point import Point, new_point
from sparselp.ipm.standard import Standard
from sparselp.linalg.sparse import multiply, multiply_transposed
from sparselp.newton.interface import Accuracy, NewtonSolver

ROUGHLY = 1e-3  # the relative accuracy of the least-squares solves: the shifts that follow are far larger
FAR = 1e5  # times the typical right-hand side, which the scaling has made 1
LEAST_SHIFT = 1e-2  # for when a least-squares solution lies on its bounds, as with b = 0 or c = 0


def uniform_start(standard: Standard, size: float) -> Point:
    """s = z = size and y = 0, with x that far inside its bound."""
    point = new_point(standard.form)
    point.s[:] = point.z[:] = size
    bounds = standard.form.bounds
    point.x[bounds.column[::-1]] = (bounds.value + size * bounds.sign)[::-1]
    return point


def mehrotra_start(standard: Standard, solver: NewtonSolver) -> Point:
    """The least-squares solutions of Ax = b and A'y = c, shifted well inside the bounds (Mehrotra, 1992).

    A far bound would swamp the shifts. It takes no part, and gets the dual that centres it.
    """
    A, b, c, bounds = standard.form
    point, work = new_point(standard.form), new_point(standard.form)
    x, y, s, z = point
    near = bounds.sign * bounds.value > -FAR
    x[bounds.column[near][::-1]] = bounds.value[near][::-1]
    ones = np.ones(A.n)
    solver.update(ones, ones)

    multiply(A, x, work.y)
    rp = b - work.y
    size = ROUGHLY * float(np.linalg.norm(rp))
    solver.solve(np.zeros(A.n), rp, work.x, work.y, Accuracy(size, size))
    x += work.x
    size = ROUGHLY * float(np.linalg.norm(c))
    solver.solve(c, np.zeros(A.m), work.x, y, Accuracy(size, size))
    multiply_transposed(A, y, work.x)

    s[:] = bounds.sign * (x[bounds.column] - bounds.value)
    near |= s < 0
    sides = np.bincount(bounds.column[near], minlength=A.n)[bounds.column]
    z[:] = bounds.sign * (c - work.x)[bounds.column] / np.maximum(sides, 1)
    mu = 1.0
    if near.any():
        s_near, z_near = s[near], z[near]
        s_near += max(-1.5 * s_near.min(), LEAST_SHIFT)
        z_near += max(-1.5 * z_near.min(), LEAST_SHIFT)
        product = 0.5 * (s_near @ z_near)
        s_near, z_near = s_near + product / z_near.sum(), z_near + product / s_near.sum()
        s[near], z[near] = s_near, z_near
        mu = (s_near @ z_near) / len(s_near)
    far = ~near
    s[far] = np.maximum(s[far], 1.0)
    z[far] = mu / s[far]
    return point
