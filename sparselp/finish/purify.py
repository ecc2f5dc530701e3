"""Purification: guess the optimal face by Tapia's indicators, and project onto it.

Along the affine direction (s + ds)/s + (z + dz)/z = 1. As mu goes to zero the first ratio tends to 0
for a bound that is active at the optimum and to 1 for the others (El-Bakry, Tapia and Zhang, 1994).
With the active columns N on their bounds and the rest B, the optimal face is

    A_B x_B = b - A_N x_N,    A_B'y = c_B.

Each is solved by the least change to the iterate, weighted by D (Mehrotra and Ye, 1993). The iterate
is not touched, so a wrong guess costs only its time.
"""

from __future__ import annotations

from math import inf

import numpy as np

from sparselp.arrays import Floats, Mask, unsigned
from sparselp.check import ROUNDING
from sparselp.ipm.path import Path
from sparselp.ipm.point import Point
from sparselp.ipm.standard import Bounds
from sparselp.jit import kernel
from sparselp.linalg.sparse import Sparse, take_columns, transpose
from sparselp.newton.choose import newton_solver
from sparselp.newton.interface import Accuracy, NewtonSolver
from sparselp.tune import T

DECIDED = 0.2  # an indicator this close to 0 or 1 has settled
ROUNDS = 6  # of refinement; each gains many digits or none
GAIN = 0.3  # a round that leaves more than this share of the residual is the last
ANY = Accuracy(inf, inf)  # the rounds do the refining


class Face:
    """The face that the last predictor points to, with the point to project."""

    def __init__(self, path: Path) -> None:
        self._path, self._form = path, path.standard.form
        self.x, self.y = path.point.x.copy(), path.point.y.copy()
        self.inside = np.ones(len(self.x), bool)
        self.undecided = _indicate(
            self._form.bounds, path.directions.diagonals.inverse_s, path.search.predictor, self.x, self.inside
        )

    def project_in_place(self) -> bool:
        """With the iteration's own factor, in which the columns N have almost no weight."""
        return self._project(self._form.A, slice(None), self._path.solver, self.inside)

    def project_shrunk(self) -> bool:
        """With a solver of its own for A_B: the columns N are gone from the system."""
        B = np.flatnonzero(self.inside)
        A_B = take_columns(self._form.A, B)
        solver = newton_solver(A_B, transpose(A_B), self._path.context, "auto", "auto")
        X = self._path.directions.diagonals.X[B]
        X = np.clip(X, T.xlo, T.xhi)
        solver.update(X, 1 / X)
        return self._project(A_B, B, solver, np.ones(len(B), bool))

    def _project(self, A: Sparse, columns: slice | np.ndarray, solver: NewtonSolver, moving: Mask) -> bool:
        """Overwrite x and y with their projections, and say whether both systems were solved."""
        form = self._form
        dx, dy, no_g, no_rp = np.empty(A.n), np.empty(A.m), np.zeros(A.n), np.zeros(A.m)
        rp, g, work = np.empty(A.m), np.empty(A.n), np.empty(A.m)
        before = inf
        for _ in range(ROUNDS):
            error = _primal_residual(form.A, form.b, self.x, rp, work)
            if not ROUNDING < error < GAIN * before:
                break
            solver.solve(no_g, rp, dx, dy, ANY)
            self.x[columns] += dx * moving
            before = error
        self.pe = error
        if not error < T.ftol:
            return False
        c, before = form.c[columns], inf
        for _ in range(ROUNDS):
            error = _dual_residual(A, c, self.y, moving, g)
            if not ROUNDING < error < GAIN * before:
                break
            solver.solve(g, no_rp, dx, dy, ANY)
            self.y += dy
            before = error
        self.de = error
        standard = self._path.standard
        self.y[standard.inequalities[self.inside[len(standard.columns) :]]] = 0.0
        return error < T.ftol


T.xlo = getattr(T, "xlo", 1e-8)
T.xhi = getattr(T, "xhi", 1e8)
T.ftol = getattr(T, "ftol", 1e-9)


@kernel
def _indicate(bounds: Bounds, inverse_s: Floats, predictor: Point, x: Floats, inside: Mask) -> int:
    """Put x on its active bounds, clear `inside` there, and count the indicators that have not settled."""
    undecided = 0
    for k in range(len(inverse_s)):
        indicator = 1 + predictor.s[k] * inverse_s[k]
        undecided += DECIDED < indicator < 1 - DECIDED
        if indicator < 0.5:
            x[bounds.column[k]], inside[bounds.column[k]] = bounds.value[k], False
    return undecided


@kernel
def _primal_residual(A: Sparse, b: Floats, x: Floats, out: Floats, terms: Floats) -> float:
    """out = b - Ax; return its largest entry against that row's terms."""
    for i in range(A.m):
        out[i], terms[i] = b[i], abs(b[i])
    for j in range(A.n):
        for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
            term = A.val[p] * x[j]
            out[unsigned(A.idx[p])] -= term
            terms[unsigned(A.idx[p])] += abs(term)
    error = 0.0
    for i in range(A.m):
        error = max(error, abs(out[i]) / (1e-3 + terms[i]))
    return error


@kernel
def _dual_residual(A: Sparse, c: Floats, y: Floats, inside: Mask, out: Floats) -> float:
    """out = c - A'y on the columns inside, and 0 elsewhere; return its largest entry against its terms."""
    error = 0.0
    for j in range(A.n):
        out[j] = 0.0
        if inside[j]:
            missing, terms = c[j], abs(c[j])
            for p in range(unsigned(A.ptr[j]), unsigned(A.ptr[j + 1])):
                term = A.val[p] * y[unsigned(A.idx[p])]
                missing -= term
                terms += abs(term)
            out[j] = missing
            error = max(error, abs(missing) / (1e-3 + terms))
    return error
