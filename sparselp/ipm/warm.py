"""From the solution of a nearby LP to its support, and to an interior point."""

from __future__ import annotations

import numpy as np

from sparselp.arrays import Floats, Mask
from sparselp.ipm.point import Point
from sparselp.ipm.standard import Form
from sparselp.linalg.sparse import multiply, multiply_transposed
from sparselp.tune import T

EXACT = 1e-10  # in the scaled problem, the least error that an earlier answer is taken to have


class Guess:
    """The slacks and duals that x and y imply on today's data, and how far they are from feasible."""

    def __init__(self, form: Form, x: Floats, y: Floats) -> None:
        A, b, c, bounds = form
        Ax, Aty = np.empty(A.m), np.empty(A.n)
        multiply(A, x, Ax)
        multiply_transposed(A, y, Aty)
        s = bounds.sign * (x[bounds.column] - bounds.value)
        z = np.maximum(bounds.sign * (c - Aty)[bounds.column], 0.0)
        self.rp, self.rs = np.abs(b - Ax), np.maximum(-s, 0.0)
        self.rd = np.abs(c - Aty - np.bincount(bounds.column, bounds.sign * z, A.n))
        self.point = Point(x, y, np.maximum(s, 0.0), z)
        self.primal_error = float(max(self.rp.max(initial=EXACT), self.rs.max(initial=EXACT)))
        self.dual_error = float(self.rd.max(initial=EXACT))
        self.form = form

    def active(self) -> Mask:
        """The bounds that held. Of s and z, the one that was zero is now the smaller against its own error."""
        return self.point.s * self.dual_error < self.point.z * self.primal_error + EXACT * self.dual_error

    def recentred(self) -> Point | None:
        """The point with each product s z lifted to a mu that matches the errors, or None if it is too far off."""
        x, y, s, z = self.point
        if not len(s):
            return None
        near = s < T.far
        s_mean, z_mean = s[near].mean() + 1e-3, z.mean() + 1e-3
        p = len(s)
        primal = (self.rp.sum() + self.rs.sum()) / p / s_mean
        dual = self.rd.sum() / p / z_mean
        gap = np.minimum(s, T.far) @ z / p / (s_mean * z_mean)
        share = max(primal, dual, gap, 1e-9)
        T.share = share
        if not share < getattr(T, "wfar", 0.3):
            return None
        mu = getattr(T, "wmu", 1.0) * share * s_mean * z_mean
        # Where both are small, each rises to its own scale's share of sqrt(mu).
        ratio = (s_mean / z_mean) * (max(primal, share * T.wb) / max(dual, share * T.wb)) ** T.wp
        s_floor, z_floor = (mu * ratio) ** 0.5, (mu / ratio) ** 0.5
        s_large = s * z_floor > z * s_floor
        large_s, large_z = np.maximum(s, s_floor), np.maximum(z, z_floor)
        z_new = np.where(s_large, np.maximum(z * T.wk, mu / large_s), large_z)
        s_new = np.where(s_large, large_s, np.maximum(s * T.wk, mu / large_z))
        return Point(x.copy(), y.copy(), s_new, z_new)


T.wb = getattr(T, "wb", 1.0)
T.wp = getattr(T, "wp", 1.0)
T.wk = getattr(T, "wk", 1.0)
